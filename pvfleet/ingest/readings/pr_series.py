"""Reads a file of monthly or daily performance ratios."""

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
from pvfleet.ingest.reshaping.months import with_plain_months
from pvfleet.ingest.reshaping.reshape import open_reshaped
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.ingest.timestamps.intervals import HOUR_S, commonest_gap_s
from pvfleet.messages import format_list

#: A value a day for a century, many times over.
_MOST_ROWS = 200_000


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
        return find_header(with_plain_months(open_table(file, mapping)), mapping)
    except InputError:
        open_reshaped(file, mapping)  # Raises, unless reshaping finds a table.
        return None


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
