"""Notices a column of output whose unit changes by a factor of 1000, as after a firmware update."""

import numpy as np

from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.tables.arrow import Mask
from pvfleet.ingest.units.daylight import is_always_on
from pvfleet.model.readings import DayGrid, Days
from pvfleet.physics.limits import GREATEST_POWER_SHARE
from pvfleet.physics.signals import robust_peak

#: Chosen: six hours of values show a level, and are more than a few spikes.
_FEWEST_SLOTS = 24
#: Chosen: the peak of the low days over that of the high ones. A thousandth, give or take a season.
_LOW_SHARE = (0.0002, 0.005)
#: Tuned on real plants: snow also gives low days in the shape of normal ones, but not two weeks.
_LONGEST_SNOW_DAYS = 14
#: Tuned likewise: with no capacity, so many low days suffice if the file starts or ends with them.
_FEWEST_EDGE_DAYS = 3
#: Physical: no day reaches this many times the capacity, even if that is somewhat wrong.
_IMPOSSIBLE_SHARE = 20


def check_is_one_unit(column: Column, power_kw: DayGrid, days: Days, capacity_kw: float) -> None:
    """Raise InputError if some days are 1000 times the others. `capacity_kw` is 0 if unknown."""
    peaks_kw = np.fmax.reduce(power_kw, axis=1)
    lit = peaks_kw > 0
    if not lit.any() or peaks_kw[lit].min() > 10 * _LOW_SHARE[1] * peaks_kw[lit].max():
        return
    power_kw, peaks_kw, days = power_kw[lit], peaks_kw[lit], days[lit]
    is_low = _low_days(power_kw, peaks_kw, has_capacity=bool(capacity_kw))
    if is_low is None and capacity_kw:
        is_low = _days_within_capacity(power_kw, peaks_kw, capacity_kw)
    if is_low is not None:
        raise in_column(
            column.header,
            "on some days its values are 1000 times those of others, so its unit seems to change "
            f"on {days[np.argmax(is_low != is_low[0])]}. Split the file there, or set the column's "
            "unit in a mapping file to load it as it is.",
        )


def _low_days(power_kw: DayGrid, peaks_kw: DayGrid, *, has_capacity: bool) -> Mask | None:
    """Mark a run of days in the larger unit, by the values alone; None if there is none."""
    positive = power_kw[power_kw > 0]
    if len(positive) < 2 * _FEWEST_SLOTS:
        return None
    high_kw = float(np.partition(positive, -_FEWEST_SLOTS)[-_FEWEST_SLOTS])
    is_low = peaks_kw < _LOW_SHARE[1] * high_kw
    starts, ends = np.flatnonzero(np.diff(np.r_[False, is_low, False])).reshape(-1, 2).T
    for start, end in zip(starts, ends, strict=True):
        # A capacity says which days are the sound ones, and a few low ones beside those are snow.
        is_at_edge = not has_capacity and len(starts) == 1 and (start == 0 or end == len(is_low))
        if end - start < (_FEWEST_EDGE_DAYS if is_at_edge else _LONGEST_SNOW_DAYS):
            continue
        low = power_kw[start:end]
        is_thousandth = robust_peak(low) > _LOW_SHARE[0] * high_kw
        if is_thousandth and _is_like_output(low) and _is_like_output(power_kw[~is_low]):
            return np.isin(np.arange(len(is_low)), np.arange(start, end))
    return None


def _days_within_capacity(power_kw: DayGrid, peaks_kw: DayGrid, capacity_kw: float) -> Mask | None:
    """Mark the days that fit the capacity, if a thousandth of the others would fit it too."""
    is_low = peaks_kw <= _IMPOSSIBLE_SHARE * capacity_kw
    high = power_kw[~is_low]
    if not is_low.any() or np.count_nonzero(high > _IMPOSSIBLE_SHARE * capacity_kw) < _FEWEST_SLOTS:
        return None
    fits = 0.2 < robust_peak(high) / 1000 / capacity_kw < GREATEST_POWER_SHARE
    return is_low if fits and _is_like_output(high) else None


def _is_like_output(grid: DayGrid) -> bool:
    """Whether these look like a working inverter's days, and not like a standby draw or a code."""
    peak, positive = robust_peak(grid), np.count_nonzero(grid > 0)
    # Under snow the draw at night stays as it was, whereas a unit scales it too.
    is_draw_small = np.count_nonzero(grid < -0.2 * peak) < 0.5 * positive
    # A dead inverter's meter reads a steady trickle by day.
    is_varied = np.count_nonzero((grid > 0.1 * peak) & (grid < 0.6 * peak)) > 0.15 * positive
    return bool(is_draw_small and is_varied) and not is_always_on(grid, peak)
