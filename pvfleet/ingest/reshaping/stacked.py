"""Pivots a table with a row per timestamp and quantity into one with a column per quantity.

Each row stays a row, with its value moved under its quantity. So the table still streams, and rows
of one instant are merged later, like any others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header, find_header, is_unit
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.limits import MAX_STACKED_SERIES
from pvfleet.ingest.mapping import FileMapping, TableShape
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.arrow import Integers, distinct, distinct_rows
from pvfleet.ingest.tables.batches import (
    Batch,
    SkippedLines,
    batches,
    check_skipped,
    counted_batches,
)
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.tables.typed import RecordBatch, typed_table
from pvfleet.ingest.timestamps.date_text import parse_timestamp_text
from pvfleet.ingest.vocabulary import stacked_roles
from pvfleet.messages import format_list

#: Chosen to bound memory: pivoting multiplies a batch's cells by the number of quantities.
_PIVOTED_CELLS_A_BATCH = 2**21
#: Chosen: a wider table is not searched for a column of values whose header is unknown.
_MOST_COLUMNS = 12
_NO_READINGS = {"time", "year", "month", "day", "hour", "minute", "site", "inverter"}
_MEASURED = {"power", "energy", "output", "irradiance", "temperature", "wind", "ac", "dc"}


@dataclass(frozen=True)
class _Roles:
    """The indices of the columns that hold each row's value, its quantity and its unit."""

    value: int
    series: Sequence[int]
    unit: Sequence[int]
    #: Time, the device and whatever else a row says.
    others: Sequence[int]


def unstacked(header: Header, mapping: FileMapping) -> Header:
    """Return the pivoted table's header if a column names each row's quantity, else `header`."""
    roles = _roles(header, mapping)
    if roles is None:
        return header
    names, skipped = _series_names(header, roles)
    source = header.body.table
    table = typed_table(partial(_pivoted, header, roles, names))
    table = replace(table, delimiter=source.delimiter, code_page=source.code_page)
    naming = tuple(header.names[index] for index in roles.series)
    notes = (f"Each row holds one quantity, named by {format_list(naming)}.", *skipped.notes())
    settings = {"value_column": header.names[roles.value], "measurement_columns": naming}
    return replace(
        find_header(table, FileMapping(header_rows=1)),
        titles=header.titles,
        source=header.source or header.body,
        settings={**header.settings, **settings},
        notes=header.notes + notes,
    )


def _roles(header: Header, mapping: FileMapping) -> _Roles | None:
    """Find the columns by the mapping, else by their headers, else by their cells."""
    headed = [stacked_roles().get(plain_name(name)) for name in header.names]

    def columns(role: str, *stated: str | None) -> list[int]:
        found = [index for index, each in enumerate(headed) if each == role]
        return [header.index_of(name) for name in stated if name] or found

    values, units = columns("value", mapping.value_column), columns("unit", mapping.unit_column)
    series = columns("series", *mapping.measurement_columns)
    if not (values or mapping.measurement_columns):  # "Quantity" may head the values.
        series = [index for index in series if not _holds_readings(header, index)]
    is_stated = bool(mapping.value_column or mapping.measurement_columns)
    if (mapping.shape is TableShape.PLAIN and not is_stated) or (
        len(header.names) > _MOST_COLUMNS and not (values and series)
    ):
        return None
    if not (mapping.measurement_columns or (series and "value" in headed)):
        naming = [index for index in range(len(headed)) if _holds_quantities(header, index)]
        series = sorted({*series, *naming}) if naming or is_stated else []
    if series and not values:
        values = [index for index in range(len(headed)) if _holds_readings(header, index)]
    if is_stated and (len(values) != 1 or not series or values[0] in series):
        raise InputError(
            "a row per measurement needs one column of values, and another that names them. "
            "Set both value_column and measurement_columns in the mapping file."
        )
    if len(values) != 1 or not series:
        return None
    others = [n for n in range(len(headed)) if n not in (*values, *series, *units)]
    roles = _Roles(values[0], series, units, others)
    return roles if is_stated or _is_stacked(header, roles, mapping) else None


