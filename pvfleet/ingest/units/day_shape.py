"""Judges whether a column's values are dark at night and follow the day, as sunlight does.

This needs no unit, capacity or clock: it looks only at how the values repeat over 24 hours. The
thresholds were chosen on the daily files of real plants, and on loads and temperatures.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from pvfleet.ingest.units.daylight import DAYLIGHT_HEIGHT, SunHeights
from pvfleet.model.readings import SLOT_HOURS, SLOTS_PER_DAY, DayGrid
from pvfleet.physics.signals import robust_peak

_MOST_DAYS = 24
#: A night is four hours that average under this share of the peak.
_NIGHT_SLOTS, _DARK_SHARE = 16, 0.02
#: Below zero, the limit is this many times wider: inverters draw power at night.
_DRAW_ALLOWANCE = 4
#: Output falls below this share of its peak within any so many hours.
_FLOOR_SHARE, _LONGEST_PLATEAU_H = 0.25, 15
#: The mean resultant length of the values around the clock: 0.6 for a fixed array in summer, 0.3
#: for a tracker at 60° north, and near 0 for a household's load.
_LEAST_CONCENTRATION = 0.2
_ANGLES = np.linspace(0, 2 * np.pi, SLOTS_PER_DAY, endpoint=False, dtype=np.float32)
_AROUND_THE_CLOCK = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)
#: Multiplying a day by this gives its mean over the night that would start at each slot.
_NIGHTS = np.float32(1 / _NIGHT_SLOTS) * (
    (np.arange(SLOTS_PER_DAY)[:, None] - np.arange(SLOTS_PER_DAY)) % SLOTS_PER_DAY < _NIGHT_SLOTS
)


class Pattern(Enum):
    """How values run through the day. Each value says so to the user."""

    SUNLIKE = "it is dark at night and follows the day"
    TOO_SHORT = "it is too short to show a day"
    DARK = "it is dark throughout"
    STUCK = "it hardly ever changes"
    NEVER_DARK = "it never falls near zero"
    DAY_AND_NIGHT = "it follows the day, but also runs at night"
    UNLIKE_THE_DAY = "it does not follow the day"


@dataclass(frozen=True)
class DayShape:
    pattern: Pattern
    #: In the column's own unit, after turning the sign if `is_negative`.
    low: float = 0
    peak: float = 0
    is_negative: bool = False

    @property
    def seen(self) -> str:
        """What the values show, as a clause."""
        if self.pattern in (Pattern.NEVER_DARK, Pattern.STUCK):
            return f"{self.pattern.value}, staying between {self.low:.4g} and {self.peak:.4g}"
        return str(self.pattern.value)


def day_shape(grid: DayGrid, sun: SunHeights) -> DayShape:
    """Find the pattern of a column's values. Generation logged as negative counts as sunlike."""
    rows = _sample(grid)
    sample = grid[rows]
    peak = robust_peak(sample)
    if np.count_nonzero(sample < -5 * peak) > np.count_nonzero(sample > 0):
        turned = _shape(-sample, robust_peak(-sample), sun, rows)
        if turned.pattern in (Pattern.SUNLIKE, Pattern.DAY_AND_NIGHT):
            return DayShape(turned.pattern, turned.low, turned.peak, is_negative=True)
        peak = 0
    return _shape(sample, peak, sun, rows)


def _sample(grid: DayGrid) -> slice | np.ndarray:
    """Pick the days to judge by. Those with one value throughout say little."""
    if len(grid) < 8:
        return slice(None)
    days = np.arange(0, len(grid), 1 + len(grid) // (4 * _MOST_DAYS))
    hourly = grid[days, ::4]
    moving = days[np.fmax.reduce(hourly, axis=1) > np.fmin.reduce(hourly, axis=1)]
    days = moving if len(moving) else days
    return days[:: -(-len(days) // _MOST_DAYS)]


def _shape(grid: DayGrid, peak: float, sun: SunHeights, rows: slice | np.ndarray) -> DayShape:
    known = ~np.isnan(grid)
    values = grid[known]
    height = None if sun.height is None else sun.height[rows]
    hours = int(np.count_nonzero(known.any(axis=0))) * SLOT_HOURS
    has_day = hours >= _LONGEST_PLATEAU_H
    has_night = has_day
    if height is not None and len(values):
        seen = height[known]
        has_day = bool(seen.max() > DAYLIGHT_HEIGHT) and hours >= 4
        has_night |= has_day and hours >= 8 and bool(seen.min() < 0)
        has_night &= bool(height.min() < 0)  # There is none under the midnight sun.
    if not peak:
        return DayShape(Pattern.DARK if has_day or not len(values) else Pattern.TOO_SHORT)
    low = float(np.partition(values, len(values) // 20)[len(values) // 20])
    if not (has_day and has_night):
        pattern = Pattern.SUNLIKE if low < _FLOOR_SHARE * peak and hours >= 4 else Pattern.TOO_SHORT
    elif low >= _FLOOR_SHARE * peak:
        pattern = Pattern.STUCK if np.mean(np.diff(values) == 0) > 0.9 else Pattern.NEVER_DARK
    else:
        shares = np.where(known, np.clip(grid, -peak, peak) / np.float32(peak), np.float32(0))
        pattern = _daily_pattern(shares, int(known.argmax()))
    return DayShape(pattern, low, peak)


def _daily_pattern(shares: DayGrid, first_slot: int) -> Pattern:
    """Judge values that come down at times. They are shares of the peak, and 0 where missing."""
    # Days are counted from the first value, or the hours before it would pass for a night.
    days = np.roll(shares, -first_slot) if first_slot and len(shares) < 8 else shares
    days = days[days.max(axis=1) > 0.1]
    light = np.maximum(days, 0)
    if np.hypot(*(light @ _AROUND_THE_CLOCK).T).sum() < _LEAST_CONCENTRATION * light.sum():
        return Pattern.UNLIKE_THE_DAY
    quietest = (np.maximum(days, days / -_DRAW_ALLOWANCE) @ _NIGHTS).min(axis=1)
    is_lit = np.count_nonzero(quietest > _DARK_SHARE) > 0.3 * len(days)
    return Pattern.DAY_AND_NIGHT if is_lit else Pattern.SUNLIKE
