"""Statements for checking that the database answers."""

from datetime import datetime

import sqlalchemy as sa


def server_started_at(connection: sa.Connection) -> datetime:
    started_at: datetime = connection.execute(
        sa.select(sa.func.pg_postmaster_start_time())
    ).scalar_one()
    return started_at


def limit_statements(connection: sa.Connection, seconds: float) -> None:
    """Have the server cancel any statement of this transaction that runs or waits for longer."""
    milliseconds = str(round(1000 * seconds))
    connection.execute(sa.select(sa.func.set_config("statement_timeout", milliseconds, True)))
