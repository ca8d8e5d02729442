"""Queries of stored results, with real names unless anonymous. `Fleet` documents their columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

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


NO_FILTER = InverterFilter()
ALL_TIME = (date.min, date.max)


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
        selection = selection_of(transaction, names, which)
        rows = names.with_names(view_queries.degradation(transaction, selection, methods))
    if worse_than is None:
        return rows
    worse = [record for record in rows.records() if _is_worse(record, limit)]
    return Rows.from_records(
        rows.columns, sorted(worse, key=lambda record: record["rate_pct_per_year"])
    )


def events(
    workspace: Workspace,
    which: InverterFilter,
    *,
    kind: str | None = None,
    period: tuple[date, date] = ALL_TIME,
    only_open: bool = False,
    anonymous: bool = False,
) -> Rows:
    if kind is not None and kind not in list(EventKind):
        raise InputError(f"No event is of kind {kind!r}. Use one of {', '.join(EventKind)}.")
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, which)
        rows = view_queries.events(transaction, selection, period, kind=kind, only_open=only_open)
        return names.with_names(rows)


def monthly(workspace: Workspace, which: InverterFilter, *, anonymous: bool = False) -> Rows:
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, which)
        rows = view_queries.of_inverters(transaction, "monthly", selection, "month")
        return names.with_names(rows)


def overview(workspace: Workspace, which: InverterFilter, *, anonymous: bool = False) -> Rows:
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        selection = selection_of(transaction, names, which)
        rows = view_queries.of_inverters(transaction, "overview", selection, "inverter_key")
        return names.with_names(rows)


def cohorts(
    workspace: Workspace,
    by: str,
    which: InverterFilter = NO_FILTER,
    *,
    method: str | None = None,
    anonymous: bool = False,
) -> Rows:
    """Return the cohorts by one field, or by two that a comma parts."""
    methods = methods_named(method)
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        fields = _cohort_fields(by, view_queries.cohort_fields(transaction))
        rows = view_queries.cohorts(
            transaction,
            fields[0],
            methods,
            second_field=fields[1] if fields[1:] else view_queries.WHOLE_FLEET,
            selection=selection_of(transaction, names, which),
        )
        records, statistics = rows.records(), rows.columns[rows.columns.index("method") :]
        encrypted = labels.encrypted_fields(transaction)
        columns = []
        for field, prefix in zip(fields, ("", "second_"), strict=False):
            tokens = [record[f"{prefix}token"] for record in records]
            values = [
                names.display_value(field, token) or record[f"{prefix}level"]
                for token, record in zip(tokens, records, strict=True)
            ]
            # A metadata column may be called `method` or `sites`, like one of the statistics.
            columns.append((f"{field}_value" if field in statistics else field, values))
            if field in encrypted:
                columns.append((f"{field}_token", tokens))
    columns += [(name, [record[name] for record in records]) for name in statistics]
    headings, cells = zip(*columns, strict=True)
    return Rows(headings, list(zip(*cells, strict=True)))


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


def selection_of(transaction: Transaction, names: Names, which: InverterFilter) -> Selection:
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


def _cohort_fields(by: str, known: Sequence[str]) -> list[str]:
    """Find the one or two fields that `by` names. A field's own name may have commas in it."""
    splits = [(by[:n], by[n + 1 :]) for n, character in enumerate(by) if character == ","]
    for parts in [(by,), *splits]:
        fields = [field for part in parts if (field := resolve_field(part.strip(), known))]
        if len(fields) == len(parts):
            if len(set(fields)) < len(fields):
                raise InputError(f"{by!r} names one column twice. Give one, or two that differ.")
            return fields
    raise InputError(
        f"The metadata has no column {by!r}. Use one of {', '.join(known)}; or two of them, as in "
        "brand,zone."
    )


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
