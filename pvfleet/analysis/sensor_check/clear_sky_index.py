"""Fit the clear-sky index: what a sensor reads on clear days, over what a model gives.

Where the site has fetched weather, the sensor's ratio to that is averaged in.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.decomposition.fitting import WeightedSeries, weigh
from pvfleet.analysis.decomposition.observations import (
    Observations,
    daily_observations,
    weekly_observations,
)
from pvfleet.analysis.decomposition.priors import AGAINST_SENSOR, CLEAR_SKY_INDEX
from pvfleet.analysis.decomposition.whole_day_input import against_light
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.performance.daily import MIN_READINGS_PER_DAY
from pvfleet.analysis.quality.clear_sky_periods import find_clear_periods
from pvfleet.analysis.weather.haze import haze_by_day
from pvfleet.analysis.weather.irradiance_sources import IrradianceSource
from pvfleet.analysis.weather.site_weather import Weather
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid, Days
from pvfleet.model.results import InsufficientDataError
from pvfleet.physics.irradiance import Plane, PlaneIrradiance
from pvfleet.physics.limits import LIT_W_M2
from pvfleet.physics.solar_position import SunPath
from pvfleet.system import Tracking

#: Chosen: two clear days a month for two years. Fewer say nothing of the sensor.
_MIN_CLEAR_DAYS = 48
_MIN_CLEAR_WEEKS = 24
#: Chosen: a week of the index counts if the inverter has a day within a month of it.
_NEAR_YEARS = (-1 / 12, 1 / 12)
#: Tuned: the fetched index's variance counts this many times, since its weeks err together.
_FETCHED_DISTRUST = 2.0
_HORIZONTAL = Plane(Tracking.FIXED, tilt=0.0, azimuth=0.0)
#: Every fifth day is plenty for an average.
_SAMPLE = slice(None, None, 5)

#: The days that have a value, and the observations by week.
_Index = tuple[Days, Observations]


@dataclass(frozen=True)
class ClearSkyFit:
    """The days on which a sensor's clear-sky index is known, and the index by week."""

    days: Days
    weeks: WeightedSeries
    #: The percent by which the irradiance on the array changes when the sensor reads 1 % more.
    transposition_gain: float

    def during(self, days: Days) -> WeightedSeries | None:
        """Take the weeks near `days`, or None if those are too few.

        What the sensor did while the inverter was off or excluded has no bearing on its rate.
        """
        observations = self.weeks.observations
        years = (days - self.days[0]).astype(np.float64) / DAYS_PER_YEAR
        earlier, later = (np.searchsorted(years, observations.years + side) for side in _NEAR_YEARS)
        covered = later > earlier
        return self.weeks.only(covered) if covered.sum() >= _MIN_CLEAR_WEEKS else None


def fit_clear_sky_index(weather: Weather) -> ClearSkyFit | None:
    """Fit the index, or return None without a sensor, a position or enough days to compare."""
    irradiance, sky = weather.irradiance, weather.sky
    if irradiance is None or sky is None:
        return None
    measured_w_m2, on_array = irradiance.as_measured_w_m2, sky
    is_horizontal = irradiance.source is not IrradianceSource.POA
    if is_horizontal:
        sky = PlaneIrradiance(sky.sun, _HORIZONTAL)
    usable = ~weather.frozen_irradiance
    if irradiance.unscaled is not None:
        usable &= ~irradiance.unscaled

    indices = [_against_clear_sky(weather.calendar, measured_w_m2, sky, usable)]
    if (fetched := weather.fetched) is not None and fetched.irradiance is not None:
        fetched_w_m2 = fetched.channels[Channel.GHI] if is_horizontal else fetched.irradiance.w_m2
        indices.append(_against_fetched(weather.calendar, measured_w_m2, fetched_w_m2, sky, usable))
    if not (found := [index for index in indices if index is not None]):
        return None
    days, weeks = found[0] if len(found) == 1 else _merged(*found)
    is_transposed = irradiance.source is IrradianceSource.GHI_TRANSPOSED
    gain = _transposition_gain(measured_w_m2, on_array) if is_transposed else 1.0
    return ClearSkyFit(days, weigh(weeks), gain)


