"""Finds the columns that hold a table's time, and their format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import mode

from pvfleet.errors import InputError
from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.header import Header, date_part_columns, edge_columns
from pvfleet.ingest.layout.titles import day_outside_rows
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.tables.arrow import distinct
from pvfleet.ingest.tables.batches import batches
from pvfleet.ingest.timestamps.date_order import Spacing, find_orders, order_in_header
from pvfleet.ingest.timestamps.date_text import ANY_ORDER, parse_timestamp_text
from pvfleet.ingest.timestamps.parse import TimeFormat, TimestampKind, dates_in, kind_of_number
from pvfleet.ingest.vocabulary import header_words, meanings_of, phrases

_WHOLE = re.compile(r"\d{1,6}(\.0)?")
_CLOCK_MEANINGS = {"hour", "minute", "statistic", "time", "start", "end", "utc", "filler"}
_COMPACT_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")


@dataclass(frozen=True)
class _Candidate:
    """A column that holds dates, times of day, or both."""

    index: int
    kind: TimestampKind
    has_date: bool = True
    has_clock: bool = True
    has_offset: bool = False
    needs_order: bool = False
    #: Counted in the first rows. A column with an installation date has only one.
    distinct_values: int = 0


def find_time_format(header: Header, mapping: FileMapping, *, monthly: bool = False) -> TimeFormat:
    """Find how to read the table's time. With `monthly`, rows may be a day or a month apart."""
    stated = [header.index_of(name) for name in mapping.time_columns]
    if len(stated) > 3 or (len(stated) > 1 and not _candidate(header, stated[0])):
        return _format_of_parts(header, stated[:5], stated, monthly=monthly)
    indices = stated or edge_columns(len(header.names))
    found = [each for index in indices if (each := _candidate(header, index, bool(stated)))]
    chosen = _choose(found, header.names)
    parts = () if stated else date_part_columns(header.names)
    if parts and (not chosen or (len(parts) > 3 and not chosen[-1].has_clock)):
        return _format_of_parts(header, parts, indices, monthly=monthly)
    if not chosen:
        return _format_of_one_day(header, mapping, indices)
    first = chosen[0]
    form = TimeFormat(first.kind, tuple(each.index for each in chosen), mapping.date_order)
    # A spreadsheet may write each date with a midnight after it, and the hour elsewhere.
    is_bare_date = not chosen[-1].has_clock or (len(chosen) == 1 and _is_midnights(header, first))
    needs_hours = is_bare_date and not monthly and first.kind is TimestampKind.TEXT
    hourly = _with_hours(form, header, indices) if needs_hours else None
    form = hourly or replace(form, has_clock=chosen[-1].has_clock)
    if form.order or not first.needs_order:
        return form
    return with_date_order(header, form, "day or month" if monthly else "day")


def with_date_order(header: Header, form: TimeFormat, spacing: Spacing) -> TimeFormat:
    """Find the order of day and month in the first column, whose dates lie `spacing` apart."""
    index = form.columns[0]
    name = header.names[index]
    try:
        orders = find_orders(
            (dates_in(batch[index]) for batch in batches(header.body, [index])),
            hint=order_in_header(name) or header.vendor.date_order,
            spacing=spacing,
            remedy='Set date_order to "dmy" or "mdy" in a mapping file.',
        )
    except InputError as error:
        raise in_column(name, str(error)) from None
    return replace(form, order=next(iter(orders), None), is_order_ambiguous=len(orders) > 1)


def _is_midnights(header: Header, date: _Candidate) -> bool:
    return all(cell.endswith((" 00:00:00", " 00:00")) for cell in header.cells(date.index))


def _format_of_one_day(header: Header, mapping: FileMapping, among: Sequence[int]) -> TimeFormat:
    """Return the format of rows that hold only a time of day."""
    form = _with_clock(TimeFormat(TimestampKind.TEXT, (), date_columns=0), header, among)
    if form and (dated := day_outside_rows(header, mapping)):
        return replace(form, day=dated[0], day_source=dated[1])
    if form:
        raise InputError(
            "its rows hold only times of day, and neither a title nor the file's name gives their "
            "date. Put it in the name, as in 2021-03-04.csv, or set date in a mapping file."
        )
    raise InputError(
        "no column holds dates. Add them, or set time_columns in a mapping file to the "
        "columns that do."
    )


def _with_clock(form: TimeFormat, header: Header, among: Sequence[int]) -> TimeFormat | None:
    """Complete a date by a column of times of day, in any spelling; None if there is none."""
    found = (_candidate(header, index) for index in among if index not in form.columns)
    if clock := next((each for each in found if each and not each.has_date), None):
        return replace(form, columns=(*form.columns, clock.index), has_clock=True)
    return _with_hours(replace(form, has_clock=True), header, among)


