"""The `robust` method: report a decomposition's slope as a rate. docs/robust.md explains it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pvfleet.analysis.decomposition.daily_input import Reference, Resolution
from pvfleet.analysis.decomposition.decompose import Decomposition, decompose_series
from pvfleet.analysis.decomposition.observations import percent, percent_per_year
from pvfleet.analysis.decomposition.posterior import Posterior, interval
from pvfleet.analysis.decomposition.transient_losses import TransientKind
from pvfleet.analysis.events.changes import segment_events
from pvfleet.analysis.losses.lasting import MIN_REPORTED_STEP
from pvfleet.analysis.numerics.day_sums import median_by_group
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.performance.series import PerformanceSeries, require_months
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats, Rate, Trend

#: Chosen: with more steps a year than this, the time between them is too short to show a slope.
_MANY_STEPS_PER_YEAR = 0.75
#: Chosen: the share of days under dust from which the clean ones are too few to trust.
_SELDOM_CLEAN_SHARE = 0.4
_RESOLUTIONS = {
    Resolution.DAYS: "uses daily totals, in which clipping, curtailment and new shade do not show",
    Resolution.MONTHS: "uses monthly totals, in which outages, clipping and new shade do not show",
}


def from_series(series: PerformanceSeries) -> Rate:
    """Rate a PR series. It has no irradiance readings, so the sensor is assumed to be right."""
    decomposition = decompose_series(series)
    periods = decomposition.periods
    # A series has no events, so its steps become warnings.
    notes = [
        f"a step of {percent(step.size):+.1f} % at {periods[step.index]} is left out of the rate"
        for number, step in enumerate(decomposition.steps)
        if abs(step.size) >= MIN_REPORTED_STEP and decomposition.is_probable(number)
    ]
    warnings = (*notes, *_fit_warnings(decomposition, 0.0))
    rate = _rate(decomposition, decomposition.rate, series)
    return replace(rate, months_used=require_months(periods), warnings=warnings)


def from_diagnosis(diagnosis: Diagnosis) -> Rate:
    decomposition, months = diagnosis.fit.decomposition, diagnosis.fit.months
    observed = np.exp(_by_period(decomposition, decomposition.observations.values, months))
    warnings = (*_source_warnings(diagnosis), *_fit_warnings(decomposition, diagnosis.drift))
    rate = _rate(decomposition, diagnosis.rate, PerformanceSeries(months, observed))
    return replace(rate, months_used=diagnosis.fit.months_used, warnings=warnings)


def _rate(decomposition: Decomposition, posterior: Posterior, observed: PerformanceSeries) -> Rate:
    start_pct, span = float(np.exp(decomposition.level)), decomposition.span_years
    low, slope, high = (start_pct / 100 * percent_per_year(x, span) for x in interval(posterior))
    years = _years_since(decomposition.periods[0], observed.periods)
    trend = np.exp(decomposition.trend(np.maximum(years, 0)))
    season = trend * np.expm1(_by_period(decomposition, decomposition.season, observed.periods))
    return replace(
        Rate.from_slope("robust", (low, slope, high), start_pct, observed.rate_unit),
        trend=Trend(
            periods=observed.periods,
            observed=observed.values,
            trend=trend,
            fitted=start_pct + slope * years,
            unit=observed.unit,
            components={"season": season, "residual": observed.values - trend - season},
        ),
    )


def _source_warnings(diagnosis: Diagnosis) -> Iterator[str]:
    fit, witness = diagnosis.fit, diagnosis.witness
    if fit.resolution is not Resolution.READINGS:
        yield _RESOLUTIONS[fit.resolution]
    if diagnosis.check is None:
        uses_both = witness is not None and diagnosis.witness_share > 0
        if fit.reference is Reference.FETCHED or uses_both:
            yield "rests on fetched weather, for want of a sensor, so haze can pass for a loss"
        elif fit.resolution is Resolution.MONTHS:
            yield "has no weather, so a run of dull years can pass for a loss"
        elif fit.resolution is Resolution.DAYS:
            yield "rests on the clearest days, for want of irradiance, so haze can pass for a loss"
        else:
            yield "rests on a clear-sky model, for want of irradiance, so haze can pass for a loss"
    elif not diagnosis.check.against_sky:
        yield "the sensor cannot be checked for drift without a position and enough clear days"
    elif diagnosis.drift:
        drift_pct = diagnosis.sensor_drift_pct_per_year
        yield f"corrected for a sensor drift of {drift_pct:+.2f} %/year: have it calibrated"
    if diagnosis.check is not None and diagnosis.witness_share > 0.5:
        yield "rests mostly on a clear-sky model, which gives a surer rate than this sensor"


def _fit_warnings(decomposition: Decomposition, drift: float) -> Iterator[str]:
    if segments := segment_events(decomposition, drift):
        rates = ", then ".join(
            f"{each.size:+.2f} %/year from {each.starts_on:%Y-%m}" for each in segments
        )
        yield f"the loss is not linear, and the rate is its average: {rates}"
    if _is_seldom_clean(decomposition):
        yield "the array is seldom clean, so dust and ageing are hard to tell apart"
    steps = len(decomposition.steps)
    if steps > max(_MANY_STEPS_PER_YEAR * decomposition.span_years, 2):
        yield f"{steps} steps were taken out, and some of the ageing may be in them"


def _is_seldom_clean(decomposition: Decomposition) -> bool:
    """Test for dust, which builds up slowly and goes at a stroke, on much of the record."""
    dusty = [each for each in decomposition.transients if each.kind is TransientKind.SOILING]
    days = sum(loss.stop - loss.start for loss in dusty)
    return days > _SELDOM_CLEAN_SHARE * len(decomposition.periods)


def _by_period(decomposition: Decomposition, values: Floats, periods: Days) -> Floats:
    """Take the median in each period of `values`, which has one value for each observation."""
    period = (decomposition.periods.astype(periods.dtype) - periods[0]).astype(np.intp)
    return median_by_group(period, values, len(periods))


def _years_since(first: np.datetime64, periods: Days) -> Floats:
    """Measure the years from the middle of the period `first` to the middle of each of these."""

    def middle_day(period: Days) -> Floats:
        start, end = np.array([period, period + 1]).astype("datetime64[D]").astype(np.float64)
        return np.asarray((start + end) / 2)

    return (middle_day(periods) - middle_day(np.asarray(first))) / DAYS_PER_YEAR
