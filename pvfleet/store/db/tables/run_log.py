"""The record of runs, their steps and their failures, and the lock that allows one at a time."""

import sqlalchemy as sa
from sqlalchemy import Column, Integer, Table, Text

from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    inverter_id,
    matches,
    metadata,
    required,
    serial_id,
)

runs = Table(
    "runs",
    metadata,
    serial_id(),
    required("started_at", Timestamp, server_default=sa.func.clock_timestamp()),
    Column("finished_at", Timestamp),
    required("trigger", Text),
    required("status", Text, server_default="running"),
    *(
        required(f"inverters_{count}", Integer, server_default="0")
        for count in ("computed", "skipped", "failed")
    ),
    Column("error", Text),
    # `staleness.results_digest` as it was at the last fit of the factor effects.
    Column("results_digest", Text),
    matches("status", "running|ok|failed|interrupted"),
)
run_steps = Table(
    "run_steps",
    metadata,
    cascading_fk("run_id", "runs.id", primary_key=True),
    Column("step", Text, primary_key=True),
    required("position", Integer),
    required("status", Text, server_default="pending"),
    required("attempts", Integer, server_default="0"),
    Column("started_at", Timestamp),
    # These two are of the last attempt that ended, also while a retry is running.
    Column("finished_at", Timestamp),
    Column("error", Text),
    # Retries leave this alone, so that a digest tells of the failure once.
    Column("first_failed_at", Timestamp),
    matches("status", "pending|running|ok|failed"),
)
# The methods that failed when their inverter was last computed.
failures = Table(
    "failures",
    metadata,
    inverter_id(),
    cascading_fk("method", "methods.method", primary_key=True),
    required("error", Text),
    # How many recomputes in a row have failed.
    required("attempts", Integer),
    # When the row in `rates` was computed. For a rate that was kept, that is before the failure.
    required("computed_at", Timestamp),
)
# Always empty. A recompute locks this table because any reader could take an advisory lock.
recompute_lock = Table("recompute_lock", metadata, Column("unused", Integer, primary_key=True))
