"""The Check stage: headers propose what a column holds, and its values decide.

A column that fails is left out if another can take its place. Otherwise the file is refused. What a
mapping states is believed, with a note.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.ingest.readings.clock_check import ClockCheckedSeries
from pvfleet.ingest.readings.row_groups import RowGroup
from pvfleet.ingest.units.counter_check import checked_by_counters
from pvfleet.ingest.units.day_shape import DayShape, Pattern, day_shape

_SET_QUANTITY = "Set each column's quantity in a mapping file."
#: Chosen: a stopped inverter's meter shows less than this share of the capacity, or than these kW.
_IDLE_SHARE, _IDLE_KW = 0.02, 0.05
#: Chosen: a dead sensor's offset and noise stay below this.
_DEAD_SENSOR_W_M2 = 20
#: Chosen: a clock that is an hour off puts less than this share of the output into the night.
_NIGHT_SHARE = 0.03
_POSSIBLE = (Pattern.SUNLIKE, Pattern.TOO_SHORT)


@dataclass(frozen=True)
class CheckedColumns:
    columns: Sequence[Column]
    #: The index of each column that is left out, with the reason.
    unused: tuple[tuple[int, str], ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Finding:
    """What is wrong with a column: why it is left out, or else only a note."""

    column: Column
    why: str | None
    note: str | None = None


def check_columns(
    group: RowGroup, checked: ClockCheckedSeries, *, has_battery: bool
) -> CheckedColumns:
    """Keep the columns whose values fit their headers. `has_battery` is from the other headers."""
    outputs = [column for column in group.columns if column.is_output]
    findings = list(_output_findings(outputs, group, checked, has_battery))
    for quantity in Quantity:
        sensors = [c for c in group.columns if c.quantity is quantity and not c.is_output]
        findings += _sensor_findings(sensors, checked)
    unused = {each.column.index: each.why for each in findings if each.why}
    kept = [column for column in group.columns if column.index not in unused]
    counted = checked_by_counters(kept, checked.series, checked.shapes, has_battery=has_battery)
    notes = (*(each.note for each in findings if each.note), *counted.notes)
    return CheckedColumns(counted.columns, (*unused.items(), *counted.unused), notes)


def _output_findings(
    outputs: Sequence[Column], group: RowGroup, checked: ClockCheckedSeries, has_battery: bool
) -> Iterator[_Finding]:
    def is_solar(column: Column) -> bool:
        is_sunlike = checked.shapes[column.index].pattern is Pattern.SUNLIKE
        return is_sunlike and not _outlasts_the_sun(column, checked)

    for column in outputs:
        shape, name = checked.shapes[column.index], repr(column.header)
        if column.is_headed_as_import:
            note = f"{name} is headed as import, but {shape.seen}, so it is taken as output."
            why = f"it is headed as import, and {shape.seen}"
            yield _Finding(column, None, note) if is_solar(column) else _Finding(column, why)
            continue
        if shape.pattern is Pattern.SUNLIKE and has_battery and _outlasts_the_sun(column, checked):
            shape = replace(shape, pattern=Pattern.DAY_AND_NIGHT)
        if shape.pattern in (*_POSSIBLE, Pattern.DARK) or _is_part_of_solar(
            column, outputs, checked
        ):
            continue
        rivals = [other for other in outputs if _can_replace(other, column, group)]
        if column.rank is not Rank.STATED and any(map(is_solar, rivals)):
            note = f"Left out {name} as no solar output, since {shape.seen}."
            yield _Finding(column, shape.seen, note if column.rank > Rank.HINTED else None)
        elif excuse := _excuse(column, shape, group, has_battery):
            yield _Finding(column, None, f"{name} is stored, although {shape.seen}. {excuse}")
        elif column.rank is Rank.HINTED or any(
            _excuse(other, checked.shapes[other.index], group, has_battery) for other in rivals
        ):
            yield _Finding(column, f"{shape.seen}, so it is no solar output")
        else:
            raise in_column(
                column.header,
                f"it is headed as output, but {shape.seen}, so it is no solar output. "
                f"{_SET_QUANTITY}",
            )


def _is_part_of_solar(
    column: Column, outputs: Sequence[Column], checked: ClockCheckedSeries
) -> bool:
    """Whether it adds up with others to what is like sunlight, as flows to house and grid do."""
    device = (column.inverter, column.device_label, column.quantity)
    parts = [c for c in outputs if c.adds_up and (c.inverter, c.device_label, c.quantity) == device]
    if len(parts) < 2 or column not in parts:
        return False
    total = np.sum([checked.series.grids[part.index] for part in parts], axis=0)
    return day_shape(total, checked.sun).pattern is Pattern.SUNLIKE


def _outlasts_the_sun(column: Column, checked: ClockCheckedSeries) -> bool:
    """Whether some of it falls at night, as with a battery that is empty before morning."""
    shape, grid = checked.shapes[column.index], checked.series.grids[column.index]
    return checked.sun.dark_share(-grid if shape.is_negative else grid, shape.peak) > _NIGHT_SHARE


def _can_replace(other: Column, column: Column, group: RowGroup) -> bool:
    """Whether `other` may be the same device's output, or `column` is that of no known device."""
    if other is column or (other.rank is Rank.HINTED and column.rank is Rank.EXACT):
        return False
    if column.adds_up and other.adds_up:
        return False
    if column.inverter:
        is_sole = column.inverter is group.owner.sole_inverter and not other.device_label
        return other.inverter is column.inverter or (other.inverter is None and is_sole)
    # Matching by position would hand the next inverter's column to this one.
    is_numbered = column.device_label[-1:].isdigit() and not group.owner.sole_inverter
    return other.device_label == column.device_label or not is_numbered


