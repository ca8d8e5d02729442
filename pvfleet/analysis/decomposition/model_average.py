"""Average over sets of change points and over noise scales, each by its posterior probability.

This is Bayesian model averaging (Hoeting et al., 1999), by a beam search. Under each noise scale,
the most probable sets of one size are extended by every possible change. All those extensions enter
the average, and the most probable of them are extended in turn. All sets share the same weights, so
their scores compare, and a set that drops out of the beam had little say. The average thus moves
smoothly with the data.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint, conflicts
from pvfleet.analysis.decomposition.posterior import Posterior, mixture
from pvfleet.analysis.decomposition.regression import SLOPE, Regression
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.results import Floats


@dataclass(frozen=True)
class Fit:
    """The coefficients of `regression.design`, and the size of each possible change."""

    coefficients: Floats
    sizes: Floats


@dataclass(frozen=True)
class ModelAverage:
    changes: tuple[ChangePoint, ...]
    #: The average change per year.
    rate: Posterior
    #: The posterior probability of each change, and of each noise scale.
    probabilities: Floats
    scale_probabilities: Floats
    mean: Fit
    #: The best model with the most probable number of changes. The others' sizes are zero.
    best: Fit
    regression: Regression
    #: For each number of changes, by scale and model: their indices, and the model's probability.
    beams: tuple[tuple[NDArray[np.intp], Floats], ...]


@dataclass(frozen=True)
class _Models:
    """Models of one size. Arrays have an axis for the scale, then one for the model."""

    log_odds: Floats
    rate: Floats
    rate_variance: Floats
    #: For the most probable of them only: their log odds, and the indices of their changes.
    beam_log_odds: Floats
    beam: NDArray[np.intp]


def average_models(regression: Regression, changes: Sequence[ChangePoint]) -> ModelAverage:
    by_size, totals = [], []
    for models in _search(regression, changes):
        by_size.append(models)
        peak = models.log_odds.max()
        totals.append(peak + np.log(np.exp(models.log_odds - peak).sum()))
        # Two steps may be needed where either alone is of no use.
        if len(totals) > 2 and totals[-1] < max(totals) + np.log(priors.NEGLIGIBLE_SHARE):
            break
    total = np.logaddexp.reduce(totals)
    log_odds = np.hstack([models.log_odds for models in by_size])
    rates = np.hstack([models.rate for models in by_size])
    variances = np.hstack([models.rate_variance for models in by_size])

    # The beams stand for all models in the coefficients and sizes, which cost more to work out.
    weights = np.exp(np.hstack([models.beam_log_odds for models in by_size]) - total)
    weights /= weights.sum()
    sizes = [_sizes(regression, models.beam) for models in by_size]
    all_sizes = np.hstack(sizes)
    likeliest = int(np.argmax(totals))
    best = np.zeros_like(by_size[likeliest].beam_log_odds)
    best.flat[by_size[likeliest].beam_log_odds.argmax()] = 1
    return ModelAverage(
        changes=tuple(changes),
        rate=mixture(log_odds, rates, variances),
        probabilities=np.einsum("km,kmc->c", weights, all_sizes != 0),
        scale_probabilities=weights.sum(axis=1),
        mean=_weighted_fit(regression, weights, all_sizes),
        best=_weighted_fit(regression, best, sizes[likeliest]),
        regression=regression,
        beams=tuple((m.beam, np.exp(m.beam_log_odds - total)) for m in by_size),
    )


def _search(regression: Regression, changes: Sequence[ChangePoint]) -> Iterator[_Models]:
    """Yield the models with no change, then one, and so on, by a pivoted Cholesky factorisation."""
    scales, count = regression.score.shape
    scale = np.arange(scales)[:, None]
    log_odds, rate = regression.log_odds[:, None], regression.coefficients[:, SLOPE, None]
    variance = regression.rate_variance[:, None]
    beam = np.empty((scales, 1, 0), np.intp)
    yield _Models(log_odds, rate, variance, log_odds, beam)

    log_priors = np.array(
        [np.log(c.prior_odds / c.size_sd) - (c.size_mean / c.size_sd) ** 2 / 2 for c in changes]
    )
    in_conflict = conflicts(changes)
    # For each model of the beam: the factor's rows so far, and what they leave of each change.
    factor = np.empty((scales, 1, 0, count))
    precision = regression.precision.diagonal(axis1=1, axis2=2)[:, None]
    score, sensitivity = regression.score[:, None], regression.sensitivity[:, None]
    for _ in range(min(count, priors.MAX_CHANGES)):
        barred = in_conflict[beam].any(axis=2) | _reached_before(beam, count)
        precision = np.maximum(precision, 1e-9)
        size = score / precision
        gain = np.where(barred, -np.inf, (score * size - np.log(precision)) / 2 + log_priors)
        log_odds = (log_odds[..., None] + gain).reshape(scales, -1)
        if np.isneginf(log_odds).all():
            return
        rate = (rate[..., None] + sensitivity * size).reshape(scales, -1)
        variance = (variance[..., None] + sensitivity**2 / precision).reshape(scales, -1)
        width = min(priors.BEAM_WIDTH, np.isfinite(log_odds).sum(axis=1).min())
        kept = np.argpartition(-log_odds, width - 1, axis=1)[:, :width]
        parent, added = np.divmod(kept, count)
        beam = np.dstack([beam[scale, parent], added])
        yield _Models(log_odds, rate, variance, log_odds[scale, kept], beam)

        log_odds, rate, variance = (each[scale, kept] for each in (log_odds, rate, variance))
        pivot = np.sqrt(precision[scale, parent, added])[..., None]
        column, factor = factor[scale, parent, :, added], factor[scale, parent]
        row = (regression.precision[scale, added] - np.vecmat(column, factor)) / pivot
        factor = np.concatenate([factor, row[:, :, None]], axis=2)
        precision = precision[scale, parent] - row**2
        score, sensitivity = (
            each[scale, parent] - row * each[scale, parent, added][..., None] / pivot
            for each in (score, sensitivity)
        )


def _reached_before(beam: NDArray[np.intp], count: int) -> Mask:
    """Mark the extensions that an earlier model of the beam gives too, so that each counts once.

    Two sets have an extension in common if they differ in one change. It is their union.
    """
    holds = np.zeros((*beam.shape[:2], count), np.float32)
    np.put_along_axis(holds, beam, 1, axis=2)
    differs_in_one = np.tril(holds @ holds.mT == beam.shape[2] - 1)
    return np.asarray(differs_in_one.astype(np.float32) @ holds > 0)


def _sizes(regression: Regression, beam: NDArray[np.intp]) -> Floats:
    """Solve for each model's sizes, with zero for the changes that it lacks."""
    scale = np.arange(len(beam))[:, None, None]
    precision = regression.precision[scale[..., None], beam[..., None], beam[..., None, :]]
    found = np.linalg.solve(precision, regression.score[scale, beam][..., None])[..., 0]
    sizes = np.zeros((*beam.shape[:2], regression.score.shape[1]))
    np.put_along_axis(sizes, beam, found, axis=2)
    return sizes


def _weighted_fit(regression: Regression, weights: Floats, sizes: Floats) -> Fit:
    by_scale = np.vecmat(weights, sizes)
    taken = np.matvec(regression.overlap, by_scale).sum(axis=0)
    return Fit(weights.sum(axis=1) @ regression.coefficients - taken, by_scale.sum(axis=0))
