"""Sum each day's energy and insolation, and say which intervals those sums rest on."""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.analysis.performance.whole_days import WholeDays, whole_days
from pvfleet.analysis.quality import masks
from pvfleet.analysis.quality.exclusions import Periods
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import SLOT_HOURS, DayGrid, Readings
from pvfleet.model.results import Floats
from pvfleet.physics.limits import LIT_W_M2

#: Published: IEC 61724-1's threshold of daylight. It keeps a sensor's offset at night out of the
#: sums, and makes them the same whether or not a portal leaves out the night's rows.
_DAYLIGHT_W_M2 = 20.0
#: Chosen: the sun 5° high. By then inverters have started, and portals have begun the day's rows.
_DAYLIGHT_COS_ZENITH = 0.087


@dataclass(frozen=True, kw_only=True)
class DailyTotals:
    #: By day. NaN without a reading of power or a total.
    energy_kwh: Floats
    #: By day: the two sides of the performance ratio, over the same time. NaN without irradiance.
    paired_kwh: Floats
    insolation_kwh_m2: Floats
    #: By day: whether fetched irradiance stands in for a sensor.
    is_fetched: Mask
    #: The intervals that have both power and daylight's measured irradiance.
    counted: Mask
    #: The intervals of daylight up to the last reading, whether or not they have one.
    daylight: Mask
    #: None with neither totals nor fetched weather.
    whole_days: WholeDays | None = None


def daily_totals(
    readings: Readings,
    weather: Weather,
    filtered: FilteredReadings,
    stated: EnergyTotals,
    excluded: Periods,
) -> DailyTotals:
    calendar = weather.calendar
    active = filtered.power_kw >= masks.STANDSTILL_SHARE * filtered.size.peak_kw
    counted = np.zeros_like(active)
    if (irradiance_w_m2 := weather.irradiance_w_m2) is not None:
        counted = filtered.valid_with_irradiance & (irradiance_w_m2 >= _DAYLIGHT_W_M2)
        active |= irradiance_w_m2 >= LIT_W_M2
    energy_kwh = _energy_kwh(calendar, readings, filtered)
    has_power = (count_by_day(filtered.possible) > 0) | (energy_kwh > 0)
    paired_kwh, insolation_kwh_m2 = _paired_sums(filtered, irradiance_w_m2, counted)
    daylight = _daylight(weather, active)
    totals = DailyTotals(
        energy_kwh=np.where(has_power, energy_kwh, np.nan),
        paired_kwh=paired_kwh,
        insolation_kwh_m2=insolation_kwh_m2,
        is_fetched=np.zeros_like(has_power),
        counted=counted,
        daylight=daylight & _so_far(filtered.present, weather),
    )
    if not stated and weather.fetched is None:
        return totals
    days = whole_days(
        calendar,
        filtered,
        stated,
        logged_kwh=totals.energy_kwh,
        daylight=daylight,
        excluded=calendar.days_within(excluded),
    )
    return _completed(totals, days, weather, filtered)


def _completed(
    totals: DailyTotals, days: WholeDays, weather: Weather, filtered: FilteredReadings
) -> DailyTotals:
    """Put in the days that have only a total, or only fetched irradiance."""
    from_total = days.from_total
    totals = replace(
        totals,
        energy_kwh=np.where(from_total, days.total_kwh, totals.energy_kwh),
        counted=totals.counted & ~from_total[:, None],
        daylight=days.daylight & _so_far(filtered.present | from_total[:, None], weather),
        whole_days=days,
    )
    if (w_m2 := weather.completed_w_m2) is None:
        return totals
    usable = (filtered.valid_power | filtered.clipped | days.excluded[:, None]) & filtered.possible
    paired_kwh, insolation = _paired_sums(filtered, w_m2, usable & (w_m2 >= _DAYLIGHT_W_M2))
    insolation = np.where(from_total, days.insolation_kwh_m2(w_m2), insolation)
    paired_kwh = np.where(from_total, days.total_kwh + 0 * insolation, paired_kwh)
    lacking = count_by_day(totals.counted) == 0
    measured = 0 if weather.credible_w_m2 is None else count_by_day(weather.credible_w_m2 > 0)
    is_fetched = lacking & (insolation > 0) & (2 * measured < count_by_day(w_m2 > 0))
    replaced = from_total | is_fetched
    return replace(
        totals,
        paired_kwh=np.where(replaced, paired_kwh, totals.paired_kwh),
        insolation_kwh_m2=np.where(replaced, insolation, totals.insolation_kwh_m2),
        is_fetched=is_fetched,
    )


def _paired_sums(
    filtered: FilteredReadings, irradiance_w_m2: DayGrid | None, where: Mask
) -> tuple[Floats, Floats]:
    """Sum each day's kWh and kWh/m² over these intervals. Both are NaN on a day that has none."""
    if irradiance_w_m2 is None:
        return np.full(len(where), np.nan), np.full(len(where), np.nan)
    insolation = SLOT_HOURS / 1000 * sum_by_day(irradiance_w_m2, where)
    kwh = SLOT_HOURS * filtered.growth * sum_by_day(np.maximum(filtered.power_kw, 0), where)
    return np.where(insolation > 0, kwh, np.nan), np.where(insolation > 0, insolation, np.nan)


def _energy_kwh(calendar: Calendar, readings: Readings, filtered: FilteredReadings) -> Floats:
    """Sum energy to local midnight, daylight saving included, so that it agrees with a meter's."""
    if not len(readings.days):
        return np.zeros(len(calendar.days))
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
