"""Reads the metadata sheet, which has a row for each inverter."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from pvfleet.errors import InputError
from pvfleet.ingest.errors import at_line, prefix_errors
from pvfleet.ingest.limits import MAX_SHEET_CELLS
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.metadata.columns import (
    CAPACITIES,
    GUARD,
    SheetColumn,
    find_sheet_header,
    if_cells_fit,
)
from pvfleet.ingest.metadata.facts import Conventions, parse_fact
from pvfleet.ingest.metadata.placeholders import is_blank_fact
from pvfleet.ingest.names import name_identity
from pvfleet.ingest.results import SheetRow
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.tables.numbers import find_decimal, number_in
from pvfleet.ingest.timestamps.date_order import find_orders
from pvfleet.ingest.timestamps.date_text import parse_timestamp_text
from pvfleet.physics.sites import are_far_apart
from pvfleet.system import RANGES

_FACTS = (*RANGES, "timezone", "climate_zone", "tracking", "commissioned_on")
#: Invisible characters that come with text copied from a web page.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u00ad\u200b\u200e\u200f\ufeff")
#: Ten times the largest central inverter. A whole farm that is larger can be given in MW.
_LARGEST_KW = 100_000


@dataclass(frozen=True)
class Sheet:
    rows: list[SheetRow]
    #: What was taken as what, and what deserves a second look, in sentences.
    notes: tuple[str, ...]


def read_sheet(path: Path) -> Sheet:
    """Read and check the sheet. Raises InputError, with the line, for anything doubtful."""
    with prefix_errors(path):
        table = open_table(InputFile(path), FileMapping())
        header, columns = find_sheet_header(table)
        rows = list(_body(table, header, columns))
        if not rows:
            raise InputError("there is a header, but no inverter under it. Add a row an inverter.")
        columns = {n: if_cells_fit(c, [row.cell(n) for row in rows]) for n, c in columns.items()}
        conventions = _conventions(rows, columns, table.delimiter)
        inverters = _without_duplicates(_sheet_row(row, columns, conventions) for row in rows)
        _check_sites_agree(inverters)
        _check_sizes_agree(inverters)
    notes = [
        f"Column {column.header!r} is read as {column.field}."
        for column in columns.values()
        if column.field != column.header
    ]
    if table.code_page:
        notes.append(
            f"The text is read as {table.code_page}. If names look wrong, save it as UTF-8."
        )
    return Sheet(inverters, tuple(notes))


def _body(table: Table, header: Row, columns: dict[int, SheetColumn]) -> Iterator[Row]:
    names = [index for index, column in columns.items() if column.field in ("site", "inverter")]
    cells = 0
    for row in table.rows():
        if row.line <= header.line or row.cells == header.cells:
            continue
        if (cells := cells + len(row.cells)) > MAX_SHEET_CELLS:
            raise InputError(f"it has over the limit of {MAX_SHEET_CELLS:,} cells. Split it.")
        swallowed = (line for cell in row.cells for line in cell.split("\n")[1:])
        if any(line.count(table.delimiter) >= len(columns) - 1 for line in swallowed):
            raise at_line(row.line, "a cell runs on over other rows. Look for an unclosed quote.")
        if any(row.cells[len(header.cells) :]):
            raise at_line(
                row.line, "it has more cells than the header. Quote any cell that holds a comma."
            )
        if all(row.cell(index) for index in names) or not _is_aside(row, names):
            yield row


def _is_aside(row: Row, names: Sequence[int]) -> bool:
    """Whether a row that lacks a name is units, a total or a footnote, and not an inverter."""
    filled = [cell for cell in row.cells if cell]
    if re.match(r"(?i)#|(grand )?(totals?|sum|summe|gesamt|totaal|totale)\b", filled[0]):
        return True
    if not any(row.cell(index) for index in names):
        return all(len(cell) <= 8 and not number_in(cell) for cell in filled)
    return len(filled) == 1 and bool(re.search(r": |(\S+ ){3}", filled[0]))


def _conventions(
    rows: Sequence[Row], columns: dict[int, SheetColumn], delimiter: str
) -> Conventions:
    def cells(fields: Iterable[str]) -> list[str]:
        indices = [index for index, column in columns.items() if column.field in fields]
        return [row.cell(index) for row in rows for index in indices]

    # Latitudes and angles never run into thousands, so their mark is the decimal one.
    others = "".join(cells(set(RANGES) - set(CAPACITIES)))
    if ("," in others) != ("." in others):
        decimal = "," if "," in others else "."
    else:
        remedy = (
            "Write capacities without thousands separators, and with other than three decimals."
        )
        decimal = find_decimal([cells(CAPACITIES)], delimiter, remedy=remedy)
    dates = {
        cell: s.date for cell in cells(["commissioned_on"]) if (s := parse_timestamp_text(cell))
    }
    orders = find_orders([dates], hint=None, spacing=None, remedy="Write dates like 2021-03-04.")
    return Conventions(decimal, next(iter(orders), None))


def _sheet_row(row: Row, columns: dict[int, SheetColumn], conventions: Conventions) -> SheetRow:
    facts, texts = {}, {}
    for index, column in columns.items():
        cell = GUARD.sub("", normalize("NFC", row.cell(index)).translate(_INVISIBLE).strip())
        if "\0" in cell:
            raise at_line(row.line, f"{column.field} holds a NUL character. Type it again.")
        if cell and column.field not in _FACTS:
            texts[column.field] = cell
        elif not is_blank_fact(cell):
            try:
                facts[column.field] = parse_fact(column.field, cell, conventions, column.scale)
            except InputError as error:
                raise at_line(row.line, str(error)) from None
    for name in ("site", "inverter"):
        if name not in texts:
            raise at_line(row.line, f"{name} is blank. Every row needs a site and an inverter.")
    if ("latitude" in facts) != ("longitude" in facts):
        raise at_line(row.line, "it has half a position. Give latitude and longitude, or neither.")
    sizes = [(row.cell(n), c.scale) for n, c in columns.items() if c.field in CAPACITIES]
    _check_capacities(row.line, facts, any("m" in cell.lower() or s > 1 for cell, s in sizes))
    site, inverter = texts.pop("site"), texts.pop("inverter")
    return SheetRow(line=row.line, site=site, inverter=inverter, facts=facts, attributes=texts)


def _check_capacities(line: int, facts: dict[str, object], in_megawatts: bool) -> None:
    sizes_kw = {field: kw for field in CAPACITIES if isinstance(kw := facts.get(field), float)}
    for field, size_kw in sizes_kw.items():
        if (size_kw >= _LARGEST_KW and not in_megawatts) or size_kw > 20 * min(sizes_kw.values()):
            raise _in_watts(line, field, size_kw)


def _in_watts(line: int, field: str, size_kw: float) -> InputError:
    return at_line(
        line,
        f"{field} is {size_kw:,.0f}, which looks like W. Give it in kW, or write its unit after "
        "it, as in 250 MW.",
    )


def _check_sizes_agree(rows: Sequence[SheetRow]) -> None:
    """Refuse an inverter hundreds of times the size of another at its site: it is given in W."""
    sizes = [(row, kw) for row in rows if isinstance(kw := row.facts.get("dc_capacity_kw"), float)]
    smallest_kw: dict[object, float] = {}
    for row, size_kw in sorted(sizes, key=lambda pair: pair[1]):
        if size_kw >= max(1000, 400 * smallest_kw.setdefault(_folded(row.site), size_kw)):
            raise _in_watts(row.line, "dc_capacity_kw", size_kw)


def _folded(value: object) -> object:
    return name_identity(value) if isinstance(value, str) else value


def _without_duplicates(rows: Iterable[SheetRow]) -> list[SheetRow]:
    first: dict[tuple[object, object], SheetRow] = {}
    for row in rows:
        earlier = first.setdefault((_folded(row.site), _folded(row.inverter)), row)
        these, those = {**row.facts, **row.attributes}, {**earlier.facts, **earlier.attributes}
        for field in sorted(these.keys() | those.keys()):
            if _folded(these.get(field)) != _folded(those.get(field)):
                raise at_line(
                    row.line,
                    f"inverter {row.inverter!r} of site {row.site!r} is also on line "
                    f"{earlier.line}, with another {field}. Keep one row.",
                )
    return list(first.values())


def _check_sites_agree(rows: Sequence[SheetRow]) -> None:
    first: dict[tuple[object, str], SheetRow] = {}
    for row in rows:
        for field in ("timezone", "climate_zone", "latitude", "longitude"):
            if field not in row.facts:
                continue
            earlier = first.setdefault((_folded(row.site), field), row)
            this, that = row.facts[field], earlier.facts[field]
            if isinstance(this, float) and isinstance(that, float):
                differs = are_far_apart(this, that)
                this, that = repr(str(this)), repr(str(that))  # A position is as private as a name.
            else:
                differs = this != that
            if differs:
                raise at_line(
                    row.line,
                    f"site {row.site!r} has {field} {this}, but {that} on line {earlier.line}. "
                    "Correct one, or make them two sites.",
                )
