"""The fast algebra, held to the plain formulas with whole matrices."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint, Shape
from pvfleet.analysis.decomposition.correlated_noise import factorise
from pvfleet.analysis.decomposition.model_average import average_models
from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.analysis.decomposition.posterior import convolve, interval, mixture, zero_mean_normal
from pvfleet.analysis.decomposition.regression import Scales, regress

RNG = np.random.default_rng(5)
YEARS = np.sort(RNG.uniform(0, 5, 80))
VARIANCE = RNG.uniform(0.002, 0.01, 80) ** 2
VALUES = -0.01 * YEARS - 0.02 * (YEARS > 2) + RNG.normal(0, 0.006, 80)
OBSERVATIONS = Observations(YEARS, VALUES, VARIANCE, 16, np.zeros(80))
SCALES = Scales(
    log_prior=np.log([0.3, 0.7]),
    short_sd=np.array([0.003, 0.006]),
    long_sd=np.array([0.002, 0.005]),
    slope_sd=np.array([0.05, 0.1]),
    sky_trend_sd=0.001,
)
CHANGES = [
    ChangePoint(Shape.STEP, 2.0, 0.05, 0.08),
    ChangePoint(Shape.STEP, 3.1, 0.3, 0.01, size_mean=-0.005),
    ChangePoint(Shape.SLOPE_CHANGE, 2.5, 0.4, 0.015),
    ChangePoint(Shape.INITIAL_LOSS, 0.5, 0.2, 0.03),
]


def plain_model(scale, changes):
    """Give one model's log odds and its mean rate, as a Gaussian process."""
    knots = np.arange(11) / 2
    hats = np.maximum(1 - 2 * np.abs(YEARS - knots[:, None]), 0)
    slow = hats.T @ np.exp(-np.abs(knots - knots[:, None]) / priors.LONG_MEMORY_YEARS) @ hats
    fast = np.exp(-np.abs(YEARS - YEARS[:, None]) / priors.SHORT_MEMORY_YEARS)
    covariance = np.diag(VARIANCE) + SCALES.short_sd[scale] ** 2 * fast
    covariance += SCALES.long_sd[scale] ** 2 * slow
    # Each term's regressor, prior mean, prior standard deviation and share in the rate.
    terms = [(np.ones(80), np.median(VALUES), priors.FLAT_SD, 0)]
    terms += [(YEARS, 0, SCALES.slope_sd[scale], 1), (YEARS, 0, SCALES.sky_trend_sd, 0)]
    seasons = zip(OBSERVATIONS.seasons, np.repeat(priors.HARMONIC_SDS, 2), strict=True)
    terms += [(row, 0, sd, 0) for row, sd in seasons]
    terms += [
        (c.column(YEARS), c.size_mean, c.size_sd, c.share_in_rate(YEARS[-1])) for c in changes
    ]
    rows, means, sds, shares = map(np.array, zip(*terms, strict=True))
    covariance += rows.T * sds**2 @ rows
    log_odds = multivariate_normal(means @ rows, covariance).logpdf(VALUES)
    log_odds += SCALES.log_prior[scale] + sum(np.log(c.prior_odds) for c in changes)
    fitted = means + sds**2 * (rows @ np.linalg.solve(covariance, VALUES - means @ rows))
    return log_odds, shares @ fitted


def test_the_beam_search_gives_the_average_over_every_model(monkeypatch):
    monkeypatch.setattr(priors, "NEGLIGIBLE_SHARE", 1e-30)
    sets = [chosen for size in range(5) for chosen in combinations(CHANGES, size)]
    log_odds, rates = np.array([[plain_model(k, each) for each in sets] for k in (0, 1)]).T
    weights = np.exp(log_odds - log_odds.max())
    weights /= weights.sum()

    average = average_models(regress(OBSERVATIONS, VARIANCE, SCALES, CHANGES), CHANGES)
    assert average.rate.mean() == pytest.approx(np.sum(weights * rates), abs=1e-5)
    assert average.scale_probabilities == pytest.approx(weights.sum(axis=0), abs=1e-4)
    inclusion = [weights[[change in each for each in sets]].sum() for change in CHANGES]
    assert average.probabilities == pytest.approx(inclusion, abs=1e-4)


@pytest.mark.parametrize("scale", [0, 1])
def test_the_factorised_noise_is_its_covariance_matrix(scale):
    noise = factorise(YEARS, VARIANCE, SCALES.short_sd, memory_years=0.2)
    correlated = SCALES.short_sd[scale] ** 2 * np.exp(-np.abs(YEARS[:, None] - YEARS) / 0.2)
    covariance, prefixes = np.diag(VARIANCE) + correlated, np.tri(80)
    solved = prefixes @ np.linalg.inv(covariance)
    assert noise.solve(prefixes)[scale] == pytest.approx(solved, abs=1e-4)
    assert noise.prefix_norms()[scale] == pytest.approx((solved * prefixes).sum(axis=1))
    assert noise.log_determinant[scale] == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_a_mixtures_interval_leaves_the_right_share_on_either_side():
    shares, means, sds = np.array([0.9, 0.1]), np.array([0.0, 3.0]), np.array([1.0, 2.0])
    low, mean, high = interval(mixture(np.log(shares), means, sds**2))
    below = [shares @ norm.cdf(end, means, sds) for end in (low, high)]
    assert below == pytest.approx([0.025, 0.975], abs=0.002)
    assert mean == pytest.approx(0.3, abs=0.01)


def test_independent_errors_add_in_quadrature():
    total = convolve(zero_mean_normal(3), zero_mean_normal(4))
    assert interval(total) == pytest.approx((-1.96 * 5, 0, 1.96 * 5), abs=0.1)
