"""Store the analysis's results, and read back its curves and the inputs of the factor model."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import sqlalchemy as sa
from psycopg.errors import CheckViolation, DataError, NotNullViolation

from pvfleet.model.energy_columns import BOOK_COLUMNS, monthly_books
from pvfleet.model.results import FactorEffect, Floats, InverterAnalysis, Trend
from pvfleet.model.rows import Record
from pvfleet.store.db import tables
from pvfleet.store.db.bulk import replace_rows
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.results import accounts, open_faults, warranties

_CURVES = ("observed", "trend", "fitted")
_UPDATE_HISTORY = sa.text("""
    WITH today AS (
        SELECT CAST(utc AS date) AS as_of, CAST(date_trunc('month', utc) AS date) AS month
        FROM timezone('UTC', now()) utc
    ), withdrawn AS (
        DELETE FROM pvfleet.rate_history h USING pvfleet.rates r, today
        WHERE (h.inverter_id, h.method, h.month) = (r.inverter_id, r.method, today.month)
            AND r.inverter_id = :id AND r.status <> 'ok'
    )
    INSERT INTO pvfleet.rate_history
    SELECT inverter_id, method, month, as_of, rate_pct_per_year, ci_low, ci_high
    FROM pvfleet.rates, today WHERE inverter_id = :id AND status = 'ok'
    ON CONFLICT (inverter_id, method, month) DO UPDATE
    SET as_of = excluded.as_of, rate_pct_per_year = excluded.rate_pct_per_year,
        ci_low = excluded.ci_low, ci_high = excluded.ci_high
""")


def write(
    connection: sa.Connection,
    inverter_id: int,
    analysis: InverterAnalysis,
    *,
    keep_account: bool = False,
) -> None:
    """Replace the inverter's results, and this month's entries in its rate history.

    With `keep_account`, the stored energy account stays in place of the analysis's. Raises
    ValueError, and leaves the transaction usable, if a result violates a constraint.
    """
    months = _monthly_rows(analysis)
    if keep_account:
        months = _with_stored_books(connection, inverter_id, months)
    summary = {
        "estimated_capacity_kw": analysis.dc_capacity_kw if analysis.capacity_estimated else None,
        "readings": analysis.readings,
        "masked": list(analysis.masked.items()),
    }
    contents = {
        tables.inverter_results: [summary],
        tables.monthly: months,
        tables.rates: [rate.as_row() for rate in analysis.rates],
        tables.trends: [_trend_row(r.method, r.trend) for r in analysis.rates if r.trend],
        tables.events: [asdict(e) | {"position": n} for n, e in enumerate(analysis.events)],
    }
    try:
        with connection.begin_nested():
            for table, rows in contents.items():
                with_id = [row | {"inverter_id": inverter_id} for row in rows]
                replace_rows(connection, table, with_id, ids=[inverter_id])
            if not keep_account:
                accounts.write(connection, inverter_id, analysis.account)
            warranties.write(connection, inverter_id, analysis)
            open_faults.write(connection, inverter_id, analysis)
            connection.execute(_UPDATE_HISTORY, {"id": inverter_id})
    except (CheckViolation, DataError, NotNullViolation) as error:
        raise ValueError(error.diag.message_primary) from None


def read_trends(connection: sa.Connection, inverter_id: int) -> dict[str, Trend]:
    rows = all_rows(connection, tables.trends, tables.trends.c.inverter_id == inverter_id)
    return {
        row["method"]: Trend(
            periods=np.datetime64(row["first_month"], "M") + np.arange(len(row["observed"])),
            **{curve: np.array(row[curve], float) for curve in _CURVES},
            unit=row["unit"],
            components={name: np.array(curve, float) for name, curve in row["components"].items()},
            conditions=row["conditions"],
        )
        for row in rows
    }


def cohort_members(connection: sa.Connection) -> list[tuple[Any, ...]]:
    """Return for each method its name and parallel lists of rates, sites, brands and zones."""
    query = sa.text("""
        SELECT method, array_agg(rate_pct_per_year ORDER BY inverter_id),
            array_agg(site_key ORDER BY inverter_id),
            array_agg(coalesce(module_brand_token, 'unknown') ORDER BY inverter_id),
            array_agg(coalesce(climate_zone, 'unknown') ORDER BY inverter_id)
        FROM pvfleet.rates JOIN pvfleet.identities USING (inverter_id)
        WHERE status = 'ok' GROUP BY method
    """)
    return [tuple(row) for row in connection.execute(query)]


def write_factor_effects(
    connection: sa.Connection, by_method: dict[str, list[FactorEffect]]
) -> None:
    rows = [asdict(e) | {"method": name} for name, effects in by_method.items() for e in effects]
    replace_rows(connection, tables.factor_effects, rows)


def _monthly_rows(analysis: InverterAnalysis) -> list[Record]:
    columns: dict[str, Sequence[object]] = {}
    sums: dict[str, Any] = dict(vars(analysis.monthly))
    if analysis.account:
        sums |= monthly_books(analysis.account, analysis.monthly.month)
    for name, values in sums.items():
        if name == "month":
            columns[name] = np.datetime_as_string(values, "D").tolist()
        else:
            columns[name] = _with_nulls(values) if isinstance(values, np.ndarray) else values
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _with_stored_books(
    connection: sa.Connection, inverter_id: int, months: list[Record]
) -> list[Record]:
    rows = all_rows(connection, tables.monthly, tables.monthly.c.inverter_id == inverter_id)
    stored = {str(row["month"]): row for row in rows}
    return [
        row | {name: stored.get(row["month"], {}).get(name) for name in BOOK_COLUMNS}
        for row in months
    ]


def _trend_row(method: str, trend: Trend) -> Record:
    return {
        "method": method,
        "first_month": trend.periods[0].astype("datetime64[D]"),
        "unit": trend.unit,
        **{curve: _with_nulls(getattr(trend, curve)) for curve in _CURVES},
        "components": {name: _with_nulls(curve) for name, curve in trend.components.items()},
        "conditions": dict(trend.conditions),
    }


def _with_nulls(values: Floats) -> list[float | None]:
    plain = values.astype(object)
    plain[~np.isfinite(values)] = None
    return list(plain)
