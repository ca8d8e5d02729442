"""Fit how an array turns light into power, apart from the level at which it does so.

The response has a factor for the strength of the light, and one for the sun's position that holds
reflection and fixed shade. The second differs between sunshine and overcast. Both are ratios of
sums, so that they keep the energy. All constants are chosen.
"""

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.numerics.day_sums import ratio, sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.numerics.rolling import running_median
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Shares of the best light at a sun position: overcast up to the first, sunshine from the second.
_OVERCAST_SHARE, _SUNNY_SHARE = 0.3, 0.8
#: The level is a median over this many days on either side, so it follows faults and dust.
_HALF_WINDOW_DAYS = 7
#: The classes of light are this wide in the square root of W/m², and so narrower in dim light.
_CLASS_WIDTH = 1.5
#: The second pass leaves out the hours that miss the first by this share, and by this much light.
_OUTLIER_SHARE, _OUTLIER_W_M2 = 0.3, 40.0
#: Each factor starts from 1, with the weight of an hour of this much light.
_PRIOR_W_M2 = 150.0
#: Where the light reads nearly nothing, its ratio to the output has no limit of its own.
_MAX_FACTOR = 2.0
#: Below this share of the AC limit no hour is clipped. Light is common up to this share of its sum.
_FREE_SHARE, _COMMON_SHARE = 0.95, 0.95


def usable_light(
    record: HourlyRecord,
    power_kw: DayGrid,
    light: DayGrid,
    sunshine: DayGrid,
    *,
    sound: Mask,
    even: Mask,
) -> DayGrid:
    """Weight the light by the array's response, so that power is in proportion to the result.

    The response is fitted to the `sound` hours, against the level of those that are also `even`.
    The grids may be any range of the record's hours.
    """
    months = record.calendar.month_weights
    free_kw = (_FREE_SHARE * record.limit_kw).astype(np.float32)[:, None]
    classes = (np.sqrt(light) / _CLASS_WIDTH).astype(np.intp)
    usable, shape = light, np.ones_like(light)
    for is_last in (False, True):
        level = _level(power_kw, usable, sound & even).astype(np.float32)[:, None]
        output = zero_outside(power_kw, sound) / level
        # Of the hours that should reach the AC limit, only the poorest stay below it.
        kept = sound & (usable * level < free_kw)
        if is_last:
            kept &= np.abs(output - usable) < _OUTLIER_SHARE * usable + _OUTLIER_W_M2
        output = zero_outside(output, kept)
        by_strength = light * _by_class(classes, output, zero_outside(light * shape, kept))
        shape = _by_sun_position(months, sunshine, output, zero_outside(by_strength, kept))
        usable = by_strength * shape
    return usable


def grade_sunshine(calendar: Calendar, light: DayGrid) -> DayGrid:
    """Grade each hour from 0 for overcast to 1 for sunshine."""
    starts = np.flatnonzero(np.diff(calendar.month_of_day, prepend=-1))
    best = np.zeros((12, light.shape[1]), np.float32)
    np.maximum.at(best, calendar.month_of_year[starts], np.maximum.reduceat(light, starts))
    months = calendar.month_weights * best.any(axis=1)
    best_by_day = months @ best / np.maximum(months.sum(axis=1, keepdims=True), 1e-6)
    share = light / np.maximum(best_by_day, 1)
    return np.asarray(np.clip((share - _OVERCAST_SHARE) / (_SUNNY_SHARE - _OVERCAST_SHARE), 0, 1))


def _level(power_kw: DayGrid, usable: DayGrid, sound: Mask) -> Floats:
    by_day = ratio(sum_by_day(power_kw, sound), sum_by_day(usable, sound))
    days = np.flatnonzero(by_day > 0)
    if not len(days):
        return np.ones(len(by_day))
    return np.interp(np.arange(len(by_day)), days, running_median(by_day[days], _HALF_WINDOW_DAYS))


def _by_class(classes: NDArray[np.intp], output: DayGrid, light: DayGrid) -> DayGrid:
    given, offered = (np.bincount(classes.ravel(), x.ravel()) for x in (output, light))
    factors = np.minimum((given + _PRIOR_W_M2) / (offered + _PRIOR_W_M2), _MAX_FACTOR)
    # The brightest light is rare or clipped, and acts like the brightest that is neither.
    top = int(np.searchsorted(offered.cumsum(), _COMMON_SHARE * offered.sum()))
    factors[top:] = factors[top]
    return np.asarray(factors.astype(np.float32)[classes])


def _by_sun_position(
    months: DayGrid, sunshine: DayGrid, output: DayGrid, light: DayGrid
) -> DayGrid:
    """Regress output over light on the sunshine, for each calendar month and hour."""
    excess, sunny_light = output - light, light * sunshine
    sums = (light, sunny_light, sunny_light * sunshine, excess, excess * sunshine)
    total, moment, square, gain, sunny_gain = ((months.T @ x).astype(np.float64) for x in sums)
    total, square = total + _PRIOR_W_M2, square + _PRIOR_W_M2
    determinant = total * square - moment**2
    overcast = ((square * gain - moment * sunny_gain) / determinant).astype(np.float32)
    slope = ((total * sunny_gain - moment * gain) / determinant).astype(np.float32)
    return np.asarray(np.clip(1 + months @ overcast + months @ slope * sunshine, 0, _MAX_FACTOR))
