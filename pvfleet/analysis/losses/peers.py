"""Take the site's other inverters as a measure of the sunshine. All thresholds are chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last, running_median
from pvfleet.analysis.quality.masks import STANDSTILL_SHARE
from pvfleet.model.readings import DayGrid
from pvfleet.physics.irradiance import Plane

#: The median of three outvotes one that has a fault of its own.
_PEERS = 3
#: A peer is scaled to the inverter on at least this many days that both worked.
_MIN_SHARED_DAYS = 10
#: The scale is that of the peer's better days, or a washed peer would outshine all others.
_AT_ITS_BEST = 0.15
#: A lag counts as a whole hour if it is within this of one. Shade alone moves noon by less.
_LAG_SLACK_HOURS = 0.25
#: Shares of the peak: an hour with more is in good light, and a day without one shows nothing.
_BRIGHT_SHARE, _WORKING_SHARE = 0.1, 0.02


@dataclass(frozen=True)
class Peers:
    """An inverter's neighbours. Their power is found on demand, as few sensors need it."""

    record: HourlyRecord
    others: Sequence[HourlyRecord]

    @cached_property
    def power_kw(self) -> DayGrid | None:
        return _peer_power_kw(self.record, self.others)


def _peer_power_kw(record: HourlyRecord, peers: Sequence[HourlyRecord]) -> DayGrid | None:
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
        if Plane.of(peer.system) == Plane.of(record.system):
            power_kw = _on_the_same_clock(power_kw, record.power_kw)
        stood_still = power_kw < STANDSTILL_SHARE * peer.peak_kw
        power_kw[stood_still & (record.power_kw >= _BRIGHT_SHARE * record.peak_kw)] = np.nan
        both = power_kw >= _BRIGHT_SHARE * peer.peak_kw
        both &= ~(record.still | record.frozen) & (record.logged > 0)
        scales = ratio(sum_by_day(record.power_kw, both), sum_by_day(power_kw, both))
        if len(scales := scales[scales > 0]) >= _MIN_SHARED_DAYS:
            yield power_kw * np.float32(np.quantile(scales, _AT_ITS_BEST))


def _on_the_same_clock(peer_kw: DayGrid, own_kw: DayGrid) -> DayGrid:
    """Undo whole hours between two arrays that face the same way, as when one clock is wrong."""
    both, hours = peer_kw + own_kw > 0, np.arange(own_kw.shape[1], dtype=np.float32)
    own, peer = (zero_outside(kw, both) for kw in (own_kw, peer_kw))
    lag = ratio(own @ hours, own.sum(axis=1)) - ratio(peer @ hours, peer.sum(axis=1))
    days = np.flatnonzero(~np.isnan(lag))
    if len(days) < _MIN_SHARED_DAYS:
        return peer_kw
    lag = np.interp(np.arange(len(lag)), days, running_median(lag[days], _MIN_SHARED_DAYS))
    shifts = np.trunc(lag + np.sign(lag) * _LAG_SLACK_HOURS)
    for shift in set(shifts.tolist()) - {0}:
        peer_kw[shifts == shift] = np.roll(peer_kw[shifts == shift], int(shift), axis=1)
    return peer_kw


def _shared_rows(record: HourlyRecord, peer: HourlyRecord) -> tuple[range, range]:
    lead = int((peer.calendar.days[0] - record.calendar.days[0]).astype(int))
    first, stop = max(lead, 0), min(lead + len(peer.calendar.days), len(record.calendar.days))
    return range(first, stop), range(first - lead, stop - lead)


def _is_working(peer: HourlyRecord) -> Mask:
    """Mark the hours in which a peer's output shows the light, the night's included."""
    bright = peer.power_kw >= _BRIGHT_SHARE * peer.peak_kw
    worked = count_by_day(peer.power_kw >= _WORKING_SHARE * peer.peak_kw) > 0
    return worked[:, None] & ~(peer.frozen | peer.still & first_to_last(bright))
