"""An inverter's output and its expected output by hour, which averages out passing clouds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.numerics.day_sums import quantile_by_row, zero_outside
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.model.readings import SLOTS_PER_DAY, DayGrid
from pvfleet.model.results import Floats

HOURS = 24
SLOTS_PER_HOUR = SLOTS_PER_DAY // HOURS
_ONES = np.ones(SLOTS_PER_HOUR, np.float32)


@dataclass(frozen=True)
class Hourly:
    """Means with a row for each day and a column for each hour. NaN where readings are few."""

    calendar: Calendar
    power_kw: DayGrid
    irradiance_w_m2: DayGrid

    @cached_property
    def response(self) -> DayGrid:
        """Power over irradiance."""
        return self.power_kw / self.irradiance_w_m2

    def on_days(self, kept: Mask) -> "Hourly":
        return replace(self, power_kw=np.where(kept[:, None], self.power_kw, np.nan))

    def quantile_by_season(self, values: DayGrid, share: float) -> Floats:
        """Take a quantile for each calendar month and hour, over all years."""
        by_month = (values[self.calendar.month_of_year == month] for month in range(12))
        nothing = np.full(HOURS, np.nan)
        return np.array([quantile_by_row(x.T, share) if len(x) else nothing for x in by_month])


def hourly_means(
    calendar: Calendar, power_kw: DayGrid, irradiance_w_m2: DayGrid, selected: Mask
) -> Hourly:
    """Average the selected readings, in the hours that have at least two."""
    count = count_by_hour(selected)
    count[count < 2] = np.nan
    sums = (sum_by_hour(zero_outside(grid, selected)) for grid in (power_kw, irradiance_w_m2))
    return Hourly(calendar, *(total / count for total in sums))


def sum_by_hour(grid: DayGrid) -> DayGrid:
    return np.asarray(grid.reshape(-1, SLOTS_PER_HOUR) @ _ONES).reshape(-1, HOURS)


def count_by_hour(mask: Mask) -> DayGrid:
    # An hour's four flags are the bytes of one integer, and this product adds them in its top byte.
    return np.asarray((_by_hour(mask) * np.uint32(0x01010101)) >> 24, np.float32)


def any_by_hour(mask: Mask) -> Mask:
    return np.asarray(_by_hour(mask) != 0)


def _by_hour(mask: Mask) -> NDArray[np.uint32]:
    return np.ascontiguousarray(mask).view(np.uint32)
