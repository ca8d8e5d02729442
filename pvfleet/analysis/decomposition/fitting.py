"""Fit a series: find the observations' weights in a few quick trials, then average over models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import (
    ChangePoint,
    Shape,
    possible_gradual_changes,
    possible_steps,
)
from pvfleet.analysis.decomposition.model_average import ModelAverage, average_models
from pvfleet.analysis.decomposition.observations import Observations
from pvfleet.analysis.decomposition.regression import (
    HAZE,
    SEASON,
    SLOPE,
    Scales,
    design,
    regress,
    scan_for_steps,
)
from pvfleet.analysis.decomposition.transient_weights import inflate_variance
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.results import Floats


@dataclass(frozen=True)
class WeightedSeries:
    """Observations with the weights and the noise scales that all their models share."""

    observations: Observations
    #: The values less season and slope.
    level: Floats
    #: Each observation's white variance, raised for outliers and transient losses.
    variance: Floats
    scales: Scales

    def only(self, kept: Mask) -> "WeightedSeries":
        level, variance = self.level[kept], self.variance[kept]
        return replace(
            self, observations=self.observations.only(kept), level=level, variance=variance
        )

    def possible_changes(self, step_log_odds: float = 0.0) -> list[ChangePoint]:
        years = self.observations.years
        scan = scan_for_steps(years, self.level, self.variance)
        return possible_steps(years, *scan, step_log_odds) + possible_gradual_changes(years[-1])

    def fit(self) -> ModelAverage:
        """Average over changes at any time."""
        average = self.average(self.possible_changes())
        # Where rains are rare, each would pass for a repair, and the dust between them for ageing.
        recovery = _recovery(average, self.observations.years[-1])
        if log_odds := np.interp(recovery, priors.RARE_RAIN_RECOVERY, priors.RARE_RAIN_LOG_ODDS):
            return self.average(self.possible_changes(float(log_odds)))
        return average

    def average(self, changes: Sequence[ChangePoint]) -> ModelAverage:
        """Average over every set of these changes."""
        regression = regress(self.observations, self.variance, self.scales, changes)
        return average_models(regression, changes)


def weigh(observations: Observations) -> WeightedSeries:
    """Find the weights, which need the season and the slope, which in turn need the weights."""
    years, steady = observations.years, design(observations)[: SEASON.stop]
    # The first weights know of no season, since a large step would distort it.
    level = observations.values - year_on_year(years, observations.values) * years
    series = WeightedSeries(
        observations, level, inflate_variance(observations, level), _trial_scales()
    )
    for _ in range(priors.TRIALS):
        trial = series.fit().mean
        level = observations.values - trial.coefficients[: SEASON.stop] @ steady
        series = replace(series, level=level, variance=inflate_variance(observations, level))
    centred = years - years.mean()
    haze_trend = trial.coefficients[HAZE] * (centred @ observations.haze) / (centred @ centred)
    return replace(series, scales=_scales(observations, series.variance, haze_trend))


def year_on_year(years: Floats, values: Floats) -> float:
    """Give a first slope: the median change over about a year."""
    later = np.searchsorted(years, years + 0.98)
    earlier = np.flatnonzero(later < len(years))
    if not len(earlier):
        return 0.0
    later = later[earlier]
    slope = np.median((values[later] - values[earlier]) / (years[later] - years[earlier]))
    return float(np.clip(slope, *priors.FIRST_SLOPES))


def _recovery(average: ModelAverage, span_years: float) -> float:
    """Measure how much of a steep loss comes back in repeated rises. One rise may be a repair."""
    is_step = np.array([change.shape is Shape.STEP for change in average.changes])
    years = np.array([change.years for change in average.changes])[is_step]
    # Models that disagree on the month of a step still mean the same one.
    steps = average.mean.sizes[is_step]
    largest = np.max((np.abs(years - years[:, None]) < priors.SAME_STEP_YEARS) @ steps, initial=0)
    rises = min(steps.sum(), 2 * (steps.sum() - largest)) / span_years
    return float(max(min(rises, -average.mean.coefficients[SLOPE]), 0))


def _trial_scales() -> Scales:
    sd, flat = np.array([priors.TRIAL_SD]), np.array([priors.FLAT_SD])
    return Scales(np.zeros(1), sd, sd, flat, priors.SKY_TREND_SD)


def _scales(observations: Observations, variance: Floats, haze_trend: float) -> Scales:
    series = observations.priors
    grid = product(priors.SHORT_SDS, priors.LONG_SDS, series.slopes)
    scales = np.array([(short, long, *slope) for short, long, slope in grid])
    mean, spread = priors.LONG_OVER_SHORT
    z = (np.log(scales[:, 1] / scales[:, 0]) - mean) / spread
    is_likely = np.abs(z) < priors.LONG_OVER_SHORT_LIMIT
    short_sd, long_sd, share, slope_sd = scales[is_likely].T
    log_prior = np.log(share) - z[is_likely] ** 2 / 2
    # Of an array that is seldom clean, not even the best weeks show the level for sure.
    added_sd = np.median(np.sqrt(variance - observations.variance))
    long_sd = np.hypot(long_sd, priors.LONG_SHARE_OF_INFLATION * added_sd)
    sky_trend_sd = np.hypot(series.sky_trend_sd, priors.HAZE_TREND_RELATIVE_SD * haze_trend)
    return Scales(log_prior, short_sd, long_sd, slope_sd, sky_trend_sd)
