"""Find the days under snow: frost, and far less output than on the milder days around them.

All thresholds are chosen.
"""

from collections.abc import Iterator

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_median, runs
from pvfleet.model.results import Floats

#: Daily mean air temperatures: snow falls below the first, and does not outlast the second.
SNOW_SETTLES_C, _MELTS_C = 3.0, 7.0
#: Shares of the usual response: a cover starts below the first, and lasts while below the second.
_FRESH_SHARE, COVERED_SHARE = 0.5, 0.85
#: Below this share, an array has no output that snow could take.
_RUNNING_SHARE = 0.2
_HALF_WINDOW_DAYS, _FALL_DAYS = 15, 3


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
    for start, stop in runs(share < COVERED_SHARE):
        for cover in _covers(share[start:stop], coldest_c[start:stop] < SNOW_SETTLES_C):
            days = known[start:stop][cover]
            # What outlasted a thaw is a fault.
            if np.count_nonzero(mean_c[days] > _MELTS_C) <= 2 + len(days) // 10:
                lost[days] = 1 - np.maximum(share[start:stop][cover], 0)
    return lost


def _covers(share: Floats, is_cold: Mask) -> Iterator[slice]:
    """Find the parts of a run of low days that began with a fall in frost."""
    if (is_cold & (share < _FRESH_SHARE))[:_FALL_DAYS].any():
        yield slice(None)
        return
    # Snow may also fall on an array that shade or a lost string had brought down before.
    day = _FALL_DAYS
    for fell in np.flatnonzero(is_cold & (share < _FRESH_SHARE)).tolist():
        before = share[max(fell - _FALL_DAYS, 0) : fell].max()
        if fell >= day and share[fell] < _FRESH_SHARE * before and before > _RUNNING_SHARE:
            is_clear = share[fell:] >= COVERED_SHARE * before
            day = fell + int(np.append(is_clear, True).argmax())
            yield slice(fell, day)
