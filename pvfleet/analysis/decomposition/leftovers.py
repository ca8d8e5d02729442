"""Allow for what stays of a fault in the hours and days that the screening kept."""

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.posterior import Posterior, zero_mean_normal
from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR


def left_by_screening(screening: Screening) -> Posterior:
    """Give what is to be added to the fitted rate."""
    sd, known = 0.0, np.flatnonzero(~np.isnan(screening.curtailed))
    if (is_held := screening.curtailed[known] > 0).any():
        # Days that met the ceiling too briefly to show it are about as common as those that did.
        growth = np.polyfit(known / DAYS_PER_YEAR, is_held, 1)[0]
        sd = np.hypot(
            priors.UNSEEN_CEILING_SD * growth, priors.ALWAYS_CURTAILED_SD * is_held.mean() ** 2
        )
    if (trends := screening.trends) is None:
        return zero_mean_normal(sd)
    # A small trend by sun position is the weather's or the sensor's, and no fault.
    belief = trends.overall**2 / (trends.overall**2 + priors.SUN_POSITION_NOISE**2)
    sd = np.hypot(sd, belief * priors.SUN_POSITION_RELATIVE_SD * trends.overall)
    sd = np.hypot(sd, trends.reference_sd)
    return zero_mean_normal(sd) - belief * trends.remaining
