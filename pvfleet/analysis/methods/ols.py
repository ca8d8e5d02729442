"""Ordinary least squares on the series itself (Theristis and Stein, Sandia)."""

from pvfleet.analysis.pr_series import Series, require_months
from pvfleet.analysis.results import Rate
from pvfleet.analysis.trendline import rate_of_trend


def from_series(series: Series) -> Rate:
    require_months(series.periods[series.known])
    return rate_of_trend("ols", series, series.values[series.extent])
