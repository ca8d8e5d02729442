"""Tells a table of daily or monthly totals from one of readings, by the spacing of its rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.names import split_words
from pvfleet.ingest.tables.arrow import Integers
from pvfleet.ingest.tables.batches import batches
from pvfleet.ingest.timestamps.intervals import HOUR_S, commonest_gap_s
from pvfleet.ingest.timestamps.parse import DAY_S, TimeFormat, TimestampKind, parse_timestamps
from pvfleet.ingest.vocabulary import meanings_of
from pvfleet.model.energy_totals import TotalPeriod

SET_PERIOD = 'set period to "day" or "month" in a mapping file'
#: Chosen: a day, less a change of the clocks and some jitter.
_SHORTEST_DAY_S = 22 * HOUR_S
#: Chosen: the first month may bear the date of commissioning, and the last that of the export.
_LEAST_SHARE_ON_EDGES = 0.6
#: Chosen: twice the days of the longest record that is read.
_MOST_INSTANTS = 30_000


@dataclass(frozen=True)
class RowPeriod:
    """What each row of a table of totals stands for, and how its date is written."""

    period: TotalPeriod
    #: Whether a mapping says so, in which case no time of day casts doubt on it.
    is_stated: bool
    has_clock: bool
    #: Whether the dates have no day, as in 2021-06.
    names_months: bool


def has_a_row_a_day(
    header: Header, form: TimeFormat, mapping: FileMapping, columns: Sequence[Column]
) -> bool:
    """Whether the rows lie a day or more apart. For most readings, the first batch settles it."""
    if mapping.period or (mapping.interval_minutes and form.has_clock):
        return bool(mapping.period)
    gap_s = None
    for instants_s in _instants_so_far(header, form):
        gap_s = commonest_gap_s(instants_s)
        if gap_s and gap_s < _SHORTEST_DAY_S:
            return False
    return bool(gap_s) or not form.has_clock or _is_lone_total(header, form, columns)


def find_period(header: Header, form: TimeFormat, mapping: FileMapping) -> RowPeriod:
    """Find whether such rows are days or months. Raises InputError if they seem to be neither."""
    names_months = _names_months(header, form)
    period = mapping.period
    if period is None:
        *_, instants_s = _instants_so_far(header, form)
        period = _by_spacing(np.unique(instants_s // DAY_S), names_months, header, form)
    return RowPeriod(period, mapping.period is not None, form.has_clock, names_months)


def _instants_so_far(header: Header, form: TimeFormat) -> Iterator[Integers]:
    """Yield the distinct timestamps of ever more of the table."""
    yield (seen := np.empty(0, np.int64))
    for batch in batches(header.body, form.columns):
        wall_s = parse_timestamps(batch, form, keep_wall=False).wall_s
        seen = np.union1d(seen, wall_s[np.isfinite(wall_s)].astype(np.int64))
        yield seen
        if len(seen) > _MOST_INSTANTS:
            return


def _is_lone_total(header: Header, form: TimeFormat, columns: Sequence[Column]) -> bool:
    """Whether a table with one timestamp has energy at local midnight, as no reading does."""
    outputs = [column for column in columns if column.is_output]
    if not all(column.is_amount and not column.named_counter for column in outputs):
        return False
    if (batch := next(batches(header.body, form.columns), None)) is None:
        return False
    times = parse_timestamps(batch, form, keep_wall=True)
    is_midnight = (times.wall_s % DAY_S == 0) & (times.offset_s != 0)
    cells = (cell for column in outputs for cell in header.cells(column.index))
    return bool(is_midnight.any()) and any(re.match(r"[0.,]*[1-9]", cell) for cell in cells)


def _names_months(header: Header, form: TimeFormat) -> bool:
    if form.kind is TimestampKind.PARTS:
        return len(form.columns) == 2
    cells = header.cells(form.columns[0])
    is_text = form.kind is TimestampKind.TEXT and len(form.columns) == 1
    return is_text and sum(len(split_words(cell)) == 2 for cell in cells) > len(cells) / 2


def _by_spacing(
    days: Integers, names_months: bool, header: Header, form: TimeFormat
) -> TotalPeriod:
    gaps = np.diff(days)
    if not len(gaps):
        return TotalPeriod.MONTH if names_months else TotalPeriod.DAY
    usual = int(np.quantile(gaps, 0.5, method="lower"))
    if gaps.min() == 1 and usual < 7:
        return TotalPeriod.DAY
    dates = days.astype("datetime64[D]")
    is_on_edge = (dates - 1).astype("datetime64[M]") != (dates + 1).astype("datetime64[M]")
    meanings = meanings_of(header.names[form.columns[-1]])
    is_monthly = 28 <= usual <= 31 and is_on_edge.mean() >= _LEAST_SHARE_ON_EDGES
    if is_monthly and (len(gaps) > 1 or "day" not in meanings):
        return TotalPeriod.MONTH
    # Scattered dates say nothing themselves, but their header may.
    if "month" in meanings and names_months:
        return TotalPeriod.MONTH
    if "day" in meanings and not names_months:
        return TotalPeriod.DAY
    raise InputError(
        f"its rows are typically {usual:,} days apart, but totals must be those of days or of "
        f"calendar months. Export it by day. If each row is one day or month, {SET_PERIOD}."
    )
