"""Finds the header of a metadata sheet, and which field each column fills."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line
from pvfleet.ingest.mapping import IGNORE
from pvfleet.ingest.metadata.facts import CAPACITY_UNITS, Conventions, parse_fact
from pvfleet.ingest.metadata.mapping import SheetMapping
from pvfleet.ingest.metadata.placeholders import is_blank_fact
from pvfleet.ingest.names import name_identity, plain_name, split_words
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.vocabulary import sheet_fields, system_names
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
    #: Whether a mapping gives the field.
    is_stated: bool = False

    @property
    def names_system(self) -> bool:
        """Whether it could name the rows of a sheet that lacks a column of sites or inverters."""
        return not self.is_stated and plain_name(self.header) in system_names()


def _column(header: str) -> SheetColumn:
    fields = sheet_fields()
    words = split_words(header)
    if field := fields.get(plain_name(header)):
        return SheetColumn(header, field)
    for length in (3, 2, 1):
        unit, rest = "".join(words[-length:]), [w for w in words[:-length] if w != "in"]
        if len(words) >= length and unit in CAPACITY_UNITS:
            side = "ac" if unit.endswith("ac") else "dc" if unit.endswith(("p", "c")) else ""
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


def find_sheet_header(table: Table, mapping: SheetMapping) -> tuple[Row, dict[int, SheetColumn]]:
    """Find the first row that heads both site and inverter, or else the best that names systems."""
    line = mapping.file.header_line
    best: tuple[int, Row, Row | None, dict[int, SheetColumn]] | None = None
    for row, below in zip_longest(table.head, table.head[1:]):
        if line not in (None, row.line):
            continue
        columns = _columns(row, mapping)
        fields = {column.field for column in columns.values()}
        known = sum(c.is_stated or c.field in sheet_fields().values() for c in columns.values())
        has_both = {"site", "inverter"} <= fields
        has_name = fields & {"site", "inverter"} or any(c.names_system for c in columns.values())
        if has_both or (has_name and known > (best[0] if best else -1)):
            best = known, row, below, columns
        if has_both:
            break
    if best is None:
        widest = max(table.head[:20], key=lambda row: (row.line == line, sum(map(bool, row.cells))))
        raise at_line(
            widest.line,
            "the header needs the columns site and inverter, or one that names each system, but "
            f"has {format_list(filter(None, widest.cells))}. Rename one, or set its field in a "
            "mapping file.",
        )
    _, row, below, columns = best
    if unknown := [
        name for name in mapping.columns if not any(_is_named(c, name) for c in row.cells)
    ]:
        raise at_line(row.line, f"the mapping names {format_list(unknown)}, which no column has.")
    columns = _one_per_field(columns, row.line)
    return row, _with_units(columns, below) if below else columns


def _is_named(header: str, name: str) -> bool:
    return bool(header) and name_identity(GUARD.sub("", header)) == name_identity(name)


def _columns(row: Row, mapping: SheetMapping) -> dict[int, SheetColumn]:
    columns = {n: _column(GUARD.sub("", cell)) for n, cell in enumerate(row.cells) if cell}
    for name, stated in mapping.columns.items():
        for index in (n for n, cell in enumerate(row.cells) if _is_named(cell, name)):
            column = columns[index]
            field = _column(stated["field"]).field if "field" in stated else column.field
            unit = next((w for w in split_words(column.header) if w in CAPACITY_UNITS), "kw")
            scale = CAPACITY_UNITS[stated.get("unit", unit).lower()] if field in CAPACITIES else 1
            columns[index] = SheetColumn(
                column.header, "" if field == IGNORE else field, scale, True
            )
    return columns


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
    if column.field not in _AMBIGUOUS_FIELDS or _is_exact(column):
        return column
    for cell in words:
        with suppress(InputError):
            if not any(map(str.isdigit, cell)):
                parse_fact(column.field, cell, Conventions(".", None), 1)
            return column
    return SheetColumn(column.header, own) if words else column


def _is_exact(column: SheetColumn) -> bool:
    return column.is_stated or plain_name(column.header) == plain_name(column.field)


def _one_per_field(columns: dict[int, SheetColumn], line: int) -> dict[int, SheetColumn]:
    """Let one column fill each field, and make its rivals extra columns.

    The mapping's choice comes first, then a column with the field's own name. A name comes before
    an ID, as Site name does before Site ID.
    """

    def precedence(column: SheetColumn) -> tuple[bool, bool, bool]:
        is_id = column.field in ("site", "inverter") and "id" in split_words(column.header)
        return column.is_stated, _is_exact(column), not is_id

    kept: dict[int, SheetColumn] = {}
    for index, column in columns.items():
        rivals = (other for other in columns.values() if other.field == column.field)
        if column.field and precedence(column) < max(map(precedence, rivals)):
            own = "_".join(split_words(column.header))
            column = SheetColumn(column.header, f"{own}_2" if own == column.field else own)
        if twin := next((other for other in kept.values() if other.field == column.field), None):
            raise at_line(
                line,
                f"columns {twin.header!r} and {column.header!r} both read as {column.field}. "
                f"Head the right one {column.field}, or set its field in a mapping file.",
            )
        if column.field:
            kept[index] = column
    return kept
