"""Turn a diagnosis into daily factors: the ageing, steps and growing shade behind the rate."""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.decomposition.change_points import Shape
from pvfleet.analysis.decomposition.step_dates import Step
from pvfleet.analysis.faults.sun_position import GrowingLoss
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.model.energy import LossCause
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats

#: Chosen, in log performance. A smaller step stays out of the rate, but sensors vary this much.
MIN_REPORTED_STEP = 0.02
#: Chosen: 24 calendar months give a rate, but in under two years a season can pass for a step.
LEAST_YEARS = 1.99
#: Chosen: modules gain little after their first months, and very few lose faster than this. The
#: view `pvfleet.cohorts` has the same limits.
PLAUSIBLE_PCT_PER_YEAR = (-5.0, 0.5)
#: Tuned: a loss by sun position is measured in sunshine, which brings about this share of energy.
_SUNNY_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class LastingChanges:
    """Changes of log performance since the record began, by day. A loss is negative."""

    ageing: Floats
    #: The array's steps that were found, those on days of recorded work, and the sensor's.
    found_steps: Floats
    recorded_steps: Floats
    sensor_steps: Floats
    #: What grows at some sun positions only: shade or, around noon, curtailment.
    growing: Floats
    growing_cause: LossCause

    @property
    def of_array(self) -> Floats:
        return self.ageing + self.found_steps + self.recorded_steps + self.growing


def lasting_changes(
    days: Days, diagnosis: Diagnosis | None, growing: GrowingLoss | None
) -> LastingChanges:
    """Evaluate the changes on these days. A record too short for a diagnosis has none.

    While the record has a finer resolution, the changes are those that were found at that.
    """
    if diagnosis is None or diagnosis.finer is None:
        return _of_one_fit(days, diagnosis, growing)
    coarse, finer = (
        _of_one_fit(days, diagnosis, None),
        lasting_changes(days, diagnosis.finer, growing),
    )
    first, last = np.searchsorted(days, diagnosis.finer.fit.decomposition.periods[[0, -1]])
    rows = np.clip(np.arange(len(days)), first, last)

    def joined(outside: Floats, inside: Floats) -> Floats:
        return np.asarray(outside - outside[rows] + outside[first] + inside[rows])

    return replace(
        finer,
        ageing=joined(coarse.ageing, finer.ageing),
        found_steps=joined(coarse.found_steps, finer.found_steps),
        recorded_steps=joined(coarse.recorded_steps, finer.recorded_steps),
        sensor_steps=joined(coarse.sensor_steps, finer.sensor_steps),
    )


def _of_one_fit(
    days: Days, diagnosis: Diagnosis | None, growing: GrowingLoss | None
) -> LastingChanges:
    ageing, found, recorded, of_sensor, grown = np.zeros((5, len(days)))
    if diagnosis is not None and diagnosis.fit.decomposition.span_years >= LEAST_YEARS:
        fit = diagnosis.fit.decomposition
        years = np.maximum((days - fit.periods[0]).astype(np.float64), 0) / DAYS_PER_YEAR
        ageing = _ageing(diagnosis, years)
        for step, sensor_probability in reported_steps(diagnosis):
            steps = of_sensor if sensor_probability > 0.5 else found
            steps[days >= fit.periods[step.index]] += step.size
        for change, size in fit.of_shape(Shape.RECORDED_STEP):
            recorded += size * change.column(years)
        if growing is not None:
            grown = _SUNNY_SHARE * growing.per_year * years
    return LastingChanges(
        ageing=ageing,
        found_steps=found,
        recorded_steps=recorded,
        sensor_steps=of_sensor,
        growing=grown,
        growing_cause=LossCause.CURTAILMENT if growing and growing.at_noon else LossCause.SHADING,
    )


def reported_steps(diagnosis: Diagnosis) -> list[tuple[Step, float]]:
    """List the steps that are large and sure, each with the probability that it is the sensor's."""
    fit, check = diagnosis.fit.decomposition, diagnosis.check
    return [
        (step, 0.0 if check is None else float(check.step_probabilities[number]))
        for number, step in enumerate(fit.steps)
        if abs(step.size) >= MIN_REPORTED_STEP and fit.is_probable(number)
    ]


def _ageing(diagnosis: Diagnosis, years: Floats) -> Floats:
    """Give the models' average curve, tilted so that its mean slope is the reported rate."""
    fit = diagnosis.fit.decomposition
    gradual = [
        (change, size)
        for change, size in zip(fit.joint.changes, fit.joint.mean_sizes.tolist(), strict=True)
        if size and change.shape in (Shape.INITIAL_LOSS, Shape.SLOPE_CHANGE)
    ]
    in_rate = sum(size * change.share_in_rate(fit.span_years) for change, size in gradual)
    curve = sum(size * change.column(years) for change, size in gradual)
    return np.asarray((diagnosis.rate.mean() - in_rate) * years + curve)
