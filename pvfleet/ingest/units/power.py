"""Converts output to kW, with a unit and sign that are checked or inferred by the capacity."""

import numpy as np

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.stand_ins import ARRAY_SIDE, ARRAY_SIDE_NOTE
from pvfleet.ingest.quantities import UNITS, Quantity, standard_unit, usual_units
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.ingest.units.converted import SET_UNIT, Conversion, scaled
from pvfleet.ingest.units.counter_check import BY_COUNTER
from pvfleet.ingest.units.daylight import DAYLIGHT_HEIGHT, SunHeights, is_always_on, rises_and_falls
from pvfleet.ingest.units.unit_change import check_is_one_unit
from pvfleet.model.readings import DayGrid
from pvfleet.physics.limits import GREATEST_POWER_SHARE
from pvfleet.physics.signals import robust_peak
from pvfleet.system import System

#: Peak output over capacity. Units are 1000 apart, so only one can put a peak in this band.
_LOWEST_PEAK, _HIGHEST_PEAK = 0.02, 3.0
#: Up to this many times the capacity, a stated unit is trusted and the capacity doubted.
_IMPOSSIBLE_PEAK = 20.0
#: Peak over capacity for a working inverter whose unit is taken 1000 times too small.
_THOUSANDTH = (0.0001, 0.0015)
#: Above any one inverter, though a whole farm may be registered as one.
_LARGEST_INVERTER_KW = 10_000
#: Past this, a bare number is more often a roof's watts than a central inverter's kilowatts.
_LARGEST_STRING_INVERTER_KW = 400
#: Chosen: peak output over capacity, in two weeks or more of a sun as high as this sine.
_USUAL_PEAK, _FEWEST_DAYS, _HIGH_SUN = (0.5, 1.25), 14, 0.7


def convert_output(
    column: Column, quantity: Quantity, grid: DayGrid, system: System, sun: SunHeights, parts: int
) -> tuple[DayGrid, Conversion]:
    """Convert a column to kW. It is one of `parts` equal shares of the inverter's output."""
    capacity_kw = (system.dc_capacity_kw or system.ac_capacity_kw or 0) / parts
    is_negative, notes = _sign(column, quantity, grid, capacity_kw, sun)
    grid = 0 - grid if is_negative else grid
    peak = robust_peak(grid)
    found = _unit(column, quantity, grid, peak, capacity_kw, sun)
    notes += found.notes
    if column.why == ARRAY_SIDE:
        notes.append(ARRAY_SIDE_NOTE)
    grid = scaled(grid, quantity, found.unit)
    peak_kw = peak * UNITS[quantity][found.unit].scale
    if not column.is_unit_stated:
        check_is_one_unit(column, grid, sun.days, capacity_kw)
    if capacity_kw:
        notes += _check_fit(column, grid, found.unit, peak_kw, capacity_kw, sun)
    elif peak_kw > _LARGEST_INVERTER_KW:
        notes.append(
            f"Check the unit of {column.header!r}: in {found.unit} it peaks at "
            f"{peak_kw / 1000:,.0f} MW, and no capacity is registered."
        )
    return grid, Conversion(found.unit, found.inferred, is_negative, tuple(notes))


def _sign(
    column: Column, quantity: Quantity, grid: DayGrid, capacity_kw: float, sun: SunHeights
) -> tuple[bool, list[str]]:
    """Return whether generation is logged as negative, and any note."""
    is_negative = column.stated.negative
    if is_negative is None and (is_negative := _is_logged_negative(grid, sun)):
        scale = UNITS[quantity][column.unit].scale if column.unit else np.inf
        if robust_peak(-grid) * scale < _LOWEST_PEAK * capacity_kw:
            return False, [
                f"{column.header!r} is negative by day, and by the capacity is taken as a standby "
                "draw. If it is generation, set negative = true in a mapping file."
            ]
    note = f"{column.header!r} logs generation as negative, so its sign is turned."
    return bool(is_negative), [note] if is_negative else []


def _unit(
    column: Column,
    quantity: Quantity,
    grid: DayGrid,
    peak: float,
    capacity_kw: float,
    sun: SunHeights,
) -> Conversion:
    """Find the unit: the stated one, else by the file's counter, else by the capacity."""
    name, standard = repr(column.header), standard_unit(quantity)
    if column.unit and column.unit_source != BY_COUNTER:
        return Conversion(column.unit)
    if column.unit:
        unit, inferred = column.unit, f"by {BY_COUNTER}"
        note = f"{name} states no unit, and is taken as {unit}, {inferred}."
    elif capacity_kw:
        unit = _unit_by_capacity(column, quantity, grid, peak, capacity_kw, sun)
        inferred = "by the capacity"
        note = f"{name} states no unit, and is taken as {unit}, {inferred} of {capacity_kw:g} kW."
        if not column.is_standard and not rises_and_falls(grid, peak):
            note = f"{name} is taken as {unit}, on little evidence. {SET_UNIT}."
    elif peak > _LARGEST_STRING_INVERTER_KW and not column.is_standard:
        raise in_column(
            column.header,
            f"it states no unit, and its peak of {peak:,.0f} could be in {standard} or in "
            f"{standard[1:]}. Register the inverter's capacity, or set the column's unit in a "
            "mapping file.",
        )
    else:
        unit, inferred = standard, "assumed, as no capacity is registered"
        note = f"{name} is taken as {unit}: no unit or capacity is given."
    return Conversion(
        unit, inferred, notes=() if column.is_standard and unit == standard else (note,)
    )


