"""Reading the metadata sheet: a row an inverter."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pvfleet.errors import InputError
from pvfleet.ingest.discovery import InputFile
from pvfleet.ingest.facts import CAPACITY_UNITS, Conventions, parse_fact
from pvfleet.ingest.limits import MAX_SHEET_CELLS
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.names import listed, plain_name, split_words
from pvfleet.ingest.refusals import at_line, naming
from pvfleet.ingest.results import SheetRow
from pvfleet.ingest.table.delimited import Row, Table
from pvfleet.ingest.table.formats import open_table
from pvfleet.ingest.table.numbers import find_decimal, written_number
from pvfleet.ingest.time.dates import spelling
from pvfleet.ingest.time.order import find_order
from pvfleet.ingest.vocabulary import sheet_fields
from pvfleet.system import RANGES

_FACTS = (*RANGES, "timezone", "climate_zone", "tracking", "commissioned_on")
_CAPACITIES = ("dc_capacity_kw", "ac_capacity_kw")
_UNIT_WORDS = frozenset({"deg", "degrees", "grad", "pct", "c", "k", "per", "in", "dd"})
_NO_VALUE = re.compile(r"#?n/?a|nan|null|unknown|[-–?]+", re.IGNORECASE)
#: The apostrophe that keeps a spreadsheet from running a cell as a formula.
_GUARD = re.compile(r"^'(?=[=+\-@])")
_SAME_SITE_DEG = 0.5
#: Above the largest central inverters and whole farms behind one meter, which take 10,000s of kW.
_LARGEST_INVERTER_KW = 1_000_000


@dataclass(frozen=True)
class SheetColumn:
    header: str
    #: The field that it fills.
    field: str
    #: For a capacity, kW in the header's unit.
    scale: float = 1.0


@dataclass(frozen=True)
class Sheet:
    rows: list[SheetRow]
    #: What was taken as what, and what deserves a second look, in sentences.
    notes: tuple[str, ...]


def read_sheet(path: Path) -> list[SheetRow]:
    """The sheet's inverters, checked, each once."""
    return read_sheet_with_notes(path).rows


def read_sheet_with_notes(path: Path) -> Sheet:
    with naming(path):
        table = open_table(InputFile(path), FileMapping())
        header, columns = _find_header(table)
        rows = list(_body(table, header, columns))
        if not rows:
            raise InputError("there is a header, but no inverter under it. Add a row an inverter.")
        conventions = _conventions(rows, columns, table.delimiter)
        inverters = _each_once(_sheet_row(row, columns, conventions) for row in rows)
        _check_sites_agree(inverters)
    notes = [
        f"Column {column.header!r} is read as {column.field}."
        for column in columns.values()
        if column.field != column.header
    ]
    if table.code_page:
        notes.append(f"The text is not Unicode, and is read as {table.code_page}.")
    return Sheet(inverters, tuple(notes))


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
            if field in _CAPACITIES and not (side == "" and rest == ["power"] and unit == "w"):
                field = "ac_capacity_kw" if side == "ac" else field
                return SheetColumn(header, field, CAPACITY_UNITS[unit])
    while words and words[-1] in _UNIT_WORDS:
        words.pop()
    if (field := fields.get("".join(words))) in RANGES:
        return SheetColumn(header, field or "")
    snake = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", header).lower())
    return SheetColumn(header, snake.strip("_"))


def _find_header(table: Table) -> tuple[Row, dict[int, SheetColumn]]:
    for row in table.head:
        columns = {n: _column(_GUARD.sub("", cell)) for n, cell in enumerate(row.cells) if cell}
        if {"site", "inverter"} <= {column.field for column in columns.values()}:
            return row, _one_a_field(columns, row.line)
    widest = max(table.head[:20], key=lambda row: sum(map(bool, row.cells)))
    raise at_line(
        widest.line,
        "the header needs the columns site and inverter, "
        f"but has {listed(filter(None, widest.cells))}.",
    )


