"""Year on year (Hasselbrink et al., 2013), as in RdTools: the median of changes over one year."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from pvfleet.analysis.numerics.day_sums import median_by_group, ratio
from pvfleet.analysis.numerics.local_calendar import Calendar
from pvfleet.analysis.performance.daily import DailyPerformance
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.series import PerformanceSeries, require_months
from pvfleet.analysis.performance.whole_days import placed
from pvfleet.model.results import Floats, InsufficientDataError, Rate, Trend

#: Chosen, by periods per year: one year of monthly pairs, or two months of daily ones.
_MIN_PAIRS = {12: 12, 365: 60}
#: Chosen: two clear days seldom share a date, and within a week the sun's path barely changes.
_MAX_CLEAR_DAY_OFFSET_DAYS = 7
#: Chosen: the standard deviation, in %, of the effect of one year's clear skies and temperatures.
#: All pairs of two years share it, so resampling the pairs cannot show it.
_CLEAR_SKY_YEAR_SD_PCT = 1.0
#: Chosen: skies also dim and brighten by 1 to 2 % a decade, which no length of record averages out.
_CLEAR_SKY_TREND_SD_PCT_PER_YEAR = 0.15


def from_series(series: PerformanceSeries) -> Rate:
    return _year_on_year(series, require_months(series.periods[series.known]))


def from_readings(inverter: InverterData) -> Rate:
    calendar = inverter.calendar

    def rate_of(daily: DailyPerformance) -> Rate:
        series = PerformanceSeries(calendar.days, daily.performance_pct)
        if daily.modelled:
            return _against_clear_sky(series)
        return _year_on_year(series, require_months(calendar.months[inverter.usable_months]))

    whole = inverter.totals.whole_days
    if whole is None or not whole.needs_totals:
        try:
            return _with_monthly_trend(inverter.by_sensor_else_clear_sky(rate_of), calendar)
        except InsufficientDataError:
            if whole is None or not (whole.from_total.any() or inverter.in_service.by_whole_days):
                raise
    return _with_monthly_trend(_by_whole_days(inverter), calendar)


def _by_whole_days(inverter: InverterData) -> Rate:
    """Use every day in service if there is weather for most, and else the clear days."""
    days, served, whole = inverter.calendar.days, inverter.in_service, inverter.totals.whole_days
    assert whole is not None
    if served.by_whole_days and 2 * served.is_usable.sum() > (whole.comparable_kwh > 0).sum():
        light = served.effective_kwh_m2
        light = light if np.nansum(light) else served.insolation_kwh_m2
        performance_pct = 100 * ratio(served.energy_kwh, inverter.filtered.size.capacity_kw * light)
        months_used = require_months(days[served.is_usable])
        rate = _year_on_year(PerformanceSeries(days, performance_pct), months_used)
        return replace(rate, warnings=served.warnings)
    rate = _against_clear_sky(PerformanceSeries(days, placed(days, *inverter.clear_day_totals)))
    return replace(rate, warnings=(*rate.warnings, *whole.warnings))


def _against_clear_sky(series: PerformanceSeries) -> Rate:
    months_used = require_months(series.periods[series.known])
    # Successive changes cancel, which leaves the first year's sky against the last's.
    years_apart = max(months_used / 12 - 1, 1)
    ends_sd_pct = np.sqrt(2) * _CLEAR_SKY_YEAR_SD_PCT / years_apart
    sky_margin_pct = 1.96 * np.hypot(ends_sd_pct, _CLEAR_SKY_TREND_SD_PCT_PER_YEAR)
    rate = _year_on_year(series, months_used, _MAX_CLEAR_DAY_OFFSET_DAYS, float(sky_margin_pct))
    note = (
        "rests on a clear-sky model, for want of measured irradiance, so haze can pass for a loss"
    )
    return replace(rate, warnings=(note,))


def _year_on_year(
    series: PerformanceSeries,
    months_used: int,
    max_offset_days: int = 0,
    extra_margin_pct: float = 0.0,
) -> Rate:
    changes = np.sort(_changes(series, max_offset_days))
    needed = _MIN_PAIRS[series.per_year]
    if len(changes) < needed:
        raise InsufficientDataError(f"{len(changes)} pairs one year apart; needs {needed}")
    start = series.extent.start
    first_year = series.values[start : start + series.per_year]
    level = float(np.nanmedian(first_year))
    if level <= 0:
        raise InsufficientDataError(
            "the first year's median is zero; exclude the time before normal operation"
        )
    rate = float(np.median(changes))
    low, high = _bootstrap_interval(changes)
    low = rate - float(np.hypot(rate - low, extra_margin_pct * level / 100))
    high = rate + float(np.hypot(high - rate, extra_margin_pct * level / 100))
    years = np.arange(len(series.values)) / series.per_year
    # The method has no intercept, so the line is drawn through the middle of the values.
    offset = np.nanmedian(series.values - rate * years)
    trend = Trend(
        periods=series.periods,
        observed=series.values,
        trend=series.values,
        fitted=offset + rate * years,
        unit=series.unit,
    )
    result = Rate.from_slope("yoy", (low, rate, high), level, series.rate_unit)
    return replace(result, months_used=months_used, trend=trend)


def _changes(series: PerformanceSeries, max_offset_days: int) -> Floats:
    """Compute each value's change to the same date a year later, or to the nearest value."""
    periods, values = series.periods[series.known], series.values[series.known]
    wanted, exists = _a_year_later(periods)
    wanted, earlier = wanted[exists], values[exists]
    if len(earlier) == 0:
        return earlier
    partner = _nearest(periods, wanted)
    # The choice must be mutual. The day nearest to a given date tends to lie at the hazy edge of
    # a clear spell, so choosing in one direction only would always make the later year look worse.
    paired = _nearest(wanted, periods)[partner] == np.arange(len(wanted))
    paired &= abs(periods[partner] - wanted).astype(np.int64) <= max_offset_days
    return np.asarray((values[partner] - earlier)[paired])


def _nearest(ascending: NDArray[np.datetime64], wanted: NDArray[np.datetime64]) -> NDArray[np.intp]:
    after = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(abs(ascending[before] - wanted) < abs(ascending[after] - wanted), before, after)


def _a_year_later(
    periods: NDArray[np.datetime64],
) -> tuple[NDArray[np.datetime64], NDArray[np.bool_]]:
    """Return the same date in the next year, and whether it exists: 29 February does not."""
    months = periods.astype("datetime64[M]")
    later = (months + 12).astype(periods.dtype) + (periods - months.astype(periods.dtype))
    return later, later.astype("datetime64[M]") == months + 12


def _bootstrap_interval(ascending: Floats) -> tuple[float, float]:
    """Compute the median's 95 % percentile bootstrap interval, in the limit of many resamples.

    The rank of a resample's median follows a beta distribution, so no draw and no seed is needed.
    """
    middle = (len(ascending) + 1) / 2
    rank = int(len(ascending) * betaincinv(middle, middle, 0.025))
    return float(ascending[rank]), float(ascending[-1 - rank])


def _with_monthly_trend(rate: Rate, calendar: Calendar) -> Rate:
    """Reduce the rate's daily curves to monthly medians, as an inverter's are stored."""
    assert rate.trend is not None
    months, trend = calendar.months, rate.trend
    observed = median_by_group(calendar.month_of_day, trend.observed, len(months))
    fitted = median_by_group(calendar.month_of_day, trend.fitted, len(months))
    trend = replace(trend, periods=months, observed=observed, trend=observed, fitted=fitted)
    return replace(rate, trend=trend)
