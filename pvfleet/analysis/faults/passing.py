"""Losses that pass: soiling, snow, a string that is out until its repair.

Ageing never recovers, so whatever lies below both what came before and what comes after is not
ageing. Such points lose their weight, and the fit follows the array at its cleanest.
"""

import numpy as np

from pvfleet.analysis.faults.points import Points
from pvfleet.analysis.results import Floats
from pvfleet.analysis.running import running_median, without_dips, without_peaks

#: Half of the longest dip that counts as passing. A dry season fits in a year.
DIP_REACH_YEARS = 0.5
#: Half of the longest peak, which comes from a sensor under snow or dirt.
_PEAK_REACH_YEARS = 0.1
#: The envelope rides on the noise's crests, so sound points lie up to this far below it.
_SLACK_SDS = 2.5
_SLACK = 0.007
#: A loss errs the same way for weeks on end, and so counts for more than white noise of its size.
_DISTRUST = 3.0
_SEASON_DISTRUST = 1.0
_SEASON_CAP = 0.03
_WILD_SDS = 2.0


def envelope(level: Floats, per_year: float) -> Floats:
    """A series without season or slope, as it would be without passing dips and peaks."""
    filled = without_dips(level, round(DIP_REACH_YEARS * per_year))
    return without_peaks(filled, round(_PEAK_REACH_YEARS * per_year))


def doubted_variance(points: Points, level: Floats, residuals: Floats) -> Floats:
    """The points' variances, raised for those that are wild or in a passing loss.

    `level` is the values less season and slope, and `residuals` is that less the steps too.
    """
    sd = np.sqrt(points.variance)
    smooth = running_median(level, 1)
    departure = np.abs(envelope(smooth, points.per_year) - smooth)
    passing = np.maximum(departure - _SLACK - _SLACK_SDS * np.median(sd), 0)
    wild = np.maximum(np.abs(residuals - running_median(residuals, 2)) - _WILD_SDS * sd, 0)
    # In a season that is mostly soiled, even the best year's points are not clean.
    month = (points.years % 1 * 12).astype(np.intp)
    usual = np.bincount(month, np.minimum(passing, _SEASON_CAP))[month] / np.bincount(month)[month]
    doubt = (_DISTRUST * passing) ** 2 + wild**2 + (_SEASON_DISTRUST * usual) ** 2
    return np.asarray(points.variance + doubt)
