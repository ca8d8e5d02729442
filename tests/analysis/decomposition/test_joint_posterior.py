import numpy as np
import pytest

from pvfleet.analysis.decomposition.decompose import decompose_series
from pvfleet.analysis.decomposition.posterior import interval, mixture
from pvfleet.analysis.performance.series import PerformanceSeries


def test_its_sums_give_the_rate_and_know_a_total_better_than_its_parts():
    years = np.arange(72) / 12
    noise = np.random.default_rng(0).normal(0, 0.003, 72)
    values = 80 * np.exp(-0.01 * years - 0.08 * (years >= 3) + noise)
    fit = decompose_series(PerformanceSeries(np.datetime64("2015-01") + np.arange(72), values))
    joint, span = fit.joint, fit.span_years
    models, log_odds = np.arange(len(joint.probabilities)), np.log(joint.probabilities)

    def posterior(span, share):
        shares = np.array([share(change) for change in joint.changes])[joint.members]
        return mixture(log_odds, *joint.sums(models, span, shares))

    rate = posterior(1, lambda change: change.share_in_rate(span))
    total = posterior(span, lambda change: change.column(np.array(span)))
    assert interval(rate) == pytest.approx(interval(fit.rate), abs=1e-4)
    assert total.mean() == pytest.approx(-0.01 * span - 0.08, abs=0.004)
    assert total.std() < span * rate.std()
