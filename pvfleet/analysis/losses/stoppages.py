"""Find when the inverter stood still, and the days on which snow is the likelier cause.

All thresholds are chosen.
"""

import numpy as np

from pvfleet.analysis.faults.snow import snow_loss
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.light import Light
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_quantile, runs
from pvfleet.analysis.quality.masks import STANDSTILL_SHARE
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Any inverter has started in this light.
_STARTED_W_M2, _MIN_HOURS = 50.0, 2
#: A day without output needs readings for this share of its daylight.
_LOGGED_SHARE = 0.7
#: Without a thermometer, frost is assumed from November to March beyond this latitude, and half a
#: year later in the south.
_SNOWY_LATITUDE, _SNOWY_MONTHS = 38.0, (10, 11, 0, 1, 2)
_FROST_C, _MILD_C = 0.0, 15.0
#: Peers work if they give this share of what the light allows, and this share of their peak.
_WORKING_SHARE, _WORKING_PEAK_SHARE = 0.6, 0.04
#: Snow falls from clouds, so not between two days that have this share of the season's best light.
_FAIR_SHARE, _SEASON_DAYS = 0.75, 15


def days_without_output(record: HourlyRecord) -> Mask:
    """Mark the days that were logged through, without output in any hour."""
    daylight = count_by_day(record.daylight)
    # The last day's daylight ends with its readings, so the day before says how long it is.
    daylight = np.maximum(daylight, np.roll(daylight, 1))
    logged = count_by_day(record.daylight & (record.logged > 0))
    producing = count_by_day(record.power_kw >= STANDSTILL_SHARE * record.peak_kw)
    is_logged = logged >= np.maximum(_LOGGED_SHARE * daylight, _MIN_HOURS)
    return np.asarray(is_logged & (producing == 0))


def standstill_days(record: HourlyRecord, light: Light | None) -> Mask:
    """Mark the days without output, but not those that were too dark for any."""
    idle = days_without_output(record) & ~record.excluded
    if light is None:
        return idle
    return idle & (~light.known | (count_by_day(light.w_m2 >= _STARTED_W_M2) >= _MIN_HOURS))


def snow_days(
    record: HourlyRecord,
    light: Light | None,
    peers_kw: DayGrid | None,
    *,
    standstills: Mask,
    curtailed: Mask,
) -> Mask:
    """Mark the days with far too little output in frost, unless peers or fair weather deny snow."""
    if light is None:
        response = np.where(standstills, 0, np.where(record.energy_kwh > 0, 1, np.nan))
    else:
        lit = (light.w_m2 >= _STARTED_W_M2) & (record.logged > 0) & ~record.at_limit
        light_sum = sum_by_day(light.w_m2, lit)
        response = ratio(sum_by_day(record.power_kw, lit), light_sum)
        response = np.where(standstills, 0, np.where(curtailed, np.nan, response))
    lost = snow_loss(response, _air_c(record))
    known = np.flatnonzero(~np.isnan(lost))
    snowed = np.zeros(len(lost), bool)
    if not (spells := runs(lost[known] > 0)):
        return snowed
    worked = _peers_worked(record, light, peers_kw, response)
    fair = np.zeros_like(snowed) if light is None else _is_fair(light_sum)
    for start, stop in spells:
        days = known[start:stop]
        if worked[days].mean() <= 0.5 and not fair[max(days[0] - 1, 0) : days[0] + 1].all():
            snowed[days[0] : days[-1] + 1] = True
    return snowed


def _air_c(record: HourlyRecord) -> Floats:
    latitude = record.system.latitude or 0.0
    month = (record.calendar.month_of_year + 6 * (latitude < 0)) % 12
    is_winter = np.isin(month, _SNOWY_MONTHS) & (abs(latitude) >= _SNOWY_LATITUDE)
    return np.where(np.isnan(record.air_c), np.where(is_winter, _FROST_C, _MILD_C), record.air_c)


def _peers_worked(
    record: HourlyRecord, light: Light | None, peers_kw: DayGrid | None, response: Floats
) -> Mask:
    if peers_kw is None or light is None:
        return np.zeros(len(response), bool)
    lit = (light.w_m2 >= _STARTED_W_M2) & (peers_kw >= 0)
    usual = np.median(response[response > 0])
    keeps_up = sum_by_day(peers_kw, lit) >= _WORKING_SHARE * usual * sum_by_day(light.w_m2, lit)
    return keeps_up & (count_by_day(peers_kw >= _WORKING_PEAK_SHARE * record.peak_kw) > 0)


def _is_fair(light_sum: Floats) -> Mask:
    return light_sum > _FAIR_SHARE * running_quantile(light_sum, _SEASON_DAYS, 1.0)