def _is_stacked(header: Header, roles: _Roles, mapping: FileMapping) -> bool:
    name = header.names[roles.value]
    if name in mapping.columns or any(_names_quantity(header.names[n]) for n in roles.others):
        return False
    # Under "Energy (kWh)", words in another column are a status unless they tell rows apart.
    rest = [tuple(row.cell(index) for index in roles.others) for row in header.sample]
    return not _names_quantity(name) or len(set(rest)) <= len(rest) / 2 + 1 < len(rest)


def _names_quantity(text: str) -> bool:
    return classify_header(terms_of(text)).quantity is not None


def _holds_readings(header: Header, index: int) -> bool:
    """Whether the column holds numbers that are neither time nor an identifier."""
    cells, terms = header.cells(index)[:40], terms_of(header.names[index])
    if terms.meanings & _NO_READINGS or "id" in terms.words:
        return False
    numbers = [cell for cell in cells if number_in(cell) and not parse_timestamp_text(cell)]
    return len(numbers) > len(cells) / 2


def _holds_quantities(header: Header, index: int) -> bool:
    """Whether the column's cells read as headers, as ac_power and dc_voltage do."""
    cells = list(dict.fromkeys(header.cells(index)))[:20]
    if any(number_in(cell) or parse_timestamp_text(cell) or is_unit(cell) for cell in cells):
        return False
    if terms_of(header.names[index]).meanings & {"site", "inverter"}:
        return False
    return any(terms_of(cell).meanings & _MEASURED for cell in cells)


def _rows_with_values(batch: Batch, header: Header, roles: _Roles) -> tuple[Integers, list[str]]:
    """Return the positions of the rows that hold a value, and the name of each one's series."""
    values, value_of_row = distinct(batch[roles.value])
    is_value = np.array([text.strip() not in ("", header.names[roles.value]) for text in values])
    rows = np.flatnonzero(is_value[value_of_row])
    labels, label_of_row = distinct_rows([batch[index] for index in (*roles.series, *roles.unit)])
    # A header such as "Value (kWh)" says something of every series.
    common = [name] if _names_quantity(name := header.names[roles.value]) else []
    names = []
    for label in labels:
        series, units = label[: len(roles.series)], map(str.strip, label[len(roles.series) :])
        parts = [*map(str.strip, series), *common, *(f"[{unit}]" for unit in units if unit)]
        names.append(" ".join(parts))
    return rows, [names[index] for index in label_of_row[rows].tolist()]


def _series_names(header: Header, roles: _Roles) -> tuple[list[str], SkippedLines]:
    names: set[str] = set()
    rows, skipped = 0, SkippedLines()
    for batch, skipped in counted_batches(header.body, range(len(header.names))):  # noqa: B007
        row_names = _rows_with_values(batch, header, roles)[1] if batch else []
        rows += len(row_names)
        names.update(row_names)
        if len(names) > MAX_STACKED_SERIES:
            raise InputError(
                f"its rows name more than the limit of {MAX_STACKED_SERIES} quantities. "
                "Export only output and weather, or split it by inverter."
            )
    check_skipped(skipped, rows)
    # Sorted, since a saved mapping is found by the header, whatever the order of the rows.
    return sorted(names), skipped


def _pivoted(header: Header, roles: _Roles, names: Sequence[str]) -> Iterator[RecordBatch]:
    headers = [*(header.names[index] for index in roles.others), *names]
    numbers = {name: number for number, name in enumerate(names)}
    step = _PIVOTED_CELLS_A_BATCH // len(headers)
    for batch in batches(header.body, range(len(header.names))):
        positions, row_names = _rows_with_values(batch, header, roles)
        for start in range(0, len(positions), step):
            rows = positions[start : start + step]
            series = np.array([numbers[name] for name in row_names[start : start + step]])
            columns = [batch[index].take(rows) for index in roles.others]
            for number in range(len(names)):
                columns.append(batch[roles.value].take(pa.array(rows, mask=series != number)))
            yield pa.record_batch(columns, names=headers)
