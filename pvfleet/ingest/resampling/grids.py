"""Resamples one group's spooled rows to day grids, which are still in the file's units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from math import gcd
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pvfleet.errors import InputError
from pvfleet.ingest.additive import Additive
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.periods import SET_PERIOD
from pvfleet.ingest.limits import MAX_ROWS_A_DAY, MAX_SPAN_YEARS
from pvfleet.ingest.resampling.counters import Movement, counter_means, movement_of
from pvfleet.ingest.resampling.slots import (
    RowSpans,
    amount_means,
    row_spans,
    slot_means,
    slot_pieces,
)
from pvfleet.ingest.resampling.spool import Spool
from pvfleet.ingest.tables.arrow import Floats, Integers
from pvfleet.ingest.timestamps.date_order import day_in_words
from pvfleet.ingest.timestamps.intervals import HOUR_S, commonest_gap_s
from pvfleet.ingest.timestamps.parse import DAY_S
from pvfleet.ingest.timestamps.to_utc import Clock, DstEvidence, to_utc
from pvfleet.model.readings import SLOT_SECONDS, SLOTS_PER_DAY, DayGrid, Days
from pvfleet.physics.limits import IMPOSSIBLE_IN_ANY_UNIT

#: A spooled row holds its wall-clock time, its stated offset, and then its values.
TIME_FIELDS = 2
_CELLS_A_WINDOW = 2**19
_DAYS_A_WINDOW = 2000
#: Rows this far outside a window are read with it: a local day lies up to 14 hours off the UTC
#: day, and a row's length depends on its neighbours.
_MARGIN_DAYS = 2
#: Where many clocks restart after losing power.
_RESET_DAY = (date(2000, 1, 1) - date(1970, 1, 1)).days
_Float = TypeVar("_Float", np.float32, np.float64)


@dataclass(frozen=True)
class OrderingCounts(Additive):
    """Counts of the rows that were merged or set aside while putting them in order of time."""

    rows: int = 0
    repeated: int = 0
    #: Of the repeated rows, those whose values differ.
    conflicting: int = 0
    #: Rows more than an hour apart.
    coarse: int = 0
    dead_clock: int = 0
    #: Rows whose timestamp states no offset.
    local: int = 0
    dst: DstEvidence = field(default_factory=DstEvidence)


@dataclass(frozen=True)
class ColumnValues(Generic[_Float]):
    """Each column's values at the same times, by column index."""

    grids: dict[int, NDArray[_Float]]
    #: The columns that turned out to be counters, and hold their differences.
    counters: frozenset[int]


@dataclass(frozen=True)
class ColumnGrids(ColumnValues[np.float32]):
    """Each column's mean in each slot. Amounts have become rates per hour."""

    days: Days
    #: The first and last slot, where the rows cover only part of it, as slots since 1970.
    partial_slots: tuple[int, ...]
    #: The slots since 1970 that the rows wholly cover, from the first to the last, blank or not.
    covered_slots: range
    #: The same for a counter, whose last reading only closes the interval before it.
    counted_slots: range
    #: The first and last timestamp, in seconds since 1970.
    first_s: int
    last_s: int
    interval_s: int
    counts: OrderingCounts


@dataclass(frozen=True)
class _Window:
    """The rows in and around some UTC days, in order of time, and one for each instant."""

    days: range
    instants_s: Integers
    #: Shaped (columns, rows).
    values: Floats
    counts: OrderingCounts


@dataclass(frozen=True)
class _Sampling:
    """How a file's rows are spaced."""

    usual_s: int
    #: Whether a mapping states the interval, which then holds for every row.
    is_stated: bool
    label: str


