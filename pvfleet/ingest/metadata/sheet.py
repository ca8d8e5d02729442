"""Reads the metadata sheet, which has a row for each inverter or each system."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line, prefix_errors
from pvfleet.ingest.limits import MAX_SHEET_CELLS
from pvfleet.ingest.metadata.checks import (
    SheetFault,
    check_capacities,
    contradictions,
    identity_of,
    refuse_faults,
)
from pvfleet.ingest.metadata.columns import (
    CAPACITIES,
    GUARD,
    SheetColumn,
    find_sheet_header,
    if_cells_fit,
)
from pvfleet.ingest.metadata.facts import (
    POSITION,
    Conventions,
    OddCellError,
    parse_fact,
    position_in,
)
from pvfleet.ingest.metadata.mapping import SheetMapping
from pvfleet.ingest.metadata.placeholders import is_blank_fact
from pvfleet.ingest.metadata.row_names import RowNames, find_row_names, naming_columns
from pvfleet.ingest.metadata.terms import parse_term
from pvfleet.ingest.results import SheetRow
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.tables.numbers import find_decimal, number_in
from pvfleet.ingest.timestamps.date_order import find_orders
from pvfleet.ingest.timestamps.date_text import parse_timestamp_text
from pvfleet.messages import format_count, format_list
from pvfleet.system import RANGES, TERM_RANGES

_FACTS = (*RANGES, *TERM_RANGES, "timezone", "climate_zone", "tracking", "commissioned_on")
#: Invisible characters that come with text copied from a web page.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u00ad\u200b\u200e\u200f\ufeff")
#: Chosen: so many odd cells of one field get a note each, and the rest share one.
_ODD_CELLS_LISTED = 3
_HALF_A_POSITION = "it has half a position. Give latitude and longitude, or neither."


@dataclass(frozen=True)
class Sheet:
    rows: list[SheetRow]
    #: What was taken as what, and what was left out, in sentences.
    notes: tuple[str, ...]


def read_sheet(path: Path, mapping: SheetMapping | None = None) -> Sheet:
    """Read and check the sheet. An odd optional cell is left out, with a note.

    Raises InputError, listing each fault with its line, for anything that cannot be left out.
    """
    mapping = mapping or SheetMapping()
    with prefix_errors(path):
        table = open_table(InputFile(path), mapping.file)
        header, columns = find_sheet_header(table, mapping)
        rows = list(_body(table, header, columns))
        if not rows:
            raise InputError("there is a header, but no inverter under it. Add a row an inverter.")
        columns = {n: if_cells_fit(c, [row.cell(n) for row in rows]) for n, c in columns.items()}
        names = find_row_names(columns, mapping.file.site)
        conventions = _conventions(rows, columns, table.delimiter, mapping)
        read, faults = [], []
        for row in rows:
            try:
                read.append(_sheet_row(row, len(header.cells), columns, names, conventions))
            except InputError as error:
                faults.append(SheetFault(row.line, str(error)))
        refuse_faults(faults + contradictions(read))
    inverters = {identity_of(row): row for row in reversed(read)}
    notes = [
        f"Column {column.header!r} is read as {column.field}."
        for index, column in columns.items()
        if column.field != column.header and not (names.note and index in names.indices)
    ]
    notes += filter(None, [names.note])
    if table.code_page:
        notes.append(
            f"The text is read as {table.code_page}. If names look wrong, save it as UTF-8."
        )
    ordered = sorted(inverters.values(), key=lambda row: row.line)
    return Sheet(ordered, (*notes, *_odd_cell_notes(ordered)))


def _body(table: Table, header: Row, columns: dict[int, SheetColumn]) -> Iterator[Row]:
    names = naming_columns(columns)
    cells = 0
    for row in table.rows():
        if row.line <= header.line or row.cells == header.cells:
            continue
        if (cells := cells + len(row.cells)) > MAX_SHEET_CELLS:
            raise InputError(f"it has over the limit of {MAX_SHEET_CELLS:,} cells. Split it.")
        swallowed = (line for cell in row.cells for line in cell.split("\n")[1:])
        if any(line.count(table.delimiter) >= len(columns) - 1 for line in swallowed):
            raise at_line(row.line, "a cell runs on over other rows. Look for an unclosed quote.")
        is_named = len(names) > 1 and all(row.cell(index) for index in names)
        if is_named or not _is_aside(row, names):
            yield row


def _is_aside(row: Row, names: Sequence[int]) -> bool:
    """Whether a row with one name or none is units, a total or a footnote, and not an inverter."""
    filled = [cell for cell in row.cells if cell]
    is_whole = len(names) == 1 and len(filled) > len(row.cells) / 2
    totals = r"(?i)(grand )?(totals?|sum|summe|gesamt|totaal|totale)" + ("$" if is_whole else r"\b")
    if re.match(totals, filled[0]) or (filled[0].startswith(("#", "```")) and not is_whole):
        return True
    if not any(row.cell(index) for index in names):
        return all(len(cell) <= 8 and not number_in(cell) for cell in filled)
    return len(filled) == 1 and not is_whole and bool(re.search(r": |(\S+ ){3}", filled[0]))


def _conventions(
    rows: Sequence[Row], columns: dict[int, SheetColumn], delimiter: str, mapping: SheetMapping
) -> Conventions:
    def cells(fields: Iterable[str]) -> list[str]:
        indices = [index for index, column in columns.items() if column.field in fields]
        return [row.cell(index) for row in rows for index in indices]

    # Latitudes and angles never run into thousands, so their mark is the decimal one.
    others = "".join(cells(set(RANGES) - set(CAPACITIES)))
    decimal = mapping.file.decimal
    if not decimal and ("," in others) != ("." in others):
        decimal = "," if "," in others else "."
    remedy = "Write capacities without thousands separators, or set decimal in a mapping file."
    decimal = decimal or find_decimal([cells(CAPACITIES)], delimiter, remedy=remedy)
    dates = {
        cell: s.date for cell in cells(["commissioned_on"]) if (s := parse_timestamp_text(cell))
    }
    orders: list[str] = []
    with suppress(InputError):  # Each ambiguous date is then an odd cell.
        orders = find_orders([dates], hint=None, spacing=None, remedy="")
    order = mapping.file.date_order or next(iter(orders), None)
    azimuth_from = mapping.azimuth_from or _azimuth_origin(cells(["azimuth"]))
    return Conventions(decimal, order, azimuth_from, mapping.file.missing)


def _azimuth_origin(cells: Sequence[str]) -> str | None:
    """Return None if the angles may count from south, as -30, 0 and 45 would. -1 is no angle."""
    numbers = (number.value(number.marks[0]) or 0 for number in map(number_in, cells) if number)
    angles = [angle for angle in numbers if abs(angle) <= 360]
    return None if angles and min(angles) < -1 and max(angles) < 150 else "north"


def _sheet_row(
    row: Row, width: int, columns: dict[int, SheetColumn], names: RowNames, conventions: Conventions
) -> SheetRow:
    if any(row.cells[width:]):
        raise InputError("it has more cells than the header. Quote any cell that holds a comma.")
    cells = {index: _text(row.cell(index), column) for index, column in columns.items()}
    facts, texts, odd, errors = {}, {}, {}, []
    for index, column in columns.items():
        if not (cell := cells[index]) or index in names.indices or cell in conventions.missing:
            continue
        is_fact = column.field in _FACTS and not is_blank_fact(cell)
        # A term stays a column of text too, so that cohorts can go by it whatever it holds.
        if column.field not in _FACTS or (is_fact and column.field in TERM_RANGES):
            texts[column.field] = cell
        if is_fact:
            try:
                facts[column.field] = _parsed(column, cell, conventions)
            except OddCellError as error:
                odd[column.field] = str(error)
            except InputError as error:
                errors.append(str(error))
    if len(known := [name for name in POSITION if name in facts]) == 1:
        del facts[known[0]]
        odd = odd if odd.keys() & set(POSITION) else odd | {known[0]: _HALF_A_POSITION}
    facts = position_in(texts) | facts
    if "timezone" in odd and "latitude" not in facts:
        errors.append(odd["timezone"])  # Nothing else could say how to read its timestamps.
    if errors:
        raise InputError(" Also, ".join(errors))
    sizes = [(cells[n], c.scale) for n, c in columns.items() if c.field in CAPACITIES]
    check_capacities(facts, in_megawatts=any("m" in cell.lower() or s > 1 for cell, s in sizes))
    site, inverter = names.of(cells)
    return SheetRow(
        line=row.line, site=site, inverter=inverter, facts=facts, attributes=texts, odd_cells=odd
    )


def _parsed(column: SheetColumn, cell: str, conventions: Conventions) -> object:
    if column.field in TERM_RANGES:
        return parse_term(column.field, cell, conventions.decimal)
    return parse_fact(column.field, cell, conventions, column.scale)


def _text(cell: str, column: SheetColumn) -> str:
    if "\0" in cell:
        raise InputError(f"{column.field} holds a NUL character. Type it again.")
    return GUARD.sub("", normalize("NFC", cell).translate(_INVISIBLE).strip())


def _odd_cell_notes(rows: Sequence[SheetRow]) -> Iterator[str]:
    by_field: defaultdict[str, list[SheetRow]] = defaultdict(list)
    for row in rows:
        for field in row.odd_cells:
            by_field[field].append(row)
    for field, odd in by_field.items():
        for row in odd[:_ODD_CELLS_LISTED]:
            yield f"Left out a cell on line {row.line}: {row.odd_cells[field]}"
        if more := [str(row.line) for row in odd[_ODD_CELLS_LISTED:]]:
            lines = format_list(more, most=12, quoted=False)
            yield f"Left out {field} on {format_count(len(more), 'more line')}: {lines}."
