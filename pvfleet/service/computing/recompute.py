"""A recompute: analyse every stale site, update the alerts and factor effects, and record the run.

A site is stale if its data, the settings or the methods have changed since its results, or if one
of its inverters failed. The analysis is imported only when there is work, since statsmodels and
SciPy are slow to import.
"""

import logging
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING

from pvfleet.errors import DatabaseError, PvfleetError
from pvfleet.model.failure import Failure
from pvfleet.service.alerts.history import reconcile
from pvfleet.service.computing.run_record import finishing, run_step
from pvfleet.service.logs import NameFreeError
from pvfleet.service.processes import available_cores
from pvfleet.service.workspace import Progress, no_progress
from pvfleet.store.db import maintenance
from pvfleet.store.db.database import Database, Transaction
from pvfleet.store.results import runs, staleness

if TYPE_CHECKING:
    from pvfleet.service.computing.site_job import SiteOutcome

#: The name of this work among a run's steps.
RECOMPUTE = "recompute"
#: Called with the key of an inverter, or of a whole site, and what went wrong with it.
OnFailure = Callable[[str, Failure], None]


class _OutOfMemoryError(NameFreeError):
    """Unlike other failures of single inverters, this is the host's, and is worth a retry soon."""


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where the work runs: on a Dask cluster if there is an address, else on local cores."""

    count: int | None = None
    dask_address: str | None = None


@dataclass
class RunCounts:
    inverters_computed: int = 0
    inverters_skipped: int = 0
    inverters_failed: int = 0


def failure_text(key: str, failure: Failure) -> str:
    return f"Computing {key} failed: {failure.with_traceback()}."


def _log_failure(key: str, failure: Failure) -> None:
    logging.getLogger(__name__).error(failure_text(key, failure))


def recompute(
    database: Database,
    workers: Workers,
    *,
    everything: bool = False,
    progress: Progress = no_progress,
    on_failure: OnFailure = _log_failure,
) -> RunCounts:
    """Compute the stale sites, or `everything`, as a run of its own.

    Inverters that fail are counted. Raises BusyError if a recompute is running, and after the other
    sites are done, PvfleetError if a worker died or a whole site failed.
    """
    with runs.recompute_lock(database):
        with database.transaction() as transaction:
            run = runs.begin(transaction, "manual", [RECOMPUTE])
        work = partial(compute, database, workers, run, everything, progress, on_failure)
        with finishing(database, run):
            error = run_step(database, run, RECOMPUTE, work)
        if error and not isinstance(error, _OutOfMemoryError):
            raise error
        with database.transaction() as transaction:
            return RunCounts(**runs.counts(transaction, run))


def compute(
    database: Database,
    workers: Workers,
    run: runs.Run,
    everything: bool,
    progress: Progress,
    on_failure: OnFailure,
) -> None:
    """Do the recompute step of a run, and store its counts. The caller holds the lock."""
    with database.transaction() as transaction:
        staleness.store_methods(transaction)
        states = staleness.site_states(transaction)
    due = [site for site in states if site.stale or everything]
    counts = _counts_so_far([] if everything else [s for s in states if not s.stale], run)
    errors: list[PvfleetError] = []
    try:
        if due:
            done, total = 0, sum(site.inverters for site in due)
            progress(done, total)
            try:
                with closing(_run_sites(database, workers, run, due, on_failure)) as outcomes:
                    for outcome in outcomes:
                        counts.inverters_computed += outcome.computed
                        counts.inverters_failed += outcome.failed
                        errors += filter(None, [_step_error(outcome)])
                        done += outcome.computed + outcome.failed
                        progress(done, total)
            except DatabaseError:
                raise
            except PvfleetError as error:
                # Such as a cluster that is away. Silence and the finished sites still raise alerts.
                errors.insert(0, error)
            maintenance.vacuum(database)
        with database.transaction() as transaction:
            reconcile(transaction)
        with database.transaction() as transaction:
            _refresh_factor_effects(transaction, run)
    finally:
        with suppress(DatabaseError), database.transaction() as transaction:
            runs.store_counts(transaction, run, asdict(counts))
    if errors:
        raise min(errors, key=lambda error: isinstance(error, _OutOfMemoryError))


def _counts_so_far(current: Sequence[staleness.SiteState], run: runs.Run) -> RunCounts:
    """Count up-to-date sites as skipped, unless an earlier attempt of this run computed them."""
    computed = sum(s.inverters for s in current if s.computed_at and s.computed_at > run.started_at)
    return RunCounts(computed, sum(site.inverters for site in current) - computed)


def _step_error(outcome: "SiteOutcome") -> PvfleetError | None:
    if any(failure.out_of_memory for _, failure in outcome.failures):
        return _OutOfMemoryError("A worker ran out of memory. Use fewer --workers.")
    return outcome.error


def _run_sites(
    database: Database,
    workers: Workers,
    run: runs.Run,
    sites: Sequence[staleness.SiteState],
    on_failure: OnFailure,
) -> Generator["SiteOutcome"]:
    """Yield each site's outcome, after reporting its failures and storing those of whole sites."""
    from pvfleet.service.computing.dask_workers import run_on_dask
    from pvfleet.service.computing.local_workers import run_locally
    from pvfleet.service.computing.site_job import SiteJob, SiteLost, record_loss

    jobs = [SiteJob(run, site.id) for site in sites]
    keys = {site.id: site.key for site in sites}
    if workers.dask_address:
        outcomes = run_on_dask(workers.dask_address, jobs)
    else:
        count = workers.count or available_cores()
        outcomes = run_locally(database, jobs, count, isolate=any(site.failed for site in sites))
    with closing(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, SiteLost):
                on_failure(keys[outcome.job.site_id], outcome.failure)
                yield record_loss(database, outcome)
            else:
                for key, failure in outcome.failures:
                    on_failure(key, failure)
                yield outcome


def _refresh_factor_effects(transaction: Transaction, run: runs.Run) -> None:
    """Refit the effects if the results have changed since the last fit."""
    digest = staleness.results_digest(transaction)
    if runs.fitted_digest(transaction) != digest:
        import numpy as np

        from pvfleet.analysis.factors.effects import factor_effects
        from pvfleet.store.results import results

        effects = {
            method: factor_effects(np.array(rates), *labels)
            for method, rates, *labels in results.cohort_members(transaction)
        }
        results.write_factor_effects(transaction, effects)
        runs.store_fitted_digest(transaction, run, digest)
