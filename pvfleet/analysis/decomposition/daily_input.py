"""Build the daily series to decompose: an array's performance, corrected for the weather."""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from pvfleet.analysis.decomposition.observations import Observations, daily_observations
from pvfleet.analysis.decomposition.priors import AGAINST_CLEAR_SKY
from pvfleet.analysis.faults.screen import Screening, screen_against_clear_sky
from pvfleet.analysis.numerics.day_sums import ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Calendar
from pvfleet.analysis.performance.daily import DailyPerformance
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.series import require_months
from pvfleet.analysis.weather.haze import haze_by_day
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats


class Reference(Enum):
    """What the output is set against."""

    SENSOR = auto()
    FETCHED = auto()
    CLEAR_SKY = auto()


class Resolution(Enum):
    READINGS = auto()
    DAYS = auto()
    MONTHS = auto()


@dataclass(frozen=True)
class DailyInput:
    """An observation for each of the days, or months, that have a value."""

    days: Days
    observations: Observations
    months_used: int
    reference: Reference
    screening: Screening
    resolution: Resolution = Resolution.READINGS
    #: The days on which one kind of measurement takes over from another.
    joins: Days = field(default_factory=lambda: np.empty(0, "datetime64[D]"))


def daily_input(inverter: InverterData, screening: Screening) -> DailyInput:
    """Measure performance against the sensor if it has enough readings, else a clear sky."""

    def measured(daily: DailyPerformance) -> DailyInput:
        against = against_clear_sky if daily.modelled else _against_sensor
        return against(inverter, screening)

    return inverter.by_sensor_else_clear_sky(measured)


def _against_sensor(inverter: InverterData, screening: Screening) -> DailyInput:
    daily = inverter.daily
    assert daily is not None
    performance_pct = _screened(inverter, daily, screening)
    if thermometer := inverter.weather.thermometer:
        suns = daily.mean_irradiance_w_m2 / 1000
        error_c = thermometer.suspect_rise(inverter.calendar.days) * suns
        performance_pct *= 1 + inverter.temp_coefficient_pct / 100 * error_c
    known = performance_pct > 0
    days = inverter.calendar.days[known]
    require_months(days)
    months_used = require_months(inverter.calendar.months[inverter.usable_months])
    for_rates, irradiance_w_m2 = inverter.filtered.for_rates, inverter.weather.irradiance_w_m2
    assert irradiance_w_m2 is not None
    assert inverter.effective_w_m2 is not None
    # The temperature correction that was applied, which may prove too weak or too strong.
    temp_correction = ratio(
        sum_by_day(inverter.effective_w_m2, for_rates), sum_by_day(irradiance_w_m2, for_rates)
    )
    observations = daily_observations(
        days,
        performance_pct[known],
        irradiance_w_m2=daily.mean_irradiance_w_m2[known],
        temp_correction=temp_correction[known],
    )
    return DailyInput(days, observations, months_used, Reference.SENSOR, screening)


def against_clear_sky(inverter: InverterData, screening: Screening) -> DailyInput:
    """Measure performance in the clear periods. The position must be known."""
    daily, periods, sky = inverter.clear_sky_daily, inverter.clear_periods, inverter.weather.sky
    assert daily is not None
    assert periods is not None
    assert sky is not None
    by_sky = screening if inverter.daily is None else screen_against_clear_sky(inverter)
    performance_pct = _screened(inverter, daily, by_sky)
    known = (performance_pct > 0) & periods.bright_days & screening.sound_days
    days, values = inverter.calendar.days[known], performance_pct[known]
    months_used = require_months(days)
    weights = by_sky.weights(inverter.calendar)
    haze = haze_by_day(inverter.filtered.power_kw, periods, sky, known, weights)
    observations = daily_observations(days, values, haze=haze, priors=AGAINST_CLEAR_SKY)
    return DailyInput(days, observations, months_used, Reference.CLEAR_SKY, by_sky)


def _screened(inverter: InverterData, daily: DailyPerformance, screening: Screening) -> Floats:
    """Give the performance on the sound days, from the sound hours."""
    calendar, performance_pct = inverter.calendar, daily.performance_pct
    if (weights := screening.weights(calendar)) is not None:
        weighted_pct = inverter.weighted_daily(weights, modelled=daily.modelled).performance_pct
        performance_pct = same_season(calendar, weighted_pct, performance_pct)
    return np.where(screening.sound_days, performance_pct, np.nan)


def same_season(calendar: Calendar, weighted: Floats, plain: Floats) -> Floats:
    """Rescale weighted values: each calendar month has its own weights, which must make no step."""
    both = (weighted > 0) & (plain > 0)
    before, after = (
        calendar.sum_by_month_of_year(np.where(both, each, 0)) for each in (plain, weighted)
    )
    return weighted * ratio(before, after)[calendar.month_of_year]
