"""Find the hours in which shade or a ceiling makes sunshine a poor measure of the array's health.

They show by contrast with the same day's other hours, which a lost string or dust does not make. So
they are known from a plant's first autumn on. All thresholds are chosen.
"""

import numpy as np

from pvfleet.analysis.numerics.day_sums import quantile_by_row, ratio, sum_by_day, zero_outside
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import DayGrid, Days

#: The year's noon heights of the sun fall in this many classes, the highest first.
_CLASSES = 10
#: The June solstice, in days from New Year.
_SOLSTICE = 171
#: An hour is compared from this much light on. It casts shadows from this grade of sunshine on.
_LEAST_W_M2, _SHADOWS_FROM = 100.0, 0.15
#: A sun position stands out if its hours differ by this share on average, in this many errors.
_MIN_CONTRAST, _MIN_ERRORS = 0.1, 3.0
#: In weaker sunshine, a deep loss is reflection from the glass as often as shade.
_STRONG_W_M2 = 300.0


def uneven_hours(
    days: Days,
    power_kw: DayGrid,
    light_w_m2: DayGrid,
    sunshine: DayGrid,
    sound: Mask,
    *,
    is_southern: bool,
) -> Mask:
    """Mark the sunny hours at such sun positions. `sunshine` grades each hour from 0 to 1."""
    compared = sound & (light_w_m2 >= _LEAST_W_M2)
    response = np.divide(power_kw, light_w_m2, out=np.full_like(power_kw, np.nan), where=compared)
    usual = np.nanmedian(ratio(sum_by_day(power_kw, compared), sum_by_day(light_w_m2, compared)))
    # Each day's sound hours are those nearest to the usual response.
    low, high = quantile_by_row(response, 0.15), quantile_by_row(response, 0.85)
    of_day = np.asarray(np.clip(usual, low, high), np.float32)[:, None]
    sunny = compared & (sunshine > 0.5) & (of_day > 0)
    contrast = np.divide(response, of_day, out=np.ones_like(response), where=sunny) - 1
    contrast = np.clip(contrast, -0.5, 0.5)

    turns = (days.astype(np.float64) - _SOLSTICE) / DAYS_PER_YEAR + is_southern / 2
    height = np.minimum(np.sin(np.pi * turns) ** 2 * _CLASSES, _CLASSES - 1).astype(np.intp)
    in_class = (height == np.arange(_CLASSES)[:, None]).astype(np.float32)
    count, total, squares = (
        in_class @ x for x in (sunny.astype(np.float32), contrast, contrast**2)
    )
    mean = total / np.maximum(count, 1)
    variance = (squares - mean * total + _MIN_CONTRAST**2) / np.maximum(count, 1)
    stands_out = (np.abs(mean) > _MIN_CONTRAST) & (mean**2 * count > _MIN_ERRORS**2 * variance)
    is_strong = in_class @ zero_outside(light_w_m2, sunny) > _STRONG_W_M2 * count
    # As the winter sun sinks, what was shaded stays so, and deep shade spreads to the next hours.
    is_deep = np.zeros(len(mean[0]), bool)
    for lower in range(_CLASSES // 2, _CLASSES):
        stands_out[lower] |= stands_out[lower - 1] * (lower > _CLASSES // 2)
        is_deep |= stands_out[lower] & (np.abs(mean[lower]) > 2 * _MIN_CONTRAST) & is_strong[lower]
        is_deep |= np.roll(is_deep, 1) | np.roll(is_deep, -1)
        stands_out[lower] |= is_deep
    return np.asarray(stands_out[height] & (sunshine > _SHADOWS_FROM))
