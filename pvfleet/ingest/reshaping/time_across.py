"""Unpivots a table whose header holds time: a column per day, time of day or month."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header, find_header, is_unit
from pvfleet.ingest.mapping import FileMapping, TableShape
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.arrow import as_text
from pvfleet.ingest.tables.batches import Table, batches, check_skipped, counted_batches
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.tables.typed import RecordBatch, typed_table
from pvfleet.ingest.timestamps.date_text import DATE_IN_TEXT, clock_seconds, parse_timestamp_text
from pvfleet.ingest.timestamps.parse import TimestampKind, kind_of_number
from pvfleet.ingest.vocabulary import meanings_of, month_numbers

_CLOCK_IN_TEXT = re.compile(r"(?<![\d:])\d\d?:\d\d(?::00)?(?: ?[AP]M\b)?(?![\d:])", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?")
_NUMBERED = re.compile(r"\D{0,12}?(\d\d?)\D{0,6}")
_MINUTES_A_DAY, _NOON_S = 1440, 43_200
#: Chosen: fewer times than this in a row may be a title's, such as those of sunrise and sunset.
_FEWEST_TIMES = 6
_ROWS_SEARCHED = 30
#: What heads the new column that holds the time from the header.
_TIME_HEADERS = {
    TableShape.COLUMN_PER_DAY: "date",
    TableShape.COLUMN_PER_TIME: "time of day",
    TableShape.COLUMN_PER_MONTH: "month",
}


@dataclass(frozen=True)
class _Across:
    """The columns that are headed by time, each with its time and the rest of its header."""

    shape: TableShape
    indices: Sequence[int]
    times: Sequence[str]
    quantities: Sequence[str]


def unpivoted(table: Table, mapping: FileMapping) -> Header | None:
    """Return the header of the table with a row for each cell, or None if time is not across it."""
    if mapping.shape is TableShape.PLAIN or mapping.header_rows == 0 or mapping.headers:
        return None
    for number, row in enumerate(table.head[:-1]):
        is_possible = row.line == mapping.header_line or (
            mapping.header_line is None and number < _ROWS_SEARCHED
        )
        if is_possible and (across := _across(row, table.head[number + 1 :][:8], mapping.shape)):
            return _header(table, row, table.head[number + 1], across)
    if mapping.shape:
        raise InputError(
            f"no header fits the mapping's shape, {mapping.shape}. Set header_line to the line "
            "that holds the dates, the times of day or the months."
        )
    return None


def _across(row: Row, below: Sequence[Row], stated: TableShape | None) -> _Across | None:
    """Read the row as a header of days or of times, if the rows below hold the other."""
    # A row of readings starts with one date, and a header of days would go on with another.
    starts = [
        each and each.date.days and not each.has_clock
        for each in map(parse_timestamp_text, row.cells[:2])
    ]
    if len(starts) < 2 or (parse_timestamp_text(row.cells[0]) and not all(starts)):
        return None
    for across in (_days(row), _times(row), _numbered_periods(row), _months(row)):
        if across is None or stated not in (None, across.shape):
            continue
        others = sorted(set(range(len(row.cells))) - set(across.indices))
        cells = [cell for each in below for n in across.indices if (cell := each.cell(n))]
        if stated or (
            sum(bool(number_in(cell)) for cell in cells) > len(cells) / 2
            and _completes(across.shape, row, below[len(below) // 2], others)
        ):
            return across
    return None


def _completes(shape: TableShape, header: Row, row: Row, others: Sequence[int]) -> bool:
    """Whether the row holds the part of the time that the header lacks, and only that part."""
    stamps = [s for n in others if (s := parse_timestamp_text(_MIDNIGHT.sub("", row.cell(n))))]
    has_date, has_clock = any(s.date.days for s in stamps), any(s.has_clock for s in stamps)
    meanings = {meaning for n in others for meaning in meanings_of(header.cell(n))}
    if shape is TableShape.COLUMN_PER_MONTH:
        return "year" in meanings and not stamps and not meanings & {"day", "hour"}
    if shape is TableShape.COLUMN_PER_DAY:
        return (has_clock or "hour" in meanings) and not has_date
    serials = (row.cell(index) for index in others if "time" in meanings_of(header.cell(index)))
    has_bare_date = any(s.date.days and not s.has_clock for s in stamps) or any(
        cell.isdigit() and kind_of_number(cell) is TimestampKind.SERIAL for cell in serials
    )
    has_bare_clock = any(not s.date.days for s in stamps) or any(
        "hour" in meanings_of(name) and name.isalpha() for name in map(header.cell, others)
    )
    return (has_bare_date or {"year", "month", "day"} <= meanings) and not has_bare_clock


def _headed_by(
    row: Row, shape: TableShape, pattern: re.Pattern[str], fewest: int
) -> _Across | None:
    found = {
        index: match
        for index, cell in enumerate(row.cells)
        if (match := pattern.search(cell[:200])) and parse_timestamp_text(match[0])
    }
    if len(found) < fewest:
        return None
    rests = [_MIDNIGHT.sub("", m.string[: m.start()] + m.string[m.end() :]) for m in found.values()]
    # "Mon 14.06.2024" names no quantity.
    are_days = all(parse_timestamp_text(match.string) for match in found.values())
    quantities = ["" if are_days else rest.strip(" _-,") for rest in rests]
    return _Across(shape, list(found), [match[0] for match in found.values()], quantities)


def _days(row: Row) -> _Across | None:
    across = _headed_by(row, TableShape.COLUMN_PER_DAY, DATE_IN_TEXT, 1)
    is_most = across and len(across.indices) >= sum(map(bool, row.cells)) / 2 - 1
    return across if is_most else None


def _times(row: Row) -> _Across | None:
    across = _headed_by(row, TableShape.COLUMN_PER_TIME, _CLOCK_IN_TEXT, _FEWEST_TIMES)
    if across is None or any(DATE_IN_TEXT.search(row.cells[n][:200]) for n in across.indices):
        return None
    times, previous_s = [], dict[str, float]()
    for time, quantity in zip(across.times, across.quantities, strict=True):
        ends_the_day = _seconds(time) == 0 and previous_s.get(quantity, 0) > _NOON_S
        times.append("24:00" if ends_the_day else time)
        previous_s[quantity] = _seconds(time)
    return replace(across, times=times)


def _seconds(time: str) -> float:
    clock = time.upper().rstrip(" APM")
    seconds = clock_seconds(clock) or 0
    return seconds if clock == time else seconds % _NOON_S + _NOON_S * ("P" in time.upper())


def _numbered_periods(row: Row) -> _Across | None:
    """Read headers such as H1 to H24, or 0 to 47, as the periods of a day."""
    numbers = {n: int(m[1]) for n, cell in enumerate(row.cells) if (m := _NUMBERED.fullmatch(cell))}
    count, first = len(numbers), min(numbers.values(), default=2)
    if count not in (24, 48, 96) or first > 1:
        return None
    if list(numbers.values()) != list(range(first, first + count)):
        return None
    if any("inverter" in meanings_of(row.cells[index]) for index in numbers):
        return None
    # Counted from 1, a period's number is its end, as the span will show.
    minutes = [number * _MINUTES_A_DAY // count for number in numbers.values()]
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    rests = [re.sub(r"\d", " ", row.cells[index]).strip(" _-") for index in numbers]
    is_told = [bool(meanings_of(rest) - {"hour", "time", "temperature"}) for rest in rests]
    quantities = [rest if told else "" for rest, told in zip(rests, is_told, strict=True)]
    return _Across(TableShape.COLUMN_PER_TIME, list(numbers), times, quantities)


def _months(row: Row) -> _Across | None:
    """Read headers that name the twelve months in their order."""
    numbers = {n: month_numbers().get(plain_name(cell[:20])) for n, cell in enumerate(row.cells)}
    indices = [index for index, number in numbers.items() if number]
    if [numbers[index] for index in indices] != list(range(1, 13)):
        return None
    return _Across(TableShape.COLUMN_PER_MONTH, indices, [str(n) for n in range(1, 13)], [""] * 12)


def _header(table: Table, row: Row, below: Row, across: _Across) -> Header:
    units = [below.cell(index) for index in across.indices]
    has_units = all(map(is_unit, units))
    if has_units:
        pairs = zip(across.quantities, units, strict=True)
        across = replace(across, quantities=[f"{name} [{unit}]".strip() for name, unit in pairs])
    source = find_header(table, FileMapping(header_line=row.line, header_rows=1 + has_units))
    rows, skipped = 0, None
    for batch, skipped in counted_batches(source.body, [0]):  # noqa: B007
        rows += len(batch.get(0, ()))
    if skipped:
        check_skipped(skipped, rows)
    long = typed_table(partial(_unpivoted_batches, source, across))
    long = replace(long, delimiter=table.delimiter, code_page=table.code_page)
    each = "day" if across.shape is TableShape.COLUMN_PER_DAY else _TIME_HEADERS[across.shape]
    return replace(
        find_header(long, FileMapping(header_rows=1)),
        titles=source.titles,
        vendor=source.vendor,
        source=source.body,
        settings={"shape": across.shape},
        notes=(f"It has a column for each {each}.", *(skipped.notes() if skipped else ())),
    )


def _unpivoted_batches(source: Header, across: _Across) -> Iterator[RecordBatch]:
    others = [n for n in range(len(source.names)) if n not in across.indices]
    others = [n for n in others if not _is_summary(source, n, across)]
    is_stacked = len(set(across.quantities)) > 1
    names = [source.names[index] for index in others]
    names.append(_TIME_HEADERS[across.shape])
    names += ["quantity", "value"] if is_stacked else [f"value {across.quantities[0]}".strip()]
    headers = [pa.array(across.times), *([pa.array(across.quantities)] if is_stacked else [])]
    width = len(across.indices)
    for batch in batches(source.body, [*others, *across.indices]):
        values = pa.concat_arrays([as_text(batch[index]) for index in across.indices])
        height = len(values) // width
        row, column = np.divmod(np.arange(len(values)), width)
        if across.shape is TableShape.COLUMN_PER_DAY:  # Either way, rows come in the order of time.
            column, row = np.divmod(np.arange(len(values)), height)
        columns = [batch[index].take(row) for index in others]
        columns += [each.take(column) for each in headers]
        yield pa.record_batch([*columns, values.take(column * height + row)], names=names)


def _is_summary(header: Header, index: int, across: _Across) -> bool:
    """Whether a column sums up its row, or says when it was saved."""
    meanings, cells = meanings_of(header.names[index]), header.cells(index)[:20]
    if meanings & {"total", "statistic"}:
        return True
    is_time = bool(meanings & {"time", "hour"}) and header.names[index].isalpha()
    stamps = filter(None, map(parse_timestamp_text, cells))
    has_figures = any(map(number_in, cells)) or any(s.date.days and s.has_clock for s in stamps)
    return index > across.indices[0] and has_figures and not is_time
