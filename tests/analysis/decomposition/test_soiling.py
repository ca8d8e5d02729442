import numpy as np
import pytest

from pvfleet.analysis.pr_series import estimate_series

DAYS = np.arange(7 * 365)


def robust(performance):
    noise = np.random.default_rng(0).normal(1, 0.01, len(performance))
    days = np.datetime64("2012-01-01") + np.arange(len(performance))
    return estimate_series(days, 85 * performance * noise, ["robust"])[0]


def test_rare_rains_are_no_repairs_and_soiling_is_no_ageing():
    rains = np.array([0, 430, 910, 1280, 1800, 2230])
    days_of_dust = DAYS - rains[np.searchsorted(rains, DAYS, "right") - 1]
    rate = robust((1 - 0.008 * DAYS / 365) * (1 - 0.0003 * days_of_dust))
    assert rate.rate_pct_per_year == pytest.approx(-0.8, abs=0.5)
    assert rate.ci_low < -0.8 < rate.ci_high
    assert any("seldom clean" in warning for warning in rate.warnings)


def test_one_repair_does_not_make_a_steep_loss_soiling():
    rate = robust((1 - 0.04 * DAYS / 365) * np.where(DAYS > 1200, 1.1, 1))
    assert rate.rate_pct_per_year == pytest.approx(-4, abs=0.15)
    assert not any("seldom clean" in warning for warning in rate.warnings)


def test_a_short_record_with_an_initial_loss_gets_a_rate():
    """Once that loss is in the model, no other gradual change is left to try."""
    days = DAYS[: int(2.6 * 365)]
    rate = robust((1 - 0.008 * days / 365) * (1 - 0.05 * np.minimum(days / 90, 1)))
    assert rate.rate_pct_per_year == pytest.approx(-0.8, abs=0.5)
