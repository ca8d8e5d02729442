"""Find the days on which the inverter stood still throughout. All thresholds are chosen."""

import numpy as np

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.light import Light, LightSource
from pvfleet.analysis.numerics.day_sums import count_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.analysis.quality.masks import STANDSTILL_SHARE

#: Any inverter has started in this light.
STARTED_W_M2, _MIN_HOURS = 50.0, 2
#: A day without output needs readings for this share of its daylight.
_LOGGED_SHARE = 0.7
#: Output that vanishes together with the light is taken for a gap for up to this many days.
_FILLED_GAP_DAYS = 6


def has_output(record: HourlyRecord) -> Mask:
    """Mark the hours whose mean power is above a standstill's."""
    return record.power_kw >= STANDSTILL_SHARE * record.peak_kw


def days_without_output(record: HourlyRecord) -> Mask:
    """Mark the days that were logged through, without output in any hour."""
    daylight = count_by_day(record.daylight)
    # The last day's daylight ends with its readings, so the day before says how long it is.
    daylight = np.maximum(daylight, np.roll(daylight, 1))
    logged = count_by_day(record.daylight & (record.logged > 0))
    producing = count_by_day(has_output(record))
    is_logged = logged >= np.maximum(_LOGGED_SHARE * daylight, _MIN_HOURS)
    return np.asarray(is_logged & (producing == 0))


def standstill_days(record: HourlyRecord, light: Light | None, without_output: Mask) -> Mask:
    """Mark the days without output, but not those that were too dark for any."""
    idle = without_output & ~record.excluded
    if light is None:
        return idle
    if light.source is LightSource.SENSOR:
        for start, stop in runs(idle & ~light.known):
            # A portal may fill a gap with zeros, in power and irradiance alike.
            if stop - start <= _FILLED_GAP_DAYS and light.known[max(start - 2, 0) : start].any():
                idle[start:stop] = False
    is_lit = count_by_day(light.w_m2 >= STARTED_W_M2) >= _MIN_HOURS
    return np.asarray(idle & (is_lit | ~light.known))
