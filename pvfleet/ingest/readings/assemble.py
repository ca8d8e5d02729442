"""The Convert stage: one group's grids become its inverters' and its site's readings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.additive import Additive
from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.matching.columns import Matching, Output
from pvfleet.ingest.name_index import SiteOrInverter
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.readings.clock_check import ClockCheckedSeries
from pvfleet.ingest.readings.physics_check import CheckedColumns
from pvfleet.ingest.readings.row_groups import RowGroup
from pvfleet.ingest.resampling.counters import leaps
from pvfleet.ingest.resampling.grids import ColumnGrids
from pvfleet.ingest.results import BlankSpan, SourceReadings, SourceTotals
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.ingest.timestamps.to_utc import Clock
from pvfleet.ingest.units.converted import Conversion
from pvfleet.ingest.units.power import convert_output, power_or_energy
from pvfleet.ingest.units.sensor_choice import choose_sensors
from pvfleet.ingest.units.sensor_merge import merge_sensors
from pvfleet.ingest.units.weather import convert_weather
from pvfleet.messages import format_count, format_list
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import RegisteredInverter
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid, Readings
from pvfleet.physics.limits import GREATEST_POWER_SHARE
from pvfleet.physics.signals import robust_peak
from pvfleet.system import Tracking


@dataclass(frozen=True)
class ColumnUse:
    """What a column was read as. Its inverter is None for the site's weather."""

    column: Column
    quantity: Quantity
    inverter: RegisteredInverter | None
    is_counter: bool
    conversion: Conversion


@dataclass(frozen=True)
class GroupReadings(Additive):
    """The readings from one group of rows, and how they came about."""

    sources: tuple[SourceReadings, ...] = ()
    blanks: tuple[BlankSpan, ...] = ()
    totals: tuple[SourceTotals, ...] = ()
    uses: tuple[ColumnUse, ...] = ()
    #: As in `Matching`.
    unused: tuple[tuple[int, str], ...] = ()
    unmatched: tuple[str, ...] = ()
    #: The inverters that the file's name, rows or headers of output name.
    named: tuple[RegisteredInverter, ...] = ()
    #: The clock, if any timestamp needed one, and what the timestamps mark.
    clocks: tuple[Clock, ...] = ()
    labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def assemble_readings(
    group: RowGroup, checked: ClockCheckedSeries, passed: CheckedColumns, matching: Matching
) -> GroupReadings:
    """Convert each inverter's output to kW, and merge each kind of weather into one series.

    The output's grids are removed from `checked`, so that a large site's are not held twice.
    """
    series, site = checked.series, group.owner.site
    named = [group.owner.inverter, *(inverter for inverter, _ in matching.outputs)]
    # The rows of an unregistered device that has no output are only a sensor's.
    has_output = any(shape.peak for n, shape in checked.shapes.items() if n in group.other_outputs)
    result = GroupReadings(
        unused=passed.unused + matching.unused,
        unmatched=matching.unmatched + ((group.unknown_name,) if has_output else ()),
        named=tuple(filter(None, named)),
        labels=(checked.clock.label,),
        clocks=(checked.clock,) if series.counts.local else (),
        notes=checked.notes + passed.notes + matching.notes,
    )
    channels: defaultdict[str | None, dict[Channel, DayGrid]] = defaultdict(dict)
    for inverter, output in matching.outputs:
        channels[inverter.key][Channel.AC_POWER], details = _power(output, inverter, checked)
        result += details
    for quantity in Quantity:
        sensors = [c for c in passed.columns if c.quantity is quantity and not c.is_output]
        for holder, own in _by_holder(sensors, group.owner) if sensors else ():
            served = [holder] if holder else site.inverters
            is_tracked = all(each.system.tracking != Tracking.FIXED for each in served)
            used = choose_sensors(own, quantity, series, is_tracked=is_tracked)
            grid, details = _weather(used, quantity, holder, checked, result.uses)
            channels[holder.key if holder else None][quantity.channel] = grid
            unused = tuple((column.index, "another column says it more exactly") for column in own)
            result += details + GroupReadings(unused=unused)
    parts = {key: _split_off_partial(grids, series) for key, grids in channels.items()}
    sources = tuple(
        SourceReadings(site_key=site.key, inverter_key=key, readings=whole, partial=partial)
        for key, (whole, partial) in parts.items()
        if whole.channels or partial.channels
    )
    blanks = (_blank_span(use, site.key, series) for use in result.uses)
    return replace(result, sources=sources, blanks=tuple(span for span in blanks if span.slots))


def _blank_span(use: ColumnUse, site_key: str, series: ColumnGrids) -> BlankSpan:
    return BlankSpan(
        site_key=site_key,
        inverter_key=use.inverter.key if use.inverter else None,
        channel=use.quantity.channel,
        slots=series.counted_slots if use.is_counter else series.covered_slots,
    )


