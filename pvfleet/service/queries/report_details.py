"""Gathering what only a site's or an inverter's own page shows, one page at a time."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.model.energy_sums import EnergySums
from pvfleet.report.content import InverterDetails, InverterSummary, SiteDetails, SiteSummary
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.readings import readings, totals
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.results import recent_energy, report_queries, warranties

#: Chosen: long enough to show when a fault began, and each day is still visible on a phone.
_DAYS_SHOWN = 60


def site_details(transaction: Transaction, site: SiteSummary) -> SiteDetails:
    return SiteDetails(
        year=recent_energy.last_year(transaction, site_key=site.key),
        days=_last_days(transaction, site.inverters),
    )


def inverter_details(
    transaction: Transaction, inverters: Sequence[InverterSummary]
) -> Iterator[tuple[InverterSummary, InverterDetails]]:
    """Yield each inverter's page content in turn, so that memory does not grow with the fleet."""
    by_key = {inverter.key: inverter for inverter in inverters}
    for site in catalog.site_rows(transaction):
        weather = readings.read(transaction, ReadingsTable.site(site["id"]))
        for row in catalog.inverter_rows(transaction, site["id"]):
            inverter = by_key[row["key"]]
            counted, masked = report_queries.mask_counts(transaction, row["id"])
            details = InverterDetails(
                rates=report_queries.rates_of(transaction, row["id"]),
                events=report_queries.events_of(transaction, inverter.key),
                performance=report_queries.monthly_performance(transaction, row["id"]),
                readings_counted=counted,
                masked=masked,
                readings=readings.read(transaction, ReadingsTable.inverter(row["id"])),
                site_weather=weather,
                totals=totals.of_inverter(transaction, row["id"]),
                year=recent_energy.last_year(transaction, inverter_key=inverter.key),
                days=_last_days(transaction, [inverter]).get(inverter.key, {}),
                warranty=warranties.of_inverter(transaction, row["id"]),
                rate_history=report_queries.rate_history(transaction, row["id"], DEFAULT_METHOD),
            )
            yield inverter, details


def _last_days(
    transaction: Transaction, inverters: Sequence[InverterSummary]
) -> dict[str, dict[date, EnergySums]]:
    """Read the days up to the newest of these inverters' readings that is not in the future."""
    ends = [each.reading_dates[1] for each in inverters if each.reading_dates]
    if not ends:
        return {}
    last = min(max(ends), datetime.now(UTC).date() + timedelta(days=1))
    first = last - timedelta(days=_DAYS_SHOWN - 1)
    return recent_energy.days(transaction, [each.key for each in inverters], first, last)