def power_or_energy(
    column: Column, rates: DayGrid, system: System, sun: SunHeights, interval_s: int
) -> Quantity:
    """Tell by the capacity what a header such as "Production" means. Raises InputError if unclear.

    `rates` are the values as they stand, and so an interval's energy if that is what they are.
    """
    capacity_kw = system.dc_capacity_kw or system.ac_capacity_kw
    if capacity_kw and (peak := robust_peak(rates)):
        share = peak / capacity_kw
        share /= 1000 ** np.ceil(np.log(share / _USUAL_PEAK[1]) / np.log(1000))
        as_energy = share * HOUR_S / interval_s
        if share > _USUAL_PEAK[0] and as_energy > GREATEST_POWER_SHARE:
            return Quantity.AC_POWER
        has_clear_day = len(rates) >= _FEWEST_DAYS and (sun.highest(rates) or 0) > _HIGH_SUN
        if has_clear_day and share < 0.4 and _USUAL_PEAK[0] < as_energy < _USUAL_PEAK[1]:
            return Quantity.AC_ENERGY
    raise in_column(
        column.header,
        "it could be power or the energy of each interval. Put its unit in the header, "
        "or set its quantity in a mapping file.",
    )


def _is_logged_negative(grid: DayGrid, sun: SunHeights) -> bool:
    if np.count_nonzero(grid < 0) < 4:
        return False
    trough = robust_peak(-grid)
    if trough < 5 * robust_peak(grid) or not rises_and_falls(-grid, trough):
        return False
    return sun.dark_share(-grid, trough) < 0.25


def _unit_by_capacity(
    column: Column,
    quantity: Quantity,
    grid: DayGrid,
    peak: float,
    capacity_kw: float,
    sun: SunHeights,
) -> str:
    standard = standard_unit(quantity)
    size = peak or robust_peak(-grid)
    ratios = {name: size * unit.scale / capacity_kw for name, unit in usual_units(quantity).items()}
    height = sun.highest(grid)
    is_dim = height is not None and height < DAYLIGHT_HEIGHT
    # At night or dawn the figure may be tiny, but cannot be large.
    ceiling = max(_LOWEST_PEAK, 15 * (height or 0)) if is_dim else _HIGHEST_PEAK
    ceiling = ceiling if peak else _LOWEST_PEAK
    is_long = np.count_nonzero((grid > 0).any(axis=1)) > 60 and not is_always_on(grid, peak)
    if not size or (column.is_standard and ratios[standard] <= _HIGHEST_PEAK and not is_long):
        return standard
    possible = [name for name in ratios if ratios[name] <= ceiling]
    best = max(possible, key=ratios.__getitem__, default=None)
    if best and (ratios[best] >= _LOWEST_PEAK or is_dim or not peak):
        return best
    if column.is_standard and ratios[standard] <= _IMPOSSIBLE_PEAK:
        return standard
    raise in_column(
        column.header,
        f"it states no unit, and its peak of {size:.4g} fits the capacity of {capacity_kw:g} kW in "
        f"none. {SET_UNIT}, or register the right capacity.",
    )


def _check_fit(
    column: Column,
    power_kw: DayGrid,
    unit: str,
    peak_kw: float,
    capacity_kw: float,
    sun: SunHeights,
) -> list[str]:
    """Refuse a peak that is far from the capacity, or return a note if it is doubtful."""
    ratio = peak_kw / capacity_kw
    finding = f"in {unit} it peaks at {peak_kw:,.4g} kW, {ratio:,.4g} times the capacity"
    finding = f"{finding} of {capacity_kw:g} kW".replace("e+0", "e")
    is_too_small = (
        not column.is_unit_stated
        and _THOUSANDTH[0] < ratio < _THOUSANDTH[1]
        and (sun.highest(power_kw) or 0) > DAYLIGHT_HEIGHT
        and rises_and_falls(power_kw, peak_kw)
    )
    if ratio > _IMPOSSIBLE_PEAK or (is_too_small and column.unit):
        raise in_column(column.header, f"{finding}. {SET_UNIT}, or register the right capacity.")
    if ratio > GREATEST_POWER_SHARE or is_too_small:
        return [f"Check the unit of {column.header!r} and the capacity: {finding}."]
    return []
