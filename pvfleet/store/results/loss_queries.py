"""Sum the energy accounts over any period: whole months from their sums, and the rest by day."""

from datetime import date

import sqlalchemy as sa

from pvfleet.model.energy_columns import BOOK_COLUMNS
from pvfleet.model.rows import Record
from pvfleet.store.results.view_queries import SELECTED, Selection, fetch

_STORED = ("energy_kwh", "expected_kwh", "lost_kwh", *BOOK_COLUMNS)
#: What the totals hold. Each adds up over inverters and months, and is None if wholly unknown.
SUMS = (*_STORED, "unaccounted_energy_kwh", "lost_value", "unpriced_lost_kwh")

# The period's whole months start on the first of these days, and end before the second.
_START = "CAST(date_trunc('month', :first - interval '1 day') + interval '1 month' AS date)"
_END = "CAST(date_trunc('month', :last + interval '1 day') AS date)"
_TOTALS = f"""
    SELECT {{group}}, {", ".join(f"sum({name}) AS {name}" for name in _STORED)},
        sum(energy_kwh - coalesce(accounted_energy_kwh, 0)) AS unaccounted_energy_kwh,
        sum(lost_kwh * price_per_kwh) AS lost_value,
        coalesce(sum(lost_kwh) FILTER (WHERE price_per_kwh IS NULL), 0) AS unpriced_lost_kwh
    FROM (
        SELECT inverter_id, month, price_per_kwh, {", ".join(_STORED)}
        FROM pvfleet.account_months JOIN pvfleet.identities USING (inverter_id)
        WHERE {SELECTED} AND month >= {_START} AND month < {_END}
        UNION ALL
        SELECT i.id, day - CAST(date_part('day', day) AS integer) + 1, p.price_per_kwh,
            {", ".join(_STORED)}
        FROM reporting.daily
        JOIN pvfleet.inverters i ON i.key = inverter_key
        JOIN pvfleet.prices p ON p.inverter_id = i.id
        WHERE {SELECTED} AND day BETWEEN :first AND :last AND (day < {_START} OR day >= {_END})
    ) parts
    GROUP BY {{group}}
"""


def by_month(
    connection: sa.Connection, selection: Selection, first: date, last: date
) -> list[Record]:
    """Return `SUMS` for each `month`, over the chosen inverters' days from `first` to `last`."""
    query = f"{_TOTALS.format(group='month')} ORDER BY month"
    return fetch(connection, query, **vars(selection), first=first, last=last).records()


def by_inverter(
    connection: sa.Connection, selection: Selection, first: date, last: date
) -> list[Record]:
    """Return `SUMS` for each inverter with days in the period, with its identity and price."""
    query = f"""
        SELECT totals.*, inverter_key, site_key, module_brand, module_brand_token, climate_zone,
            price_per_kwh
        FROM ({_TOTALS.format(group="inverter_id")}) totals
        JOIN pvfleet.identities USING (inverter_id) JOIN pvfleet.prices USING (inverter_id)
        ORDER BY inverter_id
    """
    return fetch(connection, query, **vars(selection), first=first, last=last).records()
