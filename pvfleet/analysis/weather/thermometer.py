"""Check the module's thermometer against the air's.

One that peels off the module reads ever less of the sun's heating. A degree is 0.4 % of power, so
the temperature correction would turn that into a loss. All thresholds are chosen.
"""

from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.numerics.day_sums import count_by_day, sum_by_day
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR, harmonics
from pvfleet.analysis.numerics.rolling import running_median
from pvfleet.model.readings import DayGrid, Days
from pvfleet.model.results import Floats

#: A day counts with an hour and a half of this irradiance, in air too warm for snow to stay.
_BRIGHT_W_M2, _MIN_READINGS, _MIN_AIR_C = 400.0, 6, 5.0
#: Wind changes the heating from week to week, but not over this many bright days on either side.
_HALF_WINDOW_DAYS = 30
#: A model takes over as the rise is lost between these shares: for some weeks, or over many months.
#: Real plants without a known fault vary by up to a quarter, and by up to a tenth.
_BRIEF_LOSS, _LASTING_LOSS = (0.3, 0.4), (0.14, 0.22)
#: Between these shares, `robust` begins to doubt the slow changes of the rise.
_SUSPECT_LOSS = (0.12, 0.22)
#: In °C per kW/m². Any module in the sun is warmer than the air by more than this.
_LEAST_RISE = 8.0


@dataclass(frozen=True)
class ThermometerCheck:
    """The module's rise over the air in °C per kW/m², on the bright days."""

    days: Days
    rise: Floats
    #: The rise while the thermometer held well.
    sound_rise: float
    #: From 0 for a steady thermometer to 1 for one that is of no use.
    distrust: float

    def suspect_rise(self, days: Days) -> Floats:
        """Give the excess rise that is more likely the thermometer's than the weather's.

        This is what remains in the cell temperature of changes too small to be called a fault.
        """
        doubt = np.interp(1 - self.rise.min() / self.sound_rise, _SUSPECT_LOSS, (0, 1))
        rise = np.interp(days.astype(np.float64), self.days.astype(np.float64), self.rise)
        return np.asarray(doubt * (1 - self.distrust) * (rise - self.sound_rise))


def check_thermometer(
    days: Days, irradiance_w_m2: DayGrid, module_c: DayGrid, air_c: DayGrid
) -> ThermometerCheck | None:
    """Follow the rise through the record. None if there are too few bright days, or no rise."""
    rise_c = module_c - air_c
    bright = (irradiance_w_m2 >= _BRIGHT_W_M2) & (air_c >= _MIN_AIR_C) & ~np.isnan(rise_c)
    kept = count_by_day(bright) >= _MIN_READINGS
    if np.count_nonzero(kept) < 4 * _HALF_WINDOW_DAYS:
        return None
    rise = 1000 * sum_by_day(rise_c, bright)[kept] / sum_by_day(irradiance_w_m2, bright)[kept]
    years = days[kept].astype(np.float64) / DAYS_PER_YEAR
    level = running_median(rise, 4 * _HALF_WINDOW_DAYS)
    # Some seasons are windier than others. Their effect is in proportion to the rise.
    seasons = harmonics(years, 2) * level
    season = np.linalg.lstsq(seasons.T, rise - level, rcond=0.05)[0] @ seasons
    rise, level = (running_median(rise - season, n * _HALF_WINDOW_DAYS) for n in (1, 3))
    if (sound_rise := float(np.quantile(rise, 0.9))) < _LEAST_RISE:
        return None
    distrust = max(
        np.interp(1 - rise.min() / sound_rise, _BRIEF_LOSS, (0, 1)),
        np.interp((np.maximum.accumulate(level) - level).max() / sound_rise, _LASTING_LOSS, (0, 1)),
    )
    return ThermometerCheck(days[kept], rise, sound_rise, float(distrust))
