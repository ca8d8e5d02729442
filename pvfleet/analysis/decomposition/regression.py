"""Fit the Bayesian linear model that has no optional change point, under several noise scales.

Its coefficients are then integrated out of the possible change points' normal equations. What is
left scores any set of them exactly, and never touches the observations again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint
from pvfleet.analysis.decomposition.correlated_noise import factorise
from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.model.results import Floats

LEVEL, SLOPE, SKY_TREND, HAZE = range(4)
SEASON = slice(4, 4 + 2 * len(priors.HARMONIC_SDS))
#: The long-memory noise is interpolated between its values at these intervals.
_KNOT_YEARS = 0.5


@dataclass(frozen=True)
class Scales:
    """The combinations of unknown standard deviations to average over, an element for each."""

    log_prior: Floats
    short_sd: Floats
    long_sd: Floats
    slope_sd: Floats
    #: The same for all. It is a slope that is not part of the rate.
    sky_trend_sd: float


@dataclass(frozen=True)
class Regression:
    """The model with no optional change. Every array's first axis runs over the `Scales`."""

    #: The log of prior times marginal likelihood.
    log_odds: Floats
    #: In the order of `design`.
    coefficients: Floats
    rate_variance: Floats
    #: For the possible changes, with their priors: the precision matrix of their sizes, and the
    #: right-hand side of their normal equations.
    precision: Floats
    score: Floats
    #: What a change of size 1 takes from each coefficient, and what it adds to the average rate.
    overlap: Floats
    sensitivity: Floats


def design(observations: Observations) -> Floats:
    """Make a row for LEVEL, SLOPE, SKY_TREND, HAZE, the SEASON, and each recorded step."""
    years = observations.years
    recorded = (step.column(years) for step in observations.recorded)
    return np.vstack(
        [np.ones(len(years)), years, years, observations.haze, observations.seasons, *recorded]
    )


def regress(
    observations: Observations, variance: Floats, scales: Scales, changes: Sequence[ChangePoint]
) -> Regression:
    """Fit by generalised least squares with normal priors, given the white noise's variance."""
    years, steady = observations.years, design(observations)
    knots = np.arange(years[0] // _KNOT_YEARS, years[-1] // _KNOT_YEARS + 2) * _KNOT_YEARS
    hats = np.maximum(1 - np.abs(years - knots[:, None]) / _KNOT_YEARS, 0)
    level = float(np.median(observations.values))
    columns = np.vstack(
        [steady, hats, observations.values - level, *(change.column(years) for change in changes)]
    )
    short_sds, which = np.unique(scales.short_sd, return_inverse=True)
    noise = factorise(years, variance, short_sds, priors.SHORT_MEMORY_YEARS)
    gram = noise.solve(columns) @ columns.T

    # With the values as one more column, a Schur complement gives the misfit and the scores too.
    size = len(steady) + len(knots)
    prior_precision = _prior_precision(observations, scales, knots)
    precision = gram[which, :size, :size] + prior_precision
    covariance = np.linalg.inv(precision)
    shared = gram[which, :size, size:]
    explained = covariance @ shared
    rest = -shared.mT @ explained
    for scale, short in enumerate(which):  # Indexing would copy the largest array of the fit.
        rest[scale] += gram[short, size:, size:]
    log_occam_ratio = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(prior_precision)[1]
    log_evidence = -(rest[:, 0, 0] + noise.log_determinant[which] + log_occam_ratio) / 2

    size_precision = np.array([change.size_sd**-2.0 for change in changes])
    size_mean = np.array([change.size_mean for change in changes])
    shares = np.array([change.share_in_rate(years[-1]) for change in changes])
    diagonal = np.arange(1, len(changes) + 1)
    rest[:, diagonal, diagonal] += size_precision
    explained[:, LEVEL, 0] += level
    return Regression(
        log_odds=scales.log_prior + log_evidence,
        coefficients=explained[:, : len(steady), 0],
        rate_variance=covariance[:, SLOPE, SLOPE],
        precision=rest[:, 1:, 1:],
        score=rest[:, 0, 1:] + size_mean * size_precision,
        overlap=explained[:, : len(steady), 1:],
        sensitivity=shares - explained[:, SLOPE, 1:],
    )


def scan_for_steps(years: Floats, residuals: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Approximate the size of a step between each two observations, and its log Bayes factor.

    The noise is taken to be large and slow, so that only the neighbouring observations count.
    """
    noise = factorise(years, variance, np.array([priors.SCAN_SD]), priors.SCAN_MEMORY_YEARS)
    score = noise.solve((residuals - np.median(residuals))[None]).cumsum()[:-1]
    precision = noise.prefix_norms()[0, :-1] + priors.STEP_SD**-2
    return -score / precision, (score**2 / precision - np.log(precision * priors.STEP_SD**2)) / 2


def _prior_precision(observations: Observations, scales: Scales, knots: Floats) -> Floats:
    sds = [priors.FLAT_SD, np.inf, scales.sky_trend_sd, priors.HAZE_SD]
    sds += [*np.repeat(priors.HARMONIC_SDS, 2), *(step.size_sd for step in observations.recorded)]
    steady = len(sds)
    precision = np.zeros((len(scales.log_prior), steady + len(knots), steady + len(knots)))
    precision[:, :steady, :steady] = np.diag(np.power(sds, -2.0))
    precision[:, SLOPE, SLOPE] = scales.slope_sd**-2
    correlation = np.exp(-np.abs(knots - knots[:, None]) / priors.LONG_MEMORY_YEARS)
    precision[:, steady:, steady:] = np.linalg.inv(correlation) / scales.long_sd[:, None, None] ** 2
    return precision
