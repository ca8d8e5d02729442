"""Recognise output that passes through a battery: it goes on for longer than the sun shines.

Hours are counted, and not placed in the day, so a wrong clock cannot pass for a battery.
"""

from datetime import date

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOT_HOURS, Days, Readings
from pvfleet.model.results import Floats
from pvfleet.physics.signals import FIRST_LIGHT_SHARE, robust_peak

#: Chosen: hourly values and twilight lengthen a day by less than this.
_MARGIN_HOURS = 1.5
#: Chosen: with no position, a day may be as long as midsummer's at 58°.
_LONGEST_DAY_HOURS = 18.0
#: Chosen: this many long days within a month. A logger that freezes now and then gives fewer.
_WINDOW_DAYS, _MIN_DAYS = 31, 14
#: Chosen: through a dark winter a battery may never fill, and so not show.
_HIDDEN_DAYS = 150


def battery_period(readings: Readings, latitude: float | None) -> tuple[date, date] | None:
    """Find the first and the last day with a battery, if there is one."""
    power_kw, days = readings.channels.get(Channel.AC_POWER), readings.days
    if power_kw is None or len(days) < _WINDOW_DAYS:
        return None
    flowing = power_kw > FIRST_LIGHT_SHARE * robust_peak(power_kw)
    is_long = count_by_day(flowing) * SLOT_HOURS > _day_hours(days, latitude) + _MARGIN_HOURS
    # A value that is stuck all day is no output.
    is_long[is_long] = np.fmax.reduce(power_kw[is_long], 1) > 1.5 * np.fmin.reduce(
        power_kw[is_long], 1
    )
    is_usual = np.convolve(is_long, np.ones(_WINDOW_DAYS), "same") >= _MIN_DAYS
    if not (found := np.flatnonzero(is_long & is_usual)).size:
        return None
    first = found[0] if found[0] > _HIDDEN_DAYS else 0
    last = found[-1] if found[-1] < len(days) - _HIDDEN_DAYS else -1
    return days[first].item(), days[last].item()


def _day_hours(days: Days, latitude: float | None) -> Floats | float:
    if latitude is None:
        return _LONGEST_DAY_HOURS
    since_equinox = (days - np.datetime64("2000-03-20")).astype(np.float64) / DAYS_PER_YEAR
    declination = np.radians(23.44) * np.sin(2 * np.pi * since_equinox)
    cos_sunset = np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1)
    return np.asarray(24 / np.pi * np.arccos(cos_sunset))
