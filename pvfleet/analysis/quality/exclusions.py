"""Remove the periods that the owner excluded, before anything is measured or fitted."""

from datetime import date, datetime, time

import numpy as np

from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import Readings
from pvfleet.system import time_zone

#: Inclusive local dates.
Periods = tuple[tuple[date, date], ...]


def without_periods(readings: Readings, periods: Periods, timezone: str) -> Readings:
    """Return the readings as they would be if nothing had been logged in these periods."""
    if not periods:
        return readings
    excluded = excluded_slots(readings, periods, timezone)
    channels = {}
    has_value = np.zeros(len(readings.days), bool)
    for channel, grid in readings.channels.items():
        kept = np.where(excluded, np.float32(np.nan), grid)
        if (by_day := ~np.isnan(kept).all(axis=1)).any():
            channels[channel] = kept
            has_value |= by_day
    return Readings(
        readings.days[has_value], {channel: grid[has_value] for channel, grid in channels.items()}
    )


def excluded_slots(readings: Readings, periods: Periods, timezone: str) -> Mask:
    """Mark the UTC slots from each period's first local midnight to its last."""
    zone, starts = time_zone(timezone), readings.slot_starts()

    def utc(day: date, at: time) -> np.datetime64:
        local = datetime.combine(day, at)
        return np.datetime64(local, "s") - np.timedelta64(zone.utcoffset(local) or 0, "s")

    excluded = np.zeros(starts.shape, bool)
    for first, last in periods:
        excluded |= (starts >= utc(first, time.min)) & (starts <= utc(last, time(23, 59, 59)))
    return excluded
