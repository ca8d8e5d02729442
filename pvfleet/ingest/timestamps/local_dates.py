"""Finds the local date of each daily or monthly total, however its timestamp is written."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from pvfleet.ingest.tables.arrow import Floats, Integers, Mask
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.ingest.timestamps.parse import DAY_S
from pvfleet.ingest.timestamps.to_utc import offsets_at

#: Chosen: so near to midnight, an array gives next to nothing, and so a row is no mere reading.
_NIGHT_S = 3 * HOUR_S
#: Chosen: 23:59, and the last interval of a logger, close the day on which they are written.
_CLOSING_S = DAY_S - 15 * 60


@dataclass(frozen=True)
class LocalDates:
    #: Days since 1970.
    day: Integers
    #: Whether a row is stamped at the midnight that starts its day, or soon after.
    opens_day: Mask
    in_daytime: Mask


def local_dates(
    wall_s: Integers, offset_s: Floats, written_in: tzinfo | None, site_zone: tzinfo
) -> LocalDates:
    """Date rows by the site's calendar. `written_in` is the zone of those without an offset.

    A stamp that is written as midnight or 23:59 keeps its date in any zone, since portals write a
    plain date as midnight UTC too. Any other is converted, as is local midnight written in UTC.
    """
    if written_in:
        own_s = offsets_at(written_in, wall_s - offsets_at(written_in, wall_s))
        offset_s = np.where(np.isnan(offset_s), own_s, offset_s)
    elif np.isnan(offset_s).all() and _is_midnight_in_utc(wall_s, site_zone):
        offset_s = np.zeros_like(offset_s)
    utc_s = wall_s - np.nan_to_num(offset_s).astype(np.int64)
    is_as_written = np.isnan(offset_s) | (wall_s % DAY_S == 0) | (wall_s % DAY_S >= _CLOSING_S)
    local_s = np.where(is_as_written, wall_s, utc_s + offsets_at(site_zone, utc_s))
    if _is_midnight_elsewhere(local_s, site_zone):
        local_s = (local_s + _NIGHT_S) // DAY_S * DAY_S
    day, clock_s = np.divmod(local_s, DAY_S)
    return LocalDates(day, clock_s < _NIGHT_S, (clock_s + _NIGHT_S) % DAY_S >= 2 * _NIGHT_S)


def _is_midnight_in_utc(wall_s: Integers, site_zone: tzinfo) -> bool:
    """Whether stamps without an offset move with daylight saving as the site's midnight in UTC."""
    ahead_s = offsets_at(site_zone, wall_s)
    return bool(np.ptp(ahead_s)) and not np.any((wall_s + ahead_s) % DAY_S)


def _is_midnight_elsewhere(local_s: Integers, site_zone: tzinfo) -> bool:
    """Whether they are midnights on a clock that differs from the site's in daylight saving.

    They then fall on two full hours in a row, and must not be split between two dates.
    """
    hours = np.unique((local_s + _NIGHT_S) % DAY_S - _NIGHT_S) / HOUR_S
    is_pair = len(hours) == 2 and hours[0] in (-3, -2, -1) and hours[1] == hours[0] + 1
    return is_pair and (hours[1] == 0 or str(site_zone) == "UTC")
