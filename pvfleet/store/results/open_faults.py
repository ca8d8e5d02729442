"""Store an inverter's open faults."""

import sqlalchemy as sa

from pvfleet.model.results import InverterAnalysis


def write(connection: sa.Connection, inverter_id: int, analysis: InverterAnalysis) -> None:
    return
