"""Query the reporting views, and the private tables behind them, for the commands."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from pvfleet.model.rows import Record, Rows


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Filters on inverters. None matches all, and "unknown" those with no brand or zone."""

    inverter_keys: Sequence[str] | None = None
    brand_token: str | None = None
    zone: str | None = None


_SELECTED = """
    (CAST(:inverter_keys AS text[]) IS NULL OR inverter_key = ANY(:inverter_keys))
    AND (CAST(:brand_token AS text) IS NULL
        OR coalesce(module_brand_token, 'unknown') = :brand_token)
    AND (CAST(:zone AS text) IS NULL OR lower(coalesce(climate_zone, 'unknown')) = lower(:zone))
"""


def fetch(connection: sa.Connection, query: str, **parameters: object) -> Rows:
    result = connection.execute(sa.text(query), parameters)
    return Rows(tuple(result.keys()), [tuple(row) for row in result])


def of_inverters(connection: sa.Connection, view: str, selection: Selection, order: str) -> Rows:
    """Select the chosen inverters' rows of a view. `view` and `order` must be trusted SQL."""
    query = f"SELECT * FROM reporting.{view} WHERE {_SELECTED} ORDER BY {order}"
    return fetch(connection, query, **vars(selection))


def degradation(connection: sa.Connection, selection: Selection, methods: Sequence[str]) -> Rows:
    query = f"""
        SELECT * FROM reporting.degradation WHERE {_SELECTED} AND method = ANY(:methods)
        ORDER BY array_position(:methods, method)
    """
    return fetch(connection, query, **vars(selection), methods=methods)


def cohort_fields(connection: sa.Connection) -> list[str]:
    query = """
        SELECT field FROM pvfleet.memberships WHERE field <> ''
        UNION VALUES ('module_brand'), ('climate_zone') ORDER BY field
    """
    return list(connection.scalars(sa.text(query)))


def cohorts(connection: sa.Connection, field: str, methods: Sequence[str]) -> Rows:
    """Return the statistics of each value of `field`, by method and then lowest median first."""
    query = """
        SELECT level, token, method, is_default, inverters, sites, median_pct_per_year,
            mean_pct_per_year, q25, q75, ci_low, ci_high, comparable, left_out_of_mean
        FROM pvfleet.cohorts JOIN pvfleet.methods USING (method)
        WHERE field = :field AND method = ANY(:methods)
        ORDER BY position, median_pct_per_year
    """
    return fetch(connection, query, field=field, methods=methods)


def whole_fleet(connection: sa.Connection, method: str) -> Record | None:
    """Return the cohort statistics of the whole fleet, or None if no inverter has a rate."""
    return next(iter(cohorts(connection, "", [method]).records()), None)


def factor_effects(connection: sa.Connection, methods: Sequence[str]) -> Rows:
    query = """
        SELECT * FROM reporting.factor_effects WHERE method = ANY(:methods)
        ORDER BY array_position(:methods, method), factor DESC, effect_pct_per_year, level
    """
    return fetch(connection, query, methods=methods)


def last_runs(connection: sa.Connection, count: int) -> Rows:
    return fetch(connection, "SELECT * FROM reporting.runs ORDER BY run_id DESC LIMIT :n", n=count)


def totals(connection: sa.Connection) -> dict[str, int]:
    """Count sites, inverters and the database's bytes, without scanning the readings."""
    query = """
        SELECT (SELECT count(*) FROM pvfleet.sites) AS sites,
            count(*) AS inverters,
            count(last_reading_at) AS inverters_with_readings,
            (SELECT count(*) FROM pvfleet.rates JOIN pvfleet.methods USING (method)
                WHERE is_default AND status = 'ok') AS inverters_with_rate,
            pg_database_size(current_database()) AS database_bytes
        FROM pvfleet.inverters
    """
    return fetch(connection, query).records()[0]


def climate_zones(connection: sa.Connection) -> list[str]:
    query = "SELECT DISTINCT climate_zone FROM pvfleet.sites WHERE climate_zone IS NOT NULL"
    return sorted(connection.scalars(sa.text(query)))
