"""Tell the level shifts that are lost strings from shade, and from errors of the light's measure.

All thresholds are chosen.
"""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.decomposition.fitting import year_on_year
from pvfleet.analysis.losses.baseline import Baseline
from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.losses.level_shifts import LevelShift, level_shifts
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import robust_sd, running_median
from pvfleet.model.results import Floats

#: A loss that has held for two months is a step, unless over 55 % of the output is gone.
PERMANENT_AFTER_DAYS, _DEEPEST_STEP = 60, np.log(0.45)
#: How far a sound array's index may be from its first baseline. Twice that without the seasons.
_SLACK = 0.02
#: That baseline starts at this quantile, and doubts a day this much for each slack that it is off.
_BETTER_SHARE, _DOUBT = 0.7, 4.0
#: The days of the index that show a slow change, the record's first level, and a shift's nature.
_HALF_YEAR_DAYS, _FIRST_DAYS, _COMPARED_DAYS = 180, 30, 15
#: A lost string stands out from the days around it by this many standard deviations.
_MIN_SCATTERS, _MIN_SCATTERS_IN_SHADE = 3.0, 5.0
#: A few odd days, with more days between them that could not be judged, are no outage.
_MIN_SEEN_SHARE = 0.5
#: Shade can pass for a sudden loss of up to this size. So can days that all have under this share
#: of the light before them, if the sensor is not in the array's plane.
_DEEPER_THAN_SHADE, _DULL_SHARE = -0.22, 0.7
#: From so many days to the next as many, a lost string takes this share of its size from most
#: hours. Tuned on the simulator's seeds 1 to 6.
_EDGE_DAYS, _SUDDEN_SHARE = 5, 0.6
#: Over more days than this without an index, shade can grow as much as a string takes.
_MAX_GAP_DAYS = 3


@dataclass(frozen=True)
class Shortfall:
    """A period in which the inverter ran, but gave less from one day to the next."""

    #: Its first row in the calendar, and the one after its last.
    start: int
    stop: int
    #: In log performance.
    size: float
    is_over: bool

    @property
    def is_step(self) -> bool:
        has_lasted = not self.is_over and self.stop - self.start >= PERMANENT_AFTER_DAYS
        return has_lasted and self.size > _DEEPEST_STEP


def find_shortfalls(
    index: DailyIndex, baseline: Baseline, accounted: Mask, *, against_peers: bool
) -> tuple[list[Shortfall], Floats]:
    """Return the shortfalls, and by day the sum of the other shifts, which the reference follows.

    Those are the rises, and the lasting falls that begin on a day that is `accounted` for.
    """
    centred = index.less(_sound_level(index, baseline, against_peers=against_peers))
    slack = _SLACK if index.knows_seasons else 2 * _SLACK
    # Only a sensor sees rain wash the array, which must not pass for an error of the light.
    rises_from = -slack if against_peers else _SLACK
    shortfalls, others = [], np.zeros(baseline.days)
    for shift in level_shifts(centred, falls_from=slack, rises_from=rises_from):
        start, is_over = int(index.rows[shift.start]), shift.stop < len(index.rows)
        stop = int(index.rows[shift.stop - 1]) + 1 if is_over else baseline.days
        if shift.size > 0 or (accounted[start] and not is_over):
            others[start:stop] += shift.size
        elif (shift.ends_suddenly or not is_over) and _is_a_fault(shift, centred):
            shortfalls.append(Shortfall(start, stop, shift.size, is_over))
    return shortfalls, others


