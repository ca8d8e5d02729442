"""Find whole days of power on the wrong scale: in another unit, or far beyond the capacity.

A limit on single readings is not enough for these. The dawn of a day logged in W passes for noon in
kW, and without a stated capacity the wrong days would set the limit. All constants are chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.numerics.day_sums import count_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_median, runs
from pvfleet.model.readings import DayGrid, Days
from pvfleet.model.results import Floats, InsufficientDataError
from pvfleet.physics.limits import GREATEST_POWER_SHARE
from pvfleet.system import RANGES

#: A day's level is the power that it held for two hours, which no spike or counter jump does.
_LEVEL_SLOTS = 8
#: A day that follows the sun rises to its level in this many values, even if logged by the hour.
_MIN_DISTINCT_VALUES = 3
#: Its correlation with the record's mean day is above this, which an idle meter's noise is not.
_MIN_CORRELATION = 0.6
#: The median level over two weeks follows a change of unit, but not the weather.
_HALF_WINDOW_DAYS = 7
#: Units differ by 1000. Against the usual level, a winter in W is still this much larger, and a
#: summer in MW this much smaller. Snow can come near the second.
_LARGER, _SMALLER = 50.0, 200.0
#: Seasons keep most of a record's levels within this factor of each other.
_SEASONAL_RANGE = 30.0
#: No cloud edge gives this many times the level of the best days.
_SPIKE = 2.0
#: With no capacity to say which unit is right, the other must be rarer than this share of days.
_MAX_OTHER_SHARE = 0.25
#: Snow lets through a trickle on fewer days. With more, it may be the rest that is in W.
_MAX_SMALLER_DAYS = 60
#: A capacity that is wrong in summer is wrong in the winter beside it, where it may not show.
_WINTER_DAYS = 150


@dataclass(frozen=True)
class PowerScale:
    #: By day: whether all its power is impossible.
    wrong_days: Mask
    #: Readings above this must not count towards the inverter's size.
    ceiling_kw: float
    #: What is wrong and how to put it right, for a rate's warning or reason.
    notes: tuple[str, ...] = ()


def check_scale(days: Days, power_kw: DayGrid, capacity_kw: float | None) -> PowerScale:
    """Check consecutive local days that have one DC capacity, which may be unknown.

    Raises `InsufficientDataError` if they are in two units, and nothing says which is kW.
    """
    ceiling_kw = GREATEST_POWER_SHARE * (capacity_kw or RANGES["dc_capacity_kw"][1])
    wrong = np.zeros(len(days), bool)
    if capacity_kw is not None and _plainly_fits(power_kw, capacity_kw):
        return PowerScale(wrong, ceiling_kw)
    rows, level_kw = _daily_levels(power_kw)
    if len(rows) == 0:
        return PowerScale(wrong, ceiling_kw)

    smooth_kw = running_median(level_kw, _HALF_WINDOW_DAYS)
    usual_kw = _usual_level(smooth_kw, capacity_kw)
    if capacity_kw is None:
        best_kw = np.quantile(level_kw[level_kw < _LARGER * usual_kw], 0.98, method="higher")
        ceiling_kw = min(_SPIKE * float(best_kw), ceiling_kw)
    larger = _stretches(smooth_kw > max(_LARGER * usual_kw, ceiling_kw), level_kw > ceiling_kw)
    smaller = _stretches(smooth_kw < usual_kw / _SMALLER, level_kw < usual_kw / _LARGER)
    notes = []
    for other, word in ((larger, "larger"), (smaller, "smaller")):
        for start, stop in runs(other):
            wrong[rows[start] : rows[stop - 1] + 1] = True
        if other.any():
            first, last = days[rows[other][[0, -1]]]
            notes.append(
                f"power between {first} and {last} is hundreds of times {word} than the rest, as "
                "after a change of unit: load those days again in the right unit, or exclude them"
            )
    is_common = np.mean(larger | smaller) > _MAX_OTHER_SHARE
    if capacity_kw is None and (is_common or np.count_nonzero(smaller) > _MAX_SMALLER_DAYS):
        raise InsufficientDataError(f"{notes[0]}, or register the capacity")

    in_unit = ~(larger | smaller)
    beyond = in_unit & (level_kw > ceiling_kw)
    wrong[rows[level_kw > _SPIKE * ceiling_kw]] = True
    if capacity_kw is not None and 2 * np.count_nonzero(beyond) > np.count_nonzero(in_unit):
        first, last = rows[beyond][[0, -1]]
        wrong[max(first - _WINTER_DAYS, 0) : last + _WINTER_DAYS] = True
        notes.append(
            f"ordinary days reach {np.median(level_kw[beyond]):,.1f} kW, which a capacity of "
            f"{capacity_kw:g} kW cannot give: correct the capacity or the unit of power, or record "
            "an extension with pvfleet change"
        )
    return PowerScale(wrong, ceiling_kw, tuple(notes))


def days_beyond(power_kw: DayGrid, capacity_kw: float) -> Mask:
    """Mark the days whose level is far beyond this capacity, each judged on its own."""
    rows, level_kw = _daily_levels(power_kw)
    beyond = np.zeros(len(power_kw), bool)
    beyond[rows[level_kw > _SPIKE * GREATEST_POWER_SHARE * capacity_kw]] = True
    return beyond


def _plainly_fits(power_kw: DayGrid, capacity_kw: float) -> bool:
    """Test quickly for the usual case: no level too large, and no fortnight that is too small."""
    if (count_by_day(power_kw > GREATEST_POWER_SHARE * capacity_kw) >= _LEVEL_SLOTS).any():
        return False
    producing = count_by_day(power_kw > 0) >= _LEVEL_SLOTS
    tiny = count_by_day(power_kw > capacity_kw / _SMALLER)[producing] < _LEVEL_SLOTS
    return not (tiny.any() and running_median(tiny.astype(np.float64), _HALF_WINDOW_DAYS).any())


def _daily_levels(power_kw: DayGrid) -> tuple[NDArray[np.intp], Floats]:
    """Return the rows of the days on which power rose and fell with the sun, and their levels."""
    positive = zero_outside(power_kw, power_kw > 0)
    ascending = np.sort(positive, axis=1)
    level_kw = ascending[:, -_LEVEL_SLOTS]
    distinct = count_by_day(np.diff(ascending[:, : 1 - _LEVEL_SLOTS], axis=1) > 0)
    rises = np.fmin.reduce(power_kw, axis=1) < level_kw / 2
    rows = np.flatnonzero(rises & (distinct >= _MIN_DISTINCT_VALUES))
    # Each day is capped at its level and divided by it, so that spikes and units have no say.
    shapes = np.minimum(positive[rows], level_kw[rows, None]) / level_kw[rows, None]
    shapes -= shapes.mean(axis=1, keepdims=True)
    usual = shapes.sum(axis=0)
    norms = np.sqrt(np.vecdot(shapes, shapes) * (usual @ usual))
    rows = rows[shapes @ usual > _MIN_CORRELATION * norms]
    return rows, level_kw[rows].astype(np.float64)


def _usual_level(smooth_kw: Floats, capacity_kw: float | None) -> float:
    """Take the median of the levels that suit the capacity, else of the commonest scale's."""
    if capacity_kw is not None:
        share = smooth_kw / capacity_kw
        suits = (share > 1 / _SEASONAL_RANGE) & (share <= GREATEST_POWER_SHARE)
        if suits.any():
            return float(np.median(smooth_kw[suits]))
    ascending = np.sort(smooth_kw)
    stops = np.searchsorted(ascending, _SEASONAL_RANGE * ascending)
    start = int(np.argmax(stops - np.arange(len(ascending))))
    return float(np.median(ascending[start : stops[start]]))


def _stretches(by_median: Mask, by_itself: Mask) -> Mask:
    """Move each end of the running median's stretches to the day on which the unit changed."""
    found = np.zeros_like(by_median)
    for start, stop in runs(by_median):
        near = max(start - _HALF_WINDOW_DAYS, 0)
        days = near + np.flatnonzero(by_itself[near : stop + _HALF_WINDOW_DAYS])
        if len(days):
            found[days[0] : days[-1] + 1] = True
    return found