def to_grids(
    spool: Spool, group: int, columns: Sequence[Column], clock: Clock, interval_s: int | None
) -> ColumnGrids:
    """Resample the group's rows, a window of days at a time. `interval_s` is from a mapping."""
    days, row_counts, dead_rows = without_reset_clock(*spool.days(group))
    ranges = list(_window_ranges(days, row_counts * spool.width))

    @lru_cache(maxsize=1)  # Each pass starts with the first window, and often ends there.
    def window_of(day_range: range) -> _Window:
        first = max(day_range.start - _MARGIN_DAYS, days[0])
        rows = spool.read(group, first, min(day_range.stop + _MARGIN_DAYS, days[-1] + 1))
        return _ordered(rows, day_range, clock)

    def windows() -> Iterator[_Window]:
        return (window for window in map(window_of, ranges) if len(window.instants_s))

    usual_s = interval_s or _usual_interval_s(windows())
    sampling = _Sampling(usual_s, interval_s is not None, clock.label)
    counters = _find_counters(windows(), columns)
    counts = OrderingCounts(dead_clock=dead_rows)
    kept_days, edges_s, read_at_s = [], [], []
    # Grown in place: joining the windows' pieces at the end would hold every value twice.
    buffers = {column.index: bytearray() for column in columns}
    for window in windows():
        spans = row_spans(window.instants_s, sampling.label, usual_s, fixed=sampling.is_stated)
        means = _means(window, spans, columns, counters, sampling)
        has_values = ~np.isnan(means).all(axis=(0, 2))
        kept_days.append(np.array(window.days)[has_values])
        for buffer, grid in zip(buffers.values(), means, strict=True):
            buffer.extend(grid[has_values].tobytes())
        edges_s += [int(spans.start_s[0]), int(spans.start_s[-1] + spans.length_s[-1])]
        read_at_s += [int(window.instants_s[0]), int(window.instants_s[-1])]
        is_coarse = (spans.length_s == 0) & _inside(spans.start_s, window.days)
        counts += window.counts + OrderingCounts(coarse=int(is_coarse.sum()))
    if any(column.has_own_rows for column in columns):
        # The quantities of a stacked table share their timestamps by design.
        counts = replace(counts, repeated=counts.conflicting)
    if not kept_days:
        raise InputError("every row is in the hour that clocks skip in spring. Use --timezone.")
    return ColumnGrids(
        days=np.concatenate(kept_days).astype("datetime64[D]"),
        grids={
            index: np.frombuffer(buffer, np.float32).reshape(-1, SLOTS_PER_DAY)
            for index, buffer in buffers.items()
        },
        counters=counters,
        partial_slots=tuple(
            s // SLOT_SECONDS for s in (edges_s[0], edges_s[-1]) if s % SLOT_SECONDS
        ),
        covered_slots=_whole_slots(edges_s[0], edges_s[-1]),
        counted_slots=_whole_slots(read_at_s[0], read_at_s[-1]),
        first_s=read_at_s[0],
        last_s=read_at_s[-1],
        interval_s=usual_s,
        counts=counts,
    )


