"""Judge from its total alone how clear a day was: clear days form the upper edge of the record.

The constants are tuned, on the simulator's seed 1 and on real plants. None of them is critical.
"""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_quantile
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats

#: The quantile that stands for a clear day.
_CLEAR = 0.9
#: Days on either side: for the season, for the level from year to year, and for the nearby edge,
#: which follows steps and dust.
_SEASON_DAYS, _LEVEL_DAYS, _NEARBY_DAYS = 10, 182, 20
_HARMONICS = 4
#: In the log: a clear day lies within these of the nearby edge. One above holds two days' energy.
_BELOW, _ABOVE = 0.08, 0.1


@dataclass(frozen=True)
class ClearDayIndex:
    """A value for each of the given days."""

    #: The total over that of a clear day at this time of year.
    values: Floats
    #: The log of the total over that of the clear days nearby.
    clearness: Floats

    @property
    def is_clear(self) -> Mask:
        return (self.clearness > -_BELOW) & (self.clearness < _ABOVE)


def clear_day_index(days: Days, totals: Floats) -> ClearDayIndex:
    """Index positive totals of energy or insolation, which span at least a year.

    The season is found from the totals, so dividing them by a clear-sky model first is optional.
    """
    values, level = np.log(totals), np.zeros(len(days))
    years = (days - days[0]).astype(np.float64) / DAYS_PER_YEAR
    by_season = np.argsort(years % 1)
    half_window = round(len(days) * _SEASON_DAYS / DAYS_PER_YEAR)
    design = np.vstack([np.ones(len(days)), harmonics(years, _HARMONICS)])[:, by_season]
    index = np.empty(len(days))
    for _ in range(2):
        around = np.pad((values - level)[by_season], half_window, mode="wrap")
        edge = running_quantile(around, half_window, _CLEAR)[half_window:][: len(days)]
        index[by_season] = values[by_season] - np.linalg.lstsq(design.T, edge)[0] @ design
        level = running_quantile(index, _LEVEL_DAYS, _CLEAR)
    return ClearDayIndex(np.exp(index), index - running_quantile(index, _NEARBY_DAYS, _CLEAR))
