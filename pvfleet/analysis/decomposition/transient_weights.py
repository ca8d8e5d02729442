"""Take weight away from transient losses: soiling, snow, a string that is out until its repair.

Ageing never recovers, so whatever lies below both what came before and what comes after is not
ageing. Such observations get a larger variance, and the fit follows the array at its cleanest.
"""

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.analysis.numerics.rolling import (
    morphological_closing,
    running_median,
    running_quantile,
)
from pvfleet.model.results import Floats


def inflate_variance(observations: Observations, level: Floats) -> Floats:
    """Return the observations' variances, raised for outliers and for transient losses.

    `level` is the values less season and slope.
    """
    sd = np.sqrt(observations.variance)
    smooth = running_median(level, 1)
    slack = priors.ENVELOPE_SLACK + priors.ENVELOPE_SLACK_SDS * float(np.median(sd))
    half_window = round(observations.priors.transient_years / 2 * observations.per_year)
    transient = _departure(smooth, half_window, slack)
    # Where it seldom rains, the dust of one year may lie through the next.
    if share := np.interp(np.median(transient), priors.SELDOM_CLEAN_LOSS, (0, 1)):
        transient += share * (_departure(smooth, 2 * half_window, slack) - transient)
    deviation = np.abs(level - running_median(level, 2))
    outlier = np.maximum(deviation - priors.OUTLIER_SDS * sd, 0)
    loss_sd = priors.SD_PER_LOSS * transient
    return np.asarray(observations.variance + loss_sd**2 + outlier**2)


def _departure(level: Floats, half_window: int, slack: float) -> Floats:
    """Measure how far each value lies from the upper envelope, beyond the slack."""
    capped = np.minimum(level, running_quantile(level, half_window, priors.ENVELOPE_QUANTILE))
    envelope = morphological_closing(capped, half_window)
    return np.maximum(np.abs(envelope - level) - slack, 0)
