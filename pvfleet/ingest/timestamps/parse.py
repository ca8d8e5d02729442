"""Parses columns of timestamps into seconds since 1970."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from math import nan

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pvfleet.errors import InputError
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.arrow import (
    Cells,
    Floats,
    Integers,
    Mask,
    as_floats,
    as_text,
    distinct,
    distinct_rows,
    is_instant,
    is_numeric,
)
from pvfleet.ingest.timestamps.date_text import (
    ANY_ORDER,
    AROUND_CLOCK,
    DateText,
    clock_seconds,
    date_text,
)
from pvfleet.ingest.vocabulary import month_numbers

DAY_S = 86_400
_SERIAL_OF_1970 = 25_569
#: Hours ahead of UTC. Names with several meanings (CST, IST, BST) count only at their own sites.
ZONE_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
    "AWST": 8,
    "NZST": 12,
    "NZDT": 13,
    "JST": 9,
    "HST": -10,
}


class TimestampKind(Enum):
    #: A timestamp in one column, or a date and then a time of day.
    TEXT = auto()
    #: Seconds, milliseconds, microseconds or nanoseconds since 1970, in UTC.
    UNIX = auto()
    #: A spreadsheet's days since 1900, and perhaps a column with the time of day.
    SERIAL = auto()
    #: Columns of year, month, day, hour and minute, of which the later ones may be absent.
    PARTS = auto()
    #: A date, then a column of hours and perhaps one of minutes.
    DATE_AND_HOUR = auto()
    #: A date, then a column in which 915 is 09:15.
    DATE_AND_HHMM = auto()
    #: A date, then a column in which 91500 is 09:15.
    DATE_AND_HHMMSS = auto()
    #: 2021030412 for noon on 4 March.
    COMPACT_HOUR = auto()


@dataclass(frozen=True)
class TimeFormat:
    """Which columns hold the time, and how they write it."""

    kind: TimestampKind
    columns: tuple[int, ...]
    order: str | None = None
    #: Whether any order gives the same dates, as for 11/11/2015. It is then not saved.
    is_order_ambiguous: bool = False
    #: False if the rows hold only dates.
    has_clock: bool = True
    #: How many of the columns give the date: 2 for a year and a day of the year, 3 for a year, a
    #: month and a day, and 0 if the rows hold only a time of day.
    date_columns: int = 1
    #: For such rows, the day since 1970 and where it stands.
    day: int = 0
    day_source: str = ""
    #: A day's hours run from 1 to 24, so each number marks the end of its hour.
    counts_from_one: bool = False
    #: Seconds ahead of UTC for the abbreviations of the site's own time zone.
    zone_names: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Timestamps:
    """Timestamps as a file states them. NaN where a row has none."""

    #: The wall-clock time, in seconds since 1970.
    wall_s: Floats
    #: How far the clock is ahead of UTC; NaN where that is not stated.
    offset_s: Floats


def kind_of_number(cell: str) -> TimestampKind | None:
    """Return the kind of timestamp that this number would be between about 1980 and 2060."""
    number = _number(cell)
    if 29_000 < number < 60_000:
        return TimestampKind.SERIAL
    return TimestampKind.UNIX if any(3e8 < number / 1000**n < 3e9 for n in range(4)) else None


def parse_timestamps(
    batch: Mapping[int, Cells], form: TimeFormat, *, keep_wall: bool
) -> Timestamps:
    """Parse a batch's timestamps. Unless `keep_wall`, those with offsets may come back in UTC."""
    columns = [batch[index] for index in form.columns]
    unstated = np.full(len(columns[0]), nan)
    if form.kind is TimestampKind.PARTS:
        year, month, *rest = columns
        parts = [_numbers(year), _months(month), *map(_numbers, rest)]
        return Timestamps(_from_parts(parts), unstated)
    if form.kind is TimestampKind.COMPACT_HOUR:
        digits = _numbers(columns[0])
        parts = [digits // 10**6, *(digits // 10**n % 100 for n in (4, 2, 0))]
        return Timestamps(_from_parts(parts), unstated)
    if form.kind is TimestampKind.SERIAL:
        wall_s = np.rint((_numbers(columns[0]) - _SERIAL_OF_1970) * DAY_S)
        wall_s += _from_text(columns[1], form)[1] if columns[1:] else 0
        return Timestamps(wall_s, unstated)
    if form.kind is TimestampKind.UNIX:
        seconds = _numbers(columns[0])
        for _ in range(3):
            seconds = np.where(seconds > 1e11, seconds / 1000, seconds)
        return Timestamps(np.rint(seconds), np.zeros_like(seconds))
    dates, clocks = columns[: form.date_columns], columns[form.date_columns :]
    if len(dates) == 1 and not clocks and (converted := _without_parsing(dates[0], keep_wall)):
        return converted
    if len(dates) == 1:
        day, clock_s, offset_s = _from_text(dates[0], form)
        clock_s = np.nan_to_num(clock_s)  # Spreadsheets write midnight as a bare date.
    else:
        day, clock_s, offset_s = _days_of_parts(dates, form), np.zeros_like(unstated), unstated
    if clocks and form.kind is TimestampKind.TEXT:
        _, clock_s, clock_offset_s = _from_text(clocks[0], form)
        offset_s = np.fmax(offset_s, clock_offset_s)
    elif clocks:
        hour, minute, *_ = [*map(_numbers, clocks), 0]
        if form.kind is TimestampKind.DATE_AND_HHMM:
            hour, minute = np.divmod(hour, 100)
        elif form.kind is TimestampKind.DATE_AND_HHMMSS:
            hour, minute = hour // 10_000, hour // 100 % 100 + hour % 100 / 60
        clock_s = np.where((hour >= 0) & (hour <= 24), hour * 3600 + minute * 60, nan)
    # A day of the year may hold the time as its fraction.
    return Timestamps(np.rint((np.floor(day) if clocks else day) * DAY_S + clock_s), offset_s)


def _days_of_parts(parts: Sequence[Cells], form: TimeFormat) -> Floats:
    if not parts:
        return np.array([float(form.day)])
    if len(parts) == 3:
        return _from_parts([_numbers(parts[0]), _months(parts[1]), _numbers(parts[2])]) / DAY_S
    year, ordinal = map(_numbers, parts)
    day = _from_parts([year]) / DAY_S + ordinal - 1
    return np.where((ordinal >= 1) & (day < _from_parts([year + 1]) / DAY_S), day, nan)


def _from_typed(cells: Cells, keep_wall: bool) -> Timestamps:
    """Convert a column of Arrow dates or timestamps."""
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.timestamp("ms"))
    per_second = 1000 ** ["s", "ms", "us", "ns"].index(cells.type.unit)
    seconds = np.rint(as_floats(cells) / per_second)
    if keep_wall and cells.type.tz:
        from pyarrow.compute import local_timestamp

        wall_s = _from_typed(local_timestamp(cells), keep_wall).wall_s
        return Timestamps(wall_s, wall_s - seconds)
    return Timestamps(seconds, np.full(len(cells), 0.0 if cells.type.tz else nan))


