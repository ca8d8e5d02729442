"""Queries of stored results, with real names unless anonymous. `Fleet` documents their columns."""

import math
from dataclasses import dataclass, replace

from pvfleet.analysis.methods import methods_named
from pvfleet.errors import InputError
from pvfleet.ingest.metadata.placeholders import is_blank_fact, is_placeholder
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.rows import Record, Rows
from pvfleet.service.names import UNKNOWN, Names, resolve_field, snapshot_with_names
from pvfleet.service.workspace import Workspace
from pvfleet.store.admin import reader_query
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import labels
from pvfleet.store.results import staleness, view_queries
from pvfleet.store.results.view_queries import Selection


@dataclass(frozen=True, kw_only=True)
class InverterFilter:
    """Selects inverters. Sites and inverters go by name, key or token; brands by name or token."""

    site: str | None = None
    inverter: str | None = None
    brand: str | None = None
    zone: str | None = None


def rates(
    workspace: Workspace,
    which: InverterFilter,
    *,
    method: str | None = None,
    worse_than: float | str | None = None,
    anonymous: bool = False,
) -> Rows:
    """Return the rates. `worse_than` is "cohort", or a rate that the whole interval lies below."""
    methods = methods_named(method)
    limit = None if worse_than in (None, "cohort") else _parse_rate_limit(str(worse_than))
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = _selection(transaction, names, which)
        rows = names.with_names(view_queries.degradation(transaction, selection, methods))
    if worse_than is None:
        return rows
    worse = [record for record in rows.records() if _is_worse(record, limit)]
    return Rows.from_records(
        rows.columns, sorted(worse, key=lambda record: record["rate_pct_per_year"])
    )


def events(
    workspace: Workspace, which: InverterFilter, *, kind: str | None = None, anonymous: bool = False
) -> Rows:
    if kind is not None and kind not in list(EventKind):
        raise InputError(f"No event is of kind {kind!r}. Use one of {', '.join(EventKind)}.")
    rows = _named_view(workspace, "events", "starts_on, kind", which, anonymous)
    return Rows.from_records(rows.columns, (r for r in rows.records() if kind in (None, r["kind"])))


def monthly(workspace: Workspace, which: InverterFilter, *, anonymous: bool = False) -> Rows:
    return _named_view(workspace, "monthly", "month", which, anonymous)


def cohorts(
    workspace: Workspace, by: str, *, method: str | None = None, anonymous: bool = False
) -> Rows:
    methods = methods_named(method)
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        known = view_queries.cohort_fields(transaction)
        if (field := resolve_field(by, known)) is None:
            raise InputError(f"The metadata has no column {by!r}. Use one of {', '.join(known)}.")
        rows = view_queries.cohorts(transaction, field, methods)
        encrypted = field in labels.encrypted_fields(transaction)
        values = [
            (
                names.display_value(field, token) or level,
                *([token] if encrypted else []),
                *statistics,
            )
            for level, token, *statistics in rows.values
        ]
    # A metadata column may be called `method` or `sites`, like one of the statistics.
    heading = f"{field}_value" if field in rows.columns[2:] else field
    return Rows((heading, *([f"{field}_token"] if encrypted else []), *rows.columns[2:]), values)


def factors(workspace: Workspace, *, method: str | None = None, anonymous: bool = False) -> Rows:
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        rows = view_queries.factor_effects(transaction, methods_named(method))
        records = [
            record
            | {
                "level": names.display_value("module_brand", record["level_token"])
                or record["level"]
            }
            for record in rows.records()
        ]
    return Rows.from_records(rows.columns, records)


def sql(workspace: Workspace, query: str) -> Rows:
    """Run one query with a BI reader's rights."""
    return reader_query.run_query(workspace.database, query)


def staleness_note(workspace: Workspace) -> str | None:
    """Return a note if the database is empty or some results are out of date."""
    with workspace.database.snapshot() as transaction:
        sites = staleness.site_states(transaction)
    if not sites:
        where = workspace.settings.home if workspace.server else "this database"
        return f"No inverter is registered in {where}."
    if stale := sum(site.inverters for site in sites if site.stale):
        return (
            f"Inverters that have changed since their results: {stale:,}. Run `pvfleet recompute`."
        )
    return None


def _named_view(
    workspace: Workspace, view: str, order: str, which: InverterFilter, anonymous: bool
) -> Rows:
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = _selection(transaction, names, which)
        return names.with_names(view_queries.of_inverters(transaction, view, selection, order))


def _selection(transaction: Transaction, names: Names, which: InverterFilter) -> Selection:
    """Resolve the filter. An unknown name raises InputError: no rows would suggest all is well."""
    selection = Selection(zone=UNKNOWN if which.zone and is_blank_fact(which.zone) else which.zone)
    if which.site is not None or which.inverter is not None:
        site, inverter = names.find(which.site, which.inverter)
        keys = [inverter.key] if inverter else [each.key for each in site.inverters]
        selection = replace(selection, inverter_keys=keys)
    if which.brand is not None:
        is_unknown = is_placeholder("module_brand", which.brand)
        token = UNKNOWN if is_unknown else names.token("module_brand", which.brand)
        if not is_unknown and token not in labels.tokens(transaction, "module_brand"):
            raise InputError(f"No inverter has the module brand {which.brand!r}.")
        selection = replace(selection, brand_token=token)
    if which.zone is not None and selection.zone != UNKNOWN:
        zones = view_queries.climate_zones(transaction)
        if which.zone.casefold() not in map(str.casefold, zones):
            there = ", ".join(zones) or "none"
            raise InputError(f"No site is in climate zone {which.zone!r}. Known zones: {there}.")
    return selection


def _parse_rate_limit(text: str) -> float:
    try:
        limit = float(text.replace("−", "-"))
    except ValueError:
        limit = math.nan
    if not math.isfinite(limit):
        raise InputError(f"--worse-than takes a rate such as -0.7, or `cohort`, not {text!r}.")
    if limit > 0:
        raise InputError(
            f"A loss is negative: for {limit:g} % a year, use --worse-than {-limit:g}."
        )
    return limit


def _is_worse(rate: Record, limit: float | None) -> bool:
    if limit is None:
        return bool(rate["worse_than_cohort"])
    return rate["ci_high"] is not None and rate["ci_high"] < limit
