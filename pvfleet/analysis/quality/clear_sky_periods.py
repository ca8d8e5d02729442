"""Detect cloudless readings in power or in irradiance, from their ratio to a clear-sky model.

That ratio is called the response here. All thresholds are chosen, for the reasons given.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.numerics.day_sums import (
    count_by_day,
    quantile_by_row,
    ratio,
    sum_by_day,
    zero_outside,
)
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.numerics.rolling import morphological_closing
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: A lower sun is too easily shaded, and the model too uncertain.
_MIN_CLEAR_W_M2 = 200.0
#: An hour: at this distance, hourly data repeated over four slots is as smooth as any other.
_LAG_SLOTS = 4
#: The second difference over the value. Clouds exceed it; a wrong tilt or a warming module do not.
_MAX_CURVATURE = 0.12
#: Haze moves the response by less than this share, and a uniform overcast by more.
_MAX_DEPARTURE = 0.08
#: A month's window holds clear days in most climates, yet follows soiling, steps and ageing.
_WINDOW_DAYS = 31
#: Cloud edges alone take an inverter to its limit on fewer days than this.
_MAX_CLIPPED_SHARE = 0.05
#: A uniform overcast is smooth too, but below this share of the best days before and after it.
_OVERCAST_SHARE = 0.75
_OVERCAST_HALF_WINDOW_DAYS = 45


@dataclass(frozen=True)
class ClearPeriods:
    clear: Mask
    #: The clear-sky model, reshaped to this array's own clear days.
    irradiance_w_m2: DayGrid
    #: By day: whether it came near the best of its season. A dull month's best day may not.
    bright_days: Mask


def find_clear_periods(
    calendar: Calendar, power_kw: DayGrid, clear_w_m2: DayGrid, *, usable: Mask, clipped: Mask
) -> ClearPeriods:
    """Find the readings whose response is smooth, and near that of the month's best days.

    No test uses a fixed level. One that did would pass fewer and brighter readings as the array
    aged, and so hide the loss. `power_kw` may also be irradiance, since its unit cancels.
    """
    response = np.full_like(power_kw, np.nan)
    np.divide(power_kw, clear_w_m2, out=response, where=usable & (clear_w_m2 >= _MIN_CLEAR_W_M2))
    response[~_smooth(response) | clipping_hours(calendar, clipped)] = np.nan
    level = np.where(count_by_day(~np.isnan(response)) >= _LAG_SLOTS, _day_level(response), 0)
    bright_days = level > _OVERCAST_SHARE * morphological_closing(level, _OVERCAST_HALF_WINDOW_DAYS)
    if not bright_days.any():
        return ClearPeriods(np.zeros_like(usable), clear_w_m2, bright_days)

    profile = _clear_profile(calendar, response, bright_days)
    index = response / profile
    by_day = quantile_by_row(index, 0.5)
    by_day[count_by_day(~np.isnan(index)) < _LAG_SLOTS] = np.nan
    padded = np.pad(by_day, _WINDOW_DAYS // 2, constant_values=np.nan)
    level = quantile_by_row(sliding_window_view(padded, _WINDOW_DAYS), 0.75)
    clear = np.abs(index / level.astype(np.float32)[:, None] - 1) <= _MAX_DEPARTURE
    return ClearPeriods(clear, clear_w_m2 * profile, bright_days)


def _smooth(response: DayGrid) -> Mask:
    """Mark the readings around which the curvature over an hour either way is small on average.

    The average is over the neighbours that exist, since some loggers drop every third value.
    """
    flat, lag = response.ravel(), _LAG_SLOTS
    curvature = np.full_like(flat, np.nan)
    curvature[lag:-lag] = np.abs((flat[: -2 * lag] + flat[2 * lag :]) / flat[lag:-lag] - 2)
    excess = zero_outside(curvature - _MAX_CURVATURE, ~np.isnan(curvature))
    nearby = excess.copy()
    for distance in (1, 2):
        nearby[distance:] += excess[:-distance]
        nearby[:-distance] += excess[distance:]
    return (nearby < 0).reshape(response.shape)


def clipping_hours(calendar: Calendar, clipped: Mask) -> Mask:
    """Mark the times of day at which the inverter clips in each calendar month, in all years.

    An ageing array clips less, so its brightest readings would return and look like a gain.
    """
    clips: Mask = calendar.share_by_month_of_year(clipped) > _MAX_CLIPPED_SHARE
    return clips[calendar.month_of_year]


def _clear_profile(calendar: Calendar, response: DayGrid, bright_days: Mask) -> DayGrid:
    """Estimate a clear day's response by time of day and of year, with a mean near 1.

    It absorbs an unknown orientation, shade and heat, so that mornings compare with afternoons.
    Each day counts relative to its own level. Otherwise a time of day that was clear in one year
    only would carry that year's level, and take it out of the trend.
    """
    shapes, month = response[bright_days], calendar.month_of_year[bright_days]
    by_month = np.ones((12, response.shape[1]), np.float32)
    # A half-clear day's level depends on which half it was, until there is a profile to say so.
    for _ in range(2):
        shapes /= _day_level(shapes / by_month[month]).astype(np.float32)[:, None]
        for number in range(12):
            rows = shapes[month == number]
            by_month[number] = quantile_by_row(rows.T, 0.5) if len(rows) else np.nan

    shares, known = calendar.month_weights, ~np.isnan(by_month)
    weight = shares @ known.astype(np.float32)
    weight[weight == 0] = np.nan
    return np.asarray(shares @ zero_outside(by_month, known) / weight, np.float32)


def _day_level(response: DayGrid) -> Floats:
    known = ~np.isnan(response)
    return ratio(sum_by_day(response, known), count_by_day(known))