def _excuse(column: Column, shape: DayShape, group: RowGroup, has_battery: bool) -> str | None:
    """Say how an inverter could have given values that are not like sunlight, if it could."""
    inverter = column.inverter or group.owner.sole_inverter
    capacity_kw = inverter and (inverter.system.dc_capacity_kw or inverter.system.ac_capacity_kw)
    unit = column.unit or ("kW" if column.is_standard else None)
    scales = UNITS[Quantity.AC_POWER] | UNITS[Quantity.AC_ENERGY]
    idle_kw = _IDLE_SHARE * capacity_kw if capacity_kw else _IDLE_KW
    if column.rank > Rank.HINTED and unit and shape.peak * scales[unit].scale < idle_kw:
        return "The inverter seems to have stood still."
    is_named = column.is_standard or column.inverter or column.rank > Rank.NAMED
    may_be_battery = {
        Pattern.DAY_AND_NIGHT: is_named or not any(map(str.isalpha, column.device_label)),
        Pattern.UNLIKE_THE_DAY: column.rank is Rank.STATED or (is_named and has_battery),
    }
    if may_be_battery.get(shape.pattern):
        return "It is taken to pass through a battery."
    if column.rank is Rank.STATED:
        return "The mapping says that it is output."
    is_stuck = shape.pattern is Pattern.STUCK and column.is_standard
    return "The logger seems to be stuck." if is_stuck else None


def _sensor_findings(sensors: Sequence[Column], checked: ClockCheckedSeries) -> Iterator[_Finding]:
    grids = checked.series.grids
    filled = [column for column in sensors if not np.isnan(grids[column.index]).all()]
    for column in sensors:
        grid = grids[column.index]
        if column not in filled:
            if filled:
                yield _Finding(column, "it holds no numbers")
        elif column.quantity is Quantity.WIND_SPEED and column.rank is not Rank.STATED:
            if np.count_nonzero(grid < -0.5) > np.count_nonzero(grid > 0.5) / 5 and np.any(
                grid > 0
            ):
                yield _Finding(column, "it is often negative, as a speed never is")
        elif column.index in checked.shapes:
            yield from _irradiance_findings(column, filled, checked)


def _irradiance_findings(
    column: Column, sensors: Sequence[Column], checked: ClockCheckedSeries
) -> Iterator[_Finding]:
    shape, name = checked.shapes[column.index], repr(column.header)
    if shape.pattern in _POSSIBLE:
        return
    peak_w_m2 = shape.peak * UNITS[Quantity.GHI][column.unit or "W/m2"].scale
    has_other = any(checked.shapes[other.index].pattern in _POSSIBLE for other in sensors)
    is_declared = column.rank is Rank.STATED or (column.is_standard and not has_other)
    if shape.pattern is not Pattern.DAY_AND_NIGHT and peak_w_m2 < _DEAD_SENSOR_W_M2:
        why = Pattern.DARK.value
        yield _Finding(column, why, f"Left out {name} as no sensor, since {why}.")
    elif column.rank is Rank.STATED or (is_declared and shape.pattern is Pattern.STUCK):
        yield _Finding(column, None, f"{name} is stored, although {shape.seen}.")
    elif has_other or shape.pattern is Pattern.STUCK or column.terms.unknown:
        yield _Finding(column, shape.seen, f"Left out {name} as no sunlight, since {shape.seen}.")
    else:
        raise in_column(
            column.header, f"it is headed as irradiance, but {shape.seen}. {_SET_QUANTITY}"
        )
