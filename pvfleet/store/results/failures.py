"""Store an inverter's analysis so that a method that failed replaces no good result.

A failure has one row for each inverter and method, however often it repeats, and keeps its site
stale until the method gives a result again.
"""

from dataclasses import fields, replace
from datetime import UTC, datetime

import sqlalchemy as sa

from pvfleet.analysis.methods import METHODS
from pvfleet.model.results import Event, FailedRate, InverterAnalysis, Status
from pvfleet.model.rows import Record
from pvfleet.store.db import tables
from pvfleet.store.db.bulk import replace_rows
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.results import results

_BY_INVERTER = sa.text("""
    SELECT n.site_key, n.inverter_key, f.error, max(f.attempts) AS attempts,
        array_agg(f.method ORDER BY m.position) AS methods, bool_or(r.status = 'ok') AS kept
    FROM pvfleet.failures f
    JOIN pvfleet.identities n USING (inverter_id)
    JOIN pvfleet.methods m USING (method)
    JOIN pvfleet.rates r USING (inverter_id, method)
    GROUP BY n.site_key, n.inverter_key, f.error ORDER BY 1, 2, 3
""")


def write_or_keep(connection: sa.Connection, inverter_id: int, analysis: InverterAnalysis) -> None:
    """Store the analysis, but where a method failed, keep its earlier rate with a warning.

    Call this before marking the site as computed. Raises ValueError as `results.write` does.
    """
    failed = {rate.method: rate for rate in analysis.rates if isinstance(rate, FailedRate)}
    if not failed:
        results.write(connection, inverter_id, analysis)
        connection.execute(
            tables.failures.delete().where(tables.failures.c.inverter_id == inverter_id)
        )
        return

    def stored(table: sa.Table) -> list[Record]:
        return all_rows(connection, table, table.c.inverter_id == inverter_id)

    earlier = {row["method"]: row for row in stored(tables.failures)}
    good = {row["method"]: row for row in stored(tables.rates) if row["status"] == Status.OK}
    kept = {method: row for method, row in good.items() if method in failed}
    # If every method failed, the analysis has no months or events either.
    if len(failed) < len(analysis.rates) or not stored(tables.inverter_results):
        before = {table: stored(table) for table in (tables.trends, tables.rate_history)}
        # The energy account and most events come from the same stages as such a method's rate.
        undiagnosed = any(METHODS[method].needs_diagnosis for method in failed)
        if undiagnosed:
            analysis = _with_earlier_events(analysis, stored(tables.events))
        keep_account = undiagnosed and bool(stored(tables.account_days))
        results.write(connection, inverter_id, analysis, keep_account=keep_account)
        for table, old in before.items():
            rows = [row for row in stored(table) if row["method"] not in kept]
            rows += [row for row in old if row["method"] in kept]
            replace_rows(connection, table, rows, ids=[inverter_id])

    now, site_computed_at = _times(connection, inverter_id)
    rates = {row["method"]: row for row in stored(tables.rates)}
    failures = []
    for method, rate in failed.items():
        last = earlier.get(method)
        if method not in kept:
            rates[method], computed_at = rate.as_row() | {"inverter_id": inverter_id}, now
        elif last:
            rates[method], computed_at = kept[method], last["computed_at"]
        else:
            computed_at = site_computed_at
            rates[method] = _out_of_date(kept[method], computed_at)
        failures.append(_failure_row(inverter_id, rate, last, computed_at))
    replace_rows(connection, tables.rates, list(rates.values()), ids=[inverter_id])
    replace_rows(connection, tables.failures, failures, ids=[inverter_id])


def by_inverter(connection: sa.Connection) -> list[Record]:
    """List each inverter's errors, with the `methods` they hit and whether a rate was `kept`."""
    return [dict(row) for row in connection.execute(_BY_INVERTER).mappings()]


def count_inverters(connection: sa.Connection) -> int:
    query = sa.select(sa.func.count(tables.failures.c.inverter_id.distinct()))
    return connection.execute(query).scalar_one()


def _with_earlier_events(analysis: InverterAnalysis, rows: list[Record]) -> InverterAnalysis:
    """Keep the kinds of event that the analysis lacks, since most come from the failed stages.

    So does an event's energy, which one that is found again takes from its earlier self.
    """
    earlier = [Event(**{field.name: row[field.name] for field in fields(Event)}) for row in rows]
    found = {event.kind for event in analysis.events}
    events = [event for event in earlier if event.kind not in found]
    by_start = {(event.kind, event.starts_on): event for event in earlier}
    for event in analysis.events:
        if event.lost_kwh is None and (before := by_start.get((event.kind, event.starts_on))):
            still_open = before.is_open and event.ends_on is None
            event = replace(event, lost_kwh=before.lost_kwh, is_open=still_open)
        events.append(event)
    return replace(analysis, events=tuple(sorted(events, key=lambda event: event.starts_on)))


def _times(connection: sa.Connection, inverter_id: int) -> tuple[datetime, datetime]:
    """Return this transaction's time, and when the inverter's site was last computed."""
    site_id = sa.select(tables.inverters.c.site_id).where(tables.inverters.c.id == inverter_id)
    last = sa.select(tables.site_results.c.computed_at).where(
        tables.site_results.c.site_id == site_id.scalar_subquery()
    )
    now, computed_at = connection.execute(sa.select(sa.func.now(), last.scalar_subquery())).one()
    return now, computed_at or now


def _out_of_date(rate: Record, computed_at: datetime) -> Record:
    warning = (
        f"out of date: this rate is from {computed_at.astimezone(UTC):%Y-%m-%d}, "
        "and recomputing it has failed since"
    )
    return rate | {"warnings": "; ".join(filter(None, (warning, rate["warnings"])))}


def _failure_row(
    inverter_id: int, rate: FailedRate, last: Record | None, computed_at: datetime
) -> Record:
    return {
        "inverter_id": inverter_id,
        "method": rate.method,
        "error": str(rate.failure),
        "attempts": last["attempts"] + 1 if last else 1,
        "computed_at": computed_at,
    }
