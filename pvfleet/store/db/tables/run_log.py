"""The record of runs, and the lock that allows one at a time."""

import sqlalchemy as sa
from sqlalchemy import Column, Integer, Table, Text

from pvfleet.store.db.tables.columns import Timestamp, matches, metadata, required, serial_id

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
    # `staleness.results_digest` as it was when the factor effects were fitted.
    Column("results_digest", Text),
    matches("status", "running|ok|failed|interrupted"),
)
# Always empty. A recompute locks this table because any reader could take an advisory lock.
recompute_lock = Table("recompute_lock", metadata, Column("unused", Integer, primary_key=True))
