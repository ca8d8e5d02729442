"""Store the days of an inverter's energy account. Its sums by month are columns of `monthly`."""

from datetime import date
from hashlib import blake2b
from typing import Any

import numpy as np
import sqlalchemy as sa

from pvfleet.model.energy import EnergyAccount
from pvfleet.model.energy_columns import daily_books
from pvfleet.model.results import Floats
from pvfleet.store.db import month_arrays, tables
from pvfleet.store.db.bulk import replace_rows
from pvfleet.store.db.database import driver

_ARRAYS = [column.name for column in tables.account_days.c if isinstance(column.type, sa.ARRAY)]
_COLUMNS = ", ".join(tables.account_days.c.keys())
_COPY = f"COPY pvfleet.account_days ({_COLUMNS}) FROM STDIN (FORMAT binary)"
# Binary COPY sends no types, so an encoded array can pass as plain bytes.
_COPY_TYPES = ["integer", "date", "bigint", "smallint", "smallint", *["bytea"] * len(_ARRAYS)]
_DELETE_CHANGED = """
    WITH gone AS (
        DELETE FROM pvfleet.account_days WHERE inverter_id = %(id)s AND digest <> ALL(%(digests)b)
    )
    SELECT digest FROM pvfleet.account_days WHERE inverter_id = %(id)s
"""


def write(connection: sa.Connection, inverter_id: int, account: EnergyAccount | None) -> None:
    """Replace the inverter's days, and what washing would recover. Unchanged months stay."""
    rows: dict[int, tuple[Any, ...]] = {}
    washing = []
    if account is not None and len(account.day):
        rows = _rows_by_digest(inverter_id, account)
        if (kwh := account.washing_kwh) is not None and np.isfinite(kwh):
            washing = [
                {"inverter_id": inverter_id, "last_day": account.day[-1], "washing_kwh": kwh}
            ]
    replace_rows(connection, tables.washing, washing, ids=[inverter_id])
    with driver(connection).cursor() as cursor:
        for (digest,) in cursor.execute(_DELETE_CHANGED, {"id": inverter_id, "digests": [*rows]}):
            rows.pop(digest, None)
        if rows:
            with cursor.copy(_COPY) as copy:
                copy.set_types(_COPY_TYPES)
                for row in rows.values():
                    copy.write_row(row)


def _rows_by_digest(inverter_id: int, account: EnergyAccount) -> dict[int, tuple[Any, ...]]:
    month_of_day = account.day.astype("datetime64[M]")
    months = np.arange(month_of_day[0], month_of_day[-1] + 1)
    row_of_day = (month_of_day - months[0]).astype(int)
    days_into_month = (account.day - month_of_day).astype(int)
    grid = np.zeros((len(months), len(_ARRAYS), month_arrays.MOST_DAYS), np.float32)
    series = _stored_series(account)
    grid[row_of_day, :, days_into_month] = np.column_stack([series[name] for name in _ARRAYS])
    arrays = month_arrays.encode(grid.reshape(-1, month_arrays.MOST_DAYS))

    starts = np.searchsorted(month_of_day, months)
    first_days = (days_into_month[starts] + 1).tolist()
    last_days = (days_into_month[np.append(starts[1:], 0) - 1] + 1).tolist()
    rows = {}
    for n, (month, *span) in enumerate(zip(months.tolist(), first_days, last_days, strict=True)):
        digest = _digest(month, span, grid[n].tobytes())
        own = arrays[n * len(_ARRAYS) : (n + 1) * len(_ARRAYS)]
        rows[digest] = (inverter_id, month, digest, *span, *own)
    return rows


def _stored_series(account: EnergyAccount) -> dict[str, Floats]:
    """Put each series in the form that is most often zero. `reporting.daily` turns it back."""
    books = daily_books(account)
    # The view knows from the reference on which days the losses are unknown.
    known = np.isfinite(books["reference_kwh"])
    return {name: np.where(known, days, 0) for name, days in books.items()} | {
        "energy_kwh": account.energy_kwh,
        "reference_kwh": books["reference_kwh"],
        "insolation_kwh_m2": account.insolation_kwh_m2,
        "soiling_loss": 1 - account.soiling_ratio,
        "missing_pct": 100 - account.coverage_pct,
    }


def _digest(month: date, span: list[int], values: bytes) -> int:
    hashed = blake2b(f"{month}{span}".encode() + values, digest_size=8)
    return int.from_bytes(hashed.digest(), signed=True)
