"""Decide on which days output was held down. All thresholds are chosen."""

import numpy as np

from pvfleet.analysis.faults.ceiling import lost_to_ceiling
from pvfleet.analysis.faults.hourly import Hourly
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.light import Light, LightSource
from pvfleet.analysis.numerics.day_sums import count_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last, robust_sd, running_sum
from pvfleet.model.results import Floats

#: In less light the inverter's own losses show.
_LEAST_W_M2 = 100.0
#: Under a ceiling, the best hour keeps this share of its usual response.
_SPARED_SHARE = 0.68
#: A gap of the sensor that is shorter cannot establish a ceiling of its own.
_MIN_UNSCREENED_DAYS = 10
#: Prices fall around noon, so orders to stop cover it on this share of their days. Trips do not.
_NOON_SHARE, _MIN_STOPS = 0.88, 4
#: A ceiling is in force where, within the first number of days, the second number meet it. A day
#: there falls clearly short from the third number of standard deviations on.
_NEARBY_DAYS, _MIN_NEARBY, _MIN_SDS = 30, 4, 1.5


def curtailed_days(record: HourlyRecord, light: Light, screened: Mask, sunlit: Mask) -> Mask:
    """Add to the `screened` days those that only peers show. Drop trips and lost strings."""
    curtailed = screened.copy()
    unscreened = light.known & ~(light.from_source & (light.source is LightSource.SENSOR))
    unscreened &= ~light.rough
    if light.source is not LightSource.CLEAR_DAYS and unscreened.sum() >= _MIN_UNSCREENED_DAYS:
        lit = (light.w_m2 >= _LEAST_W_M2) & ~(record.at_limit | record.frozen)
        lit &= ~light.rough[:, None]
        power_kw, light_w_m2 = (np.where(lit, x, np.nan) for x in (record.power_kw, light.w_m2))
        hourly = Hourly(record.calendar, power_kw, light_w_m2)
        curtailed |= unscreened & (lost_to_ceiling(hourly, None) > 0)

    if curtailed.any():
        curtailed &= _spares_some_hours(record, light)

    stopped = record.still & sunlit
    pauses = count_by_day(stopped & first_to_last(sunlit & ~record.still)) > 0
    by_hour = np.nansum(light.w_m2, axis=0).cumsum()
    at_noon = stopped[:, int(np.searchsorted(by_hour, by_hour[-1] / 2))]
    if (pauses & at_noon).sum() >= max(_NOON_SHARE * pauses.sum(), _MIN_STOPS):
        return np.asarray(curtailed | at_noon & (count_by_day(record.power_kw > 0) > 0))
    return np.asarray(curtailed & (count_by_day(stopped) == 0))


def _spares_some_hours(record: HourlyRecord, light: Light) -> Mask:
    """Mark the days whose best hour is near the usual. Half an array that is out spares none."""
    lit = (light.w_m2 >= _LEAST_W_M2) & (record.power_kw >= 0)
    response = np.divide(record.power_kw, light.w_m2, out=np.zeros_like(light.w_m2), where=lit)
    best = response.max(axis=1)
    return np.asarray(best >= _SPARED_SHARE * np.quantile(best[light.known], 0.6))


def also_short(curtailed: Mask, short_share: Floats) -> Mask:
    """Add the days among curtailed ones that fall clearly short, though no ceiling shows."""
    nearby = running_sum(curtailed, _NEARBY_DAYS) >= _MIN_NEARBY
    known = short_share[~np.isnan(short_share) & ~curtailed]
    if not nearby.any() or not len(known):
        return curtailed
    noise = robust_sd(known - np.median(known))
    return np.asarray(curtailed | nearby & (short_share > _MIN_SDS * noise))
