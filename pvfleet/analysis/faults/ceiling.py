"""Find the days on which output was held down: by a setpoint, an export cap or a market price.

Such a ceiling need not be flat. Its mark is that the bright middle of a day falls short, while the
dimmer hours on both sides are as usual. Winter shade looks the same, and so does a cloud that
misses the sensor. So it takes several days of full sunshine from a high sun to establish a ceiling.
All thresholds are chosen.
"""

import numpy as np

from pvfleet.analysis.faults.hourly import Hourly
from pvfleet.analysis.numerics.day_sums import count_by_day, quantile_by_row, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last, running_median, running_sum
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Shares of the best irradiance at a sun position, and of the year's highest sun.
_SUNNY_SHARE, _HIGH_SUN_SHARE = 0.85, 0.85
#: Shares of the expected power: what two sunny hours must fall below to be evidence, and what any
#: two must fall below once a ceiling is established.
_EVIDENT_SHARE, _SHORT_SHARE = 0.87, 0.93
_MIN_HOURS = 2
#: Evidence counts if there are this many such days in a window, and this share of its sunny ones.
_WINDOW_DAYS, _MIN_DAYS, _MIN_SHARE_OF_SUNNY = 91, 4, 0.12
#: A ceiling is taken to hold between evidence this far apart, as through a winter.
MAX_GAP_DAYS = 270
#: Fewer days than this under a ceiling are not reported.
MIN_CURTAILED_DAYS = 10
_REACH_DAYS = 2 * 200 + 1
#: Below this share of its usual response an inverter is idle, and what it shows is noise.
_IDLE_SHARE = 0.1
#: The range of irradiance in which even a low ceiling is seldom met.
_DIM_W_M2 = (100.0, 300.0)
#: Heat takes less than this from the dim hours' response.
_LEAST_RESPONSE = 0.75
_HALF_WINDOW_DAYS = 15


def lost_to_ceiling(hourly: Hourly, sun_height: Floats | None) -> Floats:
    """Give each day's share of the expected energy that was cut off, or NaN if it is unknown.

    `sun_height` is the sine of the sun's elevation, for each calendar month and hour.
    """
    light, month = hourly.irradiance_w_m2, hourly.calendar.month_of_year
    best_light = hourly.quantile_by_season(light, 0.9)
    height = np.nan_to_num(best_light) if sun_height is None else sun_height
    is_high = height >= _HIGH_SUN_SHARE * height.max()
    sunny = light >= _SUNNY_SHARE * best_light[month]
    expected_kw = _expected_kw(hourly, sunny, is_high)
    index = hourly.power_kw / expected_kw

    short = (index <= _SHORT_SHARE) & first_to_last(index > _SHORT_SHARE)
    sunny &= np.roll(sunny, 1, axis=1) & np.roll(sunny, -1, axis=1)
    evident, high = short & sunny & (index < _EVIDENT_SHARE), is_high[month]
    needed = np.maximum(_MIN_SHARE_OF_SUNNY * _nearby(_days(sunny & high), _WINDOW_DAYS), _MIN_DAYS)
    established = _days(evident & high) & (_nearby(_days(evident & high), _WINDOW_DAYS) >= needed)
    # From there, the evidence under a lower sun says when the ceiling came and went.
    is_held = _between(_days(evident) & (_nearby(established, _REACH_DAYS) > 0)) & _days(short)
    cut_kw = sum_by_day(expected_kw - hourly.power_kw, short)
    return ratio(cut_kw * is_held, sum_by_day(expected_kw, ~np.isnan(index)))


def _expected_kw(hourly: Hourly, sunny: Mask, is_high: Mask) -> DayGrid:
    """Scale the usual response at each sun position, with any fixed shade, to each day's level."""
    light, response = hourly.irradiance_w_m2, hourly.response
    usual = hourly.quantile_by_season(np.where(sunny, response, np.nan), 0.75)
    if len(dim := response[(light >= _DIM_W_M2[0]) & (light < _DIM_W_M2[1]) & (response > 0)]):
        # A ceiling that is there on every sunny day must not pass for usual.
        usual[is_high] = np.fmax(usual[is_high], _LEAST_RESPONSE * np.median(dim))
    usual = np.where(usual > _IDLE_SHARE * np.fmax.reduce(usual, axis=None), usual, np.nan)[
        hourly.calendar.month_of_year
    ]
    level = quantile_by_row(response / usual, 0.75)
    if (known := level > _IDLE_SHARE).any():
        # Under cloud, an hour that is usually shaded does better than usual.
        level[known] = np.minimum(level[known], running_median(level[known], _HALF_WINDOW_DAYS))
    return np.asarray(light * usual * np.where(known, level, np.nan)[:, None], np.float32)


def _days(hours: Mask) -> Mask:
    return count_by_day(hours) >= _MIN_HOURS


def _nearby(days: Mask, window: int) -> Floats:
    return running_sum(days, window // 2)


def _between(evident: Mask) -> Mask:
    """Mark the days with evidence before and after them. The record's ends count as half a gap."""
    days = np.arange(len(evident))
    half = MAX_GAP_DAYS // 2
    marks = np.concatenate([[-half], days[evident], [len(days) + half]])
    after = np.searchsorted(marks, days)
    return np.asarray(evident | (marks[after] - marks[after - 1] <= MAX_GAP_DAYS))
