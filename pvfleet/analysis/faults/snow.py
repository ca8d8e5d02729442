"""Find the days under snow: frost, and far less output than on the milder days around them.

All thresholds are chosen.
"""

import numpy as np

from pvfleet.analysis.numerics.rolling import running_median, runs
from pvfleet.model.results import Floats

#: Daily mean air temperatures: snow falls below the first, and does not outlast the second.
_SETTLES_C, _MELTS_C = 3.0, 7.0
#: Shares of the usual response: a cover starts below the first, and lasts while below the second.
_FRESH_SHARE, _COVERED_SHARE = 0.5, 0.85
_HALF_WINDOW_DAYS = 15


def snow_loss(response: Floats, mean_c: Floats) -> Floats:
    """Give each day's share of output lost to snow, from its power over irradiance.

    A day without a response gets NaN.
    """
    known = np.flatnonzero(~np.isnan(response))
    lost = np.where(np.isnan(response), np.nan, 0)
    mild = np.flatnonzero((response > 0) & (mean_c > _MELTS_C))
    if len(mild) >= 2 * _HALF_WINDOW_DAYS:
        usual = np.interp(known, mild, running_median(response[mild], _HALF_WINDOW_DAYS))
    elif (response > 0).any():  # A record that began in winter has only its better days to go by.
        usual = np.full(len(known), np.quantile(response[response > 0], 0.75))
    else:
        return lost
    share = response[known] / usual
    # Snow may have fallen on a day before, which was too dark to tell.
    coldest_c = np.fmin.reduce([np.roll(mean_c, days) for days in range(3)])[known]
    for start, stop in runs(share < _COVERED_SHARE):
        days = known[start:stop]
        fell = (share[start:stop] < _FRESH_SHARE) & (coldest_c[start:stop] < _SETTLES_C)
        # What began in mild weather, or outlasted a thaw, is a fault.
        if fell[:3].any() and np.count_nonzero(mean_c[days] > _MELTS_C) <= 2 + len(days) // 10:
            lost[days] = 1 - np.maximum(share[start:stop], 0)
    return lost
