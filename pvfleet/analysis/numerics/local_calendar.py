"""Convert grids that are stored by UTC day to local days and months."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import SLOT_SECONDS, SLOTS_PER_DAY, DayGrid, Days
from pvfleet.model.results import Floats
from pvfleet.system import time_zone

#: Shaped like a grid, or with a value for each day or month where the name says so.
Mask = NDArray[np.bool_]

_DAYS_PER_MONTH = 365.25 / 12


@dataclass(frozen=True)
class Calendar:
    """Consecutive whole local months, with a grid row for each day.

    Rows run from midnight to midnight in standard time. Every day then has 96 slots, a column is
    the same time of day all year, and daylight saving only moves an hour of darkness.
    """

    first_month: np.datetime64
    last_month: np.datetime64
    zone: ZoneInfo
    utc_offset_slots: int

    @classmethod
    def spanning(cls, first: datetime, last: datetime, timezone: str) -> Self:
        """Make the calendar from the local month of `first` to that of `last`."""
        zone = time_zone(timezone)
        first_month, last_month = (
            np.datetime64(instant.astimezone(zone).date(), "M") for instant in (first, last)
        )
        return cls(first_month, last_month, zone, _standard_offset_slots(zone, last.year))

    @cached_property
    def months(self) -> NDArray[np.datetime64]:
        return np.arange(self.first_month, self.last_month + 1)

    @cached_property
    def days(self) -> Days:
        return np.arange(self.first_month, self.last_month + 1, dtype="datetime64[D]")

    @cached_property
    def month_of_day(self) -> NDArray[np.int64]:
        """Each day's index into `months`."""
        return np.asarray(self.days.astype("datetime64[M]") - self.first_month, np.int64)

    @cached_property
    def month_of_year(self) -> NDArray[np.int64]:
        """Each day's calendar month, from 0 for January."""
        return np.asarray(self.months[self.month_of_day], np.int64) % 12

    @property
    def day_starts(self) -> NDArray[np.datetime64]:
        """The UTC instant at which each row begins."""
        return self.days - np.timedelta64(self.utc_offset_slots * SLOT_SECONDS, "s")

    @cached_property
    def month_weights(self) -> DayGrid:
        """For each day, the weights of the two calendar months whose middles it lies between."""
        months_since_1970 = self.days.astype(np.float32) / _DAYS_PER_MONTH - 0.5
        apart = (months_since_1970[:, None] - np.arange(12, dtype=np.float32) + 6) % 12 - 6
        return np.asarray(np.maximum(1 - np.abs(apart), 0))

    @cached_property
    def day_edges(self) -> NDArray[np.datetime64]:
        """The UTC start of each day in local time with daylight saving, and the last one's end."""
        midnights = np.append(self.days, self.days[-1] + 1).astype("datetime64[s]")

        def offsets(rows: slice | NDArray[np.intp]) -> NDArray[np.timedelta64]:
            found = [self.zone.utcoffset(midnight) for midnight in midnights[rows].tolist()]
            return np.array(found, "timedelta64[s]")

        # Looking up every day is slow, so only the months in which the offset changes are.
        firsts = np.flatnonzero(np.diff(self.month_of_day, prepend=-1, append=-1))
        by_month = offsets(firsts)
        by_day = np.repeat(by_month, np.diff(firsts, append=len(midnights)))
        for month in np.flatnonzero(np.diff(by_month)):
            rows = slice(firsts[month], firsts[month + 1])
            by_day[rows] = offsets(rows)
        return np.asarray(midnights - by_day)

    def total_by_day(self, utc_days: Days, grid: DayGrid) -> Floats:
        """Sum a grid of UTC days, which must have no NaN, between the `day_edges`."""
        edge_days = self.day_edges.astype("datetime64[D]")
        rows = np.searchsorted(utc_days, edge_days)
        slots = (self.day_edges - edge_days) // np.timedelta64(SLOT_SECONDS, "s")
        is_stored = utc_days[np.minimum(rows, len(utc_days) - 1)] == edge_days
        edges = rows * SLOTS_PER_DAY + slots * is_stored
        totals = np.add.reduceat(np.append(grid, np.float32(0)), edges)[:-1]
        return np.where(np.diff(edges) > 0, totals, 0).astype(np.float64)

    def localize(self, utc_days: Days, grid: DayGrid) -> DayGrid:
        """Copy a grid of UTC days onto this calendar's rows, with NaN where it has no value."""
        # A spare day at each end holds what the offset brings in.
        padded = np.full((len(self.days) + 2, SLOTS_PER_DAY), np.nan, np.float32)
        rows = (utc_days - self.days[0]).astype(np.int64) + 1
        inside = slice(*np.searchsorted(rows, [0, len(padded)]))
        padded[rows[inside]] = grid[inside]
        start = SLOTS_PER_DAY - self.utc_offset_slots
        flat = padded.ravel()[start : start + len(self.days) * SLOTS_PER_DAY]
        return flat.reshape(-1, SLOTS_PER_DAY)

    def to_utc(self, mask: Mask, utc_days: Days) -> Mask:
        """Copy a mask on this calendar's rows to these UTC days, with false where it has no row."""
        padded = np.zeros((len(self.days) + 2, SLOTS_PER_DAY), bool)
        padded.ravel()[SLOTS_PER_DAY - self.utc_offset_slots :][: mask.size] = mask.ravel()
        rows = (utc_days - self.days[0]).astype(np.int64) + 1
        inside = (rows >= 0) & (rows < len(padded))
        return np.asarray(padded[np.where(inside, rows, 0)] & inside[:, None])

    def days_within(self, periods: tuple[tuple[date, date], ...]) -> Mask:
        """Mark the days that fall in any of these inclusive periods."""
        within = np.zeros(len(self.days), bool)
        for first, last in periods:
            within |= (self.days >= np.datetime64(first)) & (self.days <= np.datetime64(last))
        return within

    def sum_by_month(self, by_day: NDArray[np.number] | Mask) -> Floats:
        return np.bincount(self.month_of_day, by_day, len(self.months)).astype(np.float64)

    def sum_by_month_of_year(self, by_day: NDArray[np.number] | Mask) -> Floats:
        return np.bincount(self.month_of_year, by_day, 12).astype(np.float64)

    def share_by_month_of_year(self, mask: Mask) -> Floats:
        """Compute, by calendar month and slot, the share of days on which the mask is true."""
        in_month = (self.month_of_year == np.arange(12)[:, None]).astype(np.float32)
        days = np.maximum(in_month.sum(axis=1, keepdims=True), 1)
        return np.asarray(in_month @ mask.astype(np.float32) / days, np.float64)


def first_and_last(utc_days: Days, grid: DayGrid) -> tuple[datetime, datetime] | None:
    """Find the UTC starts of the first and the last slot with a finite value, if any."""
    present = np.isfinite(grid).ravel()
    if not present.any():
        return None

    def start(position: int) -> datetime:
        row, slot = divmod(position, SLOTS_PER_DAY)
        midnight = datetime.combine(utc_days[row].item(), datetime.min.time(), UTC)
        return midnight + timedelta(seconds=slot * SLOT_SECONDS)

    return start(int(present.argmax())), start(present.size - 1 - int(present[::-1].argmax()))


def _standard_offset_slots(zone: ZoneInfo, year: int) -> int:
    # The lesser of January and July suits both hemispheres, and Ireland's negative saving.
    offsets = (zone.utcoffset(datetime(year, month, 15)) or timedelta() for month in (1, 7))
    return round(min(offsets).total_seconds() / SLOT_SECONDS)
