"""Gathering the report's content from stored results, with real names unless anonymous."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from datetime import UTC

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.model.results import FactorEffect
from pvfleet.model.rows import Record
from pvfleet.report.content import Cohort, FleetResults, InverterDetails, InverterSummary, OpenAlert
from pvfleet.report.formatting import zone_title
from pvfleet.service.alerts.listing import named_alerts
from pvfleet.service.names import UNKNOWN, Names
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog
from pvfleet.store.readings import readings, totals
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.results import report_queries, staleness, view_queries
from pvfleet.store.results.view_queries import Selection
from pvfleet.system import time_zone

#: Characters of a token to show, chosen to fit an axis and still tell thousands of brands apart.
_TOKEN_LABEL_LENGTH = 10


def fleet_results(transaction: Transaction, names: Names) -> FleetResults:
    degradation = view_queries.degradation(transaction, Selection(), [DEFAULT_METHOD]).records()
    rated = [row for row in degradation if row["status"] == "ok"]
    whole = view_queries.whole_fleet(transaction, DEFAULT_METHOD)
    rates = [row["rate_pct_per_year"] for row in rated]
    alerts = [
        OpenAlert(**{field.name: row[field.name] for field in fields(OpenAlert)})
        for row in named_alerts(transaction, names).records()
    ]
    return FleetResults(
        inverters=_inverters(transaction, names, degradation, alerts),
        alerts=alerts,
        whole=_cohort("Fleet", whole, rates) if whole else None,
        by_zone=_cohorts(transaction, names, "climate_zone", rated),
        by_brand=_cohorts(transaction, names, "module_brand", rated),
        effects=_effects(transaction, names),
        rates_by_method=report_queries.rates_by_method(transaction),
    )


def inverter_details(
    transaction: Transaction, inverters: Sequence[InverterSummary]
) -> Iterator[tuple[InverterSummary, InverterDetails]]:
    """Yield each inverter's page content in turn, so that memory does not grow with the fleet."""
    by_key = {inverter.key: inverter for inverter in inverters}
    for site in catalog.site_rows(transaction):
        weather = readings.read(transaction, ReadingsTable.site(site["id"]))
        for row in catalog.inverter_rows(transaction, site["id"]):
            counted, masked = report_queries.mask_counts(transaction, row["id"])
            details = InverterDetails(
                rates=report_queries.rates_of(transaction, row["id"]),
                events=report_queries.events_of(transaction, row["key"]),
                performance=report_queries.monthly_performance(transaction, row["id"]),
                readings_counted=counted,
                masked=masked,
                readings=readings.read(transaction, ReadingsTable.inverter(row["id"])),
                site_weather=weather,
                totals=totals.of_inverter(transaction, row["id"]),
            )
            yield by_key[row["key"]], details


def _inverters(
    transaction: Transaction,
    names: Names,
    degradation: Sequence[Record],
    alerts: Sequence[OpenAlert],
) -> list[InverterSummary]:
    listed = view_queries.of_inverters(transaction, "inverters", Selection(), "inverter_key")
    facts = {row["inverter_key"]: row for row in listed.records()}
    systems = {each.key: each.system for site in names.sites for each in site.inverters}
    stale = {site.key for site in staleness.site_states(transaction) if site.stale}
    positions = defaultdict(list)
    for position, alert in enumerate(alerts):
        positions[alert.inverter_key or alert.site_key].append(position)
    inverters = []
    for row in degradation:
        key = row["inverter_key"]
        zone = time_zone(systems[key].timezone)
        first, last = facts[key]["first_reading_at"], facts[key]["last_reading_at"]
        relevant = sorted(positions[key] + positions[row["site_key"]] + positions[None])
        inverters.append(
            InverterSummary(
                key=key,
                name=names.display_name(key),
                site_key=row["site_key"],
                site=names.display_name(row["site_key"]),
                brand=_brand(names, row["module_brand_token"]),
                zone=zone_title(row["climate_zone"] or UNKNOWN),
                system=systems[key],
                dc_capacity_kw=facts[key]["dc_capacity_kw"],
                reading_dates=first
                and (first.astimezone(zone).date(), last.astimezone(zone).date()),
                rate=report_queries.rate_from(row),
                worse_than_cohort=bool(row["worse_than_cohort"]),
                alerts=[alerts[position] for position in relevant],
                computed_at=row["computed_at"] and row["computed_at"].astimezone(UTC),
                stale=row["site_key"] in stale,
            )
        )
    return sorted(inverters, key=lambda each: (each.site.casefold(), each.name.casefold()))


def _cohorts(
    transaction: Transaction, names: Names, field: str, rated: Sequence[Record]
) -> list[Cohort]:
    """Return the field's cohorts, worst mean rate first."""
    rates = defaultdict(list)
    for row in rated:
        level = row["module_brand_token" if field == "module_brand" else field]
        rates[level or UNKNOWN].append(row["rate_pct_per_year"])
    cohorts = [
        _cohort(_level(names, row["level"], row["token"]), row, rates[row["token"] or row["level"]])
        for row in view_queries.cohorts(transaction, field, [DEFAULT_METHOD]).records()
    ]
    return sorted(cohorts, key=lambda cohort: cohort.mean_pct_per_year)


def _cohort(label: str, row: Record, rates: Sequence[float]) -> Cohort:
    statistics = {field.name: row[field.name] for field in fields(Cohort) if field.name in row}
    return Cohort(label=label, rates=rates, **statistics)


def _effects(transaction: Transaction, names: Names) -> list[FactorEffect]:
    effects = []
    for row in view_queries.factor_effects(transaction, [DEFAULT_METHOD]).records():
        row["level"] = _level(names, row["level"], row["level_token"])
        effects.append(FactorEffect(**{each.name: row[each.name] for each in fields(FactorEffect)}))
    return effects


def _level(names: Names, level: str, token: str | None) -> str:
    """Label a factor's level: a brand if it has a token, else a climate zone or "unknown"."""
    return _brand(names, token) if token else zone_title(level)


def _brand(names: Names, token: str | None) -> str:
    """Label a brand from its token: the views' label would leak a disclosed brand if anonymous."""
    label = names.display_value("module_brand", token) or UNKNOWN
    return label[:_TOKEN_LABEL_LENGTH] if label == token else label
