"""Helps with a refused file: names the shape that was seen, and writes a mapping to start from."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.mapping import FileMapping, ReadOptions, TableShape, toml_literal, write_mapping
from pvfleet.ingest.quantities import Quantity, standard_unit
from pvfleet.ingest.reshaping.reshape import open_reshaped
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.messages import format_count, format_list

_SHAPES = {
    TableShape.COLUMN_PER_DAY: "a column for each day",
    TableShape.COLUMN_PER_TIME: "a column for each time of day",
    TableShape.COLUMN_PER_MONTH: "a column for each month",
}
_PREFACE = (
    "# The file was refused. Remove the # before each setting that applies, and correct it.\n"
)
#: The settings that most often settle a refusal, each with a value to edit and what it is for.
_SUGGESTED = {
    "strip_prefix": ("row=", "text before every line"),
    "second_delimiter": (";", "splits cells again"),
    "headers": (["Timestamp", "AC_power"], "for a file with none: also set header_rows = 0"),
    "shape": ("column_per_day", "or column_per_time, or column_per_month"),
    "value_column": ("value", "for a row per measurement, with the next"),
    "measurement_columns": (["name"], "the columns that say what a row measures"),
    "date": ("title", "or file_name, for rows that hold only times"),
    "time_columns": (["Timestamp"], "or a date and a time"),
    "date_order": ("dmy", "or mdy, or ymd"),
    "label": ("end", "what a timestamp marks of its interval"),
    "period": ("day", "or month, for rows that are totals"),
    "inverter_column": ("inverter", "for a row per inverter"),
}


@contextmanager
def naming_the_shape(header: Header) -> Iterator[None]:
    """Add the table's shape to the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error} {_shape_of(header)}",)
        raise


def _shape_of(header: Header) -> str:
    body = header.source or header.body
    where = f"a header on line {body.header[0].line}" if body.header else "no header"
    rows = "a row for each measurement" if header.is_stacked else "a row for each timestamp"
    shape = _SHAPES.get(header.settings.get("shape", TableShape.PLAIN), rows)
    return f"The table was read as {format_count(body.width, 'column')}, with {where} and {shape}."


def starting_mapping(file: InputFile, options: ReadOptions) -> str | None:
    """Return TOML with what could be found out about a refused file; None if it is no table."""
    stated = options.mapping or FileMapping()
    if (header := _best_header(file, stated)) is None:
        return None
    body = header.source or header.body
    found = replace(
        header.completed(stated),
        delimiter=body.table.delimiter,
        header_line=body.header[0].line if body.header else body.first_line,
        header_rows=len(body.header),
    )
    lines = [_PREFACE + write_mapping(replace(found, columns={}))]
    lines += [
        f"# {name} = {toml_literal(value)}  # {purpose}"
        for name, (value, purpose) in _SUGGESTED.items()
        if getattr(found, name) in (None, ())
    ]
    lines.append(write_mapping(FileMapping(columns=stated.columns)).rstrip())
    for index, name in enumerate(header.names):
        if name not in stated.columns:
            lines += ["", *_column_lines(name, header.cells(index))]
    return "\n".join(lines) + "\n"


def _best_header(file: InputFile, stated: FileMapping) -> Header | None:
    """Open the file as the pipeline does, or else with its first widest row as the header."""
    with suppress(InputError):
        return open_reshaped(file, stated)
    with suppress(InputError):
        head = open_table(file, stated).head
        widest = max(head, key=lambda row: min(len(row.cells), len(head[len(head) // 2].cells)))
        is_data = sum(bool(number_in(cell)) for cell in widest.cells) >= len(widest.cells) / 2
        plain = FileMapping(header_line=widest.line, header_rows=int(not is_data))
        opening = {name: getattr(stated, name) for name in ("encoding", "delimiter", "worksheet")}
        return open_reshaped(file, replace(plain, **opening))
    return None


def _column_lines(name: str, cells: list[str]) -> list[str]:
    found = classify_header(terms_of(name))
    quantity = found.quantity or Quantity.AC_POWER
    distinct = list(dict.fromkeys(cells))
    examples = format_list(distinct[:: 1 + len(distinct) // 3]) or "nothing in its first rows"
    lines = [f"# [columns.{toml_literal(name)}]  # holds {examples}"]
    if any(map(number_in, cells)) or not cells:
        lines += [
            f'# quantity = "{quantity}"',
            f'# unit = "{found.unit or standard_unit(quantity)}"',
        ]
    return lines
