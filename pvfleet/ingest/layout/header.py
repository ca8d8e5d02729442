"""Finds a table's header among the titles above it, and joins its rows into column names."""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line
from pvfleet.ingest.limits import MAX_HEAD_ROWS
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.batches import NO_ROWS, Body, Table
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.timestamps.date_text import parse_timestamp_text
from pvfleet.ingest.timestamps.parse import kind_of_number
from pvfleet.ingest.vocabulary import VendorProfile, find_vendor, header_words, meanings_of, phrases
from pvfleet.messages import format_count, format_list

_MOST_HEADER_ROWS = 8
#: Time is looked for in so many columns from the left, and as many from the right.
_EDGE_COLUMNS = 12
_NO_VALUE = re.compile(r"\W*(nan|na|n/a|null|none|inf)?\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A table's column names, with the rows around them that help to classify the columns."""

    body: Body
    #: Each column's header rows, joined. No two are equal.
    names: tuple[str, ...]
    #: The rows above the header.
    titles: tuple[Row, ...]
    #: The first rows under it.
    sample: tuple[Row, ...]
    vendor: VendorProfile
    #: Without folders or suffixes.
    file_name: str = ""
    #: The table as the file has it, if that has another shape.
    source: Body | None = None
    #: The mapping's settings that give it this shape, where they were found and not stated.
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(self.names).encode()).hexdigest()

    @property
    def is_stacked(self) -> bool:
        """Whether the file has a row per measurement, so that each has timestamps of its own."""
        return "value_column" in self.settings

    @cached_property
    def title_lines(self) -> list[str]:
        return [" ".join(row.cells).strip()[:500] for row in self.titles]

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip_longest(*(row.cells for row in self.sample), fillvalue=""))

    def completed(self, mapping: FileMapping) -> FileMapping:
        """Return the mapping with the settings that were found, where it has none of its own."""
        found = {n: v for n, v in self.settings.items() if getattr(mapping, n) in (None, ())}
        return replace(mapping, **found)

    def cells(self, index: int) -> list[str]:
        """Return the column's first cells that are not blank."""
        return list(filter(None, self._columns[index])) if index < len(self._columns) else []

    def index_of(self, name: str) -> int:
        """Find the column that a mapping names, by its whole name or by one header row's cell."""
        if name in self.names:
            return self.names.index(name)
        matches = [
            index
            for index, whole in enumerate(self.names)
            for text in {plain_name(t) for t in (whole, *(r.cell(index) for r in self.body.header))}
            if text == plain_name(name)
        ]
        if len(matches) != 1:
            raise InputError(
                f"the mapping names a column {name!r}, which fits {len(matches) or 'none'} of "
                f"{format_list(self.names, most=12)}. Copy the name from --dry-run."
            )
        return matches[0]


def find_header(table: Table, mapping: FileMapping) -> Header:
    """Find the header where the mapping says, or else above the first run of timestamps."""
    head = table.head
    header_rows = 0 if mapping.headers and mapping.header_rows is None else mapping.header_rows
    if mapping.header_line is None and header_rows is None:
        first, end = _locate(head)
    else:
        first = sum(row.line < (mapping.header_line or 1) for row in head)
        end = first + (1 if header_rows is None else header_rows)
    rows, sample = head[first:end], head[end:]
    if not sample:
        raise InputError(NO_ROWS)
    first_line = sample[0].line
    # A logger's messages may outnumber its rows.
    sample = tuple(row for row in sample if len(row.cells) > 1) or sample
    if len(rows) == 1 and _lacks_first_name(rows[0], sample):
        rows = (Row(rows[0].line, ("", *rows[0].cells)),)
    width = _width(rows, sample)
    return Header(
        body=Body(table, rows, first_line, width),
        names=_names(rows, width, mapping.headers),
        titles=head[:first],
        sample=sample,
        vendor=find_vendor("\n".join("\t".join(row.cells) for row in head[:end])),
    )


def _lacks_first_name(header: Row, sample: Sequence[Row]) -> bool:
    """Whether the timestamps have no cell in the header, as when R writes them as row names."""
    first = sample[0]
    is_longer = all(len(row.cells) == len(header.cells) + 1 for row in sample[:-1] or sample)
    is_unnamed = bool(header.cells[0]) and "time" not in meanings_of(header.cells[0])
    is_timed = parse_timestamp_text(first.cells[0]) is not None
    return is_longer and is_unnamed and is_timed and any(row.cells[-1] for row in sample)


