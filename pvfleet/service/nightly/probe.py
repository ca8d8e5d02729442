"""Asking the database a question without waiting long for it, whatever state it is in."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from pvfleet.store.db.database import Database, Transaction
from pvfleet.store.results import liveness

_Answer = TypeVar("_Answer")
#: Chosen to leave a busy host two of the five seconds within which /healthz must answer.
PATIENCE_SECONDS = 3.0


class Probe(Generic[_Answer]):
    """Runs a query in a background thread, which all who ask meanwhile share.

    No timeout of the server's can end a query on a server that is frozen. So the callers give up,
    and the one thread and its connection wait.
    """

    def __init__(self, database: Database, query: Callable[[Transaction], _Answer]) -> None:
        self._database = database
        self._query = query
        self._lock = threading.Lock()
        self._pending: Future[_Answer] | None = None

    def ask(self) -> _Answer:
        """Return the query's result, or raise its error or TimeoutError."""
        with self._lock:
            if self._pending is None or self._pending.done():
                self._pending = Future()
                # A daemon, unlike an executor's thread, does not keep the process from exiting.
                threading.Thread(target=self._answer, args=(self._pending,), daemon=True).start()
            pending = self._pending
        return pending.result(PATIENCE_SECONDS)

    def close(self) -> None:
        """Let a query under way end, so that it cannot restart a server that is being stopped."""
        if self._pending:
            wait([self._pending], PATIENCE_SECONDS)

    def _answer(self, future: Future[_Answer]) -> None:
        try:
            with self._database.snapshot() as transaction:
                liveness.limit_statements(transaction, PATIENCE_SECONDS)
                answer = self._query(transaction)
        except Exception as error:  # noqa: BLE001 - `ask` raises it
            future.set_exception(error)
        else:
            future.set_result(answer)
