"""Gathering the fleet page's content from stored results, with real names unless anonymous."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime, timedelta

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.model.energy_sums import EnergySums
from pvfleet.model.results import FactorEffect
from pvfleet.model.rows import Record
from pvfleet.report.content import (
    Cohort,
    FleetResults,
    Freshness,
    InverterSummary,
    ListedAlert,
    RunChanges,
    SiteSummary,
    Washing,
)
from pvfleet.report.formatting import zone_title
from pvfleet.service.alerts.listing import named_alerts
from pvfleet.service.alerts.silence import read_silence
from pvfleet.service.names import UNKNOWN, Names
from pvfleet.store.db.database import Transaction
from pvfleet.store.readings import load_log
from pvfleet.store.readings.file_log import Outcome
from pvfleet.store.results import (
    recent_energy,
    report_queries,
    runs,
    staleness,
    steps,
    view_queries,
)
from pvfleet.store.results.alerts import open_or_closed_after
from pvfleet.store.results.view_queries import Selection
from pvfleet.system import time_zone

#: Chosen so that a recompute by hand in the morning does not hide what the night found.
_SAME_NIGHT = timedelta(hours=18)
#: Characters of a token to show, chosen to fit an axis and still tell thousands of brands apart.
_TOKEN_LABEL_LENGTH = 10


def fleet_results(transaction: Transaction, names: Names) -> FleetResults:
    degradation = view_queries.degradation(transaction, Selection(), [DEFAULT_METHOD]).records()
    rated = [row for row in degradation if row["status"] == "ok"]
    whole = view_queries.whole_fleet(transaction, DEFAULT_METHOD)
    rates = [row["rate_pct_per_year"] for row in rated]
    alerts = [_alert(row) for row in named_alerts(transaction, names).records()]
    return FleetResults(
        sites=_sites(_inverters(transaction, names, degradation, alerts), alerts),
        alerts=alerts,
        freshness=_freshness(transaction, names),
        year=recent_energy.last_year(transaction),
        whole=_cohort("Fleet", whole, rates) if whole else None,
        by_zone=_cohorts(transaction, names, "climate_zone", rated),
        by_brand=_cohorts(transaction, names, "module_brand", rated),
        effects=_effects(transaction, names),
        rates_by_method=report_queries.rates_by_method(transaction),
    )


def _alert(row: Record) -> ListedAlert:
    return ListedAlert(**_fields_of(ListedAlert, row))


def _freshness(transaction: Transaction, names: Names) -> Freshness:
    silence = read_silence(transaction)
    last_run_at, previous_run_at = runs.last_and_previous(transaction, _SAME_NIGHT)
    return Freshness(
        newest_reading_at=silence.newest if silence.ends else None,
        inverters_reporting=sum(not silence.is_behind(e, silence.newest) for e in silence.ends),
        last_run_at=last_run_at and last_run_at.astimezone(UTC),
        # If the report's own step had failed, this page is what mends it.
        failed_steps=[row["step"] for row in steps.failing(transaction) if row["step"] != "report"],
        changes=_changes(transaction, names, previous_run_at) if previous_run_at else None,
    )


def _changes(transaction: Transaction, names: Names, since: datetime) -> RunChanges:
    rows = [names.add_names(row) for row in open_or_closed_after(transaction, since)]
    loads = load_log.count_after(transaction, since)
    return RunChanges(
        since=since.astimezone(UTC),
        opened=[_alert(r) for r in rows if not r["closed_on"] and r["first_seen_at"] > since],
        closed=[_alert(row) for row in rows if row["closed_on"]],
        files_loaded=loads[Outcome.LOADED],
        files_with_problems=loads[Outcome.REFUSED] + loads[Outcome.MISMATCHED],
    )


def _sites(
    inverters: Sequence[InverterSummary], alerts: Sequence[ListedAlert]
) -> list[SiteSummary]:
    priority = {alert: position for position, alert in enumerate(alerts)}
    members = defaultdict(list)
    for inverter in inverters:
        members[inverter.site_key].append(inverter)
    return [
        SiteSummary(
            key=key,
            name=each[0].site,
            zone=each[0].zone,
            inverters=each,
            alerts=sorted({a for one in each for a in one.alerts}, key=priority.__getitem__),
        )
        for key, each in members.items()
    ]


def _inverters(
    transaction: Transaction,
    names: Names,
    degradation: Sequence[Record],
    alerts: Sequence[ListedAlert],
) -> list[InverterSummary]:
    def by_key(view: str) -> dict[str, Record]:
        rows = view_queries.of_inverters(transaction, view, Selection(), "inverter_key")
        return {row["inverter_key"]: row for row in rows.records()}

    facts, overview, washing = by_key("inverters"), by_key("overview"), by_key("washing")
    systems = {each.key: each.system for site in names.sites for each in site.inverters}
    stale = {site.key for site in staleness.site_states(transaction) if site.stale}
    positions = defaultdict(list)
    for position, alert in enumerate(alerts):
        positions[alert.inverter_key or alert.site_key].append(position)
    inverters = []
    for row in degradation:
        key = row["inverter_key"]
        zone, now = time_zone(systems[key].timezone), overview[key]
        first, last = facts[key]["first_reading_at"], facts[key]["last_reading_at"]
        relevant = sorted(positions[key] + positions[row["site_key"]] + positions[None])
        # What washing would have recovered long ago, when a record ended, is no advice.
        is_current = key in washing and now["energy_30d_kwh"] is not None
        inverters.append(
            InverterSummary(
                key=key,
                name=names.display_name(key),
                site_key=row["site_key"],
                site=names.display_name(row["site_key"]),
                brand=_brand(names, row["module_brand_token"]),
                zone=zone_title(row["climate_zone"] or UNKNOWN),
                system=systems[key],
                dc_capacity_kw=now["dc_capacity_kw"],
                reading_dates=first
                and (first.astimezone(zone).date(), last.astimezone(zone).date()),
                rate=report_queries.rate_from(row),
                worse_than_cohort=bool(row["worse_than_cohort"]),
                last_30_days=EnergySums(
                    energy_kwh=now["energy_30d_kwh"],
                    accounted_energy_kwh=now["accounted_energy_30d_kwh"],
                    expected_kwh=now["expected_30d_kwh"],
                ),
                last_of_30_days=now["last_day_30d"],
                washing=Washing(**_fields_of(Washing, washing[key])) if is_current else None,
                warranty_verdict=now["warranty_verdict"],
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
    return Cohort(label=label, rates=rates, **_fields_of(Cohort, row))


def _effects(transaction: Transaction, names: Names) -> list[FactorEffect]:
    effects = []
    for row in view_queries.factor_effects(transaction, [DEFAULT_METHOD]).records():
        row["level"] = _level(names, row["level"], row["level_token"])
        effects.append(FactorEffect(**_fields_of(FactorEffect, row)))
    return effects


def _level(names: Names, level: str, token: str | None) -> str:
    """Label a factor's level: a brand if it has a token, else a climate zone or "unknown"."""
    return _brand(names, token) if token else zone_title(level)


def _brand(names: Names, token: str | None) -> str:
    """Label a brand from its token: the views' label would leak a disclosed brand if anonymous."""
    label = names.display_value("module_brand", token) or UNKNOWN
    return label[:_TOKEN_LABEL_LENGTH] if label == token else label


def _fields_of(kind: type, row: Record) -> Record:
    """Select the columns that are fields of a dataclass."""
    return {field.name: row[field.name] for field in fields(kind) if field.name in row}
