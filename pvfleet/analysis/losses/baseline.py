"""Fit the course that the daily index takes on an array without faults. Constants are chosen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvfleet.analysis.decomposition.priors import HARMONIC_SDS
from pvfleet.analysis.losses.daily_index import DailyIndex
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.numerics.rolling import robust_sd
from pvfleet.model.results import Floats

#: Days err alike for some weeks, so each counts as if it had this much more noise.
_SHARED_SD = 0.04
#: The baseline is smooth, so it is fitted to sums of this many days, which is quicker.
_BLOCK_DAYS = 5
#: Per year: how fast the light's measure may drift.
_DRIFT_SD = 0.02
#: A day has half the say if it is off by this many standard deviations, and by this much at least.
_OUTLIER_SDS, _LEAST_OUTLIER = 3.0, 0.01


@dataclass(frozen=True)
class Baseline:
    """A level, a yearly cycle and a drift, to be fitted to an index over this many days."""

    days: int

    @cached_property
    def _columns(self) -> Floats:
        """A row for each term, scaled by its prior standard deviation."""
        years = np.arange(self.days + _BLOCK_DAYS) / DAYS_PER_YEAR
        seasons = harmonics(years, len(HARMONIC_SDS)) * np.repeat(HARMONIC_SDS, 2)[:, None]
        return np.vstack([np.ones(len(years)), _DRIFT_SD * (years - years.mean()), seasons])

    def fit(self, index: DailyIndex, doubt: Floats | float = 0.0, *, drifts: bool = True) -> Floats:
        """Fit by ridge regression, and give every day's value.

        A day counts by its light, so that the energy comes out right. A `doubt` of 1 halves that.
        """
        weights = index.light / (index.sd**2 + _SHARED_SD**2 * (1 + np.square(doubt)))
        level, blocks = np.average(index.values, weights=weights), index.rows // _BLOCK_DAYS
        total, moment = (
            np.bincount(blocks, x) for x in (weights, weights * (index.values - level))
        )
        columns = self._columns[:, _BLOCK_DAYS // 2 :: _BLOCK_DAYS][:, : len(total)].copy()
        columns[1] *= drifts and index.knows_seasons
        normal = (columns * total) @ columns.T + np.eye(len(columns))
        return np.asarray(level + np.linalg.solve(normal, columns @ moment) @ self._columns)[
            : self.days
        ]

    def fit_robustly(self, index: DailyIndex) -> Floats:
        fitted = self.fit(index)
        for _ in range(2):
            residuals = index.values - fitted[index.rows]
            scale = max(_OUTLIER_SDS * robust_sd(residuals), _LEAST_OUTLIER)
            fitted = self.fit(index, residuals / scale)
        return fitted
