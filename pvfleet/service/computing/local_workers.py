"""Running site jobs on this machine's cores."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import cache
from multiprocessing import resource_tracker

from threadpoolctl import threadpool_limits

from pvfleet.analysis.methods import METHODS
from pvfleet.service.computing.site_job import (
    SiteJob,
    SiteLost,
    SiteOutcome,
    compute_site,
    worker_died,
)
from pvfleet.service.processes import ONE_THREAD, tune_process
from pvfleet.store.db.database import Database


def run_locally(
    database: Database, jobs: Sequence[SiteJob], workers: int, *, isolate: bool = False
) -> Generator[SiteOutcome | SiteLost]:
    """Yield each site's outcome as it finishes. Closing the generator stops the workers.

    A lone job runs in this process, unless `isolate` is set: a site that has killed a worker
    would kill this process next. With one worker, all jobs do.
    """
    if workers > 1 and (len(jobs) > 1 or isolate):
        yield from _run_in_processes(database.url, jobs, min(workers, len(jobs)))
        return
    for method in METHODS.values():
        method.load()  # threadpool_limits affects only the libraries that are already loaded.
    with threadpool_limits(1):
        for job in jobs:
            yield compute_site(database, job)


def _run_in_processes(
    url: str, jobs: Sequence[SiteJob], workers: int
) -> Generator[SiteOutcome | SiteLost]:
    """Give each worker a pool of its own, since one process's death fails all of a pool's jobs."""
    # Unlike multiprocessing, loky neither forks a threaded service nor reruns a caller's script.
    import loky

    pools: dict[int, loky.ProcessPoolExecutor] = {}
    running: dict[Future[SiteOutcome | SiteLost], tuple[int, SiteJob]] = {}
    waiting = deque(jobs)

    def start_next(worker: int) -> None:
        if worker not in pools:
            pools[worker] = loky.ProcessPoolExecutor(
                1, initializer=_init_worker, initargs=(os.getpid(),), env=ONE_THREAD
            )
        try:
            with _sigint_blocked():
                future = pools[worker].submit(_compute, url, waiting[0])
        except loky.BrokenProcessPool:
            pools.pop(worker).shutdown(kill_workers=True)
            start_next(worker)
        else:
            running[future] = worker, waiting.popleft()

    try:
        for worker in range(workers):
            start_next(worker)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, job = running.pop(future)
                died = isinstance(future.exception(), loky.BrokenProcessPool)
                outcome = worker_died(job) if died else future.result()
                if waiting:
                    start_next(worker)
                yield outcome
    finally:
        for pool in pools.values():
            pool.shutdown(kill_workers=True)


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block Ctrl-C. Workers started meanwhile inherit that, so only their parent handles it."""
    resource_tracker.ensure_running()  # Starting it would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _init_worker(parent: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    tune_process()
    threading.Thread(target=exit_with_parent, daemon=True).start()


_worker_database = cache(Database)


def _compute(url: str, job: SiteJob) -> SiteOutcome | SiteLost:
    return compute_site(_worker_database(url), job)
