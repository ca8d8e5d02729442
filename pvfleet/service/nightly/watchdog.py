"""Noticing between runs that the database has gone away, come back or been restarted."""

import logging
from datetime import datetime

from pvfleet.errors import DatabaseError
from pvfleet.service.logs import describe_error, log
from pvfleet.service.nightly.probe import Probe
from pvfleet.store.db.database import Database
from pvfleet.store.results import liveness


class Watchdog:
    """Logs each change in the database's state. Connecting restarts a dead embedded server."""

    def __init__(self, database: Database) -> None:
        self._probe = Probe(database, liveness.server_started_at)
        self._server_started_at: datetime | None = None
        self._is_down = False

    def check(self) -> None:
        try:
            started_at = self._probe.ask()
        except Exception as error:  # noqa: BLE001 - whatever the cause, the database is of no use
            if not self._is_down:
                cause = str(error) if isinstance(error, DatabaseError) else "It does not answer."
                log("database_down", logging.ERROR, error=cause, **describe_error(error))
            self._is_down = True
            return
        if self._server_started_at not in (None, started_at):
            log("database_restarted", logging.WARNING, at=started_at)
        if self._is_down:
            log("database_up")
        self._server_started_at, self._is_down = started_at, False

    def close(self) -> None:
        self._probe.close()
