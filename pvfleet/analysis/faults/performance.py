"""The daily series that is taken apart: the array's performance, in standard weather."""

from dataclasses import dataclass

from pvfleet.analysis.faults.haze import haze_by_day
from pvfleet.analysis.faults.points import Points, daily_points
from pvfleet.analysis.pr_series import require_months
from pvfleet.analysis.prepare import Prepared
from pvfleet.analysis.results import InsufficientDataError
from pvfleet.analysis.sums import ratio, sum_by_day
from pvfleet.grid import Days


@dataclass(frozen=True)
class Performance:
    """A point for each of the days that have a value."""

    days: Days
    points: Points
    #: Whether a clear-sky model stands in for the sensor.
    modelled: bool = False


def array_performance(inverter: Prepared) -> tuple[Performance, int]:
    """Against the sensor if it measured enough, else a clear sky; with its count of months."""
    # Text, not the error: kept in a variable, that would tie up these grids in a reference cycle.
    shortfall = (
        "no irradiance readings and no position; ingest weather, or register latitude and longitude"
    )
    if inverter.daily is not None:
        try:
            return _against_sensor(inverter)
        except InsufficientDataError as error:
            shortfall = str(error)
    if inverter.clear_sky_daily is not None:
        try:
            return _against_clear_sky(inverter)
        except InsufficientDataError as error:
            if inverter.daily is None:
                shortfall = f"in clear periods, {error}"
    raise InsufficientDataError(shortfall)


def _against_sensor(inverter: Prepared) -> tuple[Performance, int]:
    daily, light, effective = inverter.daily, inverter.irradiance_w_m2, inverter.effective_w_m2
    assert daily is not None
    assert light is not None
    assert effective is not None
    usable = inverter.monthly.usable_days >= inverter.settings.min_usable_days
    months_used = require_months(daily.calendar.months[usable])
    known = daily.performance_pct > 0
    days = daily.calendar.days[known]
    require_months(days)
    heat = ratio(sum_by_day(effective, inverter.kept), sum_by_day(light, inverter.kept))
    points = daily_points(
        days,
        daily.performance_pct[known],
        irradiance_w_m2=daily.mean_irradiance_w_m2[known],
        heat=heat[known],
    )
    return Performance(days, points), months_used


def _against_clear_sky(inverter: Prepared) -> tuple[Performance, int]:
    daily, periods, sky = inverter.clear_sky_daily, inverter.clear_periods, inverter.weather.sky
    assert daily is not None
    assert periods is not None
    assert sky is not None
    known = daily.performance_pct > 0
    days = daily.calendar.days[known]
    months_used = require_months(days)
    haze = haze_by_day(inverter.power_kw, periods, sky, known)
    points = daily_points(days, daily.performance_pct[known], haze=haze)
    return Performance(days, points, modelled=True), months_used
