"""Store an inverter's warranty verdict, and read it back with its curve."""

from dataclasses import fields

import numpy as np
import sqlalchemy as sa

from pvfleet.model.results import FailedRate, InverterAnalysis
from pvfleet.model.rows import Record
from pvfleet.model.warranty import ChangeCurve, Verdict, Warranty, WarrantyTerms
from pvfleet.store.db.bulk import replace_rows
from pvfleet.store.db.tables import attributes, inverters, monthly
from pvfleet.store.db.tables.warranty_results import warranties
from pvfleet.store.fleet.catalog import all_rows

_COLUMNS = [field.name for field in fields(Warranty) if field.name in warranties.c]
_CURVES = ("observed_pct", "fitted_pct")
_TERMS = ("warranty_first_year_pct", "warranty_annual_pct")


def write(connection: sa.Connection, inverter_id: int, analysis: InverterAnalysis) -> None:
    """Replace the verdict. If `robust` failed, the earlier one stays, as its rate does."""
    if any(isinstance(rate, FailedRate) and rate.method == "robust" for rate in analysis.rates):
        return
    rows = [_row(analysis.warranty) | {"inverter_id": inverter_id}] if analysis.warranty else []
    replace_rows(connection, warranties, rows, ids=[inverter_id])


def breaches(connection: sa.Connection) -> dict[str, tuple[int, Warranty]]:
    """Return the ID and the verdict of each inverter in breach, by its key."""
    query = sa.select(inverters.c.key, warranties).join(warranties)
    rows = connection.execute(query.where(warranties.c.verdict == Verdict.BREACH.value)).mappings()
    return {row["key"]: (row["inverter_id"], _warranty(dict(row))) for row in rows}


def of_inverter(connection: sa.Connection, inverter_id: int) -> Warranty | None:
    rows = all_rows(connection, warranties, warranties.c.inverter_id == inverter_id)
    return _warranty(rows[0]) if rows else None


def irradiance_sources(connection: sa.Connection, inverter_id: int) -> list[str]:
    """List what the inverter's months were measured against, the most common first."""
    source = monthly.c.irradiance_source
    query = sa.select(source).where(monthly.c.inverter_id == inverter_id, source.is_not(None))
    return list(connection.scalars(query.group_by(source).order_by(sa.func.count().desc(), source)))


def count_unused_terms(connection: sa.Connection) -> int:
    """Count the inverters whose sheet gave a warranty term as text, but no number for it."""
    unused = (sa.and_(attributes.c.field == name, inverters.c[name].is_(None)) for name in _TERMS)
    query = sa.select(sa.func.count(inverters.c.id.distinct())).join(attributes)
    return connection.execute(query.where(sa.or_(*unused))).scalar_one()


def _row(warranty: Warranty) -> Record:
    row = {name: getattr(warranty, name) for name in _COLUMNS} | vars(warranty.terms)
    if warranty.curve is not None:
        for name in _CURVES:
            curve = getattr(warranty.curve, name).round(2)
            row[name] = np.where(np.isfinite(curve), curve.astype(object), np.array(None)).tolist()
    return row


def _warranty(row: Record) -> Warranty:
    curves = {name: np.array(row[name], float) for name in _CURVES if row[name] is not None}
    first_month = row["measured_from"].replace(day=1)
    return Warranty(
        **{name: row[name] for name in _COLUMNS if name != "verdict"},
        verdict=Verdict(row["verdict"]),
        terms=WarrantyTerms(row["first_year_pct"], row["annual_pct"]),
        curve=ChangeCurve(first_month=first_month, **curves) if curves else None,
    )
