"""Read, write and delete an inverter's daily and monthly energy totals."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import isclose
from typing import Self

import numpy as np
import sqlalchemy as sa

from pvfleet.model.energy_totals import EnergyTotals, TotalPeriod
from pvfleet.store.db import tables
from pvfleet.store.db.database import driver
from pvfleet.store.readings import record_span
from pvfleet.store.readings.difference import CLEARLY_DIFFERENT, Difference

#: Energy in kWh, by the local day or by the first day of the month.
KwhByDay = Mapping[date, float]
#: A total that lies wholly within the days from `first` to `last`.
_WITHIN = """first_day >= %(first)s
    AND first_day + CAST('1 ' || period AS interval) - interval '1 day' <= %(last)s"""


@dataclass(frozen=True)
class TotalsTable:
    """One inverter's daily or monthly totals. Changing them requires a lock on the site."""

    sql_table: sa.Table
    id: int
    period: TotalPeriod

    @classmethod
    def inverter(cls, inverter_id: int, period: TotalPeriod) -> Self:
        return cls(tables.inverter_totals, inverter_id, period)

    @property
    def own_rows(self) -> str:
        """The table and the condition that follow FROM in a statement."""
        owner = f"{self.sql_table.columns[0].name} = {self.id:d}"
        return f"{self.sql_table} WHERE {owner} AND period = '{self.period}'"


def of_inverter(connection: sa.Connection, inverter_id: int) -> EnergyTotals:
    """Read all of an inverter's totals."""
    query = """
        SELECT period, array_agg(first_day - date '1970-01-01' ORDER BY first_day),
            array_agg(energy_kwh ORDER BY first_day)
        FROM pvfleet.inverter_totals WHERE inverter_id = %s GROUP BY period
    """
    rows = driver(connection).execute(query, (inverter_id,), binary=True)
    found = {period: series for period, *series in rows}
    (days, daily_kwh), (months, monthly_kwh) = (found.get(p, ([], [])) for p in TotalPeriod)
    return EnergyTotals(
        days=np.array(days, "datetime64[D]"),
        daily_kwh=np.array(daily_kwh, np.float64),
        months=np.array(months, "datetime64[D]").astype("datetime64[M]"),
        monthly_kwh=np.array(monthly_kwh, np.float64),
    )


def read(
    connection: sa.Connection, table: TotalsTable, first: date = date.min, last: date = date.max
) -> KwhByDay:
    """Read the totals that lie wholly within these days."""
    query = f"SELECT first_day, energy_kwh FROM {table.own_rows} AND {_WITHIN}"
    return dict(driver(connection).execute(query, {"first": first, "last": last}).fetchall())


def write(
    connection: sa.Connection, table: TotalsTable, stored: KwhByDay, new: KwhByDay
) -> Difference:
    """Change what was read as `stored` to `new`. Only the totals that differ are rewritten."""
    changed = sorted(day for day in {*stored, *new} if stored.get(day) != new.get(day))
    before = {day: stored[day] for day in changed if day in stored}
    after = {day: new[day] for day in changed if day in new}
    if before:
        statement = f"DELETE FROM {table.own_rows} AND first_day = ANY(%s)"
        driver(connection).execute(statement, (list(before),))
    if after:
        driver(connection).execute(
            f"INSERT INTO {table.sql_table} SELECT %s, %s, * FROM unnest(%s::date[], %s::float8[])",
            (table.id, table.period.value, list(after), list(after.values())),
        )
    if changed and table.sql_table is tables.inverter_totals:
        record_span.refresh(connection, table.id)
    replaced = before.keys() & after.keys()
    return Difference(
        days=np.array(changed, "datetime64[D]"),
        totals_before=before,
        added=len(after) - len(replaced),
        replaced=len(replaced),
        clearly_replaced=sum(
            not isclose(before[day], after[day], rel_tol=CLEARLY_DIFFERENT) for day in replaced
        ),
        erased=len(before) - len(replaced),
    )


def erase(connection: sa.Connection, table: TotalsTable, first: date, last: date) -> int:
    """Delete the totals that lie wholly within these days, and return their number."""
    return write(connection, table, read(connection, table, first, last), {}).erased
