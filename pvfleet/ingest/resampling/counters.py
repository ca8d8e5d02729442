"""Tells a cumulative energy counter from energy per interval, and takes its differences."""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.ingest.additive import Additive
from pvfleet.ingest.resampling.slots import amount_means, row_spans
from pvfleet.ingest.tables.arrow import Floats, Integers, Mask
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.model.readings import SLOT_SECONDS, DayGrid
from pvfleet.physics.signals import robust_peak

#: Chosen: how many times its own peak a counter must rise in one interval for that to be no output.
#: A gap in the clouds can pass the first, which so holds only where the counter had stood still.
_BACKLOG, _NEW_METER = 2, 5
#: Chosen: two hours of output, the least that shows a peak.
_FEWEST_SLOTS = 8
#: Chosen: a meter runs back by less than this share of its reading as the inverter draws at night.
_STANDBY_SHARE = 1e-5


@dataclass(frozen=True)
class Movement(Additive):
    """Counts of how a column's values move from one row to the next."""

    rises: int = 0
    #: Falls to almost nothing, and falls across a gap.
    resets: int = 0
    #: Any other fall. Energy per interval falls all afternoon, and a counter never does.
    declines: int = 0
    #: Hours spent unchanged above zero, as a counter is after sunset.
    resting_h: float = 0
    rising_h: float = 0
    #: Rises that are tiny beside the level, as a lifetime counter's are.
    tiny_rises: int = 0

    def is_counter(self, *, named_so: bool) -> bool:
        """Decide by the values. The header only settles a file too short to show an afternoon."""
        if self.declines > self.rises / 20:
            return False
        climbs = self.rises >= max(3, 3 * self.resets)
        outlasts_a_morning = self.rising_h >= 9
        is_unlike_power = self.resting_h >= 2 or outlasts_a_morning or self.tiny_rises == self.rises
        return named_so or (climbs and is_unlike_power)


def movement_of(instants_s: Integers, values: Floats) -> Movement:
    known = ~np.isnan(values)
    level, gaps_s = values[known], np.diff(instants_s[known])
    before, step = level[:-1], np.diff(level)
    is_reset = (level[1:] < 0.2 * before) | (gaps_s > 2 * HOUR_S)
    return Movement(
        rises=int(np.sum(step > 0)),
        resets=int(np.sum((step < 0) & is_reset)),
        declines=int(np.sum((step < -_STANDBY_SHARE * np.abs(before)) & ~is_reset)),
        resting_h=float(gaps_s[(step == 0) & (before > 0)].sum()) / HOUR_S,
        rising_h=float(np.minimum(gaps_s, HOUR_S)[step > 0].sum()) / HOUR_S,
        tiny_rises=int(np.sum((step > 0) & (step < before / 1000))),
    )


def counter_means(instants_s: Integers, level: Floats, usual_s: int, slots: range) -> Floats:
    """Return the hourly rate at which a counter rose in each slot."""
    # A counter is read at an instant, whatever the file's other timestamps mark.
    spans = row_spans(instants_s, "start", usual_s, fixed=False)
    gaps_s = np.diff(instants_s, append=instants_s[-1] + usual_s)
    steps = np.where(
        gaps_s > 1.5 * np.maximum(spans.length_s, usual_s), np.nan, counter_steps(level)
    )
    return amount_means(steps, replace(spans, elapsed_s=gaps_s.astype(np.float64)), slots)


def counter_steps(level: Floats) -> Floats:
    """Return what was added from each reading to the next; NaN where a reset hides it."""
    step = np.diff(level, append=np.nan)
    fell = step < 0
    # A counter that drops out, to 0 as a rule, returns to its old level in one leap.
    last_fall = np.maximum.accumulate(np.where(fell, np.arange(len(level)), -1))
    since = np.flatnonzero((last_fall >= 0) & (step > 0))
    old, low = level[last_fall[since]], level[last_fall[since] + 1]
    returns = since[(level[since] == low) & (level[since + 1] >= old)]
    is_idle_reset = fell & (np.append(np.nan, step[:-1]) == 0) & (level + step == 0)
    step[fell] = np.nan
    step[is_idle_reset] = 0
    step[returns] = np.nan
    if np.any(step > 0):
        # A replaced meter starts anywhere. That is one step, whereas sun after snow is many.
        large = np.flatnonzero(step > 50 * np.quantile(step[step > 0], 0.9, method="lower"))
        around = np.pad(np.nan_to_num(step), 2)[large[:, None] + np.arange(5)]
        step[large[step[large] > 50 * np.median(around, axis=1)]] = np.nan
    return step


def leaps(rates: DayGrid, interval_s: int) -> Mask:
    """Mark the slots in which a counter rose far faster than it otherwise does, and than after."""
    flat, width = np.nan_to_num(rates.ravel()), -(-interval_s // SLOT_SECONDS)
    padded = np.pad(flat, width + 1)
    had_stood_still, after = padded[1 : len(flat) + 1] == 0, padded[2 * width + 2 :]
    steady = flat[~had_stood_still]
    if np.count_nonzero(steady) < _FEWEST_SLOTS:
        return np.zeros(rates.shape, bool)
    most = np.where(had_stood_still, _BACKLOG, _NEW_METER) * np.maximum(robust_peak(steady), after)
    return np.asarray(flat > most).reshape(rates.shape)
