"""Query the reporting views, and the private tables behind them, for the commands."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from pvfleet.model.rows import Record, Rows


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Filters on inverters. None matches all, and "unknown" those with no brand or zone."""

    inverter_keys: Sequence[str] | None = None
    brand_token: str | None = None
    zone: str | None = None


EVERY_INVERTER = Selection()
#: The field by which all inverters are one cohort.
WHOLE_FLEET = ""
#: A condition on the five usual columns, which takes the fields of a `Selection` as parameters.
SELECTED = """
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
    query = f"SELECT * FROM reporting.{view} WHERE {SELECTED} ORDER BY {order}"
    return fetch(connection, query, **vars(selection))


def degradation(connection: sa.Connection, selection: Selection, methods: Sequence[str]) -> Rows:
    query = f"""
        SELECT * FROM reporting.degradation WHERE {SELECTED} AND method = ANY(:methods)
        ORDER BY array_position(:methods, method)
    """
    return fetch(connection, query, **vars(selection), methods=methods)


def events(
    connection: sa.Connection,
    selection: Selection,
    period: tuple[date, date],
    *,
    kind: str | None,
    only_open: bool,
) -> Rows:
    """Select the events that overlap the period. One with no end lasts for ever."""
    query = f"""
        SELECT * FROM reporting.events
        WHERE {SELECTED} AND starts_on <= :last AND coalesce(ends_on >= :first, true)
            AND kind = coalesce(:kind, kind) AND (is_open OR NOT :only_open)
        ORDER BY starts_on, kind
    """
    filters = {"first": period[0], "last": period[1], "kind": kind, "only_open": only_open}
    return fetch(connection, query, **vars(selection), **filters)


def cohort_fields(connection: sa.Connection) -> list[str]:
    query = """
        SELECT field FROM pvfleet.memberships WHERE field <> ''
        UNION VALUES ('module_brand'), ('climate_zone') ORDER BY field
    """
    return list(connection.scalars(sa.text(query)))


def cohorts(
    connection: sa.Connection,
    field: str,
    methods: Sequence[str],
    *,
    second_field: str = WHOLE_FLEET,
    selection: Selection = EVERY_INVERTER,
) -> Rows:
    """Return the statistics of each value of `field`, by method and then lowest median first.

    A cohort's `level` is its clear value, its `token`, or "unknown". `second_field` splits the
    cohorts further, by `second_level` and `second_token`.
    """
    query = f"""
        SELECT coalesce(token, level, 'unknown') AS level, token,
            coalesce(second_token, second_level, 'unknown') AS second_level, second_token,
            method, is_default, statistics.*
        FROM (
            SELECT one.level, one.token, two.level AS second_level, two.token AS second_token,
                method, array_agg(one.site_id) AS site_ids, array_agg(rate) AS rates,
                array_agg(capacity_kw) AS capacities_kw
            FROM pvfleet.cohort_rates
            JOIN pvfleet.identities USING (inverter_id)
            JOIN pvfleet.memberships one USING (inverter_id)
            JOIN pvfleet.memberships two USING (inverter_id)
            WHERE one.field = :field AND two.field = :second_field AND method = ANY(:methods)
                AND {SELECTED}
            GROUP BY 1, 2, 3, 4, 5
        ) members
        JOIN pvfleet.methods USING (method)
        CROSS JOIN pvfleet.cohort_statistics(site_ids, rates, capacities_kw) statistics
        ORDER BY position, median_pct_per_year, 1, 3
    """
    return fetch(
        connection,
        query,
        **vars(selection),
        field=field,
        second_field=second_field,
        methods=methods,
    )


def whole_fleet(connection: sa.Connection, method: str) -> Record | None:
    """Return the cohort statistics of the whole fleet, or None if no inverter has a rate."""
    return next(iter(cohorts(connection, WHOLE_FLEET, [method]).records()), None)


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
