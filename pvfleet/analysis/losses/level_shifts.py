"""Find where the daily index shifts suddenly, and for how long. All thresholds are chosen."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.losses.light import MIN_DAYS
from pvfleet.analysis.numerics.rolling import robust_sd
from pvfleet.model.results import Floats

#: The days that are compared on either side of a shift, and the fewest that it must last.
_WINDOW_DAYS, _SHORTEST_DAYS = 5, 4
#: Less than one string in twenty is not worth a visit. Every day of a decade is tested, so a shift
#: must also exceed the second number of standard deviations, or the first if it holds for weeks.
_MIN_SIZE, _MIN_SDS = 0.045, (3.5, 5.0)
#: The days at a shift's start that give its size, and those before it that give the usual level.
_SIZED_DAYS, _USUAL_DAYS = 15, 30
#: A day's vote is its distance in standard deviations, up to the first. The second ends a shift.
_MAX_VOTE, _ENDING_VOTES = 3.0, 12.0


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
class _Levels:
    """The weighted median of the days before each day, and of those from it on."""

    before: Floats
    after: Floats
    #: The standard error of their difference.
    error: Floats


def _levels_around(index: DailyIndex) -> _Levels:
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
    return _Levels(before, after, error * max(robust_sd((after - before) / error), 1))


def level_shifts(index: DailyIndex, *, falls_from: float, rises_from: float) -> list[LevelShift]:
    """Find the falls and the rises, in order. One may lie within another.

    A fall counts only from `falls_from` down, and a rise from `rises_from` up. So a return to the
    usual level is no shift, such as rain on a dusty array.
    """
    levels = _levels_around(index)
    values, before, after = index.values.copy(), levels.before.copy(), levels.after.copy()
    least, sure = (np.maximum(sds * levels.error, _MIN_SIZE) for sds in _MIN_SDS)
    found, next_day = [], MIN_DAYS
    leads_away = np.where(after < before, falls_from - after, after - rises_from) > least / 2
    for day in np.flatnonzero((np.abs(after - before) > least) & leads_away).tolist():
        # An earlier shift may have ended here, and taken the jump with it.
        if day < next_day or abs(jump := after[day] - before[day]) <= least[day]:
            continue
        usual = float(np.median(values[max(day - _USUAL_DAYS, 0) : day]))
        origins = (before[day], usual, rises_from if jump > 0 else falls_from)
        origin = max(origins) if jump > 0 else min(origins)
        shift = _follow(replace(index, values=values), after, day, origin, np.sign(jump))
        if shift is None:
            continue
        is_long = shift.stop - shift.start >= _SIZED_DAYS
        if shift.size * np.sign(jump) > (least if is_long else sure)[day]:
            found.append(shift)
            _take_out(shift, values, before, after)
            next_day = shift.start + _SHORTEST_DAYS
    return found


def _follow(
    index: DailyIndex, after: Floats, day: int, origin: float, sign: float
) -> LevelShift | None:
    """Date the shift that shows from this day on, and follow it until half of it is undone."""
    values, reach = index.values, _WINDOW_DAYS // 2
    halfway = (origin + sign * np.max(sign * after[day : day + reach + 1])) / 2
    if sign * (halfway - origin) < _MIN_SIZE / 2:
        return None
    # Each day votes for its side of the halfway level, the surer ones with more weight.
    first = max(day - reach, 0)
    votes = np.clip(sign * (values[first:] - halfway) / index.sd[first:], -_MAX_VOTE, _MAX_VOTE)
    start = first + int(np.append(0, votes[: day - first + _WINDOW_DAYS].cumsum()).argmin())
    if len(values) - start < _SHORTEST_DAYS:
        return None
    # A few dull or odd days do not end it: only days that outvote all those since its last high.
    tally = votes[start - first :].cumsum()
    is_back = np.append(np.maximum.accumulate(tally) - tally > _ENDING_VOTES, True)
    stop = start + 1 + int(tally[: is_back.argmax() + 1].argmax())
    if not is_back[:-1].any() and tally.max() - tally[-1] < _MAX_VOTE:
        stop = len(values)
    if stop - start < _SHORTEST_DAYS:
        return None
    size = float(np.median(values[start : min(stop, start + _SIZED_DAYS)]) - origin)
    undone = after[min(stop, len(values) - 1)] - np.median(values[start:stop][-_WINDOW_DAYS:])
    return LevelShift(start, stop, size, ends_suddenly=bool(-sign * undone > abs(size) / 2))


def _take_out(shift: LevelShift, values: Floats, before: Floats, after: Floats) -> None:
    for series in (values, before, after):
        series[shift.start : shift.stop] -= shift.size
    for edge in (shift.start, shift.stop):
        near = slice(max(edge - _WINDOW_DAYS, 0), edge + _WINDOW_DAYS)
        before[near] = after[near] = np.median(values[near])
