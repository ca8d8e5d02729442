"""The readings, and the files that they came from."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY, REAL

from pvfleet.model.channels import Channel
from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    encrypted,
    inverter_id,
    matches,
    metadata,
    required,
    site_id,
)


def _day_arrays(channels: list[Channel]) -> list[Any]:
    """Declare the day, and an array for each channel as in `store.readings.day_arrays`."""
    check = " AND ".join(f"array_dims({channel}) = '[1:96]'" for channel in channels)
    arrays: list[Any] = [Column(channel.value, ARRAY(REAL)) for channel in channels]
    return [Column("day", Date, primary_key=True), *arrays, CheckConstraint(check, name="arrays")]


inverter_readings = Table("inverter_readings", metadata, inverter_id(), *_day_arrays([*Channel]))
site_readings = Table(
    "site_readings",
    metadata,
    site_id(),
    *_day_arrays([channel for channel in Channel if channel is not Channel.AC_POWER]),
)
# Joining this calendar lets a filter on time in `reporting.readings` reach the day index.
slots = Table(
    "slots",
    metadata,
    Column("starts_at", Timestamp, primary_key=True),
    required("day", Date),
    required("slot", sa.SmallInteger),
)
files = Table(
    "files",
    metadata,
    Column("path_token", Text, primary_key=True),
    cascading_fk("site_id", "sites.id"),
    required("size_bytes", sa.BigInteger),
    required("modified_ns", sa.BigInteger),
    required("outcome", Text),
    required("read_at", Timestamp),
    encrypted("sealed_report", "path_token"),
    matches("outcome", "loaded|mismatched|refused"),
)
mappings = Table(
    "mappings",
    metadata,
    site_id(),
    Column("header_token", Text, primary_key=True),
    encrypted("sealed_mapping", "site_id", "header_token"),
)
