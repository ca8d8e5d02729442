"""Posterior distributions of one number, held as quantiles so that they may be skewed."""

import numpy as np
from scipy.special import ndtri

from pvfleet.model.results import Floats

#: Ascending values of equal probability.
Posterior = Floats

#: Enough to place the ends of a 95 % interval to a fiftieth of a standard deviation.
_QUANTILES = 200
_DRAWS_PER_QUANTILE = 41
_DRAWS = np.arange(_QUANTILES * _DRAWS_PER_QUANTILE) + 0.5
#: Multiples of the golden ratio fill the unit interval evenly over any run of them. They stand in
#: for random draws, with less error and no seed.
_NORMAL_DRAWS = ndtri(_DRAWS * (np.sqrt(5) - 1) / 2 % 1)


def mixture(log_odds: Floats, means: Floats, variances: Floats) -> Posterior:
    """Approximate a mixture of normal distributions, weighted by their odds."""
    cumulative = np.cumsum(np.exp(log_odds - log_odds.max()))
    which = np.searchsorted(cumulative, _DRAWS / len(_DRAWS) * cumulative[-1])
    sds = np.sqrt(np.maximum(variances.ravel()[which], 0))
    return _thinned(means.ravel()[which] + sds * _NORMAL_DRAWS)


def zero_mean_normal(sd: float) -> Posterior:
    return np.asarray(sd * ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES))


def convolve(first: Posterior, second: Posterior) -> Posterior:
    """Approximate the distribution of the sum of two independent numbers."""
    return _thinned(np.add.outer(first, second).ravel())


def pool(
    first: Posterior, second: Posterior, correlation: float, max_share: float = 1.0
) -> tuple[Posterior, float]:
    """Weight two estimates of one number for the least variance, and give the second's share.

    If they disagree by more than their errors explain, the result is wider by that much.
    """
    own, other = float(first.var()), float(second.var())
    shared = correlation * np.sqrt(own * other)
    apart = own + other - 2 * shared
    share = float(np.clip((own - shared) / apart, 0, max_share))
    variance = own - 2 * share * (own - shared) + share**2 * apart
    variance += share * (1 - share) * max((first.mean() - second.mean()) ** 2 - apart, 0)
    mixed = first + share * (second - first)
    return mixed.mean() + (mixed - mixed.mean()) * np.sqrt(variance) / mixed.std(), share


def interval(posterior: Posterior) -> tuple[float, float, float]:
    """Return the 2.5 % quantile, the mean and the 97.5 % quantile.

    A median would jump from one mode to the other as their weights cross.
    """
    low, high = np.quantile(posterior, [0.025, 0.975], method="hazen").tolist()
    mean = float(posterior.mean())
    return min(low, mean), mean, max(high, mean)


def _thinned(draws: Floats) -> Posterior:
    return np.asarray(np.sort(draws).reshape(_QUANTILES, -1).mean(axis=1))
