"""Reads one inverter's readings from a pandas DataFrame, as a typed table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pvfleet.errors import InputError
from pvfleet.ingest.errors import prefix_errors
from pvfleet.ingest.layout.header import find_header
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.readings.one_inverter import read_one_inverter
from pvfleet.ingest.results import InverterReadings
from pvfleet.ingest.tables.arrow import Cells, as_text
from pvfleet.ingest.tables.typed import CELLS_A_BATCH, typed_table
from pvfleet.system import System


def readings_from_frame(frame: pd.DataFrame, system: System) -> InverterReadings:
    """Read a frame with time as its index or a column. Naive times are in the system's zone."""
    with prefix_errors("The frame"):
        if frame.empty:
            raise InputError("it has no rows or no columns.")
        names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
        columns = [frame.iloc[:, number] for number in range(len(names))]
        mapping = FileMapping(header_line=1, decimal=".")
        is_timed = frame.index.inferred_type in ("datetime64", "date", "period")
        if is_timed and "Timestamp" not in names:
            names, columns = ["Timestamp", *names], [frame.index.to_series(), *columns]
            mapping = FileMapping(header_line=1, decimal=".", time_columns=("Timestamp",))
        arrow = pa.table([_as_arrow(column) for column in columns], names=names)
        table = typed_table(lambda: iter(arrow.to_batches(CELLS_A_BATCH // len(names) + 1)))
        return read_one_inverter(find_header(table, mapping), system, mapping)


def _as_arrow(column: pd.Series) -> Cells:
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(column.to_numpy())
    column = column.infer_objects()
    if column.dtype.type is np.longdouble:  # Arrow has no such type.
        return pa.array(column.to_numpy(np.float64), from_pandas=True)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        wall = column.dt.tz_localize(None).dropna()
        # Daily totals keep their dates, even if the system's time zone is not given.
        are_dates = wall.nunique() > 1 and wall.equals(wall.dt.normalize())
        column = column.dt.tz_localize(None) if are_dates else column.dt.tz_convert("UTC")
    if column.dtype.kind in "fiuM":  # Numbers and timestamps.
        return pa.array(column, from_pandas=True)
    return as_text(pa.array(column.astype("string"), from_pandas=True))
