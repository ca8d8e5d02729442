"""Build the series to decompose from whole days or months, where single readings cannot serve.

That is so for totals, which have none, and for fetched irradiance, whose hours are too noisy.
"""

from dataclasses import replace

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.daily_input import (
    DailyInput,
    Reference,
    Resolution,
    same_season,
)
from pvfleet.analysis.decomposition.observations import (
    Observations,
    daily_observations,
    monthly_observations,
)
from pvfleet.analysis.faults.screen import Screening, screen_against_clear_sky
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.harmonics import harmonics
from pvfleet.analysis.numerics.rolling import robust_sd, running_median
from pvfleet.analysis.performance.clear_days import clear_day_index
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.series import require_months
from pvfleet.analysis.performance.whole_days import whole_months_kwh
from pvfleet.analysis.quality import masks
from pvfleet.analysis.quality.clear_sky_periods import clipping_hours
from pvfleet.analysis.weather.irradiance_sources import NO_IRRADIANCE
from pvfleet.model.readings import DayGrid, Days
from pvfleet.model.results import Floats, InsufficientDataError

#: Chosen: a source of irradiance serves if it covers this share of the periods that have energy.
_COVERED_SHARE = 0.8
#: Chosen: a day's readings stand for it if they cover this share of the hours that are used.
_LOGGED_SHARE = 0.6
#: Tuned: the dullest days add nothing. One whose two measures of clearness differ by more than the
#: second, in the log, had an outage, snow or a storm that the weather service missed.
_DULL_SHARE, _MAX_DISAGREEMENT = 0.25, 0.5
_PRIORS = {
    Reference.SENSOR: priors.AGAINST_SENSOR,
    Reference.FETCHED: priors.AGAINST_FETCHED,
    Reference.CLEAR_SKY: priors.WITHOUT_WEATHER,
}


def readings_against_fetched(inverter: InverterData, screening: Screening) -> DailyInput:
    """Sum each day's sound hours. The hours of the year that ever clip are left out."""
    filtered, calendar, fetched = inverter.filtered, inverter.calendar, inverter.weather.fetched
    if fetched is None or (w_m2 := fetched.irradiance_w_m2) is None:
        raise InsufficientDataError(NO_IRRADIANCE)
    by_sky = screening if inverter.daily is None else screen_against_clear_sky(inverter)
    wanted = inverter.totals.daylight & ~clipping_hours(calendar, filtered.at_limit)
    used = wanted & filtered.valid_power & (w_m2 >= 0)
    used &= filtered.power_kw >= masks.STANDSTILL_SHARE * filtered.size.peak_kw
    is_sound = (count_by_day(used) >= _LOGGED_SHARE * count_by_day(wanted)) & screening.sound_days
    grids = (filtered.power_kw, w_m2, inverter.effective(w_m2))
    kwh, light, effective = (sum_by_day(grid, used) for grid in grids)
    response = ratio(kwh, effective * is_sound)
    if (weights := by_sky.weights(calendar)) is not None:
        weighted = ratio(*(sum_by_day(grid * weights, used) for grid in (grids[0], grids[2])))
        response = same_season(calendar, weighted + 0 * response, response)
    assert inverter.weather.sky is not None
    clear = sum_by_day(inverter.weather.sky.clear_w_m2, used)
    performance = response * 1000 / filtered.size.capacity_kw
    days, observations = against_light(
        calendar.days, performance, ratio(light, clear), priors.AGAINST_FETCHED
    )
    return DailyInput(days, observations, require_months(days), Reference.FETCHED, by_sky)


def days_against(inverter: InverterData, reference: Reference) -> DailyInput:
    """Set every whole day's energy, from totals or readings, against this reference."""
    whole, calendar = inverter.totals.whole_days, inverter.calendar
    assert whole is not None
    if reference is Reference.CLEAR_SKY:
        days, index = inverter.clear_day_totals
        observations = daily_observations(days, index, priors=priors.AGAINST_CLEAR_SKY)
        # In some seasons, such as a cloudy winter, even the best days differ from year to year.
        scatter = _scatter_by_season(observations)
        scatter *= np.quantile(observations.variance, 0.25) / np.quantile(scatter, 0.25)
        observations = replace(observations, variance=scatter)
        return _input(inverter, days, observations, reference)
    w_m2 = _irradiance(inverter, reference)
    effective = whole.insolation_kwh_m2(inverter.effective(w_m2))
    performance = ratio(whole.comparable_kwh, inverter.filtered.size.capacity_kw * effective)
    _require_cover(performance, whole.comparable_kwh)
    clear = np.ones(len(effective))
    if inverter.weather.sky is not None:
        clear = whole.insolation_kwh_m2(inverter.weather.sky.clear_w_m2)
    days, observations = against_light(
        calendar.days, performance, ratio(effective, clear), _PRIORS[reference]
    )
    return _input(inverter, days, observations, reference)


