"""Compute the probabilities that the irradiance sensor drifted, and that it caused each step.

A sensor that drifts or jumps moves performance one way, and its clear-sky index the other. So the
index is fitted with and without drift, and with and without the mirror image of each step that the
performance may have. Its slope, averaged over these models, is the sensor's drift.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint, Shape
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.posterior import Posterior, mixture
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.model.results import Floats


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
    by_peers = step_odds / (1 + step_odds)
    if sensor is None or (index := sensor.during(decomposition.periods)) is None:
        shares, sds = np.array(priors.CLEAR_SKY_INDEX.slopes).T
        drift = mixture(np.log(shares), np.zeros(len(sds)), sds**2)
        return SensorCheck(drift, priors.DRIFT_SHARE, by_peers, against_sky=False)

    gain = sensor.transposition_gain
    lead_years = float((decomposition.periods[0] - sensor.days[0]).astype(int)) / DAYS_PER_YEAR
    mirrored = _mirrored_steps(decomposition, by_peers, gain, lead_years)
    # A sensor swapped during recorded work has a step there, which must not pass for drift.
    swaps = [
        ChangePoint(Shape.STEP, change.years + lead_years, priors.SWAP_ODDS, priors.STEP_SD)
        for change, _ in decomposition.of_shape(Shape.RECORDED_STEP)
    ]
    average = index.average([*mirrored, *swaps])
    drifts = index.scales.slope_sd > priors.NO_SLOPE_SD
    found = average.probabilities[: len(mirrored)]
    return SensorCheck(
        drift=average.rate * gain,
        drift_probability=float(average.scale_probabilities[drifts].sum()),
        step_probabilities=_given_the_step(decomposition, found, by_peers),
        transposition_gain=gain,
    )


def _mirrored_steps(
    decomposition: Decomposition, by_peers: Floats, gain: float, lead_years: float
) -> Sequence[ChangePoint]:
    """List the step that the index would have, were each possible step the sensor's."""
    alone = priors.ALONE_ODDS / (1 + priors.ALONE_ODDS)
    mirrored = []
    for step in decomposition.possible_steps:
        chance = step.probability * (alone if step.dated is None else by_peers[step.dated])
        size, years = -step.size / gain, step.years + lead_years
        size_sd = np.hypot(priors.MIRROR_RELATIVE_SD * size, priors.MIRROR_SD)
        mirrored.append(ChangePoint(Shape.STEP, years, chance / (1 - chance), size_sd, size))
    return mirrored


def _given_the_step(decomposition: Decomposition, mirrored: Floats, by_peers: Floats) -> Floats:
    """For each dated step, divide the probability of its mirror image by its own."""
    own, theirs = np.zeros((2, len(by_peers)))
    for step, probability in zip(decomposition.possible_steps, mirrored, strict=True):
        if step.dated is not None:
            own[step.dated] += step.probability
            theirs[step.dated] += probability
    return np.minimum(np.divide(theirs, own, out=by_peers.copy(), where=own > 0), 1)
