"""Choose the measure of light for each day: the sensor, else the peers, else a clear sky."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pvfleet.analysis.losses.daily_index import MIN_DAYS
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.response import usable_light
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_median
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Chosen: a day is measured if the light is known in this share of its logged daylight.
_KNOWN_SHARE = 0.6
#: Chosen: an hour shows the array's response from this much light on.
_BRIGHT_W_M2 = 100.0
#: Chosen: peers are matched to the sensor over this many days on either side of its gap.
_MATCHED_DAYS = 10


class LightSource(Enum):
    SENSOR = auto()
    PEERS = auto()
    CLEAR_DAYS = auto()


@dataclass(frozen=True)
class Light:
    source: LightSource
    #: By hour, weighted by the array's response. NaN where it is unknown.
    w_m2: DayGrid
    #: By day: whether the source gives it, and whether it is known at all, with peers standing in.
    from_source: Mask
    known: Mask


def choose_light(
    record: HourlyRecord, peers_kw: DayGrid | None, sound: Mask, ageing: Floats
) -> Light | None:
    """Take the first source that covers enough of the `sound` hours. None if there is none.

    `ageing` is the array's change of log performance by day, which peers are taken to share.
    """
    peers_w_m2 = None if peers_kw is None else peers_kw * np.float32(1000 / record.peak_kw)
    sources = {
        LightSource.SENSOR: record.sensor_w_m2,
        LightSource.PEERS: peers_w_m2,
        LightSource.CLEAR_DAYS: record.clear_days_w_m2,
    }
    for source, w_m2 in sources.items():
        if w_m2 is None:
            continue
        from_source = _is_known(record, w_m2)
        fitted = sound & (w_m2 >= 0) & from_source[:, None]
        if np.count_nonzero(count_by_day(fitted & (w_m2 >= _BRIGHT_W_M2))) < MIN_DAYS:
            continue
        usable = usable_light(record.calendar, record.power_kw, w_m2, fitted)
        has_gaps = (~from_source & (record.energy_kwh >= 0)).any()
        if source is LightSource.SENSOR and peers_w_m2 is not None and has_gaps:
            as_new = peers_w_m2 * np.exp(-ageing, dtype=np.float32)[:, None]
            usable = _with_stand_in(usable, from_source, as_new, record.at_limit)
        known = _is_known(record, usable)
        usable[~known] = np.nan
        return Light(source, usable, from_source, known)
    return None


def _is_known(record: HourlyRecord, w_m2: DayGrid) -> Mask:
    logged = record.daylight & (record.logged > 0)
    measured = count_by_day(logged & ~record.frozen & ~np.isnan(w_m2))
    has_power = count_by_day(record.logged > 0) > 0
    return (measured >= _KNOWN_SHARE * count_by_day(logged)) & has_power & ~record.excluded


def _with_stand_in(usable: DayGrid, measured: Mask, peers: DayGrid, at_limit: Mask) -> DayGrid:
    """Fill the days that were not measured from the peers, scaled as on the days around them."""
    both = (usable >= _BRIGHT_W_M2) & (peers > 0) & measured[:, None] & ~at_limit
    scales = ratio(sum_by_day(usable, both), sum_by_day(peers, both))
    days = np.flatnonzero(scales > 0)
    if len(days) < MIN_DAYS:
        return usable
    scale = np.interp(np.arange(len(scales)), days, running_median(scales[days], _MATCHED_DAYS))
    return np.where(measured[:, None], usable, peers * scale.astype(np.float32)[:, None])