def _candidate(header: Header, index: int, stated: bool = False) -> _Candidate | None:
    cells = header.cells(index)
    cells = cells[:: max(1, len(cells) // 20)]
    named = stated or "time" in meanings_of(header.names[index])
    if not named and index > 0 and all(cell.isdigit() for cell in cells):
        return None
    parsed = [each for each in map(parse_timestamp_text, cells) if each]
    if parsed and len(parsed) >= len(cells) / 2:
        return _Candidate(
            index,
            TimestampKind.TEXT,
            has_date=any(each.date.days for each in parsed),
            has_clock=any(each.has_clock for each in parsed),
            has_offset=any(
                each.date.offset_s is not None or each.date.zone_name for each in parsed
            ),
            needs_order=any(each.date.days and ANY_ORDER not in each.date.days for each in parsed),
            distinct_values=len(set(cells)),
        )
    # As Unix time these would lie past 2030, and hardly all spell a date.
    if named and cells and all(map(_COMPACT_HOUR.fullmatch, cells)):
        return _Candidate(index, TimestampKind.COMPACT_HOUR, distinct_values=len(set(cells)))
    kinds = [kind for kind in map(kind_of_number, cells) if kind]
    if (named or index == 0) and kinds and len(kinds) >= len(cells) / 2:
        kind = mode(kinds)
        return _Candidate(
            index,
            kind,
            has_clock=kind is TimestampKind.UNIX or not all(map(str.isdigit, cells)),
            has_offset=kind is TimestampKind.UNIX,
            distinct_values=len(set(cells)),
        )
    return None


def _choose(found: Sequence[_Candidate], names: Sequence[str]) -> list[_Candidate]:
    """Choose one column of timestamps, or one of dates and one of times of day."""

    def score(each: _Candidate) -> tuple[bool, ...]:
        meanings = meanings_of(names[each.index])
        is_named = "time" in meanings or each.kind is TimestampKind.TEXT
        is_exact = each.has_offset or "utc" in meanings
        return each.distinct_values > 1, is_named, "end" not in meanings, is_exact

    dates = [each for each in found if each.has_date]
    clocks = [c for c in found if not c.has_date and not _times_a_peak(names[c.index])]
    whole = max((each for each in dates if each.has_clock), key=score, default=None)
    if whole and (whole.distinct_values > 1 or not clocks):
        is_day_only = whole.kind is TimestampKind.TEXT and any(
            c.distinct_values > whole.distinct_values for c in clocks
        )
        return [whole, max(clocks, key=score)] if is_day_only else [whole]
    texts = [each for each in dates if each.kind is TimestampKind.TEXT or not each.has_clock]
    if not texts:
        return []
    return [max(texts, key=score), *sorted(clocks, key=score, reverse=True)[:1]]


def _times_a_peak(name: str) -> bool:
    """Whether a column says when a day's peak was, and so not when its row was."""
    return meanings_of(name) & {"statistic", "minute"} == {"statistic"}


def _with_hours(form: TimeFormat, header: Header, among: Sequence[int]) -> TimeFormat | None:
    """Complete a bare date by a column of hours, hours and minutes, or HHMM; None if none fits."""
    meanings = {n: _clock_meanings(header, n) for n in among if n not in form.columns}
    hours = [n for part in ("hour", "time") for n, means in meanings.items() if part in means]
    minutes = [n for n, means in meanings.items() if "minute" in means]
    for index in hours:
        numbers = _numbers_in(header, index)
        if len(numbers) < 2:
            continue
        form = replace(form, kind=TimestampKind.DATE_AND_HOUR, columns=(*form.columns, index))
        if max(numbers) > 2400 and all(
            n % 100 < 60 and n // 100 % 100 < 60 and n <= 240_000 for n in numbers
        ):
            return replace(form, kind=TimestampKind.DATE_AND_HHMMSS)
        if max(numbers) >= 100 and all(n % 100 < 60 and n <= 2400 for n in numbers):
            form = replace(form, kind=TimestampKind.DATE_AND_HHMM)
            return replace(form, counts_from_one=2400 in numbers and 0 not in numbers)
        if max(numbers) > 24:
            raise in_column(
                header.names[index],
                f"it counts to {max(numbers)}, so it is not the hour on a clock. "
                "Write times like 12:15.",
            )
        counts_from_one = 24 in numbers and 0 not in numbers
        if counts_from_one and minutes:
            raise in_column(
                header.names[index],
                "it counts from 1 to 24, so its minutes could lie before or after each hour. "
                "Write times like 12:15.",
            )
        return replace(form, columns=(*form.columns, *minutes[:1]), counts_from_one=counts_from_one)
    return None


def _format_of_parts(
    header: Header, columns: Sequence[int], among: Sequence[int], *, monthly: bool
) -> TimeFormat:
    """Return the format of columns that start with a year. A time of day may be `among` them."""
    is_ordinal = "ordinal" in meanings_of(header.names[columns[1]]) or any(
        cell.isdecimal() and float(cell) > 12 for cell in header.cells(columns[1])[:1]
    )
    width = 2 if is_ordinal else 3
    date = TimeFormat(TimestampKind.TEXT, tuple(columns[:width]), date_columns=width)
    if is_ordinal:
        date = replace(date, has_clock=not all(map(_WHOLE.fullmatch, header.cells(columns[1]))))
        return (None if monthly else _with_clock(date, header, among)) or date
    is_hour = len(columns) > 3 and not any(":" in cell for cell in header.cells(columns[3]))
    if len(columns) > 2 and not (is_hour or monthly) and (form := _with_clock(date, header, among)):
        return form
    hours = _numbers_in(header, columns[3]) if len(columns) == 4 else set()
    return TimeFormat(
        TimestampKind.PARTS,
        tuple(columns),
        has_clock=len(columns) > 3,
        counts_from_one=24 in hours and 0 not in hours,
    )


def _clock_meanings(header: Header, index: int) -> set[str]:
    """Return the header's meanings if it names only time and heads whole numbers, else none."""
    words = list(phrases(header_words(header.names[index][:200])))
    meanings = {meaning for word in words for meaning in word.meanings}
    cells = header.cells(index)
    is_whole = sum(_WHOLE.fullmatch(cell) is not None for cell in cells) > 0.9 * len(cells)
    is_clock = meanings <= _CLOCK_MEANINGS and all(word.meanings for word in words)
    return meanings if is_whole and is_clock else set()


def _numbers_in(header: Header, index: int) -> set[int]:
    texts = {text for batch in batches(header.body, [index]) for text in distinct(batch[index])[0]}
    return {int(float(text)) for text in texts if _WHOLE.fullmatch(text.strip())}
