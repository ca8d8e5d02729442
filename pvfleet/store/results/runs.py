"""Record each run, and hold the lock that allows only one at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from pvfleet.model.rows import Record
from pvfleet.store.db import held_lock, tables
from pvfleet.store.db.database import Database
from pvfleet.store.db.tables import run_steps, runs
from pvfleet.store.results import steps


@dataclass(frozen=True)
class Run:
    """Identifies a run. The start time distinguishes equal IDs in different databases."""

    id: int
    started_at: datetime


@contextmanager
def recompute_lock(database: Database) -> Iterator[None]:
    """Hold the recompute lock, and mark dead runs as interrupted. Raises BusyError if taken."""
    with database.transaction() as connection:
        lock(connection)
        with database.transaction() as other:
            dead = runs.c.status == "running"
            other.execute(runs.update().where(dead).values(status="interrupted"))
        yield


def lock(connection: sa.Connection) -> None:
    """Take the recompute lock until this transaction ends, or raise BusyError."""
    if_busy = "Another recompute is running. See `pvfleet status`."
    held_lock.take(connection, tables.recompute_lock, if_busy)


def begin(connection: sa.Connection, trigger: str, step_names: Sequence[str]) -> Run:
    statement = runs.insert().values(trigger=trigger).returning(runs.c.id, runs.c.started_at)
    run = Run(*connection.execute(statement).one())
    steps.plan(connection, run.id, step_names)
    return run


def reopen(connection: sa.Connection, run: Run) -> None:
    """Mark a failed run as running again, to retry its steps."""
    connection.execute(_update(run).values(status="running", finished_at=None))


def finish(connection: sa.Connection, run: Run, *, interrupted: bool = False) -> None:
    """End the run, with the status and error that its steps give."""
    failed = [step for step in steps.of_run(connection, run.id) if step["error"]]
    connection.execute(
        _update(run).values(
            finished_at=sa.func.clock_timestamp(),
            status="interrupted" if interrupted else "failed" if failed else "ok",
            error=" ".join(f"{step['step']}: {step['error']}" for step in failed) or None,
        )
    )


def store_counts(connection: sa.Connection, run: Run, values: Mapping[str, int]) -> None:
    connection.execute(_update(run).values(**values))


def counts(connection: sa.Connection, run: Run) -> dict[str, int]:
    columns = (runs.c.inverters_computed, runs.c.inverters_skipped, runs.c.inverters_failed)
    query = sa.select(*columns).where(runs.c.id == run.id)
    return dict(connection.execute(query).mappings().one())


def fitted_digest(connection: sa.Connection) -> str | None:
    """Return the digest of the results to which the factor effects were last fitted."""
    query = sa.select(runs.c.results_digest).where(runs.c.results_digest.is_not(None))
    digest: str | None = connection.scalar(query.order_by(runs.c.id.desc()).limit(1))
    return digest


def store_fitted_digest(connection: sa.Connection, run: Run, digest: str) -> None:
    # A retry can fit them after a later, manual run did.
    connection.execute(runs.update().where(runs.c.id > run.id).values(results_digest=None))
    connection.execute(_update(run).values(results_digest=digest))


def is_running(connection: sa.Connection, run: Run) -> bool:
    query = sa.text("SELECT status FROM reporting.runs WHERE (run_id, started_at) = (:id, :start)")
    return bool(connection.scalar(query, {"id": run.id, "start": run.started_at}) == "running")


def last_successful(connection: sa.Connection, *, manual_too: bool = True) -> Record | None:
    query = runs.select().where(runs.c.status == "ok").order_by(runs.c.started_at.desc())
    if not manual_too:
        query = query.where(runs.c.trigger != "manual")
    return _first(connection, query)


def last_night(connection: sa.Connection) -> Record | None:
    """Return the service's latest run, however it went."""
    query = runs.select().where(runs.c.trigger != "manual").order_by(runs.c.id.desc())
    return _first(connection, query)


def last_and_previous(
    connection: sa.Connection, apart: timedelta
) -> tuple[datetime | None, datetime | None]:
    """Return when the last run began, and when the one before it ended.

    Runs that began less than `apart` before the last count as part of it, except the very first.
    """
    query = sa.text("""
        SELECT last.started_at, coalesce(
            max(r.finished_at) FILTER (WHERE r.started_at <= last.started_at - :apart),
            min(r.finished_at)
        )
        FROM (SELECT max(started_at) AS started_at FROM pvfleet.runs) last
        LEFT JOIN pvfleet.runs r ON r.started_at < last.started_at
        GROUP BY last.started_at
    """)
    last, previous = connection.execute(query, {"apart": apart}).one()
    return last, previous


def start_times(connection: sa.Connection, step: str) -> list[datetime]:
    """List when the runs that have this step began, newest first."""
    query = sa.select(runs.c.started_at).join(run_steps).where(run_steps.c.step == step)
    return list(connection.scalars(query.order_by(runs.c.id.desc())))


def _first(connection: sa.Connection, query: sa.Select[*tuple[object, ...]]) -> Record | None:
    return next(map(dict, connection.execute(query.limit(1)).mappings()), None)


def _update(run: Run) -> sa.Update:
    return runs.update().where(runs.c.id == run.id)
