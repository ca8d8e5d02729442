"""Change points, the permanent departures from a steady loss, each with its prior."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats

#: Chosen: work takes days and is dated from memory, so a step within three weeks of it is its own.
_NEAR_RECORDED_YEARS = 21 / DAYS_PER_YEAR
_KNOTS_PER_YEAR = 2


class Shape(Enum):
    STEP = auto()
    #: A step on a day of recorded work. It is in every model, and is never put down to the sensor.
    RECORDED_STEP = auto()
    INITIAL_LOSS = auto()
    SLOPE_CHANGE = auto()


@dataclass(frozen=True)
class ChangePoint:
    shape: Shape
    #: Since the record's start: when a step or a slope change comes, or an initial loss is over.
    years: float
    #: The prior odds that it happened, and the normal prior of its size if it did.
    prior_odds: float
    size_sd: float
    size_mean: float = 0.0
    #: Whether an initial loss tapers off.
    tapers: bool = False

    def column(self, years: Floats) -> Floats:
        """Evaluate the regressor: the effect of a change of size 1 at these times."""
        match self.shape:
            case Shape.STEP | Shape.RECORDED_STEP:
                return (years >= self.years).astype(np.float64)
            case Shape.INITIAL_LOSS:
                to_come = np.maximum(1 - years / self.years, 0)
                return np.asarray(1 - (to_come**2 if self.tapers else to_come))
            case Shape.SLOPE_CHANGE:
                return np.maximum(years - self.years, 0)

    def share_in_rate(self, span_years: float) -> float:
        """Compute what a change of size 1 adds to the record's average rate."""
        return 1 - self.years / span_years if self.shape is Shape.SLOPE_CHANGE else 0.0


def recorded_steps_on(change_days: Days, record_days: Days) -> tuple[ChangePoint, ...]:
    """Make a step before the first day from each change on, if it has days on both sides."""
    after = np.unique(np.searchsorted(record_days, change_days))
    after = after[(after > 0) & (after < len(record_days))]
    years = ((record_days[after] - record_days[0]).astype(np.float64) - 0.5) / DAYS_PER_YEAR
    return tuple(
        ChangePoint(Shape.RECORDED_STEP, when, np.inf, priors.RECORDED_STEP_SD)
        for when in years.tolist()
    )


def is_near_recorded(years: float, recorded: Iterable[ChangePoint]) -> bool:
    return any(abs(step.years - years) <= _NEAR_RECORDED_YEARS for step in recorded)


def possible_steps(
    years: Floats, sizes: Floats, log_bayes_factors: Floats, extra_log_odds: float
) -> list[ChangePoint]:
    """List a step for each block of weeks, given the evidence for one between any two of them.

    It lies at the block's likeliest time, with the prior odds that give it the whole block's
    posterior odds. That keeps the search from filling up with one step at neighbouring times.
    """
    middles = (years[1:] + years[:-1]) / 2
    log_odds = np.log(priors.STEPS_PER_YEAR * np.diff(years)) + log_bayes_factors
    block = middles // priors.STEP_BLOCK_YEARS
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    best = np.lexsort((-log_odds, block))[starts]
    odds = np.exp(np.logaddexp.reduceat(log_odds, starts) - log_bayes_factors[best])
    size_sds = np.maximum(np.abs(sizes[best]), priors.STEP_SD)
    odds *= (priors.STEP_SD / size_sds) ** 2 * np.exp(extra_log_odds)
    steps = np.column_stack([middles[best], odds, size_sds]).tolist()
    return [ChangePoint(Shape.STEP, *step) for step in steps]


def possible_gradual_changes(span_years: float) -> list[ChangePoint]:
    """List the initial losses, linear and tapering, and a slope change for each half year."""
    losses = list(product(priors.INITIAL_LOSS_YEARS, (False, True)))
    loss_odds, margin = priors.INITIAL_LOSS_SHARE / len(losses), priors.MIN_SEGMENT_YEARS
    knots = np.arange(margin, span_years - margin, 1 / _KNOTS_PER_YEAR)
    # The last knot's odds grow from zero as the record does, so that it never appears at a stroke.
    shares = np.minimum((span_years - margin - knots) * _KNOTS_PER_YEAR, 1) + 1e-9
    knot_odds = priors.SLOPE_CHANGE_SHARE * shares / max(shares.sum(), 1)
    return [
        ChangePoint(Shape.INITIAL_LOSS, years, loss_odds, priors.INITIAL_LOSS_SD, tapers=tapers)
        for years, tapers in losses
    ] + [
        ChangePoint(Shape.SLOPE_CHANGE, knot, odds, priors.SLOPE_CHANGE_SD)
        for knot, odds in zip(knots.tolist(), knot_odds.tolist(), strict=True)
    ]


def conflicts(changes: Sequence[ChangePoint]) -> Mask:
    """Mark the pairs that no model may hold: two initial losses, or slope changes too close."""
    years = np.array([change.years for change in changes])
    kind = np.array([change.shape.value for change in changes])
    is_gradual = np.isin(kind, [Shape.INITIAL_LOSS.value, Shape.SLOPE_CHANGE.value])
    is_near = np.abs(years - years[:, None]) < priors.MIN_SEGMENT_YEARS
    return np.asarray(
        is_gradual & (kind == kind[:, None]) & is_near | np.eye(len(kind), dtype=bool)
    )
