"""Sets of slots or days as ranges of their numbers, counted from 1970-01-01 00:00 UTC."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.dialects.postgresql import Range

from pvfleet.model.readings import SLOT_SECONDS, SLOTS_PER_DAY, Days, Readings

#: Each includes its lower end and not its upper. They may overlap: PostgreSQL merges them.
Ranges = Sequence[Range[int]]
NONE: Ranges = ()

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SLOT = timedelta(seconds=SLOT_SECONDS)


def between(start: datetime, end: datetime) -> Range[int]:
    """Return the slots that start at or after `start`, and before `end`."""
    return Range(-((_EPOCH - start) // _SLOT), -((_EPOCH - end) // _SLOT))


def of_range(slots: range) -> Range[int]:
    return Range(slots.start, slots.stop)


def ends(ranges: Ranges) -> tuple[int, int]:
    """Return the first and the last number."""
    pairs = _pairs(ranges)
    return min(lower for lower, _ in pairs), max(upper for _, upper in pairs) - 1


def start_of(slot: int) -> datetime:
    return _EPOCH + slot * _SLOT


def of_days(days: Days) -> Ranges:
    numbers = days.astype(int)
    return [Range(int(numbers[first]), int(numbers[last]) + 1) for first, last in _runs(days)]


def of_local_periods(periods: NDArray[np.datetime64]) -> Ranges:
    """Return the slots of these ascending days or months, counted as if local time were UTC."""

    def first_slot(period: np.datetime64) -> int:
        return int(period.astype("datetime64[D]").astype(int)) * SLOTS_PER_DAY

    runs = _runs(periods)
    return [Range(first_slot(periods[a]), first_slot(periods[b] + 1)) for a, b in runs]


def on_covered_days(ranges: Ranges, by_day: Mapping[date, float]) -> dict[date, float]:
    """Keep the entries whose day starts in these slots."""
    days = sorted(by_day)
    is_covered = mask(ranges, np.array(days, "datetime64[D]"))[:, 0]
    return {day: by_day[day] for day in compress(days, is_covered)}


def days_in(ranges: Ranges) -> Days:
    numbers = [day for lower, upper in _pairs(ranges) for day in range(lower, upper)]
    return np.array(numbers, "datetime64[D]")


def covered_by(readings: Readings) -> Ranges:
    """Return the slots from the first to the last value of each run of consecutive days."""

    def slots_with_values(row: int) -> NDArray[np.intp]:
        known = np.any([~np.isnan(grid[row]) for grid in readings.channels.values()], axis=0)
        return int(readings.days[row].astype(int)) * SLOTS_PER_DAY + np.flatnonzero(known)

    return [
        Range(int(slots_with_values(first)[0]), int(slots_with_values(last)[-1]) + 1)
        for first, last in _runs(readings.days)
    ]


def mask(ranges: Ranges, days: Days) -> NDArray[np.bool_]:
    """Return a (days, 96) grid that is true in these slots."""
    slots = (days.astype(int)[:, None] * SLOTS_PER_DAY + np.arange(SLOTS_PER_DAY)).ravel()
    inside = np.zeros(slots.shape, bool)
    for pair in _pairs(ranges):
        inside[slice(*np.searchsorted(slots, pair))] = True
    return inside.reshape(-1, SLOTS_PER_DAY)


def _pairs(ranges: Ranges) -> list[tuple[int, int]]:
    return [(each.lower or 0, each.upper or 0) for each in ranges]


def _runs(days: Days) -> list[tuple[int, int]]:
    """Return the first and last row of each run of consecutive days."""
    breaks = np.flatnonzero(np.diff(days).astype(int) > 1)
    return list(zip([0, *breaks + 1], [*breaks, len(days) - 1], strict=True)) if days.size else []
