"""Printing. Rows go to standard output; notes go to standard error."""

import csv
import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any

from pvfleet.errors import InputError
from pvfleet.rows import Rows

# Control characters, and those that reorder text: a name must not steer the terminal.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NARROWEST_FOLD = 24
_LONGEST_RULE = 60


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def show(rows: Rows, style: Format = Format.TABLE, table: Mapping[str, str] | None = None) -> None:
    """`table` picks the columns that fit a terminal, and gives each its heading."""
    if style is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([_csv_cell(v) for v in row] for row in [rows.columns, *rows.values])
    elif style is Format.JSON:
        keys = _distinct(rows.columns)
        objects = [dict(zip(keys, map(_plain, row), strict=True)) for row in rows.values]
        print(json.dumps(objects, indent=1, default=str))
    elif table:
        _print_table(Rows(tuple(table.values()), rows.only(*table).values))
    else:
        _print_table(rows)


def say(text: str, *, style: str | None = None) -> None:
    """A note for the person."""
    sys.stdout.flush()
    if style and sys.stderr.isatty():
        from rich.console import Console

        Console(stderr=True).out(printable(text), style=style, highlight=False)
    else:
        print(printable(text), file=sys.stderr)


def confirm(question: str, *, yes: bool) -> None:
    """Return only if the person agrees to delete, or has done so with --yes."""
    if yes:
        return
    print(printable(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
        raise InputError("Nothing was deleted. Answer y, or pass --yes.")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _print_table(rows: Rows) -> None:
    """Columns padded to line up. Nothing is cut, and only the last column is ever folded."""
    from rich.cells import cell_len

    lines = [[_table_cell(value) for value in row] for row in [rows.columns, *rows.values]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(_is_number(row[n]) for row in rows.values) for n in range(len(widths))]
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    room = shutil.get_terminal_size().columns - indent if sys.stdout.isatty() else 0
    if room >= _NARROWEST_FOLD:
        widths[-1] = min(widths[-1], room)
    lines.insert(1, ["-" * min(width, _LONGEST_RULE) for width in widths])
    for cells in lines:
        if room >= _NARROWEST_FOLD:
            cells[-1] = f"\n{' ' * indent}".join(textwrap.wrap(cells[-1], room))
        padded = (
            " " * (width - cell_len(cell)) + cell
            if right
            else cell + " " * (width - cell_len(cell))
            for cell, width, right in zip(cells, widths, numeric, strict=True)
        )
        print("  ".join(padded).rstrip())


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


def _csv_cell(value: Any) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # A spreadsheet then shows it as text.
    return value if isinstance(value, Decimal) else _plain(value)


def _plain(value: Any) -> object:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _distinct(names: tuple[str, ...]) -> list[str]:
    """A query may give two columns one name, and an object would keep only the second."""
    repeats = (names[:position].count(name) for position, name in enumerate(names))
    return [f"{name}_{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]
