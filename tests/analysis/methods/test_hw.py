import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from pvfleet.analysis.methods.hw import holt_winters

pytestmark = pytest.mark.filterwarnings("ignore:Optimization failed")


def wandering_series(seed):
    """Monthly ratios with some mix of noise, a random walk, a step and a growing season."""
    rng = np.random.default_rng(seed)
    age = np.arange(rng.choice([24, 29, 40, 60, 120]))
    values = 85 - 0.05 * age + rng.normal(0, rng.choice([0.2, 1]), len(age))
    values += (4 + rng.choice([0, 0.05]) * age) * np.cos(2 * np.pi * age / 12)
    values += np.cumsum(rng.normal(0, rng.choice([0, 0.2, 0.8]), len(age)))
    return values - rng.choice([0, 8]) * (age > 0.6 * len(age))


def plain_fit(values):
    return ExponentialSmoothing(values, trend="add", seasonal="add", seasonal_periods=12).fit()


@pytest.mark.parametrize("seed", range(25))
def test_the_squared_error_is_no_worse_than_statsmodels(seed):
    values = wandering_series(seed)
    errors = holt_winters(values, 12).one_step_errors
    assert errors @ errors <= plain_fit(values).sse * (1 + 1e-5)


def test_a_season_that_grows_takes_none_of_the_trend_with_it():
    age = np.arange(120)
    values = 85 - 0.05 * age + (2 + 0.05 * age) * np.cos(2 * np.pi * age / 12)
    values += np.random.default_rng(0).normal(0, 0.3, 120)
    fit = holt_winters(values, 12)
    assert np.ptp(fit.season[-12:]) > 2 * np.ptp(fit.season[:12])
    assert np.polyfit(age, fit.level, 1) == pytest.approx([-0.05, 85], rel=0.05)


def test_the_level_is_statsmodels_with_the_mean_season_added():
    rng = np.random.default_rng(3)
    age = np.arange(96)
    values = 85 + 4 * np.cos(2 * np.pi * age / 12) + np.cumsum(rng.normal(0, 0.4, 96))
    values += rng.normal(0, 0.5, 96)
    plain = plain_fit(values)

    fit = holt_winters(values, 12)

    assert plain.params["smoothing_level"] > 0.2
    np.testing.assert_allclose(fit.level, plain.level + plain.season.mean(), atol=0.02)
    np.testing.assert_allclose(fit.slope, plain.trend, atol=0.002)
    np.testing.assert_allclose(fit.season, plain.season - plain.season.mean(), atol=0.02)
