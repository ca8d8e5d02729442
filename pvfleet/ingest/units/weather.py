"""Converts weather to its stored units. A stated unit is checked, and a missing one inferred."""

import numpy as np

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header_rules import terms_of
from pvfleet.ingest.quantities import UNITS, Quantity, standard_unit
from pvfleet.ingest.units.converted import SET_UNIT, Conversion, scaled, within_limits
from pvfleet.ingest.units.daylight import DAYLIGHT_HEIGHT, SunHeights, rises_and_falls
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid
from pvfleet.physics.limits import HOTTEST_C, WEATHER_LIMITS
from pvfleet.physics.signals import robust_peak


def convert_weather(
    column: Column, quantity: Quantity, grid: DayGrid, sun: SunHeights, fahrenheit: DayGrid | None
) -> tuple[DayGrid, Conversion]:
    """Convert a column. `fahrenheit` is another temperature of the file, if one was in °F."""
    unit, inferred, notes = column.unit or standard_unit(quantity), "assumed", []
    if quantity.is_irradiance:
        unit, inferred = _irradiance_unit(column, grid, sun), "by its values"
    elif quantity.is_temperature:
        unit, inferred = _temperature_unit(column, quantity, grid, fahrenheit), "by its values"
        if unit == "C" and _is_doubtfully_fahrenheit(column, quantity):
            as_f = scaled(grid, quantity, "F")
            if quantity is Quantity.AMBIENT_TEMP and not _is_too_cold(as_f, sun):
                unit = "F"
            else:
                notes.append(f"{column.header!r} is taken as °C, by its values. {SET_UNIT}.")
    if unit != standard_unit(quantity) and not (
        column.unit or _is_doubtfully_fahrenheit(column, quantity)
    ):
        notes.append(f"{column.header!r} states no unit, and by its values is in {unit}.")
    grid = scaled(grid, quantity, unit)
    if column.unit is None and quantity is Quantity.AMBIENT_TEMP and _is_unseasonal(grid, sun):
        notes.append(f"{column.header!r} is too warm for the season, if in °C. {SET_UNIT}.")
    if unit == "F" and not column.is_unit_stated and _is_too_cold(grid, sun):
        notes.append(f"{column.header!r} is very cold, if in °F, and may be in °C. {SET_UNIT}.")
    if column.unit is None and quantity.is_irradiance and _is_too_dim(grid, sun):
        notes.append(f"{column.header!r} is too dim for daylight, if in {unit}. {SET_UNIT}.")
    if column.unit is None and quantity is Quantity.WIND_SPEED and _is_too_windy(grid):
        notes.append(f"{column.header!r} is very strong, if in m/s. {SET_UNIT}.")
    grid, dropped = within_limits(grid, column, *WEATHER_LIMITS[quantity.channel].possible)
    return grid, Conversion(unit, "" if column.unit else inferred, notes=(*notes, *dropped))


def _is_doubtfully_fahrenheit(column: Column, quantity: Quantity) -> bool:
    """Whether the header says °F, but its vendor writes that above values in °C too."""
    return column.unit is None and terms_of(column.header).unit_of(quantity) == "F"


def _is_unseasonal(air_c: DayGrid, sun: SunHeights) -> bool:
    """Whether most days stay warmer than so low a sun allows, as a winter in °F would."""
    if sun.height is None or len(air_c) > 200:  # So many days in °F would have been too hot.
        return False
    lows_c = np.fmin.reduce(air_c, axis=1)
    return bool(np.sum(lows_c > 12 + 30 * sun.height.max(axis=1)) > len(lows_c) / 2)


def _is_too_cold(temperature_c: DayGrid, sun: SunHeights) -> bool:
    """Whether most days stay colder than so high a sun allows, as °C taken for °F would."""
    highs_c = np.fmax.reduce(temperature_c, axis=1)
    is_whole = np.sum(~np.isnan(temperature_c), axis=1) >= SLOTS_PER_DAY / 3
    coldest_c = 0 if sun.height is None else -25 + 35 * sun.height.max(axis=1)
    return bool(np.sum(is_whole & (highs_c < coldest_c)) > is_whole.sum() / 3)


