"""Reads a file of monthly or daily performance ratios."""

import re
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from pvfleet.errors import InputError
from pvfleet.ingest.errors import in_column, prefix_errors
from pvfleet.ingest.layout.header import Header, find_header
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.layout.time_columns import find_time_format
from pvfleet.ingest.mapping import RATIO, FileMapping, ReadOptions
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.resampling.parse_rows import (
    ParsePlan,
    find_number_format,
    parse_rows,
)
from pvfleet.ingest.reshaping.lines import rewritten
from pvfleet.ingest.reshaping.reshape import open_reshaped
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import TextTable
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.timestamps.intervals import HOUR_S, commonest_gap_s
from pvfleet.messages import format_list

#: A value a day for a century, many times over.
_MOST_ROWS = 200_000
_MOST_COLUMNS = 12
_YEAR, _MONTH = r"(?P<year>19[89]\d|20\d\d)", r"(?P<month>0[1-9]|1[0-2])"
_MONTHS = (rf"(?P<month>0?[1-9]|1[0-2])\.{_YEAR}", rf"{_YEAR}\.?{_MONTH}")


def read_ratios(file: InputFile, options: ReadOptions) -> pd.Series | None:
    """Read the ratios as given, by the file's own clock, oldest first. None if it holds none."""
    with prefix_errors(file):
        mapping = options.applied_to(options.mapping)
        header = _header_of_ratios(file, mapping)
        if header is None:
            return None
        index = _ratio_column(header, mapping)
        if index is None:
            return None
        time = find_time_format(header, mapping, monthly=True)
        numbers = find_number_format(header, [index], mapping, never_thousands=True)
        rows = []
        for batch in parse_rows(ParsePlan(header, time, numbers, [index], keep_wall=True)):
            rows.append(batch.rows)
            if _is_readings(header, batch.rows[:, 0].astype(np.int64)):
                return None
            if batch.counts.rows.kept > _MOST_ROWS:
                raise InputError(
                    f"it has over {_MOST_ROWS:,} rows. Give one ratio a month or a day."
                )
        name, counts = header.names[index], batch.counts
        if odd := counts.unparsed[index].first_other_form or counts.unparsed[index].first_garbled:
            raise in_column(name, f"{odd!r} is written unlike the rest. Correct it.")
        if counts.skipped.cut_short or counts.skipped.overlong:
            raise InputError(
                "a line is cut off or has too many cells, and with so few rows each one counts. "
                "Correct it, and end the last line with a line break."
            )
        if counts.rows.mistimed:
            raise InputError(f"{counts.rows.first_mistimed!r} is not a date. Correct it.")
        wall_s, _, ratios = np.concatenate(rows).T
        when = pd.DatetimeIndex(wall_s.astype("datetime64[s]"), name="Timestamp")
        return _one_per_date(pd.Series(ratios, when, name="PR"), name)


def _header_of_ratios(file: InputFile, mapping: FileMapping) -> Header | None:
    """Find the header. None means a shape that only readings have."""
    try:
        return find_header(_with_plain_months(open_table(file, mapping)), mapping)
    except InputError:
        open_reshaped(file, mapping)  # Raises, unless reshaping finds a table.
        return None


def _with_plain_months(table: Table) -> Table:
    """Rewrite a column of months that read as numbers, 01.2019 or 201901, as 2019-01."""
    below = table.head[len(table.head) // 2 :]
    if not isinstance(table, TextTable):
        return table
    for index, month in product(range(len(below[0].cells[:_MOST_COLUMNS])), _MONTHS):
        if sum(bool(re.fullmatch(month, row.cell(index))) for row in below) > 0.8 * len(below):
            cut = re.escape(table.delimiter)
            before = rf'(?P<before>(?:(?:"[^"\n]*"|[^"\n{cut}]*){cut}){{{index}}} *"?)'
            cell = re.compile(rf'^{before}{month}(?=[ "]*(?:{cut}|$))'.encode(), re.MULTILINE)
            edit = partial(cell.sub, rb"\g<before>\g<year>-\g<month>")
            return rewritten(table, edit, table.delimiter)
    return table


def _ratio_column(header: Header, mapping: FileMapping) -> int | None:
    stated = {header.index_of(name): column.quantity for name, column in mapping.columns.items()}
    found = [index for index, quantity in stated.items() if quantity == RATIO] or [
        index
        for index, name in enumerate(header.names)
        if "ratio" in terms_of(name).meanings and not stated.get(index)
    ]
    if len(found) > 1:
        found = [
            n for n in found if plain_name(header.names[n]) in ("pr", "performanceratio")
        ] or found
    if len(found) > 1 and not _has_output(header):
        raise InputError(
            f"columns {format_list(header.names[index] for index in found)} all read as "
            f'performance ratios. Head one PR, or set its quantity to "{RATIO}" in a mapping file.'
        )
    return found[0] if len(found) == 1 else None


def _has_output(header: Header) -> bool:
    quantities = (classify_header(terms_of(name)).quantity for name in header.names)
    return any(quantity and quantity.is_output for quantity in quantities)


def _is_readings(header: Header, wall_s: np.ndarray) -> bool:
    """Whether these are an inverter's readings, to which a portal has added a column of PR."""
    return (commonest_gap_s(np.unique(wall_s)) or np.inf) <= HOUR_S and _has_output(header)


def _one_per_date(ratios: pd.Series, name: str) -> pd.Series:
    known = ratios.dropna()
    if known.empty:
        raise in_column(name, "it holds no numbers. Export the data again.")
    differing = known.groupby(level=0).nunique() > 1
    if differing.any():
        raise in_column(
            name, f"{differing.idxmax():%Y-%m-%d} has several different ratios. Keep one of them."
        )
    return ratios.groupby(level=0).first()
