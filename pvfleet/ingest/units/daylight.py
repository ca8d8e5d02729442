"""Compares readings with the sun's position, to check their units and their clock."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np

from pvfleet.ingest.tables.arrow import Floats, Mask
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.ingest.timestamps.to_utc import DstEvidence, offsets_at, standard_offsets_at
from pvfleet.model.readings import SLOT_HOURS, SLOTS_PER_DAY, DayGrid, Days
from pvfleet.physics.signals import FIRST_LIGHT_SHARE, noon_slot, robust_peak
from pvfleet.physics.solar_position import sun_path
from pvfleet.system import System

#: The sine of the sun's height above which even an overcast sky gives light to speak of.
DAYLIGHT_HEIGHT = 0.2
#: The sine of the sun's height at which twilight can no longer drive an inverter: 2° down.
_DARK = -0.035
_DAYS_NEAR_A_CHANGE = 28


def rises_and_falls(grid: DayGrid, peak: float) -> bool:
    """Whether the values vary as daylight does, and are not a steady standby draw or offset."""
    known = np.count_nonzero(~np.isnan(grid))
    between = np.count_nonzero((grid > 0.1 * peak) & (grid < 0.6 * peak))
    return bool(known >= 16 and between >= max(3, 0.03 * known))


def is_always_on(grid: DayGrid, peak: float) -> bool:
    """Whether it runs at nearly every time of day, as a load or a meter's offset does."""
    return bool(np.sum(np.any(grid > 0.1 * peak, axis=0)) > 84)


@dataclass(frozen=True)
class SunHeights:
    """The sun's height over some days, at a position that may be unknown."""

    days: Days
    location: System

    @cached_property
    def height(self) -> DayGrid | None:
        """The sine of the sun's height in each slot."""
        if self.location.latitude is None or self.location.longitude is None:
            return None
        starts = self.days.astype("datetime64[s]")
        return sun_path(starts, self.location.latitude, self.location.longitude).up

    def highest(self, grid: DayGrid) -> float | None:
        """Return the greatest height at which the grid has a value; None if that is unknown."""
        known = ~np.isnan(grid)
        if self.height is None:
            return 1.0 if known.any(axis=0).sum() > SLOTS_PER_DAY / 2 else None
        return float(self.height.max(where=known, initial=-1))

    def dark_share(self, grid: DayGrid, peak: float) -> float:
        """Return the share of the clearly positive values' sum that falls in full night."""
        if self.height is None:
            return 0.0
        daylight = np.where(grid > 0.05 * peak, np.minimum(grid, peak), 0)
        return float(daylight.sum(where=self.height < -0.1) / max(daylight.sum(), 1e-30))

    def noon_offset_min(self, grid: DayGrid, peak: float) -> Floats:
        """Return how long after solar noon each day's daylight is centred; NaN for a partial day.

        Without a position, the offset is from the days' own mean noon.
        """
        lit = grid > FIRST_LIGHT_SHARE * peak
        slots = lit.sum(axis=1)
        is_whole_day = (slots >= 16) & (slots <= 84)
        if self.height is None:
            noon = noon_slot(lit[is_whole_day].sum(axis=0))
        else:
            noon = noon_slot(self.height)
            is_whole_day &= slots >= 0.6 * (self.height > 0).sum(axis=1)
        # Dawn and dusk count in part, so that hourly rows place noon to better than an hour.
        light = np.fmin(np.fmax(grid / (1.5 * FIRST_LIGHT_SHARE * peak) - 0.1, 0), 1)
        late_slots = (noon_slot(light) - noon + SLOTS_PER_DAY / 2) % SLOTS_PER_DAY
        late_slots -= SLOTS_PER_DAY / 2
        return np.where(is_whole_day, late_slots * SLOT_HOURS * 60, np.nan)


def standard_time_evidence(
    sun: SunHeights, daylight: DayGrid | None, zone: tzinfo, dst: DstEvidence, interval_s: int
) -> str | None:
    """Say what shows that the clock ignores daylight saving, or return None if nothing does.

    `daylight` and `dst` come from reading the timestamps as civil time in `zone`.
    """
    if dst.followed > dst.ignored or not len(sun.days):
        return None
    noons_s = sun.days.astype("datetime64[s]").astype(np.int64) + 12 * HOUR_S
    saving_min = (offsets_at(zone, noons_s) - standard_offsets_at(zone, noons_s)) / 60
    from_rows = (
        "it has rows throughout the hour that clocks skip in spring" if dst.ignored else None
    )
    if daylight is None or not saving_min.any():
        return from_rows
    peak = robust_peak(daylight)
    offset_min, shift_min = sun.noon_offset_min(daylight, peak), saving_min.max()
    summer, winter = (
        offset_min[is_season & ~np.isnan(offset_min)] for is_season in _seasons(sun, saving_min)
    )
    if min(len(summer), len(winter)) >= (1 if dst.skipped_rows else 3):
        jumps = abs(np.median(summer) - np.median(winter) + shift_min) < 0.42 * shift_min
        return "its daylight would jump when clocks change" if jumps else None
    if sun.height is not None and len(summer) >= (3 if interval_s == HOUR_S else 1):
        before_dawn = ((daylight > FIRST_LIGHT_SHARE * peak) & (sun.height < _DARK)).any(axis=1)
        is_early = abs(np.median(summer) + shift_min) < shift_min / 3
        if is_early and before_dawn.sum() >= len(summer) / 2:
            return "its daylight would begin before sunrise"
    return from_rows


def _seasons(sun: SunHeights, saving_min: Floats) -> tuple[Mask, Mask]:
    """Mark the days of summer time and of standard time; only those near a change, if any is."""
    is_summer = saving_min > 0
    days = sun.days.astype(np.int64)
    changes = np.flatnonzero((np.diff(is_summer) != 0) & (np.diff(days) < _DAYS_NEAR_A_CHANGE))
    distance = np.abs(days[:, None] - days[changes + 1]).min(axis=1, initial=2**30)
    is_near = (distance <= _DAYS_NEAR_A_CHANGE) | (len(changes) == 0)
    return is_summer & is_near, ~is_summer & is_near
