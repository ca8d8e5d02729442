"""Keep what each load replaced, and put it back.

A load has a row in `load_sources` for each inverter, or site's weather, that it gave values of.
What it overwrote is copied to `replaced_readings` or `replaced_totals`. A first load overwrites
nothing, so it costs only those rows. Readings, daily totals and monthly totals are stored apart,
so a load of one kind never stands in the way of another kind's undo.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta

import sqlalchemy as sa

from pvfleet.model.energy_totals import TotalPeriod
from pvfleet.model.readings import Readings
from pvfleet.model.rows import Record
from pvfleet.store.db import stored_settings
from pvfleet.store.db.tables import load_sources, loads, replaced_readings, replaced_totals
from pvfleet.store.fleet.catalog import RowIds, all_rows
from pvfleet.store.readings import readings, slot_ranges, totals
from pvfleet.store.readings.difference import Difference
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.readings.slot_ranges import Ranges
from pvfleet.store.readings.totals import TotalsTable


@dataclass(frozen=True)
class SourceWrite:
    """What a load did to one inverter's readings or totals, or one site's weather."""

    target: RowIds
    #: The slots that the file speaks for, whether or not their values changed.
    covered: Ranges
    difference: Difference
    #: None for readings.
    period: TotalPeriod | None = None


def remember(connection: sa.Connection, load_id: int, writes: Sequence[SourceWrite]) -> None:
    rows = [
        asdict(write.target)
        | {
            "load_id": load_id,
            "period": write.period,
            "covered_slots": list(write.covered),
            "changed_days": list(slot_ranges.of_days(write.difference.days)),
        }
        for write in writes
    ]
    insert = load_sources.insert().returning(load_sources.c.id, sort_by_parameter_order=True)
    for row_id, write in zip(connection.scalars(insert, rows).all(), writes, strict=True):
        if (before := write.difference.before).days.size:
            readings.write(connection, ReadingsTable(replaced_readings, row_id), Readings(), before)
        if write.period:
            table = TotalsTable(replaced_totals, row_id, write.period)
            totals.write(connection, table, {}, write.difference.totals_before)


def later_loads(connection: sa.Connection, load_id: int) -> list[int]:
    """List the later loads that cover any of the same sources and slots, newest first."""
    own, later = load_sources.alias(), load_sources.alias()
    overlap = sa.and_(
        later.c.site_id == own.c.site_id,
        sa.func.coalesce(later.c.inverter_id, 0) == sa.func.coalesce(own.c.inverter_id, 0),
        later.c.period.is_not_distinct_from(own.c.period),
        later.c.load_id > load_id,
        later.c.covered_slots.overlaps(own.c.covered_slots),
    )
    query = (
        sa.select(later.c.load_id).join_from(own, later, overlap).where(own.c.load_id == load_id)
    )
    return sorted(set(connection.scalars(query)), reverse=True)


def covered_between(
    connection: sa.Connection,
    target: RowIds,
    period: TotalPeriod | None,
    start: datetime,
    end: datetime,
) -> Ranges:
    """Return the slots of this source that were covered by the loads made between two times."""
    query = (
        sa.select(load_sources.c.covered_slots)
        .filter_by(**asdict(target), period=period)
        .join(loads)
        .where(loads.c.loaded_at > start, loads.c.loaded_at < end)
    )
    return [each for ranges in connection.scalars(query) for each in ranges]


def take_back(connection: sa.Connection, load_id: int) -> list[SourceWrite]:
    """Restore the slots that the load covered. The caller must keep other loads out."""
    writes = []
    for row in all_rows(connection, load_sources, load_sources.c.load_id == load_id):
        target, covered = RowIds(row["site_id"], row["inverter_id"]), row["covered_slots"]
        days = slot_ranges.days_in(row["changed_days"])
        if row["period"]:
            period = TotalPeriod(row["period"])
            difference = _restore_totals(connection, row, period, set(days.tolist()))
            writes.append(SourceWrite(target, covered, difference, period))
        elif days.size:
            table = ReadingsTable.of(target)
            stored = readings.read(connection, table, days[0].item(), days[-1].item()).reindex(days)
            before = readings.read(connection, ReadingsTable(replaced_readings, row["id"]))
            # A neighbouring file may have filled the rest of these days since.
            restored = stored.without(slot_ranges.mask(covered, days)).combine_first(
                before.without(~slot_ranges.mask(covered, before.days))
            )
            difference = readings.write(connection, table, stored, restored)
            writes.append(SourceWrite(target, covered, difference))
    connection.execute(load_sources.delete().where(load_sources.c.load_id == load_id))
    return writes


def _restore_totals(
    connection: sa.Connection, source: Record, period: TotalPeriod, changed: set[date]
) -> Difference:
    table = TotalsTable.inverter(source["inverter_id"], period)
    stored = {day: kwh for day, kwh in totals.read(connection, table).items() if day in changed}
    before = totals.read(connection, TotalsTable(replaced_totals, source["id"], period))
    return totals.write(connection, table, stored, before)


def erase(connection: sa.Connection, target: RowIds, start: datetime, end: datetime) -> None:
    """Delete a period from the replaced values too, so that no undo brings it back."""
    holds_days = sa.exists().where(replaced_readings.c.load_source_id == load_sources.c.id)
    query = sa.select(load_sources.c.id).filter_by(**asdict(target)).where(holds_days)
    for row_id in connection.scalars(query).all():
        readings.erase(connection, ReadingsTable(replaced_readings, row_id), start, end)


def erase_totals(connection: sa.Connection, table: TotalsTable, first: date, last: date) -> None:
    """Do the same for an inverter's totals within these local days."""
    holds_totals = sa.exists().where(replaced_totals.c.load_source_id == load_sources.c.id)
    query = sa.select(load_sources.c.id).filter_by(inverter_id=table.id, period=table.period)
    for row_id in connection.scalars(query.where(holds_totals)).all():
        totals.erase(connection, TotalsTable(replaced_totals, row_id, table.period), first, last)


def kept_days(connection: sa.Connection) -> int:
    return stored_settings.read(connection, stored_settings.FleetSettings).undo_days


def expire(connection: sa.Connection) -> None:
    """Delete what is kept for the loads that are too old to undo."""
    is_old = loads.c.loaded_at < sa.func.now() - timedelta(days=kept_days(connection))
    # By ID, so that no load outlives a later one that may stand in the way of its undo.
    newest = sa.select(sa.func.max(loads.c.id)).where(loads.c.can_be_undone, is_old)
    if (last_id := connection.scalar(newest)) is not None:
        expired = loads.update().where(loads.c.can_be_undone, loads.c.id <= last_id)
        connection.execute(expired.values(can_be_undone=False))
        connection.execute(load_sources.delete().where(load_sources.c.load_id <= last_id))
