"""The nightly job: load the inbox, recompute, write the report. A failed recompute is retried."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from threading import Event

from pvfleet.errors import BusyError, DatabaseError, PvfleetError, VaultError
from pvfleet.model.rows import Record
from pvfleet.service.computing.recompute import Workers, record_run
from pvfleet.service.loading.inbox import load_inbox
from pvfleet.service.logs import describe_error, log
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.queries.report import write_report
from pvfleet.service.workspace import Workspace, ensure_schema
from pvfleet.store.db.database import Transaction
from pvfleet.store.results import runs

# Exponential backoff, with chosen caps. Polling the database or the lock is cheap, whereas any
# other failure adds a row to `runs` each time.
_FIRST_WAIT_SECONDS = 1.0
_MAX_WAIT_SECONDS: dict[type, float] = {DatabaseError: 60.0, BusyError: 30.0}
_DEFAULT_MAX_WAIT_SECONDS = 3600.0
# A run that starts later than this is recorded as "catch-up". Chosen to allow for a busy host.
_ON_TIME = timedelta(minutes=5)
_ADVICE = {
    "inbox": "`pvfleet ingest --dry-run` on the inbox shows the cause",
    "report": "`pvfleet report` into the same folder shows the cause",
}


class _StopRequested(BaseException):
    """Ends a run early, as Ctrl-C would."""


@dataclass(frozen=True, kw_only=True)
class NightlyOptions:
    """Where a nightly run computes, and its optional inbox and report."""

    workers: Workers = field(default_factory=Workers)
    inbox: Path | None = None
    settle_seconds: float = 5.0
    report: Path | None = None
    #: Whether that report leaves out real names.
    anonymous: bool = False


class NightlyJob:
    """Runs the job when the stored runs show that one is due, so it survives restarts and sleep."""

    def __init__(
        self, workspace: Workspace, schedule: Schedule, options: NightlyOptions, stop: Event
    ) -> None:
        self._workspace = workspace
        self._schedule = schedule
        self._options = options
        self._stop = stop
        self.started_at = datetime.now(UTC)
        #: Which of "inbox" and "report" failed in the last run.
        self.failed_steps: set[str] = set()
        # By this host's clock, so that a database clock that lags cannot cause a second run.
        self._checked_until: datetime | None = None

    def run_if_due(self) -> None:
        """Run and retry until no run is due, or the service is stopping."""
        checked = self._checked_until
        if checked and not self._schedule.first_missed(checked, datetime.now(UTC)):
            return
        wait = _FIRST_WAIT_SECONDS
        while not self._stop.is_set():
            try:
                self._attempt()
                return
            except _StopRequested:
                log("run_interrupted", logging.WARNING)
                return
            except Exception as error:  # noqa: BLE001 - the service outlives any one failure
                wait = min(wait, _MAX_WAIT_SECONDS.get(type(error), _DEFAULT_MAX_WAIT_SECONDS))
                _log_failure(error, wait)
                self._stop.wait(wait)
                wait *= 2

    def last_run(self, transaction: Transaction) -> Record | None:
        """Return the last good run. A manual one counts only if there is no inbox or report."""
        has_steps = bool(self._options.inbox or self._options.report)
        return runs.last_successful(transaction, manual_too=not has_steps)

    def _attempt(self) -> None:
        database = self._workspace.database
        ensure_schema(database)
        now = datetime.now(UTC)
        # Asked before taking the lock, which a manual recompute may want, and again under it.
        if self._trigger(now):
            with runs.recompute_lock(database):
                if trigger := self._trigger(now):
                    self._run(trigger)
        self._checked_until = now

    def _trigger(self, now: datetime) -> str | None:
        with self._workspace.database.transaction() as transaction:
            last = self.last_run(transaction)
        if last is None:
            return "catch-up"
        due = self._schedule.first_missed(last["started_at"], now)
        if due is None:
            log("up_to_date", next_run=self._schedule.next_after(now))
            return None
        return "schedule" if self.started_at <= due and now - due < _ON_TIME else "catch-up"

    def _run(self, trigger: str) -> None:
        began = time.monotonic()
        log("run_started", trigger=trigger)
        if self._options.inbox:
            with self._step("inbox", DatabaseError):
                self._load_inbox(self._options.inbox)
        counts = record_run(
            self._workspace.database, self._options.workers, trigger, progress=self._check_stop
        )
        log(
            "run_finished",
            logging.WARNING if counts.inverters_failed else logging.INFO,
            **asdict(counts),
            seconds=round(time.monotonic() - began, 1),
            next_run=self._schedule.next_after(datetime.now(UTC)),
        )
        if self._options.report:
            with self._step("report"):
                self._write_report(self._options.report)

    def _load_inbox(self, folder: Path) -> None:
        outcomes: Counter[str] = Counter()
        for result in load_inbox(
            self._workspace,
            folder,
            settle_seconds=self._options.settle_seconds,
            workers=self._options.workers.count,
            wait=self._pause,
        ):
            outcomes[result.outcome] += 1
            self._check_stop()
        log("inbox_loaded", files=outcomes)

    def _write_report(self, folder: Path) -> None:
        write_report(
            self._workspace,
            folder,
            anonymous=self._options.anonymous,
            workers=self._options.workers.count,
            progress=self._check_stop,
        )
        log("report_written")

    @contextmanager
    def _step(self, name: str, *retry_on: type[Exception]) -> Iterator[None]:
        """Log a step's failure and mark it for the health check. Only `retry_on` ends the run."""
        try:
            yield
        except retry_on:
            raise
        except Exception as error:  # noqa: BLE001
            self.failed_steps.add(name)
            # A vault's message names no more than the key file; others can name anything.
            cause = (
                {"error": str(error)} if isinstance(error, VaultError) else describe_error(error)
            )
            log(f"{name}_failed", logging.ERROR, **cause, advice=_ADVICE[name])
        else:
            self.failed_steps.discard(name)

    def _pause(self, seconds: float) -> None:
        self._stop.wait(seconds)
        self._check_stop()

    def _check_stop(self, *_: int) -> None:
        if self._stop.is_set():
            raise _StopRequested


def _log_failure(error: Exception, wait: float) -> None:
    if isinstance(error, BusyError):
        log("run_postponed", reason="another recompute is running", retry_in_seconds=wait)
    else:
        cause = {"error": str(error)} if isinstance(error, PvfleetError) else describe_error(error)
        log("run_failed", logging.ERROR, **cause, retry_in_seconds=wait)