def _locate(head: Sequence[Row]) -> tuple[int, int]:
    """Return the positions in `head` at which the header starts and ends."""
    for number, row in enumerate(head):
        if date_part_columns(row.cells) and not any(map(parse_timestamp_text, head[-1].cells)):
            units = number + 1 < len(head) and not any(map(number_in, head[number + 1].cells))
            return number, number + 1 + units
    column, timed = _time_column(head)
    # Titles may hold a date too, but three timed rows in a row are data.
    runs = [n for n in range(len(head)) if all(timed[n : n + 3])] or [timed.index(True)]
    data = [
        row for row, is_timed in zip(head[runs[0] :], timed[runs[0] :], strict=True) if is_timed
    ]
    numeric = {
        index
        for row in data[:: max(1, len(data) // 10)]
        for index, cell in enumerate(row.cells)
        if index != column and number_in(cell)
    }
    header_like = [
        n for n in range(runs[0]) if not timed[n] and _is_header_like(head[n], column, numeric)
    ]
    if not header_like:
        raise at_line(
            head[runs[0]].line,
            "no header stands above this row. Add one, or set headers in a mapping file.",
        )
    return _first_header_row(head, header_like, column), header_like[-1] + 1


def date_part_columns(names: Sequence[str]) -> tuple[int, ...]:
    """Return the columns of year, month, and as many of day, hour and minute as follow.

    With no month, return those of the year and the day of the year.
    """
    meanings = [
        meanings_of(name)
        if name[:1].isalpha() and len(list(phrases(header_words(name)))) == 1
        else ()
        for name in names[:20]
    ]
    if not any("year" in each for each in meanings):
        return ()
    by_ordinal = not any("month" in each for each in meanings)
    found: list[int] = []
    for part in ("year", "ordinal") if by_ordinal else ("year", "month", "day", "hour", "minute"):
        index = next((index for index, means in enumerate(meanings) if part in means), None)
        if index is None:
            break
        found.append(index)
    return tuple(found) if len(found) >= 2 else ()


def edge_columns(width: int) -> list[int]:
    return [index for index in range(width) if min(index, width - 1 - index) < _EDGE_COLUMNS]


def _time_column(head: Sequence[Row]) -> tuple[int, list[bool]]:
    """Return the column with the most timestamps, and which rows have one there."""
    columns = edge_columns(max(len(row.cells) for row in head))
    best: tuple[int, list[bool]] = (0, [])
    for index in columns:
        cells = [row.cell(index) for row in head]
        may_be_number = index == 0 or any(
            "time" in meanings_of(c) for c in cells if c[:1].isalpha()
        )
        timed = [_is_timestamp(cell, may_be_number) for cell in cells]
        if index == 0 and len(head) < 60:
            timed = [a or b for a, b in zip(timed, _hours_of_one_day(cells), strict=True)]
        if sum(timed) > sum(best[1]):
            best = index, timed
        if sum(timed) > len(head) / 2:
            break
    if not any(best[1]):
        if all(not number_in(cell) for row in head[-3:] for cell in row.cells) and any(
            "time" in meanings_of(cell) for row in head[-4:] for cell in row.cells[:_EDGE_COLUMNS]
        ):
            raise InputError(NO_ROWS)
        usual = head[len(head) // 2]
        raise InputError(
            f"no column holds timestamps in the first {MAX_HEAD_ROWS} rows. Line {usual.line} has "
            f"{format_count(len(usual.cells), 'cell')}: {format_list(usual.cells, most=4)}. "
            "Add a column Timestamp, with values such as 2021-03-04 12:15, or describe the layout "
            "in a mapping file. `ingest --write-mapping` starts one."
        )
    return best


def _hours_of_one_day(cells: Sequence[str]) -> list[bool]:
    """Mark the whole numbers under a header such as Hour, unless an hour comes twice."""
    top = next((n for n, cell in enumerate(cells) if meanings_of(cell) == {"hour"}), len(cells))
    hours = [n > top and cell.isdigit() and len(cell) <= 2 for n, cell in enumerate(cells)]
    is_one_day = len({cell for cell, hour in zip(cells, hours, strict=True) if hour}) == sum(hours)
    return hours if is_one_day else [False] * len(cells)


def _is_timestamp(cell: str, may_be_number: bool) -> bool:
    if re.fullmatch(r"-?\d*[.,]?\d*", cell) and len(cell) not in (8, 12, 14):
        return may_be_number and kind_of_number(cell) is not None
    return parse_timestamp_text(cell) is not None or (
        may_be_number and kind_of_number(cell) is not None
    )


def _is_header_like(row: Row, time_column: int, numeric: set[int]) -> bool:
    """Whether the row has words where the data has numbers."""
    cells = [row.cell(index) for index in numeric] or list(row.cells)
    words = sum(not _NO_VALUE.fullmatch(cell) and not number_in(cell) for cell in cells)
    if meanings_of(row.cell(time_column)) & {"time", "hour"}:
        return sum(map(bool, row.cells)) > 1 or not numeric
    numbers = sum(number_in(cell) is not None for cell in cells)
    return words > 0 and words >= numbers


def _first_header_row(head: Sequence[Row], header_like: Sequence[int], time_column: int) -> int:
    last = header_like[-1]
    block = range(max(0, last + 1 - _MOST_HEADER_ROWS), last + 1)
    filled = sum(map(bool, head[last].cells))
    named = [
        number
        for number in block
        if _names_time(head[number].cell(time_column))
        and sum(map(bool, head[number].cells)) >= max(2, filled - 1)
        and not any(map(parse_timestamp_text, head[number].cells[:_EDGE_COLUMNS]))
    ]
    first = last
    if named:
        first = named[-1]
        while first - 1 in named:
            first -= 1
    elif last - 1 in block and any(map(is_unit, head[last].cells)):
        first -= 1
    while first - 1 in block and _names_devices(head[first - 1], time_column):
        first -= 1
    while head[first].cells[0].startswith("#") and not head[last].cells[0]:
        first += 1  # InfluxDB's annotations.
    return first


def _names_devices(row: Row, time_column: int) -> bool:
    """Whether a row above the names is part of the header. A title starts at the left edge."""
    is_full = sum(map(bool, row.cells)) >= max(3, len(row.cells) - 1)
    return not row.cell(time_column) and (not row.cells[0] or is_full)


def _names_time(cell: str) -> bool:
    """Whether this is a time column's name, and not a title such as `Time zone:`."""
    found = [phrase.meanings for phrase in phrases(header_words(cell[:200]))]
    return any("time" in meanings for meanings in found) and not cell.endswith(":")


def is_unit(cell: str) -> bool:
    found = list(phrases(header_words(cell[:200])))
    return len(found) == 1 and any(meaning.startswith("unit:") for meaning in found[0].meanings)


def _width(header: Sequence[Row], sample: Sequence[Row]) -> int:
    named = max((n + 1 for row in header for n, cell in enumerate(row.cells) if cell), default=0)
    usual = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    if not header:
        return usual
    widest = max(len(row.cells) for row in header)
    beyond = [row for row in sample if any(row.cells[widest:])]
    return max(named, widest if len(beyond) > len(sample) / 2 else usual)


def _names(header: Sequence[Row], width: int, stated: Sequence[str]) -> tuple[str, ...]:
    rows = [[" ".join(row.cell(index).split()) for index in range(width)] for row in header]
    for row in rows[:-1]:
        if row[0] or any(map(is_unit, row)):
            break
        for index in range(1, width):  # Merged cells: a device's name above all its columns.
            row[index] = row[index] or row[index - 1]
    for row in rows[1:]:
        if sum(map(is_unit, row)) >= sum(map(bool, row[1:])) / 2:
            row[1:] = [f"[{cell.strip('[]()')}]" if cell else "" for cell in row[1:]]
    names = [
        _joined([row[index] for row in rows]) or f"column {index + 1}" for index in range(width)
    ]
    for index, name in enumerate(stated[:width]):
        names[index] = name.strip() or names[index]
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        if counts[name] > 1:
            seen[name] += 1
            names[index] = f"{name} #{seen[name]}"
    return tuple(names)


def _joined(parts: Sequence[str]) -> str:
    kept = [
        part
        for number, part in enumerate(parts)
        if part
        and not any(later.startswith(part) for later in parts[number + 1 :])
        and not any(earlier.endswith(f"_{part}") for earlier in parts[:number])
    ]
    return " ".join(kept)
