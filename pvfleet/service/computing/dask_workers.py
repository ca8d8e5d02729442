"""Running site jobs on a Dask cluster, whose workers reach PostgreSQL with their own settings."""

import importlib.metadata
import time
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

from pvfleet.analysis.settings import ANALYSIS_VERSION
from pvfleet.errors import DatabaseError
from pvfleet.service.computing.site_job import (
    SiteJob,
    SiteLost,
    SiteOutcome,
    compute_site,
    worker_died,
)
from pvfleet.service.logs import NameFreeError
from pvfleet.settings import Settings
from pvfleet.store.db import migrate
from pvfleet.store.db.connect import connect
from pvfleet.store.embedded.server import EmbeddedServer

if TYPE_CHECKING:
    from distributed import Client

# The wait for a worker, at the start or after the last has died. Chosen to allow for a restart.
_WORKER_TIMEOUT_SECONDS = 60
_SAME_VERSION = "Install the same pvfleet on every worker."


def run_on_dask(address: str, jobs: Sequence[SiteJob]) -> Generator[SiteOutcome | SiteLost]:
    """Yield each site's outcome as it finishes. Dask gives a dead worker's jobs to the others."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        _await_worker(client)
        _check_versions(client)
        futures = client.map(_compute, jobs, expected=version(), pure=False)
        job_of = {future.key: job for future, job in zip(futures, jobs, strict=True)}
        pending = as_completed(futures, loop=client.loop)
        try:
            while not pending.is_empty():
                if not pending.has_ready():
                    _await_worker(client)
                    time.sleep(0.1)
                for future in pending.next_batch(block=False):
                    try:
                        yield future.result()
                    except KilledWorker:  # Dask gave up on a job that killed several workers.
                        yield worker_died(job_of[future.key])
        except (CancelledError, OSError) as error:
            raise NameFreeError(
                f"The Dask cluster failed ({type(error).__name__}). Finished sites are stored; "
                "run the recompute again."
            ) from None


def version() -> str:
    """Describe the versions that a worker must share with the client to give the same results."""
    release = importlib.metadata.version("pvfleet")
    return f"{release} (analysis {ANALYSIS_VERSION}, schema {migrate.known_revisions()[-1]})"


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise NameFreeError("--dask needs the extra: pip install '.[dask]'.") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise NameFreeError(f"No Dask scheduler answers at {address}. Check the address.") from None


def _await_worker(client: "Client") -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_SECONDS)
    except TimeoutError:
        raise NameFreeError("The Dask cluster has no workers. Start one, and try again.") from None


def _check_versions(client: "Client") -> None:
    """Raise NameFreeError, before any work is done, if a worker has another version."""
    try:
        found = client.run(version)
    except (ImportError, AttributeError):
        raise NameFreeError(f"A Dask worker cannot import this pvfleet. {_SAME_VERSION}") from None
    for theirs in found.values():
        _check_version(theirs, version())


def _check_version(theirs: str, expected: str) -> None:
    if theirs != expected:
        raise NameFreeError(f"A Dask worker has pvfleet {theirs}, not {expected}. {_SAME_VERSION}")


def _compute(job: SiteJob, expected: str) -> SiteOutcome | SiteLost:
    _check_version(version(), expected)  # Again, for a worker that joined later.
    settings = Settings()
    if not settings.database_url and not EmbeddedServer(settings.home).exists():
        raise DatabaseError("A Dask worker has no database. Set its PVFLEET_DATABASE_URL.")
    with connect(settings) as (database, _):
        return compute_site(database, job)