def _one_a_field(columns: dict[int, SheetColumn], line: int) -> dict[int, SheetColumn]:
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


def _body(table: Table, header: Row, columns: dict[int, SheetColumn]) -> Iterator[Row]:
    names = [index for index, column in columns.items() if column.field in ("site", "inverter")]
    cells = 0
    for row in table.rows():
        if row.line <= header.line or row.cells == header.cells:
            continue
        if (cells := cells + len(row.cells)) > MAX_SHEET_CELLS:
            raise InputError(f"it has over the limit of {MAX_SHEET_CELLS:,} cells. Split it.")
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
        return all(len(cell) <= 8 and not written_number(cell) for cell in filled)
    return len(filled) == 1 and bool(re.search(r": |(\S+ ){3}", filled[0]))


def _conventions(
    rows: Sequence[Row], columns: dict[int, SheetColumn], delimiter: str
) -> Conventions:
    def cells(fields: Iterable[str]) -> list[str]:
        indices = [index for index, column in columns.items() if column.field in fields]
        return [row.cell(index) for row in rows for index in indices]

    # Latitudes and angles never run into thousands, so their mark is the decimal one.
    others = "".join(cells(set(RANGES) - set(_CAPACITIES)))
    if ("," in others) != ("." in others):
        decimal = "," if "," in others else "."
    else:
        remedy = (
            "Write capacities without thousands separators, and with other than three decimals."
        )
        decimal = find_decimal([cells(_CAPACITIES)], delimiter, remedy=remedy)
    dates = {cell: s.date for cell in cells(["commissioned_on"]) if (s := spelling(cell))}
    order = find_order([dates], hint=None, spacing=None, remedy="Write dates like 2021-03-04.")
    return Conventions(decimal, order)


def _sheet_row(row: Row, columns: dict[int, SheetColumn], conventions: Conventions) -> SheetRow:
    facts, texts = {}, {}
    for index, column in columns.items():
        cell = _GUARD.sub("", row.cell(index))
        if "\0" in cell:
            raise at_line(row.line, f"{column.field} holds a NUL character. Type it again.")
        if cell and column.field not in _FACTS:
            texts[column.field] = cell
        elif cell and not _NO_VALUE.fullmatch(cell):
            try:
                facts[column.field] = parse_fact(column.field, cell, conventions, column.scale)
            except InputError as error:
                raise at_line(row.line, str(error)) from None
    for name in ("site", "inverter"):
        if name not in texts:
            raise at_line(row.line, f"{name} is blank. Every row needs a site and an inverter.")
    if ("latitude" in facts) != ("longitude" in facts):
        raise at_line(row.line, "it has half a position. Give latitude and longitude, or neither.")
    _check_capacities(row.line, *(facts.get(field) for field in _CAPACITIES))
    site, inverter = texts.pop("site"), texts.pop("inverter")
    return SheetRow(line=row.line, site=site, inverter=inverter, facts=facts, attributes=texts)


def _check_capacities(line: int, dc_kw: object, ac_kw: object) -> None:
    sizes_kw = {
        f: kw for f, kw in zip(_CAPACITIES, (dc_kw, ac_kw), strict=True) if isinstance(kw, float)
    }
    for field, size_kw in sizes_kw.items():
        if size_kw >= _LARGEST_INVERTER_KW or size_kw > 20 * min(sizes_kw.values()):
            raise at_line(line, f"{field} is {size_kw:,.0f}, which looks like W. Give it in kW.")


def _folded(value: object) -> object:
    return "".join(value.casefold().split()) if isinstance(value, str) else value


def _each_once(rows: Iterable[SheetRow]) -> list[SheetRow]:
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
                differs = abs((this - that + 180) % 360 - 180) > _SAME_SITE_DEG
            else:
                differs = this != that
            if differs:
                raise at_line(
                    row.line,
                    f"site {row.site!r} has {field} {this}, but {that} on line {earlier.line}. "
                    "Correct one, or make them two sites.",
                )
