"""Find the rates that are faults and not ageing. One of them can hide a brand's whole effect."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.losses.lasting import PLAUSIBLE_PCT_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.results import Floats

#: Published: Tukey's (1977) "far out" is 3 interquartile ranges beyond a quartile, so about 3.5
#: from the median. The view `pvfleet.cohorts` has the same rule.
_FAR_IQRS = 3.5
#: Chosen: with fewer sites, one site's fault could set a level's median.
_MIN_SITES = 3


def outliers(rates: Floats, sites: NDArray[np.intp], factors: Sequence[NDArray[np.intp]]) -> Mask:
    """Mark the implausible rates that are also far from the median of their level of each factor.

    Implausible alone is not enough: that would cut one tail off a noisy method's rates, and hide a
    brand whose modules all fail. `sites` and each of `factors` have a code for each rate.
    """
    low, high = PLAUSIBLE_PCT_PER_YEAR
    found: Mask = (rates < low) | (rates > high)
    q25, fleet_median, q75 = np.quantile(rates, [0.25, 0.5, 0.75])
    for codes in factors:
        for code in np.unique(codes[found]):
            members = codes == code
            is_spread = len(np.unique(sites[members])) >= _MIN_SITES
            median = np.median(rates[members]) if is_spread else fleet_median
            found[members] &= np.abs(rates[members] - median) > _FAR_IQRS * (q75 - q25)
    return found
