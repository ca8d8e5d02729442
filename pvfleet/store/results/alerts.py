"""Read what alerts are raised from, and keep their history. Each function is one statement."""

import json
from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from pvfleet.model.rows import Record, Rows
from pvfleet.store.db import tables
from pvfleet.store.db.tables.alert_log import alerts, open_faults
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.results.view_queries import fetch

_GIVEN = "json_populate_recordset(NULL::pvfleet.alerts, CAST(:rows AS json)) given"
_ORDER = "ORDER BY priority, closed_on DESC, alert_id DESC"


def now(connection: sa.Connection) -> datetime:
    """Return the transaction's time. The view judges by this clock, so everything else does too."""
    instant: datetime = connection.execute(sa.select(sa.func.now())).scalar_one()
    return instant


def hold_registry(connection: sa.Connection) -> None:
    """Keep sites and inverters from being removed until the transaction ends, as a load does."""
    connection.execute(tables.vault.select().with_for_update(read=True))


def inverters_with_readings(connection: sa.Connection) -> list[Record]:
    query = """
        SELECT i.id AS inverter_id, i.site_id, i.key AS inverter_key, s.key AS site_key,
            coalesce(s.timezone, 'UTC') AS timezone, i.last_reading_at,
            u.kwh_per_day AS usual_kwh_per_day,
            -- Whether its last monthly total has no daily total or reading in it or after it.
            month.first_day IS NOT NULL AND NOT EXISTS (
                SELECT FROM pvfleet.inverter_totals
                WHERE inverter_id = i.id AND period = 'day' AND first_day >= month.first_day
            ) AND NOT EXISTS (
                SELECT FROM pvfleet.inverter_readings
                WHERE inverter_id = i.id AND day > month.first_day AND ac_power_kw IS NOT NULL
            ) AS reports_monthly
        FROM pvfleet.inverters i
        JOIN pvfleet.sites s ON s.id = i.site_id
        LEFT JOIN pvfleet.usual_energy u ON u.inverter_id = i.id
        CROSS JOIN LATERAL (
            SELECT max(first_day) FROM pvfleet.inverter_totals
            WHERE inverter_id = i.id AND period = 'month'
        ) month (first_day)
        WHERE i.last_reading_at IS NOT NULL ORDER BY i.id
    """
    return fetch(connection, query).records()


def excluded_periods(connection: sa.Connection) -> list[Record]:
    query = "SELECT site_id, inverter_id, first_day, last_day FROM pvfleet.exclusions"
    return fetch(connection, query).records()


def faults(connection: sa.Connection) -> list[Record]:
    return all_rows(connection, open_faults)


def withdraw_future(connection: sa.Connection) -> None:
    """Delete any alert that was stored ahead of its time, and has not shown yet."""
    connection.execute(alerts.delete().where(alerts.c.first_seen_at > sa.func.now()))


def still_open(connection: sa.Connection) -> list[Record]:
    return all_rows(connection, alerts, alerts.c.closed_on.is_(None))


def close(connection: sa.Connection, rows: Sequence[Record]) -> None:
    """Close the alerts. Each row has an `id` and its `closed_on`."""
    statement = f"""
        UPDATE pvfleet.alerts a SET closed_on = given.closed_on, closed_at = now()
        FROM {_GIVEN} WHERE a.id = given.id
    """
    _execute(connection, statement, rows)


def update(connection: sa.Connection, rows: Sequence[Record]) -> None:
    """Store what is now known of faults that go on. Each row has its alert's `id`."""
    statement = f"""
        UPDATE pvfleet.alerts a
        SET opened_on = given.opened_on, seen_until = given.seen_until, lost_kwh = given.lost_kwh,
            at_stake_kwh_per_day = given.at_stake_kwh_per_day, detail = given.detail
        FROM {_GIVEN} WHERE a.id = given.id
    """
    _execute(connection, statement, rows)


def add(connection: sa.Connection, rows: Sequence[Record]) -> None:
    columns = ", ".join(column.name for column in alerts.columns if not column.primary_key)
    statement = f"INSERT INTO pvfleet.alerts ({columns}) SELECT {columns} FROM {_GIVEN}"
    _execute(connection, statement, rows)


def ranked(connection: sa.Connection, *, closed_too: bool = False) -> Rows:
    """Return the one list that every place shows: open alerts by priority, then closed ones."""
    query = f"SELECT * FROM reporting.alerts WHERE closed_on IS NULL OR :closed_too {_ORDER}"
    return fetch(connection, query, closed_too=closed_too)


def open_or_closed_after(connection: sa.Connection, instant: datetime) -> list[Record]:
    """Return the open alerts and those closed after the instant, with the time `closed_at`."""
    query = f"""
        SELECT * FROM reporting.alerts
        JOIN (SELECT id AS alert_id, closed_at FROM pvfleet.alerts) times USING (alert_id)
        WHERE closed_at IS NULL OR closed_at > :instant {_ORDER}
    """
    return fetch(connection, query, instant=instant).records()


def _execute(connection: sa.Connection, statement: str, rows: Sequence[Record]) -> None:
    if rows:
        text = json.dumps(rows, default=str, allow_nan=False)
        connection.execute(sa.text(statement), {"rows": text})
