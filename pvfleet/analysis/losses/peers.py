"""Take the site's other inverters as a measure of the sunshine. All thresholds are chosen."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last
from pvfleet.model.readings import DayGrid
from pvfleet.physics.irradiance import Plane

#: The median of three outvotes one that has a fault of its own.
_PEERS = 3
#: A peer is scaled to the inverter on at least this many days that both worked.
_MIN_SHARED_DAYS = 10
#: Shares of the peak: an hour with more is in good light, and a day without one shows nothing.
_BRIGHT_SHARE, _WORKING_SHARE = 0.1, 0.02


def peer_power_kw(record: HourlyRecord, peers: Sequence[HourlyRecord]) -> DayGrid | None:
    """Give what the inverter would produce if it did as its peers do. NaN where none worked.

    It is the median of three peers or, since faults only take away, the better of two.
    """
    plane = Plane.of(record.system)
    alike_first = sorted(
        peers,
        key=lambda peer: (Plane.of(peer.system) != plane, -len(_shared_rows(record, peer)[0])),
    )
    chosen = list(islice(_scaled(record, alike_first), _PEERS))
    if not chosen:
        return None
    first, second, third = (*chosen, chosen[0], chosen[0])[:_PEERS]
    if len(chosen) < _PEERS:
        return np.asarray(np.fmax(first, second))
    median = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))
    return np.asarray(np.where(np.isnan(median), np.fmax(np.fmax(first, second), third), median))


def _scaled(record: HourlyRecord, peers: Sequence[HourlyRecord]) -> Iterator[DayGrid]:
    for peer in peers:
        own_rows, peer_rows = _shared_rows(record, peer)
        power_kw = np.full_like(record.power_kw, np.nan)
        power_kw[own_rows] = np.where(_is_working(peer), peer.power_kw, np.nan)[peer_rows]
        both = power_kw >= _BRIGHT_SHARE * peer.peak_kw
        both &= ~(record.still | record.frozen) & (record.logged > 0)
        scales = ratio(sum_by_day(record.power_kw, both), sum_by_day(power_kw, both))
        if len(scales := scales[scales > 0]) >= _MIN_SHARED_DAYS:
            yield power_kw * np.float32(np.median(scales))


def _shared_rows(record: HourlyRecord, peer: HourlyRecord) -> tuple[range, range]:
    lead = int((peer.calendar.days[0] - record.calendar.days[0]).astype(int))
    first, stop = max(lead, 0), min(lead + len(peer.calendar.days), len(record.calendar.days))
    return range(first, stop), range(first - lead, stop - lead)


def _is_working(peer: HourlyRecord) -> Mask:
    """Mark the hours in which a peer's output shows the light, the night's included."""
    bright = peer.power_kw >= _BRIGHT_SHARE * peer.peak_kw
    worked = count_by_day(peer.power_kw >= _WORKING_SHARE * peer.peak_kw) > 0
    return worked[:, None] & ~(peer.frozen | peer.still & first_to_last(bright))
