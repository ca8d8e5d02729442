"""Text and tables as a terminal shows them. Nothing is wrapped or dropped for a file or a pipe."""

import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Self

from rich.cells import cell_len

from pvfleet.model.rows import Rows

# Control, bidirectional and surrogate characters: a name must not inject terminal commands.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
#: Chosen: sentences that are wrapped narrower than this are hard to read.
_MIN_WRAP_WIDTH = 32
#: Chosen: with less room than this beside their row, sentences read better under it.
_MIN_ROOM_BESIDE = 50
_MAX_UNDERLINE_WIDTH = 60
_GAP = "  "


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def wrapped(text: str, indent: int = 0) -> str:
    """Break text between words to fit the terminal, and indent each line after the first."""
    return f"\n{' ' * indent}".join(_lines(printable(text), _terminal_width() - indent))


@dataclass(frozen=True)
class _TableColumn:
    #: One line, or two in a narrow terminal.
    heading: tuple[str, ...]
    cells: list[str]
    cell_width: int
    is_numeric: bool

    @classmethod
    def of(cls, heading: str, values: Sequence[Any]) -> Self:
        cells = list(map(_table_cell, values))
        width = max(map(cell_len, cells), default=0)
        return cls((_table_cell(heading),), cells, width, any(map(_is_number, values)))

    @property
    def width(self) -> int:
        return max(self.cell_width, *map(cell_len, self.heading))

    @property
    def has_sentences(self) -> bool:
        return self.cell_width > _MIN_WRAP_WIDTH

    def folded(self) -> Self:
        """Put the heading on two lines, if that makes the column narrower."""
        words = self.heading[0].split(" ")
        splits = ((" ".join(words[:n]), " ".join(words[n:])) for n in range(1, len(words)))
        choices = (self, *(replace(self, heading=lines) for lines in splits))
        return min(choices, key=lambda column: column.width)

    def padded(self, text: str) -> str:
        gap = " " * (self.width - cell_len(text))
        return gap + text if self.is_numeric else text + gap


def print_table(rows: Rows, optional: Sequence[Sequence[int]] = ()) -> None:
    """Print aligned columns, and truncate nothing.

    To fit a terminal, headings take two lines, and then the `optional` groups of columns are
    dropped in their order. Sentences in the last column wrap, or go under their row.
    """
    columns = {
        n: _TableColumn.of(heading, [row[n] for row in rows.values])
        for n, heading in enumerate(rows.columns)
    }
    if sys.stdout.isatty():
        columns = _fitted(columns, optional)
    *others, last = columns.values()
    indent = _width(others)
    room = _terminal_width() - indent
    if others and last.has_sentences and room < min(last.width, _MIN_ROOM_BESIDE):
        _print_headings(others, room=sys.maxsize)
        for n, text in enumerate(last.cells):
            print(_row(others, n).rstrip())
            if text:
                print(2 * _GAP + wrapped(text, 2 * len(_GAP)))
        return
    _print_headings([*others, last], room)
    for n, text in enumerate(last.cells):
        lines = _lines(last.padded(text).rstrip(), room)
        print((_row(others, n) + f"\n{' ' * indent}".join(lines)).rstrip())


def _fitted(
    columns: dict[int, _TableColumn], optional: Sequence[Sequence[int]]
) -> dict[int, _TableColumn]:
    droppable = {n for group in optional for n in group}

    def fits() -> bool:
        *others, last = columns.values()
        # Sentences can go under their row, and so need no room of their own.
        kept = others if last.has_sentences else [*others, last]
        return _width(kept) - len(_GAP) <= _terminal_width()

    columns = {n: c for n, c in columns.items() if c.cell_width or n not in droppable}
    if not fits():
        columns = {n: column.folded() for n, column in columns.items()}
    for group in optional:
        if not fits():
            columns = {n: column for n, column in columns.items() if n not in group}
    return columns


def _print_headings(columns: Sequence[_TableColumn], room: int) -> None:
    height = max(len(column.heading) for column in columns)
    for line in range(-height, 0):
        print(_GAP.join(c.padded(("", *c.heading)[line]) for c in columns).rstrip())
    widths = [min(column.width, _MAX_UNDERLINE_WIDTH) for column in columns]
    if room >= _MIN_WRAP_WIDTH:
        widths[-1] = min(widths[-1], room)
    print(_GAP.join(c.padded("-" * n) for c, n in zip(columns, widths, strict=True)).rstrip())


def _row(columns: Sequence[_TableColumn], position: int) -> str:
    return "".join(column.padded(column.cells[position]) + _GAP for column in columns)


def _width(columns: Sequence[_TableColumn]) -> int:
    """Return the width of these columns, with a gap after each."""
    return sum(column.width + len(_GAP) for column in columns)


def _terminal_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def _lines(text: str, room: int) -> list[str]:
    """Wrap text, but break no word: a name, a path or a date must stay fit to be copied."""
    if len(text) <= room or room < _MIN_WRAP_WIDTH:
        return [text]
    # A number keeps its percent sign. Printable text has no NUL of its own.
    glued = text.replace(" %", "\0%")
    lines = textwrap.wrap(glued, room, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _table_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) >= 0.0005 or not value else f"{value:.1e}"
    if isinstance(value, datetime) and value.tzinfo:
        return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S}Z"
    return printable(str(value)).replace("\n", "\\n")
