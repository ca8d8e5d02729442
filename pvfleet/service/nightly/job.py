"""The nightly job: run the steps when a night is due, and retry those that failed."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from threading import Event

from pvfleet.errors import BusyError, DatabaseError, VaultError
from pvfleet.model.rows import Record
from pvfleet.service.computing.recompute import RECOMPUTE
from pvfleet.service.computing.run_record import finishing, run_step
from pvfleet.service.logs import describe_error, log, public_cause
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import STEPS, Night, NightlyOptions, NightlyStep, StopRequested
from pvfleet.service.workspace import Workspace, ensure_schema
from pvfleet.store.db.database import Transaction
from pvfleet.store.readings import fetched_weather
from pvfleet.store.results import runs, steps

# Exponential backoff, with chosen caps. Polling the database or the lock is cheap, whereas a step
# can be hours of work.
_FIRST_WAIT_SECONDS = 1.0
_MAX_WAIT_SECONDS: dict[type, float] = {DatabaseError: 60.0, BusyError: 30.0}
_DEFAULT_MAX_WAIT_SECONDS = 3600.0
# A run that starts later than this is recorded as "catch-up". Chosen to allow for a busy host.
_ON_TIME = timedelta(minutes=5)


@dataclass(frozen=True)
class _Work:
    """The steps to do, in a new run or in the failed one that they belong to."""

    trigger: str
    names: list[str]
    failed_run: runs.Run | None = None


class NightlyJob:
    """Reads what is due from the stored runs and steps, so that it survives restarts and sleep."""

    def __init__(
        self, workspace: Workspace, schedule: Schedule, options: NightlyOptions, stop: Event
    ) -> None:
        self._workspace = workspace
        self._schedule = schedule
        self._options = options
        self._stop = stop
        self.started_at = datetime.now(UTC)
        # By this host's clock, so that a database clock that lags cannot cause a second run.
        self._checked_until: datetime | None = None
        self._wait_seconds = _FIRST_WAIT_SECONDS

    @property
    def step_names(self) -> list[str]:
        return [step.name for step in self._steps]

    @property
    def _steps(self) -> list[NightlyStep]:
        return [step for step in STEPS if step.wanted(self._options)]

    def run_if_due(self) -> None:
        """Run and retry until nothing is due or failed, or the service is stopping."""
        if self._is_checked(datetime.now(UTC)):
            return
        self._wait_seconds = _FIRST_WAIT_SECONDS
        while not self._stop.is_set():
            try:
                failed = self.attempt()
            except StopRequested:
                log("run_interrupted", logging.WARNING)
                return
            except BusyError as error:
                wait = self._next_wait(error)
                log("run_postponed", reason="another recompute is running", retry_in_seconds=wait)
            except Exception as error:  # noqa: BLE001 - the service outlives any one failure
                wait = self._next_wait(error)
                log("run_failed", logging.ERROR, **_cause(error), retry_in_seconds=wait)
            else:
                if not failed:
                    return
                wait = self._next_wait()
                log("run_failed", logging.ERROR, steps=failed, retry_in_seconds=wait)
            self._stop.wait(wait)

    def attempt(self) -> list[str]:
        """Do what is due once, and return the names of the steps that failed."""
        database = self._workspace.database
        ensure_schema(database)
        now = datetime.now(UTC)
        failed = []
        # Asked before taking the lock, which a manual recompute may want, and again under it.
        if self._due(now):
            with runs.recompute_lock(database):
                if work := self._due(now):
                    failed = self._run(work)
        self._checked_until = now
        return failed

    def last_good_run(self, transaction: Transaction) -> Record | None:
        """Return the last run that was ok. A manual one counts only if it has all the steps."""
        return runs.last_successful(transaction, manual_too=self.step_names == [RECOMPUTE])

    def _is_checked(self, now: datetime) -> bool:
        checked = self._checked_until
        return checked is not None and not self._schedule.first_missed(checked, now)

    def _next_wait(self, error: Exception | None = None) -> float:
        """Return the time until the next attempt, which is never after the next scheduled run."""
        cap = _MAX_WAIT_SECONDS.get(type(error), _DEFAULT_MAX_WAIT_SECONDS)
        wait = min(self._wait_seconds, cap)
        self._wait_seconds = 2 * wait
        now = datetime.now(UTC)
        if error is None and not self._is_checked(now):
            return 0.0  # The run lasted into the next one's time.
        return round(min(wait, (self._schedule.next_after(now) - now).total_seconds() + 0.1), 1)

    def _due(self, now: datetime) -> _Work | None:
        with self._workspace.database.snapshot() as transaction:
            self._options = replace(self._options, weather=fetched_weather.is_in_use(transaction))
            good, night = self.last_good_run(transaction), runs.last_night(transaction)
            outcomes = steps.of_run(transaction, night["id"]) if night else []
            names = [step["step"] for step in steps.failing(transaction)]
        last, retry = good, None
        if night and names:
            # If the night was interrupted or the options have changed, its steps are no guide.
            same_steps = [outcome["step"] for outcome in outcomes] == self.step_names
            if night["status"] != "failed" or not same_steps:
                return _Work("catch-up", self.step_names)
            last, retry = night, _Work("retry", names, runs.Run(night["id"], night["started_at"]))
        if last is None:
            return _Work("catch-up", self.step_names)
        due = self._schedule.first_missed(last["started_at"], now)
        if due and not (retry and self._is_checked(now)):
            on_time = self.started_at <= due and now - due < _ON_TIME
            return _Work("schedule" if on_time else "catch-up", self.step_names)
        if retry is None:
            log("up_to_date", next_run=self._schedule.next_after(now))
        return retry

    def _run(self, work: _Work) -> list[str]:
        database, began = self._workspace.database, time.monotonic()
        with database.transaction() as transaction:
            if run := work.failed_run:
                runs.reopen(transaction, run)
            else:
                run = runs.begin(transaction, work.trigger, work.names)
        log("run_started", trigger=work.trigger, run_id=run.id, steps=work.names)
        with finishing(database, run):
            night = Night(self._workspace, self._schedule, self._options, run, self._stop)
            failed = self._run_steps(night, work.names)
        if not work.failed_run:
            self._wait_seconds = _FIRST_WAIT_SECONDS
        with database.transaction() as transaction:
            counts = runs.counts(transaction, run)
        log(
            "run_finished",
            logging.WARNING if failed or counts["inverters_failed"] else logging.INFO,
            status="failed" if failed else "ok",
            **counts,
            seconds=round(time.monotonic() - began, 1),
            next_run=self._schedule.next_after(datetime.now(UTC)),
        )
        return failed

    def _run_steps(self, night: Night, names: Collection[str]) -> list[str]:
        """Run the named steps, and those that use one that passes. Returns the failed ones."""
        passed: set[str] = set()
        failed = []
        for step in self._steps:
            if step.name in names or passed.intersection(step.uses):
                night.check_stop()
                action = partial(_logging_failure, step, night)
                if run_step(self._workspace.database, night.run, step.name, action):
                    failed.append(step.name)
                else:
                    passed.add(step.name)
        return failed


def _logging_failure(step: NightlyStep, night: Night) -> None:
    """Run the step. Its failure is logged here, since storing the outcome can fail too."""
    try:
        step.action(night)
    except Exception as error:
        log(f"{step.name}_failed", logging.ERROR, **_cause(error), advice=step.advice)
        raise


def _cause(error: Exception) -> dict[str, object]:
    # These two name no more than the key file or the server, which the log's reader may know.
    quotable = isinstance(error, VaultError | DatabaseError)
    return {"error": str(error) if quotable else public_cause(error), **describe_error(error)}
