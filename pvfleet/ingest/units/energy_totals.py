"""Converts daily or monthly totals to kWh, with a unit that is checked or inferred by capacity.

Totals are judged in hours: kWh a day for each kW of capacity.
"""

import numpy as np
from numpy.typing import NDArray

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.layout.stand_ins import ARRAY_SIDE, ARRAY_SIDE_NOTE
from pvfleet.ingest.quantities import UNITS, Quantity, usual_units
from pvfleet.ingest.tables.arrow import Floats
from pvfleet.ingest.units.converted import SET_UNIT, Conversion
from pvfleet.messages import format_count
from pvfleet.model.energy_totals import TotalPeriod, days_in
from pvfleet.system import System

_UNITS = UNITS[Quantity.AC_ENERGY]
#: Physical, with a margin: a two-axis tracker in a clear polar summer gives about this many hours.
_BEST_DAY_H = 16.0
#: Chosen: up to here a stated unit is trusted, and the capacity doubted.
_IMPOSSIBLE_H = 48.0
#: Chosen: the good days of any month reach this, unless snow covers the array throughout.
_DULL_DAY_H = 0.3
#: Chosen: a stopped inverter draws less than this many hours, or this share of a good day.
_STANDBY_H, _STANDBY_SHARE = 0.1, 0.02
#: Chosen: with no capacity, so many totals show a good day, and none is this many times that.
_FEWEST_TOTALS, _MOST_GOOD_DAYS = 30, 5
#: Chosen: past this, a bare number is more often a roof's Wh than a central inverter's kWh.
_LARGEST_BARE_DAY = 2500
#: Chosen: snow also gives a thousandth of a good day, but not on so many days or months in a row.
_LONGEST_TRICKLE = {TotalPeriod.DAY: 14, TotalPeriod.MONTH: 4}
#: Chosen: energy rises for seven months in spring, and seldom for this many days.
_LONGEST_RISE = 12
#: Chosen: a counter that restarts each year falls once in twelve months.
_RISES_A_FALL = 8


def is_counter(column: Column, values: Floats, period: TotalPeriod, capacity_kw: float) -> bool:
    """Whether a column's values, in order of time, accumulate. `capacity_kw` is 0 if unknown."""
    if column.stated.counter is not None:
        return column.stated.counter
    levels = values[values > 0]  # A counter that drops out reads 0.
    steps = np.diff(levels)
    rises = np.count_nonzero(steps > 0)
    if np.count_nonzero(steps < 0) * _RISES_A_FALL > rises:
        return False
    if "lifetime" in column.terms.meanings or not len(steps):
        return "lifetime" in column.terms.meanings
    most_kwh = _BEST_DAY_H * period.most_days * (1 if column.is_specific else capacity_kw)
    scale = _UNITS[column.unit or "kWh"].scale
    if levels.max() * scale <= most_kwh:
        return False
    is_far_above_steps = levels.min() > 10 * steps.max()
    is_too_high = bool(most_kwh and column.unit)
    return bool(
        rises >= _LONGEST_RISE
        or (is_too_high and levels.min() * scale <= most_kwh)
        or (is_far_above_steps and (is_too_high or "total" in column.terms.meanings))
    )


def convert_totals(
    column: Column, values: Floats, periods: NDArray[np.datetime64], system: System, parts: int
) -> tuple[Floats, Conversion]:
    """Convert a column to kWh. It is one of `parts` equal shares of the inverter's output.

    Raises InputError if its unit is unclear, changes, or does not fit the capacity.
    """
    name, days = repr(column.header), days_in(periods)
    capacity_kw = (system.dc_capacity_kw or system.ac_capacity_kw or 0) / parts
    notes = [ARRAY_SIDE_NOTE] if column.why == ARRAY_SIDE else []
    if column.rank is Rank.HINTED:  # Readings would have to follow the sun, but totals cannot.
        notes.append(f"{name} is taken as output, though its header does not say so. Check that.")
    if column.is_specific:
        if not system.dc_capacity_kw:
            raise in_column(
                column.header,
                "it is a yield for each kW, and the array's capacity is unknown. Give "
                "dc_capacity_kw, or export the energy.",
            )
        values = values * system.dc_capacity_kw
        notes.append(f"{name} is a yield for each kW, so it is multiplied by the capacity.")
    if is_negative := _is_logged_negative(column, values / days, capacity_kw):
        values = 0 - values
        notes.append(f"{name} logs generation as negative, so its sign is turned.")
    unit, inferred = _unit(column, _good_day(values / days), capacity_kw)
    if inferred and not (column.is_standard and unit == "kWh"):
        notes.append(f"{name} states no unit, and is taken as {unit}, {inferred}.")
    # Rounded, so that 21026 Wh are 21.026 kWh, and equal to the same total from another export.
    kwh = np.round(values * _UNITS[unit].scale, 6)
    if not column.is_unit_stated:
        _check_is_one_unit(column, kwh / days, periods)
    if capacity_kw:
        notes += _check_fit(column, kwh / days / capacity_kw, days, unit, capacity_kw)
    least_kwh, most_kwh = _possible_day(kwh / days, capacity_kw)
    is_impossible = (kwh < least_kwh * days) | (kwh > most_kwh * days)
    if count := int(is_impossible.sum()):
        notes.append(
            f"Took {format_count(count, 'negative or impossible total')} of {name} as missing, "
            f"the first on {periods[is_impossible][0]}."
        )
    # What is still negative is the draw of an inverter that stood still.
    kwh = np.where(is_impossible, np.nan, np.maximum(kwh, 0))
    return kwh, Conversion(unit, inferred, is_negative, tuple(notes))


