"""The readings and totals, and the files that they came from."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY, INT4MULTIRANGE, REAL

from pvfleet.model.channels import Channel
from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    encrypted,
    inverter_id,
    matches,
    metadata,
    required,
    serial_id,
    site_id,
)


def _day_arrays(channels: list[Channel]) -> list[Any]:
    """Declare the day, and an array for each channel as in `store.readings.day_arrays`."""
    check = " AND ".join(f"array_dims({channel}) = '[1:96]'" for channel in channels)
    arrays: list[Any] = [Column(channel.value, ARRAY(REAL)) for channel in channels]
    return [Column("day", Date, primary_key=True), *arrays, CheckConstraint(check, name="arrays")]


def _total_columns() -> list[Any]:
    """Declare the energy of a local day, or of the month that starts on it."""
    is_period = "period = 'day' OR period = 'month' AND extract(day FROM first_day) = 1"
    return [
        Column("period", Text, primary_key=True),
        Column("first_day", Date, primary_key=True),
        required("energy_kwh", sa.Double),
        CheckConstraint(is_period, name="period"),
        CheckConstraint("energy_kwh >= 0 AND energy_kwh < 'Infinity'", name="energy"),
    ]


inverter_readings = Table("inverter_readings", metadata, inverter_id(), *_day_arrays([*Channel]))
site_readings = Table(
    "site_readings",
    metadata,
    site_id(),
    *_day_arrays([channel for channel in Channel if channel is not Channel.AC_POWER]),
)
inverter_totals = Table("inverter_totals", metadata, inverter_id(), *_total_columns())
# Joining this calendar lets a filter on time in `reporting.readings` reach the day index.
slots = Table(
    "slots",
    metadata,
    Column("starts_at", Timestamp, primary_key=True),
    required("day", Date),
    required("slot", sa.SmallInteger),
)
_OUTCOMES = "loaded|mismatched|refused|undone"
# The columns of `files` and `loads` are described in `file_log.FileEntry` and `load_log.Load`.
files = Table(
    "files",
    metadata,
    Column("path_token", Text, primary_key=True),
    required("size_bytes", sa.BigInteger),
    # A file dated after 2262 would overflow 64 bits.
    required("modified_ns", sa.Numeric),
    required("outcome", Text),
    required("read_at", Timestamp),
    encrypted("sealed_report", "path_token"),
    Column("source_keys", ARRAY(Text)),
    Column("registry_token", Text),
    required("is_missing", sa.Boolean, server_default=sa.false()),
    matches("outcome", _OUTCOMES),
)
loads = Table(
    "loads",
    metadata,
    serial_id(),
    cascading_fk("path_token", "files.path_token", nullable=False, index=True),
    required("loaded_at", Timestamp, index=True),
    required("status", Text),
    required("from_inbox", sa.Boolean),
    required("site_keys", ARRAY(Text)),
    required("inverter_keys", ARRAY(Text)),
    Column("first_reading_at", Timestamp),
    Column("last_reading_at", Timestamp),
    *(Column(f"values_{what}", sa.BigInteger) for what in ("added", "replaced", "erased")),
    required("note_count", sa.Integer),
    required("can_be_undone", sa.Boolean),
    encrypted("sealed_details", "id", nullable=True),
    matches("status", _OUTCOMES),
)
# These three hold what `store.readings.undo` needs, for as long as a load can be undone.
load_sources = Table(
    "load_sources",
    metadata,
    serial_id(),
    cascading_fk("load_id", "loads.id", nullable=False, index=True),
    cascading_fk("site_id", "sites.id", nullable=False, index=True),
    # NULL for the site's weather.
    cascading_fk("inverter_id", "inverters.id", index=True),
    required("covered_slots", INT4MULTIRANGE),
    required("changed_days", INT4MULTIRANGE),
    # NULL for readings. For totals, the slots and days above are those of the local calendar.
    Column("period", Text),
    matches("period", "day|month"),
)
replaced_readings = Table(
    "replaced_readings",
    metadata,
    cascading_fk("load_source_id", "load_sources.id", primary_key=True),
    *_day_arrays([*Channel]),
)
replaced_totals = Table(
    "replaced_totals",
    metadata,
    cascading_fk("load_source_id", "load_sources.id", primary_key=True),
    *_total_columns(),
)
mappings = Table(
    "mappings",
    metadata,
    site_id(),
    Column("header_token", Text, primary_key=True),
    encrypted("sealed_mapping", "site_id", "header_token"),
)
