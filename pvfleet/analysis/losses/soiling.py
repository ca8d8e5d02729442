"""Measure the soiling: a loss that builds up slowly, and that rain or washing takes at a stroke.

That sawtooth is what tells dust from a sensor's wandering, which rises as slowly as it falls. All
thresholds are tuned, on simulated plants and the real records that docs/accuracy.md lists.
"""

import numpy as np

from pvfleet.analysis.losses.daily_index import Baseline, DailyIndex
from pvfleet.analysis.numerics.rolling import robust_sd, running_median, runs
from pvfleet.model.results import Floats

_BELIEF_SDS, _DOUBT, _PASSES = (2.0, 4.0), 0.003, 4


def soiling_loss(index: DailyIndex, baseline: Baseline) -> Floats:
    """Give the loss of log performance on each day of an index that has no outages left."""
    level = running_median(index.values, 2)
    jumps = level[3:] - level[:-3]
    low, middle, high = np.quantile(jumps, [0.02, 0.5, 0.98])
    skew = (high + low - 2 * middle) / max(high - low, 1e-9)
    belief = np.interp(skew * np.sqrt(len(level)) / 2.2, _BELIEF_SDS, (0, 1))
    noise = robust_sd(jumps - middle)
    clean = np.full(len(level), np.quantile(level, 0.8))
    for _ in range(_PASSES):
        doubt = np.maximum(clean - level - noise, 0) / _DOUBT
        if index.knows_seasons:
            clean = baseline.fit(index, doubt)[index.rows]
        else:
            clean[:] = np.average(index.values, weights=1 / (1 + doubt**2))
    loss = np.maximum(clean - level, 0)
    share = np.full(len(level), belief)
    for start, stop in runs(loss > max(0.01, noise), at_least=14):
        if _is_dust(loss[start:stop], stop == len(level), noise):
            share[start:stop] = 1
    return np.asarray(-share * loss)


def _is_dust(loss: Floats, is_open: bool, noise: float) -> bool:
    depth = loss.max()
    changes = np.append(loss, [] if is_open else np.zeros(3))
    changes = changes[3:] - changes[:-3]
    is_slow = depth < 0.01 * loss.argmax() and changes.max() < depth / 2
    return bool(
        depth > max(0.03, 5 * noise) and is_slow and (is_open or changes.min() < -depth / 2)
    )
