"""Read, write and delete the stored readings of an inverter, or the weather of a site."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import numpy as np
import sqlalchemy as sa

from pvfleet.model.channels import Channel
from pvfleet.model.readings import Days, Readings
from pvfleet.store.db import tables
from pvfleet.store.db.database import driver
from pvfleet.store.fleet.catalog import RowIds
from pvfleet.store.readings import day_arrays, record_span, slot_ranges
from pvfleet.store.readings.difference import Difference, compare

_DAYS_WITHOUT_SLOTS = sa.text("""
    SELECT wanted FROM unnest(CAST(:days AS date[])) wanted
    WHERE (
        SELECT slot FROM pvfleet.slots
        WHERE starts_at = CAST(wanted AS timestamp) AT TIME ZONE 'UTC'
    ) IS NULL
""")


@dataclass(frozen=True)
class ReadingsTable:
    """The readings of one inverter or site. Changing them requires a lock on the site."""

    sql_table: sa.Table
    id: int

    @classmethod
    def inverter(cls, inverter_id: int) -> Self:
        return cls(tables.inverter_readings, inverter_id)

    @classmethod
    def site(cls, site_id: int) -> Self:
        return cls(tables.site_readings, site_id)

    @classmethod
    def of(cls, target: RowIds) -> Self:
        return cls.inverter(target.inverter_id) if target.inverter_id else cls.site(target.site_id)

    @property
    def id_column(self) -> str:
        return self.sql_table.columns[0].name

    @property
    def channels(self) -> list[Channel]:
        return [channel for channel in Channel if channel in self.sql_table.columns]


def read(
    connection: sa.Connection, table: ReadingsTable, first: date = date.min, last: date = date.max
) -> Readings:
    """Read the UTC days from `first` to `last` inclusive. Channels with no value are omitted."""
    arrays = ", ".join(f"array_send({channel})" for channel in table.channels)
    query = (
        f"SELECT day - date '1970-01-01', {arrays} FROM {table.sql_table} "
        f"WHERE {table.id_column} = %s AND day BETWEEN %s AND %s"
    )
    rows = driver(connection).execute(query, (table.id, first, last), binary=True).fetchall()
    if not rows:
        return Readings()
    # Sorted here, because the server would spill these wide rows to disk to sort them.
    days, *columns = zip(*sorted(rows), strict=True)
    channels = {
        channel: day_arrays.decode(column)
        for channel, column in zip(table.channels, columns, strict=True)
        if any(column)
    }
    return Readings(np.array(days).astype("datetime64[D]"), channels)


def write(
    connection: sa.Connection, table: ReadingsTable, stored: Readings, new: Readings
) -> Difference:
    """Change what was read as `stored` to `new`, which must have all its days and channels.

    Only the days that differ are rewritten, so loading a file again writes no readings.
    """
    difference = compare(stored, new)
    if not difference.days.size:
        return difference
    if difference.before.days.size:
        driver(connection).execute(
            f"DELETE FROM {table.sql_table} WHERE {table.id_column} = %s AND day = ANY(%s::date[])",
            (table.id, _date_array(difference.before.days)),
        )
    changed = new.reindex(difference.days)
    if difference.erased:
        is_empty = np.all(
            [np.isnan(grid).all(axis=1) for grid in changed.channels.values()], axis=0
        )
        changed = changed.reindex(changed.days[~is_empty])
    columns = ", ".join([table.id_column, "day", *changed.channels])
    data = day_arrays.copy_buffer(table.id, changed.days, [*changed.channels.values()])
    _copy(connection, f"{table.sql_table} ({columns})", data)
    if table.sql_table is tables.inverter_readings:
        record_span.refresh(connection, table.id)
    return difference


def erase(connection: sa.Connection, table: ReadingsTable, start: datetime, end: datetime) -> int:
    """Delete the values from UTC `start` up to but excluding `end`, and return their number."""
    return write(connection, table, *_with_and_without(connection, table, start, end)).erased


def count(connection: sa.Connection, table: ReadingsTable, start: datetime, end: datetime) -> int:
    """Count the values that `erase` would delete."""
    return compare(*_with_and_without(connection, table, start, end)).erased


def add_slots(connection: sa.Connection, days: Days) -> None:
    """Add these days to table `slots`, without which `reporting.readings` does not show them."""
    wanted = {"days": _date_array(days)}
    if connection.scalars(_DAYS_WITHOUT_SLOTS, wanted).first():
        connection.execute(sa.text("LOCK pvfleet.slots IN SHARE ROW EXCLUSIVE MODE"))
        # Query again, since the lock's previous holder may have added some.
        missing = connection.scalars(_DAYS_WITHOUT_SLOTS, wanted).all()
        _copy(connection, "pvfleet.slots", day_arrays.slots_buffer(np.array(missing, days.dtype)))


def _with_and_without(
    connection: sa.Connection, table: ReadingsTable, start: datetime, end: datetime
) -> tuple[Readings, Readings]:
    stored = read(connection, table, start.date(), end.date())
    return stored, stored.without(slot_ranges.mask([slot_ranges.between(start, end)], stored.days))


def _copy(connection: sa.Connection, target: str, data: bytes) -> None:
    with driver(connection).cursor().copy(f"COPY {target} FROM STDIN (FORMAT binary)") as copy:
        copy.write(data)


def _date_array(days: Days) -> str:
    return "{" + ",".join(np.datetime_as_string(days).tolist()) + "}"
