"""Puts one group's spooled rows on a calendar of local days or months, in the file's units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.periods import SET_PERIOD, RowPeriod
from pvfleet.ingest.resampling.counters import counter_steps
from pvfleet.ingest.resampling.grids import TIME_FIELDS, ColumnValues, without_reset_clock
from pvfleet.ingest.resampling.spool import Spool
from pvfleet.ingest.tables.arrow import Floats, Integers, Mask
from pvfleet.ingest.timestamps.date_order import day_in_words
from pvfleet.ingest.timestamps.local_dates import LocalDates, local_dates
from pvfleet.messages import format_count
from pvfleet.model.energy_totals import TotalPeriod

#: Chosen: a partial total, the final one and a correction. More on one day are readings.
_MOST_TIMES_A_DAY = 3
#: Chosen: a few rows may be partial or corrected, but more than this share are something else.
_EXCEPTIONS_SHARE = 0.1


@dataclass(frozen=True)
class TotalsCalendar:
    """How to date the rows of a table of totals."""

    rows: RowPeriod
    site_zone: tzinfo
    #: The zone of timestamps without an offset, if one is stated.
    written_in: tzinfo | None
    #: What a timestamp marks of its period, if that is stated.
    label: str | None
    is_descending: bool


@dataclass(frozen=True)
class ColumnTotals(ColumnValues[np.float64]):
    """Each column's total in every period from the first row to the last, or NaN."""

    #: `datetime64[D]` or `datetime64[M]`, without gaps.
    periods: NDArray[np.datetime64]
    #: For each column, the part of `periods` that its rows speak for.
    spans: dict[int, slice]
    notes: tuple[str, ...]


def to_totals(
    spool: Spool,
    group: int,
    columns: Sequence[Column],
    calendar: TotalsCalendar,
    is_counter: Callable[[Column, Floats], bool],
) -> ColumnTotals:
    """Date the group's rows, and difference the columns whose values, in order, are a counter's.

    Raises InputError if the rows seem to be readings, or those of several inverters.
    """
    days, _, dead_rows = without_reset_clock(*spool.days(group))
    rows = spool.read(group, days[0], days[-1] + 1)[:: -1 if calendar.is_descending else 1]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    wall_s = rows[:, 0].astype(np.int64)
    dates = local_dates(wall_s, rows[:, 1], calendar.written_in, calendar.site_zone)
    is_whole = _whole_rows(wall_s, dates, calendar.rows)
    dtype = calendar.rows.period.dtype
    first, last = np.array([dates.day.min() - 1, dates.day.max()], "datetime64[D]").astype(dtype)
    now = np.datetime64(datetime.now(calendar.site_zone).date()).astype(dtype)
    periods = np.arange(first, min(last + 1, now))
    grids, spans, counters = {}, {}, set()
    is_early, is_overruled = np.zeros((2, len(rows)), bool)
    for column, values in zip(columns, rows.T[TIME_FIELDS:], strict=True):
        known = is_whole & ~np.isnan(values)
        if counts := is_counter(column, values[known]):
            counters.add(column.index)
        dated = _closed_periods(dates, calendar) if counts else _own_periods(dates, calendar)
        is_early |= known & (dated >= now)
        is_over = is_whole & (dated < now)
        places, kept = (dated - first).astype(np.int64), known & is_over
        grid = np.full(len(periods), np.nan)
        # Of the rows of one period, the last is kept.
        filled, from_end = np.unique(places[kept][::-1], return_index=True)
        grid[filled] = values[kept][::-1][from_end]
        is_overruled[kept] |= grid[places[kept]] != values[kept]
        grids[column.index] = np.append(np.nan, counter_steps(grid))[:-1] if counts else grid
        start, end = places[is_over].min(initial=len(grid)), places[is_over].max(initial=-1)
        spans[column.index] = slice(start + counts, end + 1)
    _check_repeats(dates.day, is_overruled)
    period = calendar.rows.period
    if not len(periods) or (is_early.any() and np.isnan(list(grids.values())).all()):
        raise InputError(f"its only totals are of a {period} that is not over. Load it afterwards.")
    set_aside = {
        "dated by a clock that was reset": dead_rows,
        "stamped in daytime, and so not a whole total": int(np.sum(~is_whole)),
        f"of a {period} that is not over": int(is_early.sum()),
        f"for a later one of the same {period} with another value": int(is_overruled.sum()),
    }
    notes = (
        *_dating_notes(dates, calendar, len(counters), len(columns)),
        *(f"Set aside {format_count(n, 'row')} {why}." for why, n in set_aside.items() if n),
    )
    return ColumnTotals(grids, frozenset(counters), periods, spans, notes)


