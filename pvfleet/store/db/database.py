"""Manage connections and transactions, and turn PostgreSQL's errors into DatabaseError."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import psycopg
import sqlalchemy as sa
from psycopg import errors

from pvfleet.errors import DatabaseError
from pvfleet.store.db.urls import host_and_port, libpq_url, parameters_of
from pvfleet.store.embedded.server import EmbeddedServer

#: An open transaction. The service passes it to the store without importing SQLAlchemy.
Transaction = sa.Connection
Driver = psycopg.Connection[tuple[Any, ...]]

# Keep-alives find a dead peer within minutes; the kernel's default takes hours.
_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "60", "application_name": "pvfleet"}


class ConflictError(DatabaseError):
    """Another transaction changed the same rows. Trying again is safe."""


class Database:
    """A connection pool that keeps no session state, so that it works behind pgbouncer."""

    def __init__(self, url: str, server: EmbeddedServer | None = None) -> None:
        self.url = libpq_url(url)
        self._server = server
        self._closed = False
        self._engine = sa.create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_pre_ping=True,
            hide_parameters=True,
            use_native_hstore=False,
        )

    @contextmanager
    def transaction(self, isolation: str = "READ COMMITTED") -> Iterator[sa.Connection]:
        """Yield a transaction, and commit it if the block ends without an error."""
        try:
            with self._engine.connect() as connection:
                connection.execution_options(isolation_level=isolation)
                with connection.begin():
                    yield connection
        except sa.exc.DBAPIError as error:
            raise self._explain(cast(psycopg.Error, error.orig)) from None
        except psycopg.Error as error:
            raise self._explain(error) from None

    def snapshot(self) -> AbstractContextManager[sa.Connection]:
        """Open a transaction that sees the database as it was at one instant."""
        return self.transaction("REPEATABLE READ")

    @property
    def home(self) -> Path | None:
        """The folder of the embedded database, or None for another server's."""
        return self._server.home if self._server else None

    @cached_property
    def description(self) -> str:
        """Which database this is, such as "database fleet on db.example:5432". No password."""
        if self.home:
            return f"the database in {self.home}"
        # From a connection, since the URL may leave any part to PGHOST or a service file.
        with self.transaction() as connection:
            info = driver(connection).info
            return f"database {info.dbname} on {host_and_port(info.host, str(info.port))}"

    def parameters(self) -> dict[str, str]:
        """Return libpq's parameters from the URL, and from PG* variables or a service file."""
        with self.transaction() as connection:
            info = driver(connection).info
            in_use = info.get_parameters() | {"dbname": info.dbname}
        # psycopg adds the address that it looked up, which may not last.
        inherited = {key: in_use[key] for key in in_use if key not in ("hostaddr", *_DEFAULTS)}
        return inherited | parameters_of(self.url)

    def close(self) -> None:
        self._closed = True
        self._engine.dispose()

    def _explain(self, error: psycopg.Error) -> DatabaseError:
        # With no room for its write-ahead log, PostgreSQL dies before it can report why.
        died = isinstance(error, psycopg.OperationalError)
        if isinstance(error, errors.DiskFull) or (died and self._server and self._server.is_full()):
            return DatabaseError(
                "The database's disk is full. What was stored before is intact. Free some space "
                "and run the command again."
            )
        # The error's detail is left out, since it quotes values.
        cause = error.diag.message_primary or _first_line(error)
        if isinstance(error, errors.SerializationFailure | errors.DeadlockDetected):
            return ConflictError("Another command changed the same rows. Run this one again.")
        if isinstance(error, errors.InsufficientPrivilege):
            return DatabaseError(
                f"The database login lacks a right: {cause}. pvfleet's login must own its "
                "database, or have CREATE on it and own the schemas pvfleet and reporting."
            )
        if isinstance(error, errors.LockNotAvailable):
            return DatabaseError(
                "Another session holds a lock that this command needs, such as a long query or an "
                "open transaction. Try again when it has ended."
            )
        if died:
            return DatabaseError(
                f"The database stopped or refused the work: {cause}. Nothing is half stored; run "
                "the command again."
            )
        return DatabaseError(f"The database refused the work: {cause}.")

    def _connect(self) -> Driver:
        connection = self._open_connection()
        # psycopg parses timestamps only in ISO style. pgbouncer preserves this setting.
        if not str(connection.info.parameter_status("DateStyle")).startswith("ISO"):
            connection.execute("SET DateStyle = ISO")
            connection.commit()
        return connection

    def _open_connection(self) -> Driver:
        if self._closed:
            raise DatabaseError("This fleet has been closed. Open it again.")
        parameters: dict[str, Any] = _DEFAULTS | parameters_of(self.url)
        parameters |= {"prepare_threshold": None, "client_encoding": "utf8"}
        try:
            return psycopg.connect(**parameters)
        except psycopg.OperationalError as error:
            if self._server is None:
                raise DatabaseError(
                    f"Cannot connect to the database: {_first_line(error)}. Check "
                    "PVFLEET_DATABASE_URL, and that the server is running."
                ) from None
        self._server.recover()
        return psycopg.connect(**parameters)


def driver(connection: sa.Connection) -> Driver:
    """Return the underlying psycopg connection, for COPY and binary results."""
    return cast(Driver, connection.connection.driver_connection)


def _first_line(error: psycopg.Error) -> str:
    line = str(error).strip().partition("\n")[0]
    return " ".join(line.removeprefix("connection failed: ").split()).rstrip(".")
