"""Compares columns of power or energy with the file's own counters of the same device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log, log10

import numpy as np

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.quantities import UNITS, Quantity, usual_units
from pvfleet.ingest.resampling.counters import leaps
from pvfleet.ingest.resampling.grids import ColumnGrids
from pvfleet.ingest.units.day_shape import DayShape, Pattern

#: Chosen: sampling, and the loss from DC to AC, stay within the first factor. Past the second, the
#: two columns measure different things.
_CLOSE, _TOO_FAR = 1.15, 1.5
#: Chosen: a counter that rose in fewer slots is too coarse to be compared.
_FEWEST_RISES = 16
BY_COUNTER = "the file's counter"


@dataclass(frozen=True)
class CountedColumns:
    """The columns that are kept, some with a unit that a counter gave them."""

    columns: Sequence[Column]
    unused: Sequence[tuple[int, str]]
    notes: Sequence[str]


@dataclass(frozen=True)
class _Comparison:
    counter: Column
    #: The column's energy over the counter's, in the units that bring them closest.
    ratio: float
    unit: str | None

    @property
    def factor(self) -> float:
        return max(self.ratio, 1 / self.ratio)

    def __str__(self) -> str:
        return f"it adds up to {self.ratio:.3g} times what {self.counter.header!r} counts"


def checked_by_counters(
    columns: Sequence[Column],
    series: ColumnGrids,
    shapes: Mapping[int, DayShape],
    *,
    has_battery: bool,
) -> CountedColumns:
    """Leave out output that disagrees with the counters. Raises InputError if all of it does."""
    outputs = [c for c in columns if c.is_output and shapes[c.index].peak]
    counters = [
        column
        for column in outputs
        if column.index in series.counters
        and not column.is_part
        and shapes[column.index].pattern is Pattern.SUNLIKE
    ]
    stated = [c for c in outputs if c.rank is Rank.STATED and c.index not in series.counters]
    counters = counters if len(stated) < 2 else []  # Several stated columns may add up.
    closest = {
        column.index: min(found, key=lambda each: each.factor)
        for column in outputs
        if column.index not in series.counters
        and (found := list(_comparisons(column, counters, series)))
    }
    kept, unused, notes = [], [], []
    for column in columns:
        comparison = closest.get(column.index)
        if comparison is None or comparison.factor < _CLOSE:
            kept.append(_confirmed(column, comparison))
            continue
        has_better = any(
            each.counter is comparison.counter and each.factor < _CLOSE for each in closest.values()
        )
        is_far = comparison.factor > _TOO_FAR and column.rank is not Rank.STATED
        if is_far and (has_better or column.rank is Rank.HINTED):
            unused.append((column.index, str(comparison)))
        elif is_far and not (has_battery and comparison.factor < 10):
            raise in_column(
                column.header,
                f"{comparison}, so one of them is not this inverter's output, or has another unit. "
                "Set the quantity and unit of the right one in a mapping file.",
            )
        else:
            kept.append(column)
            notes += [] if has_better else [f"Check {column.header!r}: {comparison}."]
    return CountedColumns(kept, unused, notes)


def _confirmed(column: Column, comparison: _Comparison | None) -> Column:
    """Return the column with what an agreeing counter shows: that it is output, and its unit."""
    if comparison is None:
        return column
    column = replace(column, rank=max(column.rank, Rank.NAMED))
    if column.unit or not comparison.unit:
        return column
    return replace(column, unit=comparison.unit, unit_source=BY_COUNTER)


def _comparisons(
    column: Column, counters: Sequence[Column], series: ColumnGrids
) -> Iterator[_Comparison]:
    if column.is_power_or_energy or column.is_part or column.quantity is None:
        return
    grid = series.grids[column.index]
    for counter in (each for each in counters if _may_be_one_device(column, each)):
        rates = series.grids[counter.index]
        both = np.isfinite(grid + rates) & ~leaps(rates, series.interval_s)
        own, counted = abs(float(grid[both].sum())), float(rates[both].sum())
        if not (own and counted > 0) or np.count_nonzero(rates[both]) < _FEWEST_RISES:
            continue
        phases = ("phase" in column.terms.meanings) - ("phase" in counter.terms.meanings)
        ratio, unit = _in_units(own / counted * 3.0**phases, column, column.quantity, counter)
        # Unless the headers name one device, only agreement tells anything.
        is_binding = column.device_label == counter.device_label and counter.rank > Rank.HINTED
        is_binding &= not {"site", "phase"} & (column.terms.meanings ^ counter.terms.meanings)
        comparison = _Comparison(counter, ratio, unit)
        if is_binding or comparison.factor < _CLOSE:
            yield comparison


def _in_units(
    ratio: float, column: Column, quantity: Quantity, counter: Column
) -> tuple[float, str | None]:
    """Convert a ratio of raw values by the units that bring it closest to 1."""
    units = UNITS[quantity]
    if counter.unit is None:
        # Registers count in tenths too. But only W beside kWh is a thousand times as large.
        digits = round(log10(ratio))
        return ratio / 10**digits, list(units)[1] if digits == 3 else None
    ratio /= UNITS[Quantity.AC_ENERGY][counter.unit].scale
    names = [column.unit] if column.unit else usual_units(quantity)
    unit = min(names, key=lambda name: abs(log(ratio * units[name].scale)))
    return ratio * units[unit].scale, unit


def _may_be_one_device(column: Column, counter: Column) -> bool:
    numbers = [[w for w in each.terms.unknown if w.isdigit()] for each in (column, counter)]
    is_counter = counter.is_amount or not counter.unit
    return is_counter and column.inverter is counter.inverter and numbers[0] == numbers[1]
