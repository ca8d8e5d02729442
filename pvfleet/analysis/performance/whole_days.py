"""Join daily and monthly totals to the readings, and set whole days against any irradiance.

A total stands only for a day or a month that the finer data does not cover. Shares are chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Calendar, Mask
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.analysis.performance.filtering import FilteredReadings
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import SLOT_HOURS, DayGrid, Days
from pvfleet.model.results import Floats

#: Finer data replaces a total if it covers the first share of its time. With the second share of
#: its daylight a day is whole, since what is missing is then a reading at dawn or dusk.
_REPLACING_SHARE, _WHOLE_SHARE = 0.9, 0.97
#: Totals are the poorer measure, and not needed while they give less than this share of the days.
_NEEDED_SHARE = 0.1
#: With this many days in both, the totals are scaled to the readings for the rate.
_MIN_SHARED_DAYS = 10
#: Clear days can give the same rounded total too, but seldom so many in a row.
_MIN_FILLED_DAYS = 4


@dataclass(frozen=True, kw_only=True)
class WholeDays:
    """Arrays run over the days of a calendar, unless they are named for its months."""

    #: The totals that count, and NaN elsewhere.
    total_kwh: Floats
    monthly_total_kwh: Floats
    #: Every whole day's energy on one footing, scaled to the first capacity. NaN if it is excluded.
    comparable_kwh: Floats
    #: Whether a portal has spread the energy of a gap evenly over this day and its neighbours.
    is_filled: Mask
    #: The first and the last day of the readings, unless an overlap has matched them to the totals.
    joins: Days
    daylight: Mask
    excluded: Mask

    @property
    def from_total(self) -> Mask:
        return ~np.isnan(self.total_kwh)

    @property
    def needs_totals(self) -> bool:
        """Whether leaving the totals out would cost the record too many of its days."""
        days = self.comparable_kwh > 0
        return bool((days & self.from_total).sum() > _NEEDED_SHARE * days.sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        """For the methods that cannot allow for a step."""
        if not (len(self.joins) and self.needs_totals):
            return ()
        return ("totals and readings may differ by some percent: load both for the same month",)

    def insolation_kwh_m2(self, irradiance_w_m2: DayGrid) -> Floats:
        """Sum the irradiance by day. NaN unless it is known all day."""
        is_whole = _share_of(self.daylight, ~np.isnan(irradiance_w_m2)) >= _WHOLE_SHARE
        total = SLOT_HOURS / 1000 * sum_by_day(irradiance_w_m2, irradiance_w_m2 > 0)
        return np.where(is_whole, total, np.nan)


def whole_days(
    calendar: Calendar,
    filtered: FilteredReadings,
    totals: EnergyTotals,
    *,
    logged_kwh: Floats,
    daylight: Mask,
    excluded: Mask,
) -> WholeDays:
    """`logged_kwh` is each day's energy by the readings."""
    coverage = _share_of(daylight, filtered.possible)
    stated_kwh = placed(calendar.days, totals.days, totals.daily_kwh)
    total_kwh = np.where(coverage >= _REPLACING_SHARE, np.nan, stated_kwh)

    is_whole = _share_of(daylight, filtered.valid_power | filtered.clipped) >= _WHOLE_SHARE
    is_filled = _is_filled(stated_kwh)
    # The first total after a gap may hold the gap's energy too.
    is_doubtful = is_filled | np.append(False, ~(stated_kwh[:-1] > 0))
    credible_kwh = np.where(is_doubtful & (stated_kwh > 0), np.nan, stated_kwh)
    scales = ratio(logged_kwh, credible_kwh)[is_whole]
    is_matched = np.sum(scales > 0) >= _MIN_SHARED_DAYS
    # A portal's counter and its power readings can differ by some percent, which is no step.
    scale = np.median(scales[scales > 0]) if is_matched else 1.0
    comparable_kwh = np.where(is_whole, logged_kwh, scale * credible_kwh) / filtered.growth
    logged_days = calendar.days[is_whole & ~is_matched]

    known_days = calendar.sum_by_month(np.where(np.isnan(total_kwh), coverage, 1))
    is_covered = known_days >= _REPLACING_SHARE * np.bincount(calendar.month_of_day)
    monthly_kwh = placed(calendar.months, totals.months, totals.monthly_kwh)
    return WholeDays(
        total_kwh=total_kwh,
        monthly_total_kwh=np.where(is_covered, np.nan, monthly_kwh),
        comparable_kwh=np.where(excluded, np.nan, comparable_kwh),
        is_filled=is_filled,
        joins=np.concatenate([logged_days[:1], logged_days[-1:] + 1]),
        daylight=daylight,
        excluded=excluded,
    )


def whole_months_kwh(calendar: Calendar, days: WholeDays, growth: Floats) -> Floats:
    """Give each whole month's total, scaled to the first capacity.

    The first and the last total of a record may be of a part of their month, and are left out.
    """
    total_kwh = days.monthly_total_kwh.copy()
    has_energy = np.flatnonzero(
        (total_kwh > 0) | (calendar.sum_by_month(days.comparable_kwh > 0) > 0)
    )
    total_kwh[has_energy[[0, -1]] if len(has_energy) else []] = np.nan
    total_kwh[calendar.sum_by_month(days.excluded) > 0] = np.nan
    return total_kwh * np.bincount(calendar.month_of_day) / calendar.sum_by_month(growth)


def placed(
    periods: NDArray[np.datetime64], known: NDArray[np.datetime64], values: Floats
) -> Floats:
    """Put the values of the `known` periods on these consecutive ones, with NaN for the rest."""
    result = np.full(len(periods), np.nan)
    result[(known - periods[0]).astype(np.intp)] = values
    return result


def _is_filled(kwh: Floats) -> Mask:
    filled = np.zeros(len(kwh), bool)
    for start, stop in runs((np.diff(kwh) == 0) & (kwh[1:] > 0), at_least=_MIN_FILLED_DAYS - 1):
        filled[start : stop + 1] = True
    return filled


def _share_of(daylight: Mask, present: Mask) -> Floats:
    """Give the share of each day's daylight that is present. A polar night's is all or nothing."""
    share = ratio(count_by_day(present & daylight), count_by_day(daylight))
    return np.where(np.isnan(share), present.any(axis=1), share)
