"""Turn daily or monthly performance into the observations that are fitted.

Performance is taken as its logarithm throughout. Steps, soiling and a sensor's error then add to
the ageing, where they would multiply it, and 0.01 is about 1 %.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pvfleet.analysis.decomposition.change_points import ChangePoint
from pvfleet.analysis.decomposition.priors import AGAINST_SENSOR, HARMONIC_SDS, SeriesPriors
from pvfleet.analysis.numerics.day_sums import median_by_group
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import robust_sd
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats

#: A week averages out an outlier or two, and still dates a step closely.
_DAYS_PER_WEEK = 7
#: No meter is better than this, and a noiseless series would make the fit singular.
_MIN_SD = 0.0005
#: Published: Cauchy weights halve at this many standard deviations, for 95 % efficiency.
_HALF_WEIGHT_SDS = 2.4


@dataclass(frozen=True)
class Observations:
    """Log performance at the times that have any, with the variance of its white noise."""

    #: Since the record's first day or month.
    years: Floats
    values: Floats
    variance: Floats
    per_year: float
    #: The regressor for haze, whose coefficient the fit finds. Zero if it is unknown.
    haze: Floats
    priors: SeriesPriors = AGAINST_SENSOR
    #: The steps on the days of recorded work, the earliest first.
    recorded: tuple[ChangePoint, ...] = ()

    def only(self, kept: Mask) -> "Observations":
        years, values, variance = self.years[kept], self.values[kept], self.variance[kept]
        return replace(self, years=years, values=values, variance=variance, haze=self.haze[kept])

    @cached_property
    def seasons(self) -> Floats:
        return harmonics(self.years, len(HARMONIC_SDS))


def percent(log_change: float) -> float:
    return 100 * float(np.expm1(log_change))


def percent_per_year(log_rate: float, years: float) -> float:
    """Convert a log rate to the linear rate that makes the same change over these years."""
    return percent(log_rate * years) / years


def daily_observations(
    days: Days,
    performance: Floats,
    *,
    irradiance_w_m2: Floats | None = None,
    temp_correction: Floats | None = None,
    haze: Floats | None = None,
    priors: SeriesPriors = AGAINST_SENSOR,
) -> Observations:
    """Take the log of positive daily performance, less what any given weather explains."""
    years = (days - days[0]).astype(np.float64) / DAYS_PER_YEAR
    values = np.log(performance)
    seasons = harmonics(years, 1)
    predictors = [*seasons]
    if irradiance_w_m2 is not None:
        irradiance = np.log(irradiance_w_m2 / np.median(irradiance_w_m2))
        # A sensor that is not in the array's plane errs with the cloud, and differently by season.
        predictors = [irradiance, irradiance**2, *(irradiance * seasons)]
        if temp_correction is not None:
            predictors.append(temp_correction - temp_correction.mean())
        values = values - _weather_effect(values, np.array(predictors))
        predictors = [irradiance, irradiance**2, *seasons]
    variance = daily_sd(values, np.array(predictors)) ** 2
    haze = np.zeros(len(days)) if haze is None else haze - np.median(haze)
    return Observations(years, values, variance, DAYS_PER_YEAR, haze, priors)


def weekly_observations(daily: Observations) -> Observations:
    """Average by week, weighting a day less the further it lies from the week's median.

    A week is split at each recorded step, so that none straddles one.
    """
    week = np.rint(daily.years * DAYS_PER_YEAR).astype(np.intp) // _DAYS_PER_WEEK
    week += np.searchsorted([step.years for step in daily.recorded], daily.years)
    row = np.cumsum(np.diff(week, prepend=0) > 0, dtype=np.intp)
    deviation = daily.values - median_by_group(row, daily.values, row[-1] + 1)[row]
    weight = 1 / (daily.variance + (deviation / _HALF_WEIGHT_SDS) ** 2)
    total = np.bincount(row, weight)
    return Observations(
        years=np.bincount(row, daily.years) / np.bincount(row),
        values=np.bincount(row, weight * daily.values) / total,
        variance=1 / total,
        per_year=DAYS_PER_YEAR / _DAYS_PER_WEEK,
        haze=np.bincount(row, weight * daily.haze) / total,
        priors=daily.priors,
        recorded=daily.recorded,
    )


def monthly_observations(months: Days, performance: Floats) -> Observations:
    """Take the log of positive monthly performance, with one variance for all months."""
    years = (months - months[0]).astype(np.float64) / 12
    values = np.log(performance)
    seasons = harmonics(years, 2)
    changes = np.diff(values - _weather_effect(values, seasons))
    sd = max(robust_sd(changes - np.median(changes)) / np.sqrt(2), _MIN_SD)
    return Observations(years, values, np.full(len(years), sd**2), 12, np.zeros(len(years)))


def _weather_effect(values: Floats, predictors: Floats) -> Floats:
    """Fit the predictors' effect by robust regression on first differences.

    Ageing, steps and drift hardly show in those differences, so none is taken for weather.
    """
    changes, shifts = np.diff(values), np.diff(predictors)
    residuals = changes
    for _ in range(3):
        scale = _HALF_WEIGHT_SDS * max(robust_sd(residuals), _MIN_SD)
        weighted = shifts / (1 + (residuals / scale) ** 2)
        effects = np.linalg.lstsq(weighted @ shifts.T, weighted @ changes, rcond=1e-8)[0]
        residuals = changes - effects @ shifts
    return np.asarray(effects @ predictors)


def daily_sd(values: Floats, predictors: Floats) -> Floats:
    """Estimate each day's standard deviation: dull days and winter ones scatter more."""
    # Against the mean of its neighbours, a value's deviation has 1.5 times its own variance.
    deviation = np.abs(np.diff(np.pad(values, 1, mode="reflect"), 2)) / np.sqrt(6)
    typical = max(robust_sd(deviation), _MIN_SD)
    design = np.vstack([np.ones(len(values)), predictors])
    sizes = np.log(deviation + typical / 4)
    shape = np.exp(np.linalg.lstsq(design @ design.T, design @ sizes, rcond=1e-8)[0] @ design)
    return np.asarray(np.maximum(shape * robust_sd(deviation / shape), _MIN_SD))