def _is_too_dim(irradiance_w_m2: DayGrid, sun: SunHeights) -> bool:
    """Whether no day is as bright as an overcast one, as with a percentage or Wh/m² a row."""
    peak = robust_peak(irradiance_w_m2)
    if not 0 < peak < 300 or np.sum(np.any(irradiance_w_m2 > 0.1 * peak, axis=1)) < 3:
        return False
    return peak < 300 * (sun.highest(irradiance_w_m2) or 0) and rises_and_falls(
        irradiance_w_m2, peak
    )


def _is_too_windy(wind_m_s: DayGrid) -> bool:
    """Whether a strong breeze blows most of the time, as a usual wind in km/h would."""
    return bool(np.count_nonzero(wind_m_s > 10) > np.count_nonzero(wind_m_s <= 10))


def _irradiance_unit(column: Column, grid: DayGrid, sun: SunHeights) -> str:
    peak = robust_peak(grid)
    follows_sun = (
        0.05 < peak < 2
        and (sun.highest(grid) or 0) > DAYLIGHT_HEIGHT
        and rises_and_falls(grid, peak)
        and _has_dark_nights(grid, peak, sun)
    )
    if column.unit is None:
        return "kW/m2" if follows_sun else "W/m2"
    peak_w_m2 = peak * UNITS[Quantity.GHI][column.unit].scale
    is_tiny = follows_sun and peak_w_m2 < 2 and peak > 0.3
    is_huge = peak_w_m2 > WEATHER_LIMITS[Quantity.GHI.channel].possible[1]
    if not column.is_unit_stated and (is_tiny or (is_huge and rises_and_falls(grid, peak))):
        raise in_column(
            column.header,
            f"in {column.unit} it peaks at {peak_w_m2:,.1f} W/m², where daylight reaches about "
            f"1,000. {SET_UNIT}.",
        )
    return column.unit


def _has_dark_nights(grid: DayGrid, peak: float, sun: SunHeights) -> bool:
    """Whether the values stop at sunset, as a dead sensor's noise does not."""
    if sun.height is not None:
        return sun.dark_share(grid, peak) < 0.25
    return bool(np.sum(np.any(grid > 0.1 * peak, axis=0)) < 80)


def _temperature_unit(
    column: Column, quantity: Quantity, grid: DayGrid, fahrenheit: DayGrid | None
) -> str:
    values = grid[~np.isnan(grid)]
    values = np.sort(values[:: 1 + len(values) // 20_000])
    if column.is_unit_stated or not len(values):
        return column.unit or "C"
    low, middle, high = (values[int(share * (len(values) - 1))] for share in (0.02, 0.5, 0.98))
    hottest_c = HOTTEST_C[quantity.channel]
    is_kelvin = low > 200 and high < 380
    if column.unit is None:
        # A sensor stuck at its limit is hot too, but has no spread up there.
        is_hot = hottest_c < high < 200 and len(np.unique(values[values > hottest_c])) > 2
        return "K" if is_kelvin else "F" if is_hot or _matches_fahrenheit(grid, fahrenheit) else "C"
    is_wrong = is_kelvin != (column.unit == "K") or (column.unit == "C" and middle > hottest_c)
    if is_wrong and low < high:
        raise in_column(
            column.header,
            f"its values lie around {middle:.0f}, which is no temperature in {column.unit}. "
            f"{SET_UNIT}.",
        )
    return column.unit


def _matches_fahrenheit(grid: DayGrid, fahrenheit: DayGrid | None) -> bool:
    """Whether both read the same at their closest, as air and modules do at night."""
    if fahrenheit is None:
        return False
    above = (grid - fahrenheit)[np.isfinite(grid - fahrenheit)]
    return bool(len(above) and np.quantile(above, 0.2) > -12)
