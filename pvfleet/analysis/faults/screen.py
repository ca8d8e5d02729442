"""Screen an inverter's readings for losses that are not ageing, and say which readings to trust."""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.faults.ceiling import MIN_CURTAILED_DAYS, lost_to_ceiling
from pvfleet.analysis.faults.hourly import SLOTS_PER_HOUR, hourly_means
from pvfleet.analysis.faults.snow import snow_loss
from pvfleet.analysis.faults.sun_position import (
    GrowingLoss,
    SunPositionTrends,
    growing_loss,
    sun_position_trends,
)
from pvfleet.analysis.numerics.day_sums import ratio, sum_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.quality.clear_sky_periods import clipping_hours
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid, Days
from pvfleet.model.results import Floats

#: Chosen: in less light the inverter's own losses show, and in a model's less, its errors.
_LEAST_MEASURED_W_M2, _LEAST_MODELLED_W_M2 = 100.0, 200.0


@dataclass(frozen=True)
class Screening:
    """What was found. It holds no grid."""

    days: Days
    #: By day: the share of output lost to a ceiling, and to snow. NaN where that is unknown.
    curtailed: Floats
    snowed: Floats
    trends: SunPositionTrends | None

    @property
    def sound_days(self) -> Mask:
        return ~((self.curtailed > 0) | (self.snowed > 0))

    @property
    def growing_loss(self) -> GrowingLoss | None:
        """What grows at some sun positions, unless a ceiling on single days explains it."""
        if self.trends is None:
            return None
        found = growing_loss(self.trends, len(self.days) / DAYS_PER_YEAR)
        is_ceiling = np.count_nonzero(self.curtailed > 0) >= MIN_CURTAILED_DAYS
        return None if found and found.at_noon and is_ceiling else found

    def weights(self, calendar: Calendar) -> DayGrid | None:
        """Give each reading's weight, by its sun position."""
        if self.trends is None:
            return None
        by_slot = self.trends.weights.astype(np.float32).repeat(SLOTS_PER_HOUR, axis=1)
        return np.asarray(by_slot[calendar.month_of_year])


def screen(inverter: InverterData) -> Screening:
    """Screen against the sensor if there is one, else against a clear sky."""
    filtered, effective_w_m2 = inverter.filtered, inverter.effective_w_m2
    if effective_w_m2 is None or not filtered.for_rates.any():
        return screen_against_clear_sky(inverter)
    lit = filtered.valid_with_irradiance & (effective_w_m2 >= _LEAST_MEASURED_W_M2)
    lit &= ~filtered.at_limit
    hourly = hourly_means(inverter.calendar, filtered.power_kw, effective_w_m2, lit)
    curtailed = lost_to_ceiling(hourly, _sun_height(inverter))
    snowed = np.full(len(lit), np.nan)
    if Channel.AMBIENT_TEMP in inverter.weather.channels:
        air_c = inverter.weather.daily_mean(Channel.AMBIENT_TEMP)
        response = ratio(sum_by_day(filtered.power_kw, lit), sum_by_day(effective_w_m2, lit))
        snowed = snow_loss(np.where(curtailed > 0, np.nan, response), air_c)
    found = Screening(inverter.calendar.days, curtailed, snowed, None)
    trends = sun_position_trends(hourly.on_days(found.sound_days), hourly.irradiance_w_m2)
    return replace(found, trends=trends)


def screen_against_clear_sky(inverter: InverterData) -> Screening:
    """With power alone, one day's ceiling or snow looks like cloud. Only the trends show."""
    filtered, calendar, trends = inverter.filtered, inverter.calendar, None
    if (sky := inverter.weather.sky) is not None:
        lit = filtered.valid_power & (sky.clear_w_m2 >= _LEAST_MODELLED_W_M2)
        lit &= ~clipping_hours(calendar, filtered.at_limit)
        hourly = hourly_means(calendar, filtered.power_kw, sky.clear_w_m2, lit)
        trends = sun_position_trends(hourly, hourly.response)
    unknown = np.full(len(calendar.days), np.nan)
    return Screening(calendar.days, unknown, unknown, trends)


def _sun_height(inverter: InverterData) -> Floats | None:
    if (sky := inverter.weather.sky) is None:
        return None
    _, firsts = np.unique(inverter.calendar.month_of_year, return_index=True)
    if len(firsts) < 12:
        return None
    return np.asarray(sky.sun.up[firsts + 14, SLOTS_PER_HOUR // 2 :: SLOTS_PER_HOUR], np.float64)
