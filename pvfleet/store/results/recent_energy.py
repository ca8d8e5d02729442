"""Read the last months and days of the energy accounts, as the report shows them."""

from collections.abc import Sequence
from datetime import date

import sqlalchemy as sa

from pvfleet.model.energy_columns import LOSS_COLUMNS
from pvfleet.model.energy_sums import EnergySums, EnergyYear
from pvfleet.model.rows import Record
from pvfleet.store.results.view_queries import fetch

_STORED = (
    "energy_kwh",
    "accounted_energy_kwh",
    "reference_kwh",
    "expected_kwh",
    "lost_kwh",
    "pr_energy_kwh",
    "pr_nameplate_kwh",
)
_SUMS = {name: f"sum({name})" for name in _STORED} | {
    "lost_value": "sum(lost_kwh * price_per_kwh)",
    "unpriced_lost_kwh": "sum(lost_kwh) FILTER (WHERE price_per_kwh IS NULL)",
}
# A month that has not begun anywhere on Earth is from a logger with a wrong clock.
_YEAR = f"""
    WITH chosen AS NOT MATERIALIZED (
        SELECT m.*, i.key AS inverter_key, s.key AS site_key
        FROM pvfleet.account_months m
        JOIN pvfleet.inverters i ON i.id = m.inverter_id
        JOIN pvfleet.sites s ON s.id = i.site_id
        WHERE {{condition}} AND month <= current_date + 1
    ), last AS (
        SELECT month AS last_month FROM chosen WHERE energy_kwh IS NOT NULL
        ORDER BY month DESC LIMIT 1
    )
    SELECT month, coalesce(inverter_key, site_key) AS key,
        {", ".join(f"{total} AS {name}" for name, total in _SUMS.items())},
        ARRAY[{", ".join(f"sum({name})" for name in LOSS_COLUMNS.values())}] AS kwh_by_cause,
        ARRAY[{", ".join(f"sum({name} * price_per_kwh)" for name in LOSS_COLUMNS.values())}]
            AS value_by_cause
    FROM chosen, last
    WHERE month BETWEEN CAST(last_month - interval '11 months' AS date) AND last_month
    GROUP BY GROUPING SETS ((), month, site_key, inverter_key)
    ORDER BY month
"""


def last_year(
    connection: sa.Connection, *, site_key: str | None = None, inverter_key: str | None = None
) -> EnergyYear:
    """Sum the last twelve months of one inverter's record, one site's, or else the fleet's."""
    condition = "i.key = :key" if inverter_key else "s.key = :key" if site_key else "true"
    rows = fetch(connection, _YEAR.format(condition=condition), key=inverter_key or site_key)
    sums = {row["month"] or row["key"]: _sums(row) for row in rows.records()}
    return EnergyYear(
        total=sums[None],
        by_month={month: each for month, each in sums.items() if isinstance(month, date)},
        by_key={key: each for key, each in sums.items() if isinstance(key, str)},
    )


def days(
    connection: sa.Connection, inverter_keys: Sequence[str], first: date, last: date
) -> dict[str, dict[date, EnergySums]]:
    """Return each inverter's energy and expected energy, on those of the days that have energy."""
    query = """
        SELECT inverter_key, day, energy_kwh, accounted_energy_kwh, expected_kwh
        FROM reporting.daily
        WHERE inverter_key = ANY(:keys) AND day BETWEEN :first AND :last AND energy_kwh IS NOT NULL
        ORDER BY day
    """
    found: dict[str, dict[date, EnergySums]] = {key: {} for key in inverter_keys}
    for row in fetch(connection, query, keys=list(found), first=first, last=last).records():
        key, day = row.pop("inverter_key"), row.pop("day")
        found[key][day] = EnergySums(**row)
    return found


def _sums(row: Record) -> EnergySums:
    values = {name: row[name] for name in _SUMS}
    for name in ("kwh_by_cause", "value_by_cause"):
        by_cause = zip(LOSS_COLUMNS, row[name], strict=True)
        values[name] = {cause: total for cause, total in by_cause if total is not None}
    return EnergySums(**values)
