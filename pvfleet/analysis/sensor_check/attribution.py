"""Compute the probabilities that the irradiance sensor drifted, and that it caused each step.

A sensor that drifts or jumps moves performance one way, and its clear-sky index the other. But the
sky's clearness varies too, so every hypothesis is weighed by its posterior odds: with and without
drift, and with each step the sensor's or the inverter's. All priors are chosen.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.posterior import Posterior, mixture
from pvfleet.analysis.decomposition.regression import SLOPE, Regression
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.analysis.weather.haze import sky_trend_sd
from pvfleet.model.results import Floats

#: The share of sensors that drift enough to matter, and the standard deviation of that per year.
_DRIFT_SHARE = 0.1
_DRIFT_SD = 0.008
#: Clear and dull years come in runs, but the fit takes years to be independent. So the variance of
#: the index's slope is raised by this multiple of itself.
_LONG_MEMORY = 0.5
#: The relative standard deviation of a sensor's step in the index, given its size in performance.
_MIRROR_SD = 0.12
#: The hypotheses double with each step, so only this many, the likeliest to matter, are weighed.
_MAX_STEPS = 6


@dataclass(frozen=True)
class SensorCheck:
    #: The irradiance's log error per year. Adding it to the measured rate gives the array's.
    drift: Posterior
    drift_probability: float
    #: For each step, the probability that it was the sensor's.
    step_probabilities: Floats
    #: Whether the clear-sky index could be used. If not, `drift` is the prior.
    against_sky: bool = True
    #: As in `ClearSkyFit`.
    transposition_gain: float = 1.0


def check_sensor(
    decomposition: Decomposition, sensor: ClearSkyFit | None, step_odds: Floats
) -> SensorCheck:
    """Weigh the hypotheses, given the odds from the peers that each step was the sensor's."""
    probabilities = step_odds / (1 + step_odds)
    if sensor is None:
        return _unchecked(probabilities)

    sizes = np.array([step.size for step in decomposition.steps])
    suspects = np.argsort(-probabilities * np.abs(sizes))[:_MAX_STEPS]
    days = decomposition.periods[[decomposition.steps[number].index for number in suspects]]
    # A sensor swapped during recorded work has a step there, which must not pass for drift.
    swaps = [day for day in sensor.step_days if decomposition.is_near_recorded(day)]
    sky = sensor.during(decomposition.periods, np.append(days, np.array(swaps, days.dtype)))
    if sky is None:
        return _unchecked(probabilities)
    check = _weigh_hypotheses(sky, sizes[suspects] / sensor.transposition_gain, step_odds[suspects])
    probabilities[suspects] = check.step_probabilities
    return replace(
        check,
        drift=check.drift * sensor.transposition_gain,
        step_probabilities=probabilities,
        transposition_gain=sensor.transposition_gain,
    )


def _unchecked(step_probabilities: Floats) -> SensorCheck:
    """Fall back on the prior for drift, and on the peers alone for the steps."""
    shares = np.array([1 - _DRIFT_SHARE, _DRIFT_SHARE])
    drift = mixture(np.log(shares), np.zeros(2), np.array([0, _DRIFT_SD**2]))
    return SensorCheck(drift, _DRIFT_SHARE, step_probabilities, against_sky=False)


def _weigh_hypotheses(sky: Regression, step_sizes: Floats, step_odds: Floats) -> SensorCheck:
    """Apply Bayes' rule to `sky`, a fit of the index whose first steps are those in performance."""
    terms = [SLOPE, *range(sky.change_terms.start, sky.change_terms.start + len(step_sizes))]
    observed = sky.coefficients[:, terms]
    # A row for each hypothesis: whether the sensor drifts, then whether it made each step.
    hypotheses = np.array(list(product((0.0, 1.0), repeat=len(terms))))
    drifts = hypotheses[:, 0]
    mirrored = hypotheses * np.append(0, step_sizes)
    extra_variance = (_MIRROR_SD * mirrored) ** 2
    extra_variance[:, 0] = sky_trend_sd(sky.haze_trend) ** 2 + drifts * _DRIFT_SD**2
    diagonal = extra_variance[:, None] * np.eye(len(terms))
    covariance = sky.covariance[:, terms][:, None, :, terms] + diagonal
    covariance[..., 0, 0] += _LONG_MEMORY * sky.covariance[:, None, SLOPE, SLOPE]
    misfit = observed[:, None] + mirrored
    precision = np.linalg.inv(covariance)
    score = np.matvec(precision, misfit)

    prior_odds = np.append(_DRIFT_SHARE / (1 - _DRIFT_SHARE), step_odds)
    log_odds = sky.log_evidence[:, None] + hypotheses @ np.log(prior_odds)
    log_odds -= (np.vecdot(score, misfit) + np.linalg.slogdet(covariance)[1]) / 2
    odds = np.exp(log_odds - log_odds.max()).sum(axis=0)
    probabilities = odds @ hypotheses / odds.sum()
    prior_variance = drifts * _DRIFT_SD**2
    drift = mixture(
        log_odds,
        prior_variance * score[..., 0],
        prior_variance - prior_variance**2 * precision[..., 0, 0],
    )
    return SensorCheck(drift, float(probabilities[0]), probabilities[1:])