def _without_parsing(cells: Cells, keep_wall: bool) -> Timestamps | None:
    """Convert typed timestamps, or text that is ISO 8601 throughout. Return None for any other."""
    if is_instant(cells.type):
        return _from_typed(cells, keep_wall)
    for zone in [None] if keep_wall else [None, "UTC"]:
        with suppress(pa.ArrowInvalid):
            kind, texts = pa.timestamp("us", zone), as_text(cells)
            texts[:1].cast(kind)  # A cast fails slowly, so one cell goes first.
            return _from_typed(texts.cast(kind), keep_wall)
    return None


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return nan
    return number if abs(number) < 1e19 else nan


def _numbers(cells: Cells) -> Floats:
    if is_numeric(cells.type):
        return np.where(np.abs(numbers := as_floats(cells)) < 1e19, numbers, nan)
    texts, indices = distinct(cells)
    return np.array([_number(text) for text in texts])[indices]


def _months(cells: Cells) -> Floats:
    texts, indices = distinct(cells)
    months = [month_numbers().get(plain_name(text)) or _number(text) for text in texts]
    return np.array(months, dtype=float)[indices]


def _from_parts(parts: Sequence[Floats]) -> Floats:
    defaults = (nan, 1, 1, 0, 0)[len(parts) :]
    filled = [*parts, *(np.full_like(parts[0], value) for value in defaults)]
    year, month, day, hour, minute = filled
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for n in (0, 1)
    )
    valid &= first + day <= following
    return np.where(valid, np.rint((first + day - 1) * DAY_S + hour * 3600 + minute * 60), nan)


@dataclass(frozen=True)
class _SplitColumn:
    """A column's distinct dates and times of day, and the index of each row's among them."""

    dates: list[tuple[str, DateText | None]]
    date_of_row: Integers
    clocks: list[str]
    clock_of_row: NDArray[np.int32]


def _split(cells: Cells) -> _SplitColumn:
    from pyarrow.compute import extract_regex

    before, clock, after = extract_regex(as_text(cells), AROUND_CLOCK).flatten()
    texts, date_of_row = distinct_rows([before, after])
    dates = [("".join(text).strip(), date_text(*text)) for text in texts]
    return _SplitColumn(dates, date_of_row, *distinct(clock))


def dates_in(cells: Cells) -> dict[str, DateText]:
    """Return the column's distinct dates, by their text."""
    return {text: date for text, date in _split(cells).dates if date and date.days}


def _from_text(cells: Cells, form: TimeFormat) -> tuple[Floats, Floats, Floats]:
    """Return each row's day since 1970, seconds since midnight, and offset from UTC in seconds."""
    split = _split(cells)
    fields = np.array([_fields(text, date, form) for text, date in split.dates], dtype=float)
    day, own_clock_s, offset_s, half_day_s = fields[split.date_of_row].T
    clocks = np.array([clock_seconds(text) if text else nan for text in split.clocks], dtype=float)
    clock_s = clocks[split.clock_of_row]
    written: Mask = np.array([bool(text) for text in split.clocks])[split.clock_of_row]
    twelve_hour = ~np.isnan(half_day_s) & (clock_s < 13 * 3600)
    clock_s = np.where(twelve_hour, clock_s % (DAY_S / 2) + half_day_s, clock_s)
    day = np.where(written & np.isnan(clock_s), nan, day)
    return day, np.where(written, clock_s, own_clock_s), offset_s


def _fields(text: str, date: DateText | None, form: TimeFormat) -> tuple[float | None, ...]:
    if date is None:
        return (None,) * 4
    day = date.days.get(ANY_ORDER, date.days.get(form.order or ""))
    if day is None and form.order and (others := set(date.days) - {"ymd"}):
        raise InputError(
            f"{text} is a date in the order {min(others)}, but the column is read as {form.order}. "
            "Write all dates alike, or set date_order in a mapping file."
        )
    offset_s = date.offset_s
    if name := date.zone_name:
        if name not in form.zone_names and name not in ZONE_HOURS:
            raise InputError(
                f"{name} is not a name of the site's time zone, nor one with a single meaning. "
                "Give the zone with --timezone."
            )
        offset_s = form.zone_names.get(name, ZONE_HOURS.get(name, 0) * 3600)
    return day, date.clock_s, offset_s, {"a": 0, "p": DAY_S / 2}.get(date.meridiem or "")
