"""Writing a page of evidence for each inverter in breach of its warranty."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pvfleet.model.rows import Record
from pvfleet.report.content import ReportInfo
from pvfleet.report.evidence import Evidence, evidence_page
from pvfleet.report.evidence_folder import page_name, replace_pages
from pvfleet.service.loading.register import DEMO_FIELD
from pvfleet.service.names import Names
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import labels
from pvfleet.store.readings import weather_sites
from pvfleet.store.results import report_queries, staleness, warranties

#: This mask removes only a weather value, and keeps the reading.
_WEATHER_MASK = "impossible_weather"


def write_evidence(
    transaction: Transaction, names: Names, verdicts: Sequence[Record], folder: Path
) -> None:
    """Write the pages of the breaches among `verdicts`, which are named rows of the view.

    The earlier page of an inverter that is not among them stays for as long as it is in breach.
    """
    breaches = warranties.breaches(transaction)
    files, systems = {}, {}
    for site in names.sites:
        for each in (each for each in site.inverters if each.key in breaches):
            files[each.key] = page_name(
                each.key, *() if names.anonymous else (site.name, each.name)
            )
            systems[each.key] = each.system
    stale = {site.key for site in staleness.site_states(transaction) if site.stale}
    simulated = DEMO_FIELD in labels.encrypted_fields(transaction)
    info = ReportInfo(written_at=datetime.now(UTC), anonymous=names.anonymous, simulated=simulated)
    credits = weather_sites.credits_by_site(transaction)

    def pages() -> Iterator[tuple[str, str]]:
        for row in (row for row in verdicts if row["inverter_key"] in breaches):
            key = row["inverter_key"]
            inverter_id, warranty = breaches[key]
            rates = {r.method: r for r in report_queries.rates_of(transaction, inverter_id)}
            readings, masked = report_queries.mask_counts(transaction, inverter_id)
            evidence = Evidence(
                key=key,
                site=row["site"],
                inverter=row["inverter"],
                brand=row["module_brand"],
                system=systems[key],
                dc_capacity_kw=row["measured_capacity_kw"],
                warranty=warranty,
                rate=rates["robust"],
                events=report_queries.events_of(transaction, key),
                irradiance_sources=warranties.irradiance_sources(transaction, inverter_id),
                readings=readings,
                readings_masked=sum(masked.values()) - masked.get(_WEATHER_MASK, 0),
                stale=row["site_key"] in stale,
            )
            credit = credits.get(row["site_key"])
            yield (
                files[key],
                evidence_page(evidence, replace(info, credits=[credit] if credit else [])),
            )

    replace_pages(folder, pages(), set(files.values()))