def months_against(inverter: InverterData, reference: Reference) -> DailyInput:
    """Set every whole month's energy against its insolation or length, and take out the season."""
    whole, calendar = inverter.totals.whole_days, inverter.calendar
    assert whole is not None
    kwh = whole_months_kwh(calendar, whole, inverter.filtered.growth)
    kwh = np.where(
        np.isnan(whole.monthly_total_kwh), calendar.sum_by_month(whole.comparable_kwh), kwh
    )
    if reference is Reference.CLEAR_SKY:
        light = np.bincount(calendar.month_of_day).astype(np.float64)
    else:
        effective = whole.insolation_kwh_m2(inverter.effective(_irradiance(inverter, reference)))
        light = calendar.sum_by_month(effective)
    performance = ratio(kwh, inverter.filtered.size.capacity_kw * light)
    _require_cover(performance, kwh)
    months, performance = calendar.months[performance > 0], performance[performance > 0]
    require_months(months)
    month = months.astype(np.int64) % 12
    usual = np.exp(ratio(np.bincount(month, np.log(performance)), np.bincount(month)))[month]
    observations = monthly_observations(months, 100 * performance / usual)
    variance = np.maximum(_scatter_by_season(observations), observations.variance / 4)
    # Taking out each calendar month's mean has used up some of the scatter.
    variance *= len(months) / (len(months) - len(np.unique(month)))
    observations = replace(observations, variance=variance, priors=_PRIORS[reference])
    return _input(inverter, months, observations, reference)


def against_light(
    days: Days, performance: Floats, light_index: Floats, series: priors.SeriesPriors
) -> tuple[Days, Observations]:
    """Weight the days by how clear they were. `light_index` is the light over a clear sky's.

    Clearness by the light alone would share its errors, so it is averaged with that by the energy.
    """
    known = (performance > 0) & (light_index > 0)
    days, performance, light_index = days[known], performance[known], light_index[known]
    require_months(days)
    by_light, by_energy = (
        clear_day_index(days, each).clearness for each in (light_index, performance * light_index)
    )
    clearness = (by_light + by_energy) / 2
    kept = clearness >= np.quantile(clearness, _DULL_SHARE)
    kept &= np.abs(by_light - by_energy) < _MAX_DISAGREEMENT
    require_months(days[kept])
    return days[kept], daily_observations(
        days[kept],
        100 * performance[kept],
        irradiance_w_m2=np.exp(clearness[kept]),
        priors=series,
    )


def _scatter_by_season(observations: Observations) -> Floats:
    """Estimate each observation's variance about the level of the year around it."""
    years, values = observations.years, observations.values
    deviation = np.abs(values - running_median(values, round(len(years) / years[-1] / 2)))
    design = np.vstack([np.ones(len(years)), harmonics(years, 2)])
    sizes = np.log(deviation + deviation.mean() / 2 + np.finfo(float).eps)
    shape = np.exp(np.linalg.lstsq(design.T, sizes)[0] @ design)
    return np.asarray((shape * robust_sd(deviation / shape)) ** 2)


def _irradiance(inverter: InverterData, reference: Reference) -> DayGrid:
    weather = inverter.weather if reference is Reference.SENSOR else inverter.weather.fetched
    if weather is None or weather.credible_w_m2 is None:
        raise InsufficientDataError(NO_IRRADIANCE)
    return weather.credible_w_m2


def _require_cover(performance: Floats, kwh: Floats) -> None:
    if np.count_nonzero(performance > 0) < _COVERED_SHARE * np.count_nonzero(kwh > 0):
        raise InsufficientDataError("the irradiance covers too little of the record")


def _input(
    inverter: InverterData, periods: Days, observations: Observations, reference: Reference
) -> DailyInput:
    assert inverter.totals.whole_days is not None
    unknown = np.full(len(inverter.calendar.days), np.nan)
    return DailyInput(
        periods,
        observations,
        require_months(periods),
        reference,
        Screening(inverter.calendar.days, unknown, unknown, None),
        Resolution.DAYS if observations.per_year > 12 else Resolution.MONTHS,
        inverter.totals.whole_days.joins,
    )
