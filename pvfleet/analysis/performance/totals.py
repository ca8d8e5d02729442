"""Sum each day's energy and insolation, and say which intervals those sums rest on."""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.quality import masks
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOT_HOURS, Readings
from pvfleet.model.results import Floats
from pvfleet.physics.limits import LIT_W_M2

#: Published: IEC 61724-1's threshold of daylight. It keeps a sensor's offset at night out of the
#: sums, and makes them the same whether or not a portal leaves out the night's rows.
_DAYLIGHT_W_M2 = 20.0
#: Chosen: the sun 5° high. By then inverters have started, and portals have begun the day's rows.
_DAYLIGHT_COS_ZENITH = 0.087


@dataclass(frozen=True, kw_only=True)
class DailyTotals:
    #: By day. NaN without a reading of power, and without one that is `counted`.
    energy_kwh: Floats
    insolation_kwh_m2: Floats
    #: The intervals that have both power and daylight's irradiance.
    counted: Mask
    #: The intervals of daylight up to the last reading, whether or not they have one.
    daylight: Mask


def daily_totals(readings: Readings, weather: Weather, filtered: FilteredReadings) -> DailyTotals:
    active = filtered.power_kw >= masks.STANDSTILL_SHARE * filtered.size.peak_kw
    counted, irradiance_sum = np.zeros_like(active), np.zeros(len(active))
    if (irradiance_w_m2 := weather.irradiance_w_m2) is not None:
        counted = filtered.valid_with_irradiance & (irradiance_w_m2 >= _DAYLIGHT_W_M2)
        irradiance_sum = sum_by_day(irradiance_w_m2, counted)
        active |= irradiance_w_m2 >= LIT_W_M2
    energy_kwh = _energy_kwh(weather.calendar, readings, filtered)
    has_power = (count_by_day(filtered.possible) > 0) | (energy_kwh > 0)
    return DailyTotals(
        energy_kwh=np.where(has_power, energy_kwh, np.nan),
        insolation_kwh_m2=np.where(irradiance_sum > 0, irradiance_sum * SLOT_HOURS / 1000, np.nan),
        counted=counted,
        daylight=_daylight(weather, active) & _so_far(filtered.present, weather),
    )


def _energy_kwh(calendar: Calendar, readings: Readings, filtered: FilteredReadings) -> Floats:
    """Sum energy to local midnight, daylight saving included, so that it agrees with a meter's."""
    power_kw = np.ascontiguousarray(readings.channels[Channel.AC_POWER], np.float32)
    # In summer time the first month starts an hour before the calendar's rows, and so the masks.
    largest_kw = filtered.size.capacity_kw * float(filtered.growth.max())
    produced = (power_kw > 0) & ~masks.impossible_power(power_kw, largest_kw)
    if (impossible := filtered.present & ~filtered.possible).any():
        produced &= ~calendar.to_utc(impossible, readings.days)
    return SLOT_HOURS * calendar.total_by_day(readings.days, zero_outside(power_kw, produced))


def _so_far(has_power: Mask, weather: Weather) -> Mask:
    """Mark the slots up to the last reading of power or weather. The rest may be yet to come.

    Today's date is not used: the same readings must give the same results on any day.
    """
    # The calendar ends with the month of the last power, so only that month is searched.
    start = int(np.searchsorted(weather.calendar.month_of_day, len(weather.calendar.months) - 1))
    logged = has_power[start:].copy()
    for grid in weather.channels.values():
        logged |= ~np.isnan(grid[start:])
    so_far = np.ones_like(has_power)
    so_far[start:] = np.logical_or.accumulate(logged.ravel()[::-1])[::-1].reshape(logged.shape)
    return so_far


def _daylight(weather: Weather, active: Mask) -> Mask:
    if weather.sky is not None:
        return weather.sky.sun.up > _DAYLIGHT_COS_ZENITH
    # Without a position: the times of day that mostly show irradiance or power in that month.
    shares = weather.calendar.share_by_month_of_year(active)
    usual: Mask = shares > shares.max(axis=1, keepdims=True) / 2
    return usual[weather.calendar.month_of_year]
