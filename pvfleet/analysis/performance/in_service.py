"""Sum energy and irradiance over the time in service, for the ratios that the methods trend.

The whole record gets one kind of sum and one source of irradiance: a change would be a step.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.performance.daily import MIN_READINGS_PER_DAY, effective_irradiance
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.performance.whole_days import WholeDays
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.readings import SLOT_HOURS, DayGrid
from pvfleet.model.results import Floats

#: Chosen: a day with less than this share of the usual performance had an outage, or snow.
_IN_SERVICE_SHARE = 0.3
#: Chosen: a poorer measure must lengthen a record by this factor, or double one without totals.
_LONGER = 1.1
_FETCHED = "rests on fetched weather, whose errors can pass for a loss"


@dataclass(frozen=True, kw_only=True)
class InService:
    """Sums by day, with energy scaled to the first capacity. NaN or zero where there is none."""

    energy_kwh: Floats
    insolation_kwh_m2: Floats
    #: The same corrected for temperature, if any is known.
    effective_kwh_m2: Floats
    is_usable: Mask
    by_whole_days: bool = False
    #: What a rate that rests on these sums should say of them.
    warnings: tuple[str, ...] = ()


def in_service(
    weather: Weather,
    filtered: FilteredReadings,
    days: WholeDays | None,
    effective_w_m2: DayGrid | None,
    temp_coefficient_pct: float,
) -> InService:
    """Take the readings that pass every mask, unless whole days give a longer record."""

    def kwh(grid: DayGrid | None) -> Floats:
        if grid is None:
            return np.zeros(len(filtered.for_rates))
        return SLOT_HOURS * sum_by_day(grid, filtered.for_rates)

    measured = InService(
        energy_kwh=kwh(np.maximum(filtered.power_kw, 0)),
        insolation_kwh_m2=kwh(weather.irradiance_w_m2) / 1000,
        effective_kwh_m2=kwh(None if weather.cell_temp_c is None else effective_w_m2) / 1000,
        is_usable=count_by_day(filtered.for_rates) >= MIN_READINGS_PER_DAY,
    )
    if days is None:
        return measured
    best, needed = measured, 2.0 * np.count_nonzero(measured.is_usable)
    if days.needs_totals:
        needed = _LONGER * np.count_nonzero(measured.is_usable)
    for source in (weather, weather.fetched):
        if source is not None and (w_m2 := source.credible_w_m2) is not None:
            whole = _by_whole_days(days, weather, w_m2, temp_coefficient_pct)
            if (count := np.count_nonzero(whole.is_usable)) > needed or not best.is_usable.any():
                warnings = days.warnings if source is weather else (*days.warnings, _FETCHED)
                best, needed = replace(whole, warnings=warnings), _LONGER * count
    return best


def _by_whole_days(
    days: WholeDays, weather: Weather, irradiance_w_m2: DayGrid, temp_coefficient_pct: float
) -> InService:
    insolation = days.insolation_kwh_m2(irradiance_w_m2)
    response = ratio(days.comparable_kwh, insolation)
    is_usable = response > 0
    if is_usable.any():
        is_usable = response > _IN_SERVICE_SHARE * np.median(response[is_usable])
    effective = np.full(len(insolation), np.nan)
    if (cell_temp_c := weather.cell_temp_under(irradiance_w_m2)) is not None:
        effective_w_m2 = effective_irradiance(irradiance_w_m2, cell_temp_c, temp_coefficient_pct)
        effective = SLOT_HOURS / 1000 * sum_by_day(effective_w_m2, effective_w_m2 > 0)
    unless_usable = np.where(is_usable, 0, np.nan)
    return InService(
        energy_kwh=days.comparable_kwh + unless_usable,
        insolation_kwh_m2=insolation + unless_usable,
        effective_kwh_m2=effective + unless_usable,
        is_usable=is_usable,
        by_whole_days=True,
    )
