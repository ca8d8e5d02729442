"""Printing. Rows go to standard output; notes go to standard error."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any

from pvfleet.cli.readable import readable
from pvfleet.cli.terminal import print_table, printable
from pvfleet.errors import InputError, PvfleetError
from pvfleet.messages import hide_names, hide_names_in_error
from pvfleet.model.rows import Rows

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
#: The words of the command line while names are hidden, and else None.
_typed: ContextVar[Collection[str] | None] = ContextVar("typed", default=None)
#: Columns that a narrow terminal may drop, in that order. Those in a tuple go together.
Droppable = Sequence[str | tuple[str, ...]]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def prepare_output() -> None:
    """Write UTF-8 to files and pipes in any locale, and escape what a terminal cannot show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def show(
    rows: Rows,
    style: Format = Format.TABLE,
    table: Mapping[str, str] | None = None,
    optional: Droppable = (),
) -> None:
    """Print rows. CSV and JSON have every column, at full precision.

    `table` maps the columns of a table to their headings, and has their values rounded for people.
    """
    if style is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([_csv_cell(v) for v in row] for row in [rows.columns, *rows.values])
    elif style is Format.JSON:
        keys = _unique_names(rows.columns)
        objects = [dict(zip(keys, map(_json_value, row), strict=True)) for row in rows.values]
        print(json.dumps(objects, indent=1, default=str))
    elif table:
        groups = ((each,) if isinstance(each, str) else each for each in optional)
        positions = [[n for n, name in enumerate(table) if name in group] for group in groups]
        print_table(Rows(tuple(table.values()), readable(rows.select(*table)).values), positions)
    else:
        print_table(rows)
    sys.stdout.flush()


@contextmanager
def names_hidden(typed: Collection[str]) -> Iterator[None]:
    """Hide the names in every message and question, except those that the user has `typed`."""
    before = _typed.set(typed)
    try:
        yield
    finally:
        _typed.reset(before)


def _as_shown(text: str) -> str:
    return text if (typed := _typed.get()) is None else hide_names(text, typed)


def say(text: str, *, color: str | None = None) -> None:
    """Print a message for the user on standard error."""
    _print_message(_as_shown(text), color)


def say_error(error: PvfleetError) -> None:
    text = error if (typed := _typed.get()) is None else hide_names_in_error(error, typed)
    _print_message(f"error: {text}", "red")


def _print_message(text: str, color: str | None) -> None:
    with suppress(OSError):  # The message may be about a failure to write standard output.
        sys.stdout.flush()
    if color and sys.stderr.isatty():
        from rich.console import Console

        Console(stderr=True).out(printable(text), style=color, highlight=False)
    else:
        print(printable(text), file=sys.stderr)


def confirm(question: str, *, yes: bool) -> None:
    """Ask before deleting, unless `yes`. Raises InputError if the user does not agree."""
    if yes:
        return
    print(printable(f"{_as_shown(question)} [y/N] "), end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
        raise InputError("Nothing was deleted. Answer y, or pass --yes.")


def _csv_cell(value: Any) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        # A spreadsheet shows it as text after an apostrophe. A number is no formula.
        return value if _NEGATIVE_NUMBER.fullmatch(value) else f"'{value}"
    return value if isinstance(value, Decimal) else _json_value(value)


def _json_value(value: Any) -> object:
    if isinstance(value, list):
        return [_json_value(each) for each in value]
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _unique_names(names: tuple[str, ...]) -> list[str]:
    """Number repeated column names, since a JSON object would keep only the last of them."""
    repeats = (names[:position].count(name) for position, name in enumerate(names))
    return [f"{name}_{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]
