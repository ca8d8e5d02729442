"""Rewrites lines of text before they are split into cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import HEAD_LINES, TextTable, text_table
from pvfleet.ingest.timestamps.date_text import clock_seconds
from pvfleet.ingest.timestamps.intervals import HOUR_S

_CLOCK = rb"(\d\d?:\d\d)(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_OFFSET = rb"(?:Z| ?[-+]\d\d:?\d\d)?"
_DATE = rb"\w{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4}"
_UNTIL = rb" ?(?:[-/~]|\xe2\x80\x93|to|bis) ?"
#: A range's start is group 1, and its two times of day are groups 2 and 3.
_RANGES = (
    re.compile(rb"(%s%s)%s%s[T ]%s%s" % (_CLOCK, _OFFSET, _UNTIL, _DATE, _CLOCK, _OFFSET)),
    re.compile(rb"(%s)%s%s" % (_CLOCK, _UNTIL, _CLOCK)),
)
#: A line that is one quoted cell, as a spreadsheet saves it or a script assigns it.
_QUOTED_LINE = re.compile(rb'^([^\s",;|]*= ?)?"((?:[^"\n]|"")*)";?$', re.MULTILINE)
_FEWEST_RANGES = 4


@dataclass(frozen=True)
class CleanedLines:
    table: Table
    #: The mapping's settings that were found to apply.
    settings: Mapping[str, object] = field(default_factory=dict)
    #: How many cells each part of a line held before its second delimiter split it.
    group_widths: Sequence[int] = ()


def cleaned_lines(table: Table, mapping: FileMapping) -> CleanedLines:
    """Split rows, strip a prefix and outer quotes, cut ranges to their start, and split groups."""
    if not isinstance(table, TextTable):
        return CleanedLines(table)
    settings: dict[str, object] = {}
    if row_end := (mapping.row_delimiter or "").encode():
        table = rewritten(table, lambda block: block.replace(row_end, b"\n"), mapping.delimiter)
    if prefix := mapping.strip_prefix:
        at_start = re.compile(b"^" + re.escape(prefix.encode()), re.MULTILINE)
        table = rewritten(table, partial(at_start.sub, b""), mapping.delimiter)
    is_one_column = sum(any(row.cells[1:]) for row in table.head) < len(table.head) / 2
    if is_one_column and len(_QUOTED_LINE.findall(_start(table))) > len(table.head) / 2:
        table = rewritten(table, partial(_QUOTED_LINE.sub, _unquoted), mapping.delimiter)
    if ranges := _range_pattern(_start(table), mapping.ranges):
        table = rewritten(table, partial(ranges.sub, rb"\1"), table.delimiter)
        settings["ranges"] = True
    widths = []
    if second := mapping.second_delimiter:
        widths = [cell.count(second) + 1 for cell in table.head[-1].cells]
        old, new = second.encode(), table.delimiter.encode()
        table = rewritten(table, lambda block: block.replace(old, new), table.delimiter)
    return CleanedLines(table, settings, widths)


def rewritten(table: TextTable, edit: Callable[[bytes], bytes], delimiter: str | None) -> TextTable:
    """Return the table with `edit` applied to each block of lines. None finds the delimiter."""
    edited = text_table(lambda: map(edit, table.blocks()), delimiter)
    return replace(edited, code_page=table.code_page)


def group_headers(lines: CleanedLines, mapping: FileMapping) -> tuple[str, ...]:
    """Name the columns of a file that has groups and no header: `group 1 column 1` and so on."""
    if mapping.header_rows != 0:
        return ()
    return tuple(
        f"group {group} column {column}" if group else f"column {column}"
        for group, width in enumerate(lines.group_widths)
        for column in range(1, width + 1)
    )


def _start(table: TextTable) -> bytes:
    return b"\n".join(islice(next(table.blocks()).split(b"\n", HEAD_LINES), HEAD_LINES))


def _unquoted(line: re.Match[bytes]) -> bytes:
    return line[2].replace(b'""', b'"')


def _range_pattern(text: bytes, stated: bool | None) -> re.Pattern[bytes] | None:
    """Find how the text writes ranges. The -05:00 of an offset is no end, since it never moves."""
    for pattern in () if stated is False else _RANGES:
        found = pattern.findall(text)
        short_ends = [end for _, start, end in found if 0 < _length_s(start, end) <= HOUR_S]
        is_clear = len(set(short_ends)) >= _FEWEST_RANGES and len(short_ends) > len(found) / 2
        if is_clear or (stated and found):
            return pattern
    return None


def _length_s(start: bytes, end: bytes) -> float:
    """Return the time between two times of day, on a clock of 12 or 24 hours."""
    start_s, end_s = (clock_seconds(clock.decode()) or 0 for clock in (start, end))
    return (end_s - start_s) % (12 * HOUR_S)
