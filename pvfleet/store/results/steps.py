"""Record the outcome of each step of a run. A retry rewrites its step's row, and adds none."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from pvfleet.model.rows import Record
from pvfleet.store.db.tables import run_steps, runs

# The steps of the latest night, each with its latest outcome. That can be an earlier night's, so
# that a failure stands until the step has succeeded, and not only until the next night begins.
_FAILED = sa.text("""
    SELECT s.step, last.attempts, last.finished_at, last.error
    FROM pvfleet.run_steps s
    CROSS JOIN LATERAL (
        SELECT o.* FROM pvfleet.run_steps o JOIN pvfleet.runs r ON r.id = o.run_id
        WHERE o.step = s.step AND o.finished_at IS NOT NULL AND r.trigger <> 'manual'
        ORDER BY o.run_id DESC LIMIT 1
    ) last
    WHERE s.run_id = (SELECT max(id) FROM pvfleet.runs WHERE trigger <> 'manual')
        AND last.error IS NOT NULL
    ORDER BY s.position
""")


def plan(connection: sa.Connection, run_id: int, names: Sequence[str]) -> None:
    rows = [{"run_id": run_id, "step": name, "position": n} for n, name in enumerate(names, 1)]
    connection.execute(run_steps.insert(), rows)


def begin(connection: sa.Connection, run_id: int, name: str) -> None:
    connection.execute(
        _update(run_id, name).values(
            status="running",
            attempts=run_steps.c.attempts + 1,
            started_at=sa.func.clock_timestamp(),
        )
    )


def finish(connection: sa.Connection, run_id: int, name: str, error: str | None) -> None:
    """Store the outcome. SQL readers see `error`, so it must hold no name or path."""
    now = sa.func.clock_timestamp()
    connection.execute(
        _update(run_id, name).values(
            status="failed" if error else "ok",
            error=error,
            finished_at=now,
            first_failed_at=sa.func.coalesce(run_steps.c.first_failed_at, now if error else None),
        )
    )


def of_run(connection: sa.Connection, run_id: int) -> list[Record]:
    query = run_steps.select().where(run_steps.c.run_id == run_id).order_by(run_steps.c.position)
    return [dict(row) for row in connection.execute(query).mappings()]


def failing(connection: sa.Connection) -> list[Record]:
    """List the service's steps whose last attempt failed."""
    return [dict(row) for row in connection.execute(_FAILED).mappings()]


def failed_after(connection: sa.Connection, instant: datetime) -> list[Record]:
    """List the service's steps that first failed after the instant, newest first."""
    query = (
        sa.select(run_steps)
        .join(runs)
        .where(runs.c.trigger != "manual", run_steps.c.first_failed_at > instant)
        .order_by(runs.c.id.desc(), run_steps.c.position)
    )
    return [dict(row) for row in connection.execute(query).mappings()]


def _update(run_id: int, name: str) -> sa.Update:
    return run_steps.update().where(run_steps.c.run_id == run_id, run_steps.c.step == name)
