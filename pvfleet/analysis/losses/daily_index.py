"""The daily ratio of output to light, with its noise, and its course on an array without faults.

All constants are chosen.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.decomposition.observations import daily_sd
from pvfleet.analysis.decomposition.priors import HARMONIC_SDS
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: In less light an inverter's own consumption and a sensor's offset decide the ratio.
_LEAST_W_M2, _MIN_HOURS = 50.0, 2
#: Fewer days than this say too little of the noise.
MIN_DAYS = 10
#: With less, some part of the year has been seen once only, and a loss there may be its season.
_SEASONS_KNOWN_YEARS = 1.75
#: Days err alike for some weeks, so each counts as if it had this much more noise.
_SHARED_SD = 0.04
#: Per year: how fast the light's measure may drift.
_DRIFT_SD = 0.02


@dataclass(frozen=True)
class DailyIndex:
    """A value for each of the days on which the inverter ran freely in measured light."""

    #: Those days' rows in the calendar.
    rows: NDArray[np.intp]
    #: The log of output over light, and its standard deviation from day to day.
    values: Floats
    sd: Floats

    @property
    def knows_seasons(self) -> bool:
        return bool(self.rows[-1] - self.rows[0] >= _SEASONS_KNOWN_YEARS * DAYS_PER_YEAR)

    def only(self, kept: Mask) -> "DailyIndex":
        return DailyIndex(self.rows[kept], self.values[kept], self.sd[kept])

    def less(self, values: Floats) -> "DailyIndex":
        return replace(self, values=self.values - values)

    def spread(self, values: Floats, days: int) -> Floats:
        """Give every day a value, holding each until the next day that has one."""
        latest = np.searchsorted(self.rows, np.arange(days), side="right") - 1
        return np.asarray(values[np.maximum(latest, 0)])


@dataclass(frozen=True)
class Baseline:
    """A level, a yearly cycle and a drift, to be fitted to an index over this many days."""

    days: int
    has_drift: bool

    @cached_property
    def _columns(self) -> Floats:
        years = np.arange(self.days) / DAYS_PER_YEAR
        drift = _DRIFT_SD * (years - years.mean()) * self.has_drift
        seasons = harmonics(years, len(HARMONIC_SDS)) * np.repeat(HARMONIC_SDS, 2)[:, None]
        return np.vstack([np.ones(self.days), drift, seasons])

    def fit(self, index: DailyIndex, doubt: Floats | float = 0.0) -> Floats:
        """Fit by ridge regression, and give every day's value. `doubt` is further noise."""
        columns, level = self._columns[:, index.rows], np.median(index.values)
        weighted = columns / (index.sd**2 + _SHARED_SD**2 * (1 + np.square(doubt)))
        normal = weighted @ columns.T + np.eye(len(columns))
        fitted = np.linalg.solve(normal, weighted @ (index.values - level))
        return np.asarray(level + fitted @ self._columns)


def daily_index(power_kw: DayGrid, light_w_m2: DayGrid, running: Mask) -> DailyIndex | None:
    """Compare the `running` hours. None if too few days have any."""
    used = running & (light_w_m2 >= _LEAST_W_M2)
    hours, light = count_by_day(used), sum_by_day(light_w_m2, used)
    response = ratio(sum_by_day(power_kw, used), light)
    rows = np.flatnonzero((response > 0) & (hours >= _MIN_HOURS))
    if len(rows) < MIN_DAYS:
        return None
    # A day whose hours disagree, from broken cloud or sliding snow, is uncertain as a whole.
    misfit = np.abs(power_kw - response.astype(np.float32)[:, None] * light_w_m2)
    unevenness = sum_by_day(misfit, used)[rows] / (response * light)[rows]
    values = np.log(response[rows])
    predictors = np.log([light[rows] / np.median(light[rows]), unevenness + 0.005])
    return DailyIndex(rows, values, daily_sd(values, predictors))
