"""Compute daily performance: energy produced, over what irradiance and temperature should give."""

from dataclasses import dataclass

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Chosen: two hours.
MIN_READINGS_PER_DAY = 8
#: Chosen: one hour. Clear periods are scarce, and patchy loggers seldom give two.
_MIN_CLEAR_READINGS_PER_DAY = 4
#: Chosen: half an hour at full weight.
_MIN_WEIGHT_PER_DAY = 2.0
#: Published in RdTools: efficiency falls off below the first, and only cloud edges pass the second.
_IRRADIANCE_W_M2 = (200.0, 1200.0)


@dataclass(frozen=True, kw_only=True)
class DailyPerformance:
    """A value for each day of a calendar, from selected readings between 200 and 1200 W/m²."""

    #: The performance ratio, corrected to 25 °C if any temperature is known. NaN on a day with
    #: too few such readings.
    performance_pct: Floats
    mean_irradiance_w_m2: Floats
    #: Whether a clear-sky model stands in for the sensor.
    modelled: bool


def effective_irradiance(
    irradiance_w_m2: DayGrid, cell_temp_c: DayGrid | None, temp_coefficient_pct: float
) -> DayGrid:
    """Compute the irradiance that would give the same power at a cell temperature of 25 °C."""
    if cell_temp_c is None:
        return irradiance_w_m2
    per_degree = float(temp_coefficient_pct) / 100
    return irradiance_w_m2 * (per_degree * cell_temp_c + (1 - 25 * per_degree))


def daily_performance(
    filtered: FilteredReadings,
    selected: Mask,
    irradiance_w_m2: DayGrid,
    effective_w_m2: DayGrid,
    *,
    modelled: bool,
    weights: DayGrid | None = None,
) -> DailyPerformance:
    """Sum the selected readings by day, each with its weight if there are any."""
    power_kw = filtered.power_kw
    if weights is not None:
        power_kw, effective_w_m2 = power_kw * weights, effective_w_m2 * weights
    low, high = _IRRADIANCE_W_M2
    used = selected & (irradiance_w_m2 >= low) & (irradiance_w_m2 <= high)
    readings = count_by_day(used)
    expected_kw = filtered.size.capacity_kw / 1000 * sum_by_day(effective_w_m2, used)
    enough = readings >= (_MIN_CLEAR_READINGS_PER_DAY if modelled else MIN_READINGS_PER_DAY)
    if weights is not None:
        enough &= sum_by_day(weights, used) >= _MIN_WEIGHT_PER_DAY
    return DailyPerformance(
        performance_pct=100 * ratio(sum_by_day(power_kw, used), expected_kw * enough),
        mean_irradiance_w_m2=ratio(sum_by_day(irradiance_w_m2, used), readings),
        modelled=modelled,
    )
