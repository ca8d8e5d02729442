"""Finds the header of a metadata sheet, and which field each column fills."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line
from pvfleet.ingest.metadata.facts import CAPACITY_UNITS, Conventions, parse_fact
from pvfleet.ingest.metadata.placeholders import is_blank_fact
from pvfleet.ingest.names import plain_name, split_words
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.vocabulary import sheet_fields
from pvfleet.messages import format_list
from pvfleet.system import RANGES

CAPACITIES = ("dc_capacity_kw", "ac_capacity_kw")
_UNIT_WORDS = frozenset({"deg", "degrees", "grad", "pct", "c", "k", "per", "in", "dd"})
#: The apostrophe that keeps a spreadsheet from running a cell as a formula.
GUARD = re.compile(r"^'(?=[=+\-@])")
#: A synonym fills these fields only if its cells fit: "Orientation" may hold "portrait".
_AMBIGUOUS_FIELDS = ("climate_zone", "azimuth", "tracking", "dc_capacity_kw")


@dataclass(frozen=True)
class SheetColumn:
    header: str
    #: The field that it fills.
    field: str
    #: For a capacity, kW in the header's unit.
    scale: float = 1.0


def _column(header: str) -> SheetColumn:
    fields = sheet_fields()
    words = split_words(header)
    if field := fields.get(plain_name(header)):
        return SheetColumn(header, field)
    for length in (3, 2, 1):
        unit, rest = "".join(words[-length:]), [w for w in words[:-length] if w != "in"]
        if len(words) >= length and unit in CAPACITY_UNITS:
            side = "ac" if unit.endswith("ac") else "dc" if unit[-1] != "w" else ""
            field = fields.get("".join(rest)) if rest else "dc_capacity_kw" if side else None
            if field in CAPACITIES and not (side == "" and rest == ["power"] and unit == "w"):
                field = "ac_capacity_kw" if side == "ac" else field
                return SheetColumn(header, field, CAPACITY_UNITS[unit])
    while words and words[-1] in _UNIT_WORDS:
        words.pop()
    if (field := fields.get("".join(words))) in RANGES:
        return SheetColumn(header, field or "")
    snake = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", header).lower())
    return SheetColumn(header, snake.strip("_"))


def find_sheet_header(table: Table) -> tuple[Row, dict[int, SheetColumn]]:
    for row, below in zip_longest(table.head, table.head[1:]):
        columns = {n: _column(GUARD.sub("", cell)) for n, cell in enumerate(row.cells) if cell}
        if {"site", "inverter"} <= {column.field for column in columns.values()}:
            columns = _one_per_field(columns, row.line)
            return row, _with_units(columns, below) if below else columns
    widest = max(table.head[:20], key=lambda row: sum(map(bool, row.cells)))
    raise at_line(
        widest.line,
        "the header needs the columns site and inverter, "
        f"but has {format_list(filter(None, widest.cells))}.",
    )


def _with_units(columns: dict[int, SheetColumn], below: Row) -> dict[int, SheetColumn]:
    """Apply any unit of capacity that the row under the header gives."""
    return {
        index: replace(
            column, scale=CAPACITY_UNITS.get(plain_name(below.cell(index)), column.scale)
        )
        if column.field in CAPACITIES
        else column
        for index, column in columns.items()
    }


def if_cells_fit(column: SheetColumn, cells: Sequence[str]) -> SheetColumn:
    """Make the column an extra one if its header is a synonym and its cells do not fit."""
    own = "_".join(split_words(column.header))
    words = {cell for cell in cells if not is_blank_fact(cell)}
    if column.field not in _AMBIGUOUS_FIELDS or plain_name(own) == plain_name(column.field):
        return column
    for cell in words:
        with suppress(InputError):
            if not any(map(str.isdigit, cell)):
                parse_fact(column.field, cell, Conventions(".", None), 1)
            return column
    return SheetColumn(column.header, own) if words else column


def _one_per_field(columns: dict[int, SheetColumn], line: int) -> dict[int, SheetColumn]:
    """A column with a field's own name fills it; another spelling beside it is an extra column."""
    exact = {c.field for c in columns.values() if plain_name(c.header) == plain_name(c.field)}
    kept: dict[int, SheetColumn] = {}
    for index, column in columns.items():
        if column.field in exact and plain_name(column.header) != plain_name(column.field):
            column = SheetColumn(column.header, "_".join(split_words(column.header)))
        if twin := next((other for other in kept.values() if other.field == column.field), None):
            raise at_line(
                line,
                f"columns {twin.header!r} and {column.header!r} both read as {column.field}. "
                f"Head the right one {column.field}, and rename the other.",
            )
        if column.field:
            kept[index] = column
    return kept
