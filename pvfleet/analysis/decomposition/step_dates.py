"""Date steps to the day. The fit knows their week, and under a transient loss not even that."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.decomposition.fitting import WeightedSeries
from pvfleet.analysis.decomposition.transient_losses import TransientLoss
from pvfleet.model.results import Floats

#: The days with a value that are compared on either side of each possible date.
_COMPARED_DAYS = 10
#: A week counts as free of transient loss if it kept this share of its weight.
_TRUSTED_SHARE = 0.25
#: The fit may put a step one or two weeks off.
_TRUSTED_WEEKS = 2
#: A loss at an end of the record is a step once it has held level for two months, which snow does
#: not. With over 55 % of the output gone, it is still called an outage.
_PERMANENT_AFTER_YEARS = 0.16
_DEEPEST_STEP = np.log(0.45)
#: A step in the middle of a week can be fitted as two, at either end of it.
_SAME_STEP_YEARS = 14 / 365


@dataclass(frozen=True, order=True)
class Step:
    """A permanent change of level."""

    #: The first observation at the new level.
    index: int
    #: In log performance.
    size: float


@dataclass(frozen=True)
class PossibleStep:
    """A step of any model that has a say in the rate."""

    years: float
    probability: float
    #: Its mean size in the models that have it.
    size: float
    #: The number of the dated `Step` that it stands for, if any.
    dated: int | None


def date_step(
    years: Floats, residuals: Floats, near_years: float, size: float, series: WeightedSeries
) -> Step:
    """Find the day on which the daily residuals, which still hold this step, look most like it."""
    weeks = series.observations
    trusted = weeks.years[weeks.variance / series.variance > _TRUSTED_SHARE]
    before, after = trusted[trusted < near_years], trusted[trusted >= near_years]
    earliest = before[-_TRUSTED_WEEKS:].min(initial=near_years)
    latest = after[:_TRUSTED_WEEKS].max(initial=near_years)
    first, last = np.clip(np.searchsorted(years, [earliest, latest]), 1, len(years) - 1)

    padded = np.pad(residuals, _COMPARED_DAYS, mode="reflect")
    windows = sliding_window_view(padded, 2 * _COMPARED_DAYS)[first : last + 1]
    stepped = windows - size * (np.arange(2 * _COMPARED_DAYS) >= _COMPARED_DAYS)
    improvement = _absolute_deviation(windows) - _absolute_deviation(stepped)
    return Step(int(first + improvement.argmax()), size)


def step_at_an_end(years: Floats, residuals: Floats, outage: TransientLoss) -> Step | None:
    """Reinterpret a partial outage as a step, if the record lacks its end or its start."""
    if years[outage.stop - 1] - years[outage.start] < _PERMANENT_AFTER_YEARS:
        return None
    misfit = residuals[outage.start : outage.stop] - outage.depth
    if outage.depth < _DEEPEST_STEP or np.abs(misfit).mean() > -outage.depth / 2:
        return None
    if outage.stop == len(years):
        return Step(outage.start, outage.depth)
    return Step(outage.stop, -outage.depth) if outage.start == 0 else None


def merge_steps(steps: Iterable[Step], years: Floats) -> tuple[Step, ...]:
    """Sort the steps, and merge those of one sign that are under two weeks apart."""
    found: list[Step] = []
    for step in sorted(steps):
        is_near = found and years[step.index] - years[found[-1].index] < _SAME_STEP_YEARS
        if is_near and step.size * found[-1].size > 0:
            found[-1] = Step(found[-1].index, found[-1].size + step.size)
        else:
            found.append(step)
    return tuple(found)


def _absolute_deviation(windows: Floats) -> Floats:
    return np.asarray(np.abs(windows - np.median(windows, axis=1, keepdims=True)).sum(axis=1))
