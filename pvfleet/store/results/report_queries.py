"""Read the stored results back as the objects that the report shows."""

from dataclasses import fields, replace
from datetime import date

import numpy as np
import sqlalchemy as sa

from pvfleet.model.results import Event, Floats, Rate, Status, Trend
from pvfleet.model.rows import Record
from pvfleet.store.db import tables
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.results import results
from pvfleet.store.results.view_queries import fetch


def rates_by_method(connection: sa.Connection) -> dict[str, Floats]:
    """Return each method's rates in %/year, ordered by inverter ID, with NaN for no rate."""
    query = sa.text("""
        SELECT m.method, array_agg(r.rate_pct_per_year ORDER BY i.id)
        FROM pvfleet.inverters i CROSS JOIN pvfleet.methods m
        LEFT JOIN pvfleet.rates r ON r.inverter_id = i.id AND r.method = m.method
        GROUP BY m.method ORDER BY m.position
    """)
    return {method: np.array(rates, float) for method, rates in connection.execute(query)}


def events_of(connection: sa.Connection, inverter_key: str) -> list[Event]:
    query = "SELECT * FROM reporting.events WHERE inverter_key = :key ORDER BY starts_on, kind"
    rows = fetch(connection, query, key=inverter_key)
    return [_event(row) for row in rows.records()]


def rates_of(connection: sa.Connection, inverter_id: int) -> list[Rate]:
    """Return the inverter's rates with their curves, in the order of the methods."""
    trends = results.read_trends(connection, inverter_id)
    query = """
        SELECT r.* FROM pvfleet.rates r JOIN pvfleet.methods USING (method)
        WHERE inverter_id = :id ORDER BY position
    """
    rows = fetch(connection, query, id=inverter_id).records()
    return [replace(rate_from(row), trend=trends.get(row["method"])) for row in rows]


def rate_history(connection: sa.Connection, inverter_id: int, method: str) -> dict[date, Rate]:
    """Return the last rate that was computed in each month, by the day on which it was."""
    query = """
        SELECT as_of, rate_pct_per_year, ci_low, ci_high FROM pvfleet.rate_history
        WHERE inverter_id = :id AND method = :method ORDER BY month
    """
    rows = fetch(connection, query, id=inverter_id, method=method).records()
    return {row.pop("as_of"): Rate(method=method, status=Status.OK, **row) for row in rows}


def rate_from(row: Record) -> Rate:
    """Build a Rate, without curves, from a row of `reporting.degradation` or table `rates`."""
    values: Record = {f.name: row[f.name] for f in fields(Rate) if f.name != "trend"}
    warnings = tuple(row["warnings"].split("; ")) if row["warnings"] else ()
    values.update(status=Status(row["status"]), warnings=warnings)
    return Rate(**values)


def monthly_performance(connection: sa.Connection, inverter_id: int) -> Trend | None:
    """Return the monthly in-service performance ratio as a Trend with no fit, or None."""
    monthly = tables.monthly
    known = monthly.c.pr_in_service_pct.is_not(None)
    rows = all_rows(connection, monthly, monthly.c.inverter_id == inverter_id, known)
    if not rows:
        return None
    months = np.array([row["month"] for row in rows], "datetime64[M]")
    periods = np.arange(months[0], months[-1] + 1)
    observed, no_fit = np.full((2, len(periods)), np.nan)
    observed[np.isin(periods, months)] = [row["pr_in_service_pct"] for row in rows]
    return Trend(periods=periods, observed=observed, trend=no_fit, fitted=no_fit, unit="% PR")


def mask_counts(connection: sa.Connection, inverter_id: int) -> tuple[int, dict[str, int]]:
    """Return the number of readings analysed, and the number that each mask removed."""
    table = tables.inverter_results
    rows = all_rows(connection, table, table.c.inverter_id == inverter_id)
    return (rows[0]["readings"], dict(rows[0]["masked"])) if rows else (0, {})


def _event(row: Record) -> Event:
    return Event(**{field.name: row[field.name] for field in fields(Event)})