def _against_clear_sky(
    calendar: Calendar, measured_w_m2: DayGrid, sky: PlaneIrradiance, usable: Mask
) -> _Index | None:
    periods = find_clear_periods(
        calendar,
        measured_w_m2,
        sky.clear_w_m2,
        usable=usable & (measured_w_m2 >= LIT_W_M2),
        clipped=np.zeros_like(usable),
    )
    enough = periods.bright_days & (count_by_day(periods.clear) >= MIN_READINGS_PER_DAY)
    if np.count_nonzero(enough) < _MIN_CLEAR_DAYS:
        return None
    clear, modelled_w_m2 = periods.clear, periods.irradiance_w_m2
    index = ratio(sum_by_day(measured_w_m2, clear), sum_by_day(modelled_w_m2, clear))
    days = calendar.days[enough]
    haze = haze_by_day(measured_w_m2, periods, sky, enough)
    observations = daily_observations(days, index[enough], haze=haze, priors=CLEAR_SKY_INDEX)
    return days, weekly_observations(observations)


def _against_fetched(
    calendar: Calendar,
    measured_w_m2: DayGrid,
    fetched_w_m2: DayGrid,
    sky: PlaneIrradiance,
    usable: Mask,
) -> _Index | None:
    lit = sky.clear_w_m2 >= LIT_W_M2
    both = usable & lit & (measured_w_m2 > 0) & (fetched_w_m2 >= 0)
    measured, fetched, clear = (
        sum_by_day(x, both) for x in (measured_w_m2, fetched_w_m2, sky.clear_w_m2)
    )
    fetched[2 * count_by_day(both) < count_by_day(lit)] = 0
    try:
        days, observations = against_light(
            calendar.days, ratio(measured, fetched), ratio(fetched, clear), CLEAR_SKY_INDEX
        )
    except InsufficientDataError:
        return None
    return days, weekly_observations(observations)


def _merged(by_sky: _Index, by_fetched: _Index) -> _Index:
    """Average the two on the weeks of the first, each weighted by how well it shows a slope."""
    (days, first), (other_days, second) = by_sky, by_fetched
    own, other = (
        weigh(replace(each, priors=replace(each.priors, slopes=AGAINST_SENSOR.slopes)))
        .average(())
        .rate.var()
        for each in (first, second)
    )
    share = float(own / (own + _FETCHED_DISTRUST * other))
    years = second.years + float((other_days[0] - days[0]).astype(int)) / DAYS_PER_YEAR
    difference = np.interp(first.years, years, second.values) - first.values
    variance = np.interp(first.years, years, second.variance)
    # A service is days or months late. For those weeks the difference is known only roughly.
    earlier, later = (np.searchsorted(years, first.years + side) for side in _NEAR_YEARS)
    if (covered := later > earlier).sum() < _MIN_CLEAR_WEEKS:
        return by_sky
    variance[~covered] = difference[covered].var()
    difference[~covered] = np.median(difference[covered])
    return days, replace(
        first,
        values=first.values + share * difference,
        variance=(1 - share) ** 2 * first.variance + share**2 * variance,
    )


def _transposition_gain(ghi_w_m2: DayGrid, sky: PlaneIrradiance) -> float:
    """Measure how transposition magnifies an error: it takes more GHI for a clearer sky."""
    sun = SunPath(**{name: grid[_SAMPLE] for name, grid in vars(sky.sun).items()})
    sampled = PlaneIrradiance(sun, sky.plane)
    ghi = ghi_w_m2[_SAMPLE]
    lit = ghi >= 2 * LIT_W_M2
    less, more = (sum_by_day(sampled.transpose(ghi * gain), lit) for gain in (0.98, 1.02))
    # The fit trusts bright days most.
    bright = less >= np.median(less[less > 0])
    return float(np.mean(np.log(more[bright] / less[bright])) / np.log(1.02 / 0.98))