def _good_day(per_day: Floats) -> float:
    """Return a high quantile of the positive values, which a few wild ones do not move; else 0."""
    positive = per_day[per_day > 0]
    return float(np.quantile(positive, 0.9, method="lower")) if len(positive) else 0.0


def _is_logged_negative(column: Column, per_day: Floats, capacity_kw: float) -> bool:
    if column.stated.negative is not None:
        return column.stated.negative
    trough = _good_day(-per_day)
    is_standby = trough * _UNITS[column.unit or "kWh"].scale <= _STANDBY_H * capacity_kw
    is_mostly = np.sum(per_day < 0) > max(1, int(np.sum(per_day > 0)))
    return bool(is_mostly and not is_standby and trough > 5 * _good_day(per_day))


def _unit(column: Column, good_day: float, capacity_kw: float) -> tuple[str, str]:
    """Return the unit, and how it was inferred if it is not stated."""
    if column.unit or column.is_specific or not good_day:
        return column.unit or "kWh", ""
    if not capacity_kw:
        if good_day > _LARGEST_BARE_DAY and not column.is_standard:
            raise in_column(
                column.header,
                f"it states no unit, and its {good_day:,.0f} a day could be kWh or Wh. Give the "
                "inverter's capacity, or set the column's unit in a mapping file.",
            )
        return "kWh", "as no capacity is given"
    units = usual_units(Quantity.AC_ENERGY)
    hours = {name: good_day * unit.scale / capacity_kw for name, unit in units.items()}
    fitting = [name for name in hours if _DULL_DAY_H <= hours[name] <= _BEST_DAY_H]
    if column.is_standard and (hours["kWh"] <= _IMPOSSIBLE_H or not fitting):
        return "kWh", "by the standard header"
    if not fitting:
        raise in_column(
            column.header,
            f"it states no unit, and its {good_day:.4g} a day fit the capacity of {capacity_kw:g} "
            f"kW in none. {SET_UNIT}, or register the right capacity.",
        )
    return fitting[0], f"by the capacity of {capacity_kw:g} kW"


def _check_is_one_unit(column: Column, per_day: Floats, periods: NDArray[np.datetime64]) -> None:
    known = ~np.isnan(per_day)
    run = _LONGEST_TRICKLE[TotalPeriod.of(periods)]
    per_day, periods = per_day[known], periods[known]
    if len(per_day) < 2 * run:
        return
    is_low = (per_day > 0) & (per_day < np.sort(per_day)[-run] / 300)
    if np.convolve(is_low, np.ones(run), "valid").max() == run:
        raise in_column(
            column.header,
            "some of its totals are 1000 times the others, so its unit seems to change on "
            f"{periods[np.argmax(is_low != is_low[0])]}. Split the file there, or set the column's "
            "unit in a mapping file to load it as it is.",
        )


def _check_fit(
    column: Column, hours: Floats, days: NDArray[np.int64], unit: str, capacity_kw: float
) -> list[str]:
    """Refuse totals that are far from the capacity, or return a note if they are doubtful."""
    good_h = _good_day(hours)
    finding = (
        f"in {unit}, a good day gives {good_h * capacity_kw:,.4g} kWh, or {good_h:,.3g} hours at "
        f"the capacity of {capacity_kw:g} kW"
    ).replace("e+0", "e")
    is_thousandth = 0 < good_h < _BEST_DAY_H / 1000
    is_long = days[hours > 0].sum() >= _LONGEST_TRICKLE[TotalPeriod.DAY]
    if good_h > _IMPOSSIBLE_H or (is_thousandth and is_long and not column.is_unit_stated):
        raise in_column(
            column.header,
            f"{finding}. {SET_UNIT}, or counter = true if it accumulates, or register the right "
            "capacity.",
        )
    if good_h > _BEST_DAY_H or is_thousandth or (is_long and good_h < _DULL_DAY_H):
        return [f"Check the unit of {column.header!r} and the capacity: {finding}."]
    return []


def _possible_day(per_day: Floats, capacity_kw: float) -> tuple[float, float]:
    """Return the least and the most kWh a day. The capacity may be wrong, or have grown since."""
    good_kwh = _good_day(per_day)
    least_kwh = -max(_STANDBY_H * capacity_kw, _STANDBY_SHARE * good_kwh)
    if capacity_kw:
        return least_kwh, max(24 * capacity_kw, 2 * good_kwh)
    is_known = np.count_nonzero(per_day > 0) >= _FEWEST_TOTALS
    return least_kwh, _MOST_GOOD_DAYS * good_kwh if is_known else np.inf
