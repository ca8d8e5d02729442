"""Compute the posterior of an array's whole change of output, from its first day to its last.

That is the gradual loss, any initial loss, and the steps that are the array's own and that last.
Each draw takes a model, decides which of its steps count, and adds up the rest exactly.
"""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint, Shape, is_near_recorded
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.leftovers import left_by_screening
from pvfleet.analysis.decomposition.posterior import Posterior, convolve, mixture, zero_mean_normal
from pvfleet.analysis.decomposition.transient_losses import TransientKind
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.model.results import Floats

#: Chosen: a drop may be a fault that awaits repair, or a dry season's dust. The probability that
#: it lasts grows from none to all as its age in years grows over this range.
LASTING_YEARS = (0.16, 1.0)
#: Tuned on the simulator's seeds 5 to 7: an array that ends the record dusty may not have been
#: clean for long. What the fit took for ageing is then the positive part of a normal error, whose
#: standard deviation is this share of the last year's dust.
_UNWASHED_SHARE = 0.45
#: Enough that a choice with a probability of 2.5 % has 25 of them.
_DRAWS = 1000
#: As in `posterior`, multiples of irrational numbers stand in for random draws. The first column
#: is for the age from which a drop lasts, and the others are for a model's steps.
_PRIMES = (2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61)
_UNIFORM = np.outer(np.arange(_DRAWS) + 0.5, np.sqrt(_PRIMES)) % 1


@dataclass(frozen=True)
class LastingChange:
    """The change of log performance since the first observation."""

    total: Posterior
    #: The mean part of it that came in steps.
    steps: float
    #: The steps of the last year, which may not count in full yet.
    pending: float
    #: At each observation: the mean change so far, and what was observed, on the same footing.
    fitted: Floats
    observed: Floats


def lasting_change(diagnosis: Diagnosis) -> LastingChange:
    fit = diagnosis.fit
    decomposition = fit.decomposition
    years, span = decomposition.observations.years, decomposition.span_years
    own = _own_probabilities(diagnosis)
    total, sizes = _as_measured(decomposition, own)
    measured = total.mean()
    total = convolve(total, span * left_by_screening(fit.screening))
    if diagnosis.check is not None:
        total = convolve(total, span * diagnosis.check.drift)
    if (witness := diagnosis.witness) and (share := diagnosis.witness_share):
        extra_years = span - witness.fit.decomposition.span_years
        total += share * (lasting_change(witness).total + extra_years * witness.rate.mean() - total)
    if (finer := diagnosis.finer) and (share := diagnosis.finer_share) < 1:
        # The change moves with the rate, but is no surer for it.
        total += span * share / (1 - share) * (finer.rate.mean() - diagnosis.rate.mean())

    corrected = total.mean()
    if dust := _last_years_dust(decomposition):
        total = convolve(total, np.maximum(zero_mean_normal(_UNWASHED_SHARE * dust), 0))

    changes = decomposition.joint.changes
    fitted = np.zeros(len(years))
    for index in np.flatnonzero(sizes):
        fitted += sizes[index] * changes[index].column(years)
    fitted += (total.mean() - fitted[-1]) * years / span
    observed = decomposition.observations.values - decomposition.season - decomposition.level
    observed += (corrected - measured) * years / span
    for change, size in decomposition.changes:
        if change not in changes or own[changes.index(change)] < 0.5:
            observed -= size * change.column(years)
    steps = sizes @ [change.shape is Shape.STEP for change in changes]
    return LastingChange(total, float(steps), _recent_steps(diagnosis), fitted, observed)


def _last_years_dust(decomposition: Decomposition) -> float:
    """Measure the last year's mean shortfall from the fit, if the array is known to soil."""
    if not any(each.kind is TransientKind.SOILING for each in decomposition.transients):
        return 0.0
    years, values = decomposition.observations.years, decomposition.observations.values
    shortfall = decomposition.trend(years) + decomposition.season - values
    for each in decomposition.transients:
        if each.kind is TransientKind.OUTAGE:
            shortfall[each.start : each.stop] = 0
    return max(float(shortfall[years > years[-1] - 1].mean()), 0.0)


def _recent_steps(diagnosis: Diagnosis) -> float:
    decomposition, check = diagnosis.fit.decomposition, diagnosis.check
    ages = decomposition.span_years - decomposition.observations.years
    return sum(
        step.size
        for number, step in enumerate(decomposition.steps)
        if ages[step.index] < LASTING_YEARS[1] and decomposition.is_probable(number)
        if check is None or check.step_probabilities[number] < 0.5
    )


def _as_measured(decomposition: Decomposition, own: Floats) -> tuple[Posterior, Floats]:
    """Give the change if the sensor did not drift, and the mean size that counts of each change."""
    joint, span = decomposition.joint, decomposition.span_years
    cumulative = np.cumsum(joint.probabilities)
    models = np.searchsorted(cumulative, (np.arange(_DRAWS) + 0.5) / _DRAWS * cumulative[-1])
    members, sizes = joint.members[models], joint.sizes[models]
    when = np.array([change.years for change in joint.changes])[members]
    is_step = np.array([change.shape is Shape.STEP for change in joint.changes])[members]

    counts = (_UNIFORM[:, 1 : 1 + members.shape[1]] < own[members]).astype(np.float64)
    is_recent = is_step & (span - when < np.interp(_UNIFORM[:, :1], (0, 1), LASTING_YEARS))
    # A recent rise stays, since it may be the repair of an older drop.
    counts[is_recent & (np.vecdot(counts * is_recent, sizes) < 0)[:, None]] = 0
    for work, rise in decomposition.of_shape(Shape.RECORDED_STEP):
        # A drop that recorded work made good did not last.
        is_earlier = is_step & (when < work.years)
        dropped = np.maximum(-np.vecdot(counts * is_earlier, sizes), 1e-9)
        counts *= 1 - is_earlier * (np.clip(rise / dropped, 0, 1) * (dropped > 1e-9))[:, None]

    at_end = np.array([_at(change, span) for change in joint.changes])
    total = mixture(np.zeros(_DRAWS), *joint.sums(models, span, counts * at_end[members]))
    counted = np.bincount(members.ravel(), (counts * sizes).ravel(), len(joint.changes))
    return total, counted / _DRAWS


def _at(change: ChangePoint, years: float) -> float:
    return max(years - change.years, 0) if change.shape is Shape.SLOPE_CHANGE else 1.0


def _own_probabilities(diagnosis: Diagnosis) -> Floats:
    """For each possible change, give the probability that neither sensor nor work explains it."""
    decomposition, check = diagnosis.fit.decomposition, diagnosis.check
    dated = {step.years: step.dated for step in decomposition.possible_steps}

    def own(change: ChangePoint) -> float:
        if change.shape is not Shape.STEP:
            return 1.0
        if is_near_recorded(change.years, decomposition.observations.recorded):
            return 0.0
        if check is None:
            return 1.0
        if (number := dated.get(change.years)) is None:
            return 1 / (1 + priors.ALONE_ODDS)
        return float(1 - check.step_probabilities[number])

    return np.array([own(change) for change in decomposition.joint.changes])
