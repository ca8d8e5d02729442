"""Recording a run and its steps, for a manual recompute and for a night alike."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pvfleet.errors import DatabaseError
from pvfleet.service.logs import public_cause
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs, steps


@contextmanager
def finishing(database: Database, run: runs.Run) -> Iterator[None]:
    """End the run as its steps' outcomes say, or as interrupted if the block raises."""
    try:
        yield
    except BaseException:
        with suppress(DatabaseError), database.transaction() as transaction:
            runs.finish(transaction, run, interrupted=True)
        raise
    with database.transaction() as transaction:
        runs.finish(transaction, run)


def run_step(
    database: Database, run: runs.Run, name: str, action: Callable[[], object]
) -> Exception | None:
    """Run a step, store its outcome and return its error. Raises if that cannot be stored."""
    with database.transaction() as transaction:
        steps.begin(transaction, run.id, name)
    failure = None
    try:
        action()
    except Exception as error:  # noqa: BLE001 - one step's failure must stop no other
        failure = error
    with database.transaction() as transaction:
        steps.finish(transaction, run.id, name, public_cause(failure) if failure else None)
    return failure