def _whole_rows(wall_s: Integers, dates: LocalDates, rows: RowPeriod) -> Mask:
    """Mark the rows that can be the totals of a whole period."""
    days, times = np.unique(dates.day[np.unique(wall_s, return_index=True)[1]], return_counts=True)
    if times.max() > _MOST_TIMES_A_DAY:
        raise InputError(
            f"it holds a total a {rows.period}, but also {times.max():,} timestamps on "
            f"{day_in_words(int(days[times.argmax()]))}. Put totals and readings in separate files."
        )
    if rows.is_stated:
        return np.ones(len(wall_s), bool)
    count = int(dates.in_daytime.sum())
    if count > max(1, _EXCEPTIONS_SHARE * len(wall_s)) or count == len(wall_s):
        raise InputError(
            f"it has one row a {rows.period}, stamped in daytime, so these may be single readings. "
            f"If they are totals, write only their dates, or {SET_PERIOD}. If not, set "
            "interval_minutes."
        )
    return ~dates.in_daytime


def _own_periods(dates: LocalDates, calendar: TotalsCalendar) -> NDArray[np.datetime64]:
    """Return the period whose total each row holds."""
    ends_at_midnight = calendar.label == "end" and not calendar.rows.names_months
    days = dates.day - (dates.opens_day & ends_at_midnight)
    return days.astype("datetime64[D]").astype(calendar.rows.period.dtype)


def _closed_periods(dates: LocalDates, calendar: TotalsCalendar) -> NDArray[np.datetime64]:
    """Return the period at whose end each row read a counter, or NaT if it is at none's."""
    rows = calendar.rows
    if rows.names_months or _is_read_at_close(calendar):
        return dates.day.astype("datetime64[D]").astype(rows.period.dtype)
    days = (dates.day - dates.opens_day).astype("datetime64[D]")
    closed = days.astype(rows.period.dtype)
    return np.where((days + 2).astype(closed.dtype) > closed, closed, np.datetime64("NaT"))


def _is_read_at_close(calendar: TotalsCalendar) -> bool:
    """Whether a bare date stands beside the counter as its day ended, which is what SMA writes."""
    rows = calendar.rows
    return rows.period is TotalPeriod.DAY and not rows.has_clock and calendar.label is None


def _check_repeats(days: Integers, is_overruled: Mask) -> None:
    count = int(is_overruled.sum())
    if count > max(1, _EXCEPTIONS_SHARE * len(days)) or 2 * count >= len(days):
        raise InputError(
            f"it has {format_count(count, 'row')} whose date comes again with other values, "
            f"first on {day_in_words(int(days[is_overruled][0]))}, as when a file holds several "
            "inverters or has lost its times of day. Set inverter_column in a mapping file, or "
            "export it again."
        )


def _dating_notes(
    dates: LocalDates, calendar: TotalsCalendar, counters: int, columns: int
) -> Iterator[str]:
    period = calendar.rows.period
    yield f"Each row is one {period}, and its energy is stored as that {period}'s total."
    if counters and _is_read_at_close(calendar):
        yield (
            "Counters are taken as read at the end of their date. If they were read at its start, "
            'set label = "start" in a mapping file.'
        )
    is_shifted = calendar.label == "end" and not calendar.rows.names_months
    if counters < columns and is_shifted and dates.opens_day.any():
        yield (
            f"Timestamps mark the end of each {period}, so one at midnight closes the day before. "
            'To overrule this, set label = "start" in a mapping file.'
        )