def _whole_slots(start_s: int, end_s: int) -> range:
    return range(-(-start_s // SLOT_SECONDS), end_s // SLOT_SECONDS)


def without_reset_clock(days: Integers, row_counts: Integers) -> tuple[Integers, Integers, int]:
    """Drop the days that a reset clock put years before the rest, and count their rows."""
    if row_counts.max() > MAX_ROWS_A_DAY:
        raise InputError(
            f"{day_in_words(int(days[row_counts.argmax()]))} has more than the limit of "
            f"{MAX_ROWS_A_DAY:,} rows. Average them to a row a minute."
        )
    dead = 0
    for end in np.flatnonzero(np.diff(days) > 3 * 365) + 1:
        is_reset = days[end - 1] < _RESET_DAY + 60 and days[0] >= _RESET_DAY - 1
        if is_reset or (
            days[end] - days[end - 1] > 3652 and row_counts[:end].sum() < row_counts.sum() / 10
        ):
            dead = int(end)
    if days[-1] - days[dead] > MAX_SPAN_YEARS * 365.25:
        raise InputError(
            f"it runs from {day_in_words(int(days[dead]))} to {day_in_words(int(days[-1]))}, over "
            f"the limit of {MAX_SPAN_YEARS} years. Check its first and last rows."
        )
    return days[dead:], row_counts[dead:], int(row_counts[:dead].sum())


def _window_ranges(days: Integers, cells: Integers) -> Iterator[range]:
    """Yield ranges of UTC days that do not overlap, each small enough to work on at once."""
    part = np.cumsum(cells) // _CELLS_A_WINDOW + (days - days[0]) // _DAYS_A_WINDOW
    start = int(days[0]) - 1
    for last in np.flatnonzero(np.diff(part)).tolist():
        is_followed = days[last + 1] <= days[last] + 2
        stop = int(days[last + 1] if is_followed else days[last] + 2)
        yield range(start, stop)
        start = stop if is_followed else int(days[last + 1]) - 1
    yield range(start, int(days[-1]) + 2)


def _inside(seconds: Integers | Floats, days: range) -> np.ndarray:
    return (seconds >= days.start * DAY_S) & (seconds < days.stop * DAY_S)


def _ordered(rows: Floats, days: range, clock: Clock) -> _Window:
    """Convert spooled rows to UTC, sort them, and merge those that share an instant."""
    fields = np.ascontiguousarray((rows[::-1] if clock.descending else rows).T)
    wall_s, offset_s, values = fields[0], fields[1], fields[TIME_FIELDS:]
    is_local, utc_s, dst = np.isnan(offset_s), wall_s - offset_s, DstEvidence()
    if is_local.any():
        utc_s[is_local], dst = to_utc(wall_s[is_local].astype(np.int64), clock)
        dst = replace(dst, skipped_rows=int(np.sum(np.isnan(utc_s) & _inside(wall_s, days))))
    if not np.all(utc_s[1:] > utc_s[:-1]) or np.isnan(utc_s[0]):
        order = np.argsort(utc_s, kind="stable")[: np.sum(~np.isnan(utc_s))]
        utc_s, values = utc_s[order], values[:, order]
    instants_s = utc_s.astype(np.int64)
    is_own, is_repeat = _inside(instants_s, days), np.diff(instants_s, prepend=-1) == 0
    counts = OrderingCounts(rows=int(is_own.sum()), local=int(is_local.sum()), dst=dst)
    if not is_repeat.any():
        return _Window(days, instants_s, values, counts)
    # Of the rows at one instant, each column keeps its last value.
    starts = np.flatnonzero(~is_repeat)
    position = np.where(np.isnan(values), -1, np.arange(len(instants_s)))
    last = np.maximum(np.maximum.reduceat(position, starts, axis=1), starts)
    kept = np.take_along_axis(values, last, axis=1)
    overruled = (np.abs(values - kept[:, np.cumsum(~is_repeat) - 1]) > 0).any(axis=0)
    counts += OrderingCounts(
        repeated=int(np.sum(is_repeat & is_own)), conflicting=int(np.sum(overruled & is_own))
    )
    return _Window(days, instants_s[starts], kept, counts)


def _usual_interval_s(windows: Iterator[_Window]) -> int:
    gap_s, instant_s = None, 0
    for window in windows:
        instant_s = int(window.instants_s[0])
        gap_s = commonest_gap_s(window.instants_s) or gap_s
        if gap_s and gap_s <= HOUR_S and len(window.instants_s) > 100:
            break
    if gap_s and gap_s > HOUR_S:
        raise InputError(
            "it has over an hour between rows, but readings must be hourly or finer. Export it at "
            f"a shorter interval. If its rows are daily or monthly totals, {SET_PERIOD}."
        )
    # A lone row shows no spacing, but one at 12:05 cannot stand for a whole slot.
    return gap_s or gcd(instant_s - instant_s % 60, SLOT_SECONDS)


def _find_counters(windows: Iterator[_Window], columns: Sequence[Column]) -> frozenset[int]:
    undecided = {
        n: Movement()
        for n, c in enumerate(columns)
        if c.may_be_counter and c.stated.counter is None
    }
    for window in windows if undecided else ():
        for number in undecided:
            undecided[number] += movement_of(window.instants_s, window.values[number])
    return frozenset(
        column.index
        for number, column in enumerate(columns)
        if column.stated.counter
        or (number in undecided and undecided[number].is_counter(named_so=column.named_counter))
    )


def _means(
    window: _Window,
    spans: RowSpans,
    columns: Sequence[Column],
    counters: frozenset[int],
    sampling: _Sampling,
) -> DayGrid:
    """Return the window's slot means, shaped (columns, days, slots)."""
    slots = range(window.days.start * SLOTS_PER_DAY, window.days.stop * SLOTS_PER_DAY)
    means = np.full((len(columns), len(slots)), np.nan, np.float32)
    pieces = slot_pieces(spans)
    for column, values, mean in zip(columns, window.values, means, strict=True):
        if column.has_own_rows:
            mean[:] = _own_means(window, values, column, column.index in counters, sampling, slots)
        elif column.is_amount or column.index in counters:
            if (known := ~np.isnan(values)).any():
                instants_s, is_counter = window.instants_s[known], column.index in counters
                mean[:] = _amount_means(instants_s, values[known], sampling, slots, is_counter)
        elif column.is_output or pieces.is_one_a_slot:
            mean[:] = slot_means(values, pieces, slots)
        else:
            # Averaged with valid values, a code such as 9999 would pass for weather.
            mean[:] = slot_means(
                np.where(values < IMPOSSIBLE_IN_ANY_UNIT, values, np.nan), pieces, slots
            )
    return means.reshape(len(columns), len(window.days), SLOTS_PER_DAY)


def _own_means(
    window: _Window,
    values: Floats,
    column: Column,
    is_counter: bool,
    sampling: _Sampling,
    slots: range,
) -> Floats:
    """Return the slot means of a column whose rows are spaced independently of the others'."""
    known = ~np.isnan(values) if column.is_output or is_counter else values < IMPOSSIBLE_IN_ANY_UNIT
    instants_s, values = window.instants_s[known], values[known]
    if not sampling.is_stated:
        sampling = replace(sampling, usual_s=commonest_gap_s(instants_s) or sampling.usual_s)
    if not len(values) or sampling.usual_s > HOUR_S:
        return np.full(len(slots), np.nan)
    if column.is_amount or is_counter:
        return _amount_means(instants_s, values, sampling, slots, is_counter)
    spans = row_spans(instants_s, sampling.label, sampling.usual_s, fixed=sampling.is_stated)
    return slot_means(values, slot_pieces(spans), slots)


def _amount_means(
    instants_s: Integers, amounts: Floats, sampling: _Sampling, slots: range, is_counter: bool
) -> Floats:
    usual_s = sampling.usual_s
    if not sampling.is_stated and len(instants_s) >= 8:
        # An amount may be logged less often than the rows, and then spans all that time.
        usual_s = max(usual_s, int(np.quantile(np.diff(instants_s), 0.02, method="lower")))
    if is_counter:
        return counter_means(instants_s, amounts, usual_s, slots)
    spans = row_spans(instants_s, sampling.label, usual_s, fixed=sampling.is_stated)
    return amount_means(amounts, spans, slots)
