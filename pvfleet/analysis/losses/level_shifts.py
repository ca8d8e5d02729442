"""Find where the daily index shifts suddenly, and for how long. All thresholds are chosen."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.numerics.rolling import robust_sd, runs
from pvfleet.model.results import Floats

#: The days that are compared on either side of a shift, and the fewest that it must last.
_WINDOW_DAYS, _MIN_DAYS = 5, 4
#: Less than one string in twenty is not worth a visit. Every day of a decade is tested, so a shift
#: must also exceed this many standard deviations.
_MIN_SIZE, _MIN_SDS = 0.045, 5.0
#: The days at the start of a shift that give its size.
_SIZED_DAYS = 15


@dataclass(frozen=True)
class LevelShift:
    #: Its first day, and the one after its last, as positions in the index.
    start: int
    stop: int
    #: In log performance.
    size: float
    #: Whether it ended at a stroke. If not, it faded or has not ended.
    ends_suddenly: bool


@dataclass(frozen=True)
class Levels:
    """The weighted median of the days before each day, and of those from it on."""

    before: Floats
    after: Floats
    #: The standard error of their difference.
    error: Floats

    @property
    def jump(self) -> Floats:
        return self.after - self.before


def levels_around(index: DailyIndex) -> Levels:
    # No day may outweigh the others, or one wrong day would be a shift.
    weights = np.maximum(index.sd, np.quantile(index.sd, 0.5)) ** -2.0
    values, weights = (
        sliding_window_view(np.pad(x, _WINDOW_DAYS), _WINDOW_DAYS) for x in (index.values, weights)
    )
    order = np.argsort(values, axis=1) + _WINDOW_DAYS * np.arange(len(values))[:, None]
    cumulative = weights.ravel()[order].cumsum(axis=1)
    total = cumulative[:, -1]
    middle = np.count_nonzero(cumulative < total[:, None] / 2, axis=1)
    medians = values.ravel()[order[np.arange(len(order)), middle]]
    count = len(index.values)
    before, after = medians[:count].copy(), medians[_WINDOW_DAYS : _WINDOW_DAYS + count]
    before[0] = after[0]
    variance = 1 / np.maximum(total, total[1])
    error = np.sqrt(variance[:count] + variance[_WINDOW_DAYS : _WINDOW_DAYS + count])
    return Levels(before, after, error * max(robust_sd((after - before) / error), 1))


def level_shifts(index: DailyIndex, *, slack: float) -> list[LevelShift]:
    """Find the falls and the rises, in order. One may lie within another.

    The values are 0 on a sound array, to within `slack`. A shift counts only as far as it leads
    beyond that, so rain on a dusty array is none.
    """
    levels = levels_around(index)
    values, before, after = index.values.copy(), levels.before.copy(), levels.after.copy()
    least = np.maximum(_MIN_SDS * levels.error, _MIN_SIZE)
    found = []
    for first, stop in runs(np.abs(levels.jump) > least):
        for _ in range(2):  # A short shift has both its ends in one run.
            jumps = after[first:stop] - before[first:stop]
            if not len(ahead := np.flatnonzero(np.abs(jumps) > least[first:stop])):
                break
            day = first + int(ahead[0])
            shift = _follow(values, index.sd, before, after, day, least[day], slack)
            if shift is None:
                first = day + _WINDOW_DAYS // 2
                continue
            found.append(shift)
            values[shift.start : shift.stop] -= shift.size
            _refresh(values, before, after, shift)
    return found


def _follow(
    values: Floats, sd: Floats, before: Floats, after: Floats, day: int, least: float, slack: float
) -> LevelShift | None:
    """Date the shift that shows from this day on, and follow it until half of it is undone."""
    sign = np.sign(after[day] - before[day])
    origin = sign * max(sign * before[day], -slack)
    nearby = sign * after[day : day + _WINDOW_DAYS // 2 + 1]
    halfway = (origin + sign * nearby.max()) / 2
    # Each day votes for its side of the halfway level, the surer ones with more weight.
    votes = np.clip(sign * (values - halfway) / sd, -3, 3)
    first = max(day - _WINDOW_DAYS // 2, 0)
    start = first + int(np.argmin(np.append(0, votes[first : day + _WINDOW_DAYS].cumsum())))
    is_back = np.append(sign * (after[start + 1 :] - halfway) < 0, True)
    back = start + 1 + int(is_back.argmax())
    # The last days are too few for a median, so they must outvote the days before them.
    stop = (
        start
        + 1
        + int(np.argmax(votes[start : back + _WINDOW_DAYS].cumsum() if start < len(values) else 0))
    )
    if stop - start < _MIN_DAYS:
        return None
    size = float(np.median(values[start : min(stop, start + _SIZED_DAYS)]) - origin)
    if sign * size < least:
        return None
    undone = (
        0.0 if stop == len(values) else np.median(values[stop:][:3]) - np.median(values[:stop][-3:])
    )
    return LevelShift(start, stop, size, ends_suddenly=bool(undone / size < -0.5))


def _refresh(values: Floats, before: Floats, after: Floats, shift: LevelShift) -> None:
    """Bring the levels up to date with the values, from which this shift has been taken."""
    before[shift.start : shift.stop] -= shift.size
    after[shift.start : shift.stop] -= shift.size
    for edge in (shift.start, shift.stop):
        near = slice(max(edge - _WINDOW_DAYS, 0), edge + _WINDOW_DAYS)
        before[near] = after[near] = np.median(values[near])
