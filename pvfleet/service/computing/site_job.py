"""The unit of work: read one site, analyse it and store its results, in one transaction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site, not_analyzed
from pvfleet.errors import DatabaseError, PvfleetError
from pvfleet.model.failure import Failure
from pvfleet.model.readings import Readings
from pvfleet.model.results import FailedRate, InverterAnalysis
from pvfleet.model.rows import Record
from pvfleet.service.logs import NameFreeError
from pvfleet.store.db import stored_settings
from pvfleet.store.db.database import ConflictError, Database, Transaction
from pvfleet.store.fleet import catalog, equipment_changes, exclusions
from pvfleet.store.readings import fetched_weather, readings, totals
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.results import failures, runs, staleness

_THE_REST = "The other sites are stored, and earlier results are kept. Run the recompute again"


class _RunLostError(DatabaseError, NameFreeError):
    """The database does not know the job's run as running, so nothing may be stored in it."""


@dataclass(frozen=True)
class SiteJob:
    """A worker's whole input. It holds no reading, name or credential, so it is safe to send."""

    run: runs.Run
    site_id: int


@dataclass(frozen=True)
class SiteOutcome:
    """What was stored for a site, as numbers of inverters."""

    computed: int = 0
    failed: int = 0
    #: Each distinct failure, with its inverter's key.
    failures: tuple[tuple[str, Failure], ...] = ()
    #: If the whole site failed, what to tell the user.
    error: PvfleetError | None = None


@dataclass(frozen=True)
class SiteLost:
    """A job that stored nothing. `record_loss` stores that, since its worker may be dead."""

    job: SiteJob
    failure: Failure
    error: PvfleetError


def compute_site(database: Database, job: SiteJob) -> SiteOutcome | SiteLost:
    """Compute and store one site. It is idempotent, so a cluster may repeat a dead worker's job.

    Raises DatabaseError only if no other site could succeed either.
    """
    try:
        try:
            return _attempt(database, job)
        except ConflictError:  # An inverter was renamed or removed meanwhile.
            return _attempt(database, job)
    except DatabaseError as error:
        with database.transaction() as transaction:
            if not runs.is_running(transaction, job.run):
                raise
        return SiteLost(job, Failure.of(error), error)
    except Exception as error:  # noqa: BLE001 - one site's failure must stop no other
        failure = Failure.of(error)
        return SiteLost(job, failure, NameFreeError(f"A site failed: {failure}. {_THE_REST}."))


def worker_died(job: SiteJob) -> SiteLost:
    cause = "A worker process died, perhaps for lack of memory"
    error = NameFreeError(f"{cause}. {_THE_REST}, with fewer --workers.")
    return SiteLost(job, Failure("WorkerDied"), error)


def record_loss(database: Database, lost: SiteLost) -> SiteOutcome:
    """Mark every inverter of the site as failed. Their earlier results stay."""
    with database.transaction() as transaction:
        _check_running(transaction, lost.job)
        site = catalog.site_row(transaction, lost.job.site_id)
        if site is None:
            return SiteOutcome()
        inverters = catalog.inverter_rows(transaction, site["id"])
        for inverter in inverters:
            blank = _not_analyzed(site, inverter, lost.error)
            reason, failure = str(lost.failure), lost.failure
            rates = (
                FailedRate(method=r.method, reason=reason, failure=failure) for r in blank.rates
            )
            failures.write_or_keep(transaction, inverter["id"], replace(blank, rates=tuple(rates)))
    return SiteOutcome(0, len(inverters), ((site["key"], lost.failure),), lost.error)


def _check_running(transaction: Transaction, job: SiteJob) -> None:
    if not runs.is_running(transaction, job.run):
        raise _RunLostError(
            "The run is not under way in this database: it lost its lock when the server "
            "restarted, or a worker's PVFLEET_DATABASE_URL names another database. Check that, "
            "and run the recompute again."
        )


def _attempt(database: Database, job: SiteJob) -> SiteOutcome:
    with database.snapshot() as transaction:
        _check_running(transaction, job)
        site = catalog.site_row(transaction, job.site_id)
        if site is None:
            return SiteOutcome()
        settings = stored_settings.read(transaction, AnalysisSettings)
        inverters = {row["key"]: row for row in catalog.inverter_rows(transaction, job.site_id)}
        weather = readings.read(transaction, ReadingsTable.site(job.site_id))
        fetched = fetched_weather.of_site(transaction, job.site_id)
        found: list[tuple[str, Failure]] = []
        unread: list[InverterAnalysis] = []
        records = _inverter_records(transaction, site, inverters, unread)
        for analysis in chain(analyze_site(weather, records, settings, fetched), unread):
            inverter = inverters[analysis.key]
            try:
                failures.write_or_keep(transaction, inverter["id"], analysis)
            except ValueError as error:
                analysis = _not_analyzed(site, inverter, error)
                failures.write_or_keep(transaction, inverter["id"], analysis)
            found += [
                (analysis.key, r.failure) for r in analysis.rates if isinstance(r, FailedRate)
            ]
        staleness.mark_computed(transaction, job.site_id, site["revision"], settings)
    failed = len({key for key, _ in found})
    return SiteOutcome(len(inverters) - failed, failed, tuple(dict.fromkeys(found)))


def _not_analyzed(site: Record, inverter: Record, error: Exception) -> InverterAnalysis:
    blank = InverterRecord(inverter["key"], catalog.system_of(site, inverter), Readings())
    return not_analyzed(blank, error)


def _inverter_records(
    transaction: Transaction,
    site: Record,
    inverters: dict[str, Record],
    unread: list[InverterAnalysis],
) -> Iterator[InverterRecord]:
    """Yield the inverters' readings one at a time, so that memory does not grow with the site.

    An inverter whose readings do not fit in memory is added to `unread` instead.
    """
    periods = exclusions.of_site(transaction, site["id"])
    changes = equipment_changes.of_site(transaction, site["id"])
    for key, inverter in inverters.items():
        try:
            yield InverterRecord(
                key,
                catalog.system_of(site, inverter),
                readings.read(transaction, ReadingsTable.inverter(inverter["id"])),
                tuple(
                    (first, last) for id_, first, last in periods if id_ in (None, inverter["id"])
                ),
                tuple(changes.get(inverter["id"], ())),
                totals=totals.of_inverter(transaction, inverter["id"]),
            )
        except MemoryError as error:
            unread.append(_not_analyzed(site, inverter, error))