def _sound_level(index: DailyIndex, baseline: Baseline, *, against_peers: bool) -> Floats:
    """Make a first baseline in which no shift has a say. It follows the better days."""
    level = running_median(index.values, 2)
    if not index.knows_seasons:
        first = np.median(level[:_FIRST_DAYS])
        usual = first if against_peers else max(np.quantile(level, _BETTER_SHARE), first)
        return np.full(len(level), usual)
    years = index.rows / DAYS_PER_YEAR
    course = year_on_year(years, level) * years
    # Against peers the steps are still in the index, and must stay out of the season.
    steps = running_median(level - course, _HALF_YEAR_DAYS) if against_peers else 0.0
    swings = level - course - steps
    season = np.full(len(level), np.quantile(swings, _BETTER_SHARE))
    for _ in range(3):
        doubt = np.maximum(np.abs(swings - season) / _SLACK - 1, 0) * _DOUBT
        season = baseline.fit(index.less(course + steps), doubt, drifts=False)[index.rows]
    if not against_peers:
        return course + season
    # The array may have been whole only at first.
    rest = level - course - season
    best = max(np.quantile(rest, _BETTER_SHARE), np.median(rest[: 3 * _FIRST_DAYS]))
    return np.asarray(course + season + best)


def _is_a_fault(shift: LevelShift, index: DailyIndex) -> bool:
    """Test that a loss takes the same share of every hour and every day, which shade does not."""
    before = slice(max(shift.start - _COMPARED_DAYS, 0), shift.start)
    during = slice(shift.start, min(shift.stop, shift.start + _COMPARED_DAYS))
    rows = index.rows[during]
    if len(rows) < min(_COMPARED_DAYS, _MIN_SEEN_SHARE * (rows[-1] - rows[0] + 1)):
        return False
    if _decline_before(shift, index) < shift.size / 2:
        return False
    # A loss that has ended by itself, under dull skies or in the season of shade, was theirs.
    is_over = shift.stop < len(index.rows)
    was_dull = index.light[during].max() < _DULL_SHARE * index.light[before].max()
    is_shaded = index.is_shaded[during].any()
    began_unseen = rows[0] - index.rows[shift.start - 1] > _MAX_GAP_DAYS
    is_doubtful = (is_shaded and (is_over or began_unseen)) or (is_over and was_dull)
    is_shallow = shift.size > _DEEPER_THAN_SHADE
    if (is_doubtful and is_shallow) or _comes_every_year(shift, index):
        return False
    if (is_shaded or not index.knows_seasons) and not _hit_most_hours_at_once(shift, index):
        return False
    if is_over and shift.stop - shift.start >= 2 * _COMPARED_DAYS:
        return True
    spared = np.median(index.unevenness[during]) - np.quantile(index.unevenness[before], 0.75)
    scatter = max(robust_sd(x - np.median(x)) for x in (index.values[before], index.values[during]))
    scatters = _MIN_SCATTERS_IN_SHADE if is_shaded and is_shallow else _MIN_SCATTERS
    return bool(max(2 * spared, scatters * scatter) < -shift.size)


def _hit_most_hours_at_once(shift: LevelShift, index: DailyIndex) -> bool:
    before = slice(shift.start - _EDGE_DAYS, shift.start)
    after = slice(shift.start, min(shift.stop, shift.start + _EDGE_DAYS))
    return index.change_of_most_hours(before, after) < _SUDDEN_SHARE * shift.size


def _decline_before(shift: LevelShift, index: DailyIndex) -> float:
    """Carry the slope of the days before a shift across the gap to it, as dust would go on."""
    before = slice(max(shift.start - _COMPARED_DAYS, 0), shift.start)
    slope = np.polyfit(index.rows[before], index.values[before], 1)[0]
    return float(slope * (index.rows[shift.start] - index.rows[shift.start - 1]))


def _comes_every_year(shift: LevelShift, index: DailyIndex) -> bool:
    """Test whether every other year that has its first weeks was about as low in them."""
    turns, within = np.divmod(index.rows - index.rows[shift.start], DAYS_PER_YEAR)
    length = min(index.rows[shift.stop - 1] - index.rows[shift.start] + 1, 2 * _COMPARED_DAYS)
    same_dates = (within < length) & ((turns < 0) | (np.arange(len(turns)) >= shift.stop))
    levels = [np.median(index.values[same_dates & (turns == n)]) for n in set(turns[same_dates])]
    own = np.median(index.values[shift.start : shift.stop][:_COMPARED_DAYS])
    return bool(levels) and bool(max(levels) < own - shift.size / 2)
