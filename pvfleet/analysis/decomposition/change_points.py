"""Change points, the permanent departures from a steady loss, with their prior probabilities."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

import numpy as np

from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats


class Shape(Enum):
    STEP = auto()
    #: A step on a day of recorded work. It is in every model, and is never put down to the sensor.
    RECORDED_STEP = auto()
    INITIAL_LOSS = auto()
    SLOPE_CHANGE = auto()


#: The prior standard deviation of each shape's size: in log performance, per year for a slope.
SIZE_SD = {Shape.STEP: 0.08, Shape.INITIAL_LOSS: 0.03, Shape.SLOPE_CHANGE: 0.015}
#: Chosen to be wide: a repair can bring back half an array, and a stated capacity can be off.
SIZE_SD[Shape.RECORDED_STEP] = 0.3
#: Chosen: work takes days and is dated from memory, so a step within three weeks of it is its own.
NEAR_RECORDED_YEARS = 21 / DAYS_PER_YEAR
#: A string is lost, or an inverter or sensor replaced, about once in twenty years.
STEPS_PER_YEAR = 0.05
#: The shares of records that start with a quick loss, and whose slope changes.
_INITIAL_LOSS_SHARE = 0.06
_SLOPE_CHANGE_SHARE = 0.03
#: The durations in years of an initial loss, each linear and tapering.
_INITIAL_LOSSES = tuple(product((0.25, 0.5, 1.0), (False, True)))
#: A rate over less time than this cannot be told from the seasons and the weather.
_MIN_SEGMENT_YEARS = 1.5
_KNOTS_PER_YEAR = 2


@dataclass(frozen=True)
class ChangePoint:
    shape: Shape
    #: Since the record's start: when a step or a slope change comes, or an initial loss is over.
    years: float
    prior_odds: float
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


def steps_on(step_days: Days, record_days: Days) -> tuple[ChangePoint, ...]:
    """Make steps, at even prior odds, on the days on which another series has them."""
    years = (step_days - record_days[0]).astype(np.float64) / DAYS_PER_YEAR
    return tuple(ChangePoint(Shape.STEP, when, prior_odds=1.0) for when in years.tolist())


def recorded_steps_on(change_days: Days, record_days: Days) -> tuple[ChangePoint, ...]:
    """Make a step before the first day from each change on, if it has days on both sides."""
    after = np.unique(np.searchsorted(record_days, change_days))
    after = after[(after > 0) & (after < len(record_days))]
    years = ((record_days[after] - record_days[0]).astype(np.float64) - 0.5) / DAYS_PER_YEAR
    return tuple(ChangePoint(Shape.RECORDED_STEP, when, np.inf) for when in years.tolist())


def is_near_recorded(years: float, changes: Iterable[ChangePoint]) -> bool:
    return any(
        change.shape is Shape.RECORDED_STEP and abs(change.years - years) <= NEAR_RECORDED_YEARS
        for change in changes
    )


def gradual_changes(span_years: float, found: tuple[ChangePoint, ...]) -> list[ChangePoint]:
    """List the initial losses and slope changes that could be added to those found."""
    changes = []
    if all(change.shape is not Shape.INITIAL_LOSS for change in found):
        odds = _INITIAL_LOSS_SHARE / len(_INITIAL_LOSSES)
        changes += [
            ChangePoint(Shape.INITIAL_LOSS, years, odds, tapers)
            for years, tapers in _INITIAL_LOSSES
        ]
    knots = np.arange(
        _MIN_SEGMENT_YEARS, span_years - _MIN_SEGMENT_YEARS, 1 / _KNOTS_PER_YEAR
    ).tolist()
    taken = [change.years for change in found if change.shape is Shape.SLOPE_CHANGE]
    return changes + [
        ChangePoint(Shape.SLOPE_CHANGE, knot, _SLOPE_CHANGE_SHARE / len(knots))
        for knot in knots
        if all(abs(knot - other) >= _MIN_SEGMENT_YEARS for other in taken)
    ]
