"""Take the daily index apart into the light's errors, lost strings, dust and what is left."""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.losses.daily_index import Baseline, DailyIndex
from pvfleet.analysis.losses.lasting import LastingChanges
from pvfleet.analysis.losses.level_shifts import LevelShift, level_shifts
from pvfleet.analysis.losses.light import LightSource
from pvfleet.analysis.losses.soiling import soiling_loss
from pvfleet.analysis.numerics.rolling import robust_sd, running_median
from pvfleet.model.results import Floats

#: Chosen: how far a sound array's index may be from its first baseline, in log performance.
_SLACK, _SLACK_WITHOUT_SEASONS = 0.02, 0.05
#: Chosen: a loss that has held for two months is a step, unless over 55 % of the output is gone.
PERMANENT_AFTER_DAYS, _DEEPEST_STEP = 60, np.log(0.45)
#: Chosen: a step that was found on clear days alone may be dated this far off.
_SAME_STEP_DAYS = 45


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


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Arrays are in log performance, by day."""

    #: Output over light, were the array new, clean and whole.
    reference: Floats
    shortfalls: tuple[Shortfall, ...]
    #: None if this measure of light cannot show it.
    soiling: Floats | None
    #: On the days with an index: output over that of a whole array, as old and as dusty.
    against_sound: DailyIndex

    def lost_strings(self, *, steps: bool) -> Floats:
        lost = np.zeros(len(self.reference))
        for each in self.shortfalls:
            lost[each.start : each.stop] += each.size * (each.is_step == steps)
        return lost


def find_condition(
    index: DailyIndex, lasting: LastingChanges, source: LightSource, *, is_steady: bool
) -> Condition:
    """`is_steady` says that the light's measure follows the array closely in every season."""
    days, rows = len(lasting.ageing), index.rows
    # Peers age as the array does, and its steps show far better against them than against the sky.
    against_peers = source is LightSource.PEERS
    explained = lasting.sensor_steps + lasting.of_array if not against_peers else np.zeros(days)
    index = index.less(explained[rows])
    baseline = Baseline(days, has_drift=index.knows_seasons)
    slack = _SLACK if index.knows_seasons else _SLACK_WITHOUT_SEASONS
    centred = index.less(_first_baseline(index, baseline))
    shifts = level_shifts(centred, slack=np.inf if against_peers else slack)

    shortfalls, light_error, faults = [], np.zeros(days), np.zeros(days)
    for shift in shifts:
        found = _dated(shift, index, days)
        period = slice(found.start, found.stop)
        if shift.size > 0 or (against_peers and _is_near(found, lasting.recorded_steps)):
            light_error[period] += shift.size
        elif shift.ends_suddenly or not found.is_over:
            faults[period] += shift.size
            if against_peers and _is_near(found, lasting.found_steps):
                light_error[period] += shift.size
                faults[period] -= shift.size
            else:
                shortfalls.append(found)
    index = index.less((light_error + faults)[rows])

    soiling = None
    if source is LightSource.SENSOR and (is_steady or index.knows_seasons):
        loss = soiling_loss(index, baseline)
        index, soiling = index.less(loss), np.interp(np.arange(days), rows, loss)
    level = _robust_fit(index, baseline)
    below_best = np.zeros(days) if against_peers else _below_best(lasting) + lasting.growing
    return Condition(
        reference=level + light_error + explained - lasting.of_array,
        shortfalls=tuple(shortfalls),
        soiling=soiling,
        against_sound=index.less((level - faults - below_best)[rows]),
    )


def _first_baseline(index: DailyIndex, baseline: Baseline) -> Floats:
    """Follow the better days, since losses are far more common than gains."""
    level = running_median(index.values, 2)
    fitted = np.full(len(level), np.quantile(level, 0.7))
    for _ in range(3 if index.knows_seasons else 0):
        doubt = np.maximum(np.abs(level - fitted) - _SLACK, 0) / 0.005
        fitted = baseline.fit(index, doubt)[index.rows]
    return fitted


def _robust_fit(index: DailyIndex, baseline: Baseline) -> Floats:
    fitted = baseline.fit(index)
    for _ in range(2):
        residuals = index.values - fitted[index.rows]
        fitted = baseline.fit(index, residuals / max(3 * robust_sd(residuals), 0.01))
    return fitted


def _dated(shift: LevelShift, index: DailyIndex, days: int) -> Shortfall:
    is_over = shift.stop < len(index.rows)
    stop = int(index.rows[shift.stop - 1]) + 1 if is_over else days
    return Shortfall(int(index.rows[shift.start]), stop, shift.size, is_over)


def _is_near(shortfall: Shortfall, steps: Floats) -> bool:
    falls = np.flatnonzero(np.diff(steps) < 0)
    return not shortfall.is_over and bool((np.abs(falls - shortfall.start) < _SAME_STEP_DAYS).any())


def _below_best(lasting: LastingChanges) -> Floats:
    """Measure the steps against the best level since the last recorded work."""
    parts = np.split(lasting.found_steps, np.flatnonzero(np.diff(lasting.recorded_steps)) + 1)
    return np.concatenate([part - np.maximum.accumulate(part) for part in parts])
