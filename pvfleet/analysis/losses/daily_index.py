"""The daily ratio of output to light, with its noise. All constants are chosen."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.decomposition.observations import daily_sd
from pvfleet.analysis.losses.light import MIN_DAYS, Light
from pvfleet.analysis.numerics.day_sums import count_by_day, quantile_by_row, ratio, sum_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: In less light an inverter's own consumption and a sensor's offset decide the ratio.
_LEAST_W_M2, _MIN_HOURS = 50.0, 2
#: The quantile that stands for a day's best hours: about its second best.
_BEST_SHARE = 0.85
#: The share of a day's hours that counts as most of them.
_MOST_SHARE = 0.75
#: With less, some part of the year has been seen once only, and a loss there may be its season.
_SEASONS_KNOWN_YEARS = 1.75


@dataclass(frozen=True)
class DailyIndex:
    """A value for each of the days on which the inverter ran freely in measured light."""

    #: Those days' rows in the calendar.
    rows: NDArray[np.intp]
    #: The log of output over light, and its standard deviation from day to day.
    values: Floats
    sd: Floats
    #: The whole day's light, over that of the average day.
    light: Floats
    #: How far the day's best hours lie above its value. Shade, a ceiling and a wrong temperature
    #: widen that gap, whereas dust and a lost string take from all hours alike.
    unevenness: Floats
    #: Whether most of the sunshine at this time of year falls in hours that shade makes useless.
    is_shaded: Mask
    #: Each hour's output over light, with nothing taken out. NaN where it was not compared.
    hourly: DayGrid

    @property
    def knows_seasons(self) -> bool:
        return bool(self.rows[-1] - self.rows[0] >= _SEASONS_KNOWN_YEARS * DAYS_PER_YEAR)

    def only(self, kept: Mask) -> "DailyIndex":
        return DailyIndex(*(getattr(self, field.name)[kept] for field in fields(self)))

    def change_of_most_hours(self, before: slice, after: slice) -> float:
        """Give the log change that three in four hours of the day fall to. 0 if none compare.

        Dust and a lost string take from all hours, whereas shade takes one after another.
        """
        was, became = (quantile_by_row(self.hourly[days].T, 0.5) for days in (before, after))
        left = ratio(became, was)
        left = left[left > 0]
        return float(np.log(np.quantile(left, _MOST_SHARE))) if len(left) else 0.0

    def less(self, values: Floats) -> "DailyIndex":
        return replace(self, values=self.values - values)


def daily_index(power_kw: DayGrid, by_hour: Light, running: Mask) -> DailyIndex | None:
    """Compare the `running` hours. None if too few days have any."""
    light_w_m2 = by_hour.w_m2
    # Beside a surer measure of light, a rough one would show losses that are not there.
    is_sure = by_hour.from_source | ~by_hour.rough
    used = running & is_sure[:, None] & (light_w_m2 >= _LEAST_W_M2)
    hours, light = count_by_day(used), sum_by_day(light_w_m2, used)
    response = ratio(sum_by_day(power_kw, used), light)
    rows = np.flatnonzero((response > 0) & (hours >= _MIN_HOURS))
    if len(rows) < MIN_DAYS:
        return None
    # A day whose hours disagree, from broken cloud or sliding snow, is uncertain as a whole.
    misfit = np.abs(power_kw - response.astype(np.float32)[:, None] * light_w_m2)
    scatter = sum_by_day(misfit, used)[rows] / (response * light)[rows]
    values = np.log(response[rows])
    predictors = np.log([light[rows] / np.median(light[rows]), scatter + 0.005])
    whole = sum_by_day(light_w_m2, light_w_m2 > 0)[rows]
    hourly = np.full_like(power_kw, np.nan)
    np.divide(power_kw, light_w_m2, out=hourly, where=used)
    hourly = hourly[rows]
    best = np.fmax(quantile_by_row(hourly, _BEST_SHARE), response[rows])
    is_shaded = by_hour.shaded_days[rows]
    sd = daily_sd(values, predictors)
    unevenness = np.log(best) - values
    return DailyIndex(rows, values, sd, whole / whole.mean(), unevenness, is_shaded, hourly)
