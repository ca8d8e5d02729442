"""Store what an inverter's analysis gives the alerts: its open faults and its usual energy."""

import math
from dataclasses import asdict

import sqlalchemy as sa

from pvfleet.analysis.methods import METHODS
from pvfleet.model.results import FailedRate, InverterAnalysis
from pvfleet.model.rows import Record
from pvfleet.store.db.bulk import replace_rows
from pvfleet.store.db.tables.alert_log import open_faults, usual_energy
from pvfleet.store.fleet.catalog import all_rows


def write(connection: sa.Connection, inverter_id: int, analysis: InverterAnalysis) -> None:
    """Replace them. If the diagnosis failed, keep what the analysis lacks.

    Most faults come from the diagnosis, so its failure would otherwise close their alerts.
    """
    faults = [
        asdict(fault)
        | {
            "lost_kwh": _finite(fault.lost_kwh),
            "at_stake_kwh_per_day": _finite(fault.at_stake_kwh_per_day),
        }
        for fault in analysis.open_faults
    ]
    is_partial = any(
        isinstance(rate, FailedRate) and METHODS[rate.method].needs_diagnosis
        for rate in analysis.rates
    )
    if is_partial:
        found = set(map(_identity, faults))
        earlier = all_rows(connection, open_faults, open_faults.c.inverter_id == inverter_id)
        faults += [fault for fault in earlier if _identity(fault) not in found]
    rows = [fault | {"inverter_id": inverter_id, "position": n} for n, fault in enumerate(faults)]
    replace_rows(connection, open_faults, rows, ids=[inverter_id])

    if analysis.account or not is_partial:
        usual = _finite(analysis.account.usual_kwh_per_day) if analysis.account else None
        row = {"inverter_id": inverter_id, "kwh_per_day": usual}
        replace_rows(connection, usual_energy, [row], ids=[inverter_id])


def _identity(fault: Record) -> tuple[str, str]:
    return fault["kind"], fault["instrument"]


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