def _power(
    output: Output, inverter: RegisteredInverter, checked: ClockCheckedSeries
) -> tuple[DayGrid, GroupReadings]:
    """Return an inverter's power in kW, as the sum of its columns."""
    series, system = checked.series, inverter.system
    capacity_kw = system.dc_capacity_kw or system.ac_capacity_kw or np.inf
    parts, uses, notes = [], [], list[str]()
    for column in output:
        is_counter = column.index in series.counters
        quantity, grid = _output_quantity(column, is_counter), series.grids.pop(column.index)
        if column.is_power_or_energy and not is_counter and series.interval_s != HOUR_S:
            quantity = power_or_energy(column, grid, system, checked.sun, series.interval_s)
            if is_energy := quantity is Quantity.AC_ENERGY:
                grid = grid * np.float32(HOUR_S / series.interval_s)
            kind = "the energy of each interval" if is_energy else "power"
            notes.append(f"{column.header!r} is taken as {kind}, by the capacity.")
        grid, conversion = convert_output(column, quantity, grid, system, checked.sun, len(output))
        uses.append(ColumnUse(column, quantity, inverter, is_counter, conversion))
        notes += conversion.notes
        if is_counter and (is_leap := leaps(grid, series.interval_s)).any():
            grid = np.where(is_leap, np.float32("nan"), grid)
            notes.append(
                f"Left {format_count(int(is_leap.sum()), 'slot')} blank in which {column.header!r} "
                "leaps, as after standing still or a change of meter."
            )
        if np.isnan(grid).all():
            notes.append(f"{column.header!r} holds no values.")
        parts.append(grid)
    if output[0].is_part:  # An input that is not connected may be blank.
        parts = [part for part in parts if not np.isnan(part).all()] or parts
    power_kw = sum(parts[1:], parts[0])
    are_guessed_phases = (
        len(output) > 1 and output[0].rank is not Rank.STATED and not output[0].is_part
    )
    if are_guessed_phases and (peak := robust_peak(power_kw)) > GREATEST_POWER_SHARE * capacity_kw:
        raise InputError(
            f"columns {format_list(column.header for column in output)} read as phases, but add up "
            f"to {peak:,.4g} kW, against a capacity of {capacity_kw:g} kW. Set each column's "
            "inverter in a mapping file, or register the right capacity."
        )
    return power_kw, GroupReadings(uses=tuple(uses), notes=tuple(notes))


def _output_quantity(column: Column, is_counter: bool) -> Quantity:
    if is_counter and column.unit and not column.is_amount:
        raise in_column(column.header, f"a counter cannot be in {column.unit}. Set its unit.")
    return Quantity.AC_ENERGY if is_counter or column.is_amount else Quantity.AC_POWER


def _by_holder(
    sensors: Sequence[Column], owner: SiteOrInverter
) -> list[tuple[RegisteredInverter | None, list[Column]]]:
    """Group sensors by the inverter that they serve, or None for the site.

    A lone sensor under an inverter's name is merely wired to it, and so serves the site.
    """
    if owner.inverter:
        own = [column for column in sensors if column.inverter is owner.inverter]
        shared = [column for column in sensors if column.inverter is None]
        return [(owner.inverter, own or shared or list(sensors))]
    each_has_one = len({column.inverter.key for column in sensors if column.inverter}) > 1
    holders: dict[str | None, tuple[RegisteredInverter | None, list[Column]]] = {}
    for column in sensors:
        holder = column.inverter if each_has_one or column.stated.inverter else None
        holders.setdefault(holder.key if holder else None, (holder, []))[1].append(column)
    return list(holders.values())


def _weather(
    sensors: Sequence[Column],
    quantity: Quantity,
    holder: RegisteredInverter | None,
    checked: ClockCheckedSeries,
    earlier: Sequence[ColumnUse],
) -> tuple[DayGrid, GroupReadings]:
    """Return one series from these sensors. `earlier` columns may show that the file is in °F."""
    series = checked.series
    grids, uses, notes = [], list[ColumnUse](), list[str]()
    for column in sensors:
        in_f = (use.column.index for use in (*earlier, *uses) if use.conversion.unit == "F")
        fahrenheit = next((series.grids[index] for index in in_f), None)
        grid, conversion = convert_weather(
            column, quantity, series.grids[column.index], checked.sun, fahrenheit
        )
        grids.append(grid)
        uses.append(
            ColumnUse(column, quantity, holder, column.index in series.counters, conversion)
        )
        notes += conversion.notes
        if quantity is Quantity.POA and column.rank is Rank.HINTED:
            notes.append(
                f"{column.header!r} does not say its plane, and is taken as the array's. If it is "
                'horizontal, set its quantity to "ghi" in a mapping file.'
            )
    are_components = any("addend" in column.terms.meanings for column in sensors)
    if len(sensors) > 1 and not are_components:
        names = format_list((column.header for column in sensors), most=4)
        notes.append(f"{quantity} is the median of the live sensors among {names}.")
    merged = sum(grids[1:], grids[0]) if are_components else merge_sensors(grids, quantity)
    return merged, GroupReadings(uses=tuple(uses), notes=tuple(notes))


def _split_off_partial(
    grids: Mapping[Channel, DayGrid], series: ColumnGrids
) -> tuple[Readings, Readings]:
    if not series.partial_slots:
        return trimmed(Readings(series.days, grids)), Readings()
    slots = series.days.astype(np.int64)[:, None] * SLOTS_PER_DAY + np.arange(SLOTS_PER_DAY)
    is_partial = np.isin(slots, series.partial_slots)
    whole, partial = (
        Readings(series.days, {c: np.where(kept, g, np.float32("nan")) for c, g in grids.items()})
        for kept in (~is_partial, is_partial)
    )
    return trimmed(whole), trimmed(partial)


def trimmed(readings: Readings) -> Readings:
    """Drop the days and channels that hold no value."""
    has_values = {
        channel: ~np.isnan(grid).all(axis=1) for channel, grid in readings.channels.items()
    }
    days = np.any(list(has_values.values()), axis=0)
    rows = slice(None) if days.all() else days
    grids = {c: readings.channels[c][rows] for c, present in has_values.items() if present.any()}
    return Readings(readings.days[rows], grids)
