"""The steps of a night, in order. To add one, write its function and add an entry to `STEPS`."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from threading import Event

from pvfleet.connectors.notifications import Receiver
from pvfleet.errors import BusyError
from pvfleet.model.failure import Failure
from pvfleet.service.alerts.notify import NOTIFY, send_digests
from pvfleet.service.computing.recompute import RECOMPUTE, Workers, compute
from pvfleet.service.loading.inbox import load_inbox
from pvfleet.service.logs import NameFreeError, describe_failure, log
from pvfleet.service.nightly.backup_rotation import BACKUP, back_up_and_prune
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.queries.report import write_report
from pvfleet.service.weather.fetching import WEATHER, as_rows, fetch, raise_failures
from pvfleet.service.weather.pacing import FetchClock
from pvfleet.service.workspace import Workspace
from pvfleet.store.results import runs

# Chosen: a backfill from one service may hold up the night's alerts this long.
_WEATHER_TIME_LIMIT = timedelta(minutes=30)


class StopRequested(BaseException):
    """Ends a run early, as Ctrl-C would."""


@dataclass(frozen=True, kw_only=True)
class NightlyOptions:
    """Where a nightly run computes, and its optional inbox, report, backups and digests."""

    workers: Workers = field(default_factory=Workers)
    inbox: Path | None = None
    settle_seconds: float = 5.0
    report: Path | None = None
    #: Whether the report and the digests leave out real names.
    anonymous: bool = False
    backup: Path | None = None
    #: Chosen: a week, so that a mistake made before a weekend can still be undone after it.
    keep_backups: int = 7
    receivers: tuple[Receiver, ...] = ()
    #: Whether the fleet uses fetched weather. The job reads this from the database before each run.
    weather: bool = False


@dataclass(frozen=True)
class Night:
    """What a step works with."""

    workspace: Workspace
    schedule: Schedule
    options: NightlyOptions
    run: runs.Run
    stop: Event

    def check_stop(self, *_: int) -> None:
        """Raise StopRequested if the service is stopping. It also serves as a progress callback."""
        if self.stop.is_set():
            raise StopRequested

    def pause(self, seconds: float) -> None:
        self.stop.wait(seconds)
        self.check_stop()


@dataclass(frozen=True)
class NightlyStep:
    name: str
    #: Does the work, and raises if it fails. It must be safe to repeat.
    action: Callable[[Night], None]
    #: Whether a service with these options has the step.
    wanted: Callable[[NightlyOptions], object]
    #: The earlier steps whose results it uses. It runs even if they fail, and again once they pass.
    uses: tuple[str, ...]
    #: For the log, which cannot quote an error that may hold a name.
    advice: str


def _load_inbox(night: Night) -> None:
    options = night.options
    assert options.inbox
    if not options.inbox.is_dir():
        raise NameFreeError("The inbox is not a folder, or is not mounted.")
    outcomes: Counter[str] = Counter()
    for result in load_inbox(
        night.workspace,
        options.inbox,
        settle_seconds=options.settle_seconds,
        workers=options.workers.count,
        wait=night.pause,
    ):
        outcomes[result.outcome] += 1
        night.check_stop()
    log("inbox_loaded", files=outcomes)


def _fetch_weather(night: Night) -> None:
    try:
        outcomes = fetch(
            night.workspace,
            progress=night.check_stop,
            clock=FetchClock(night.pause),
            time_limit=_WEATHER_TIME_LIMIT,
        )
    except BusyError:
        log("weather_skipped", reason="another fetch is running")
        return
    for record in as_rows(outcomes).records():
        log("weather_fetched", **record)
    raise_failures(outcomes)


def _recompute(night: Night) -> None:
    def log_failure(key: str, failure: Failure) -> None:
        log("analysis_failed", logging.ERROR, key=key, **describe_failure(failure))

    compute(
        night.workspace.database,
        night.options.workers,
        night.run,
        everything=False,
        progress=night.check_stop,
        on_failure=log_failure,
    )


def _write_report(night: Night) -> None:
    options = night.options
    assert options.report
    write_report(
        night.workspace,
        options.report,
        anonymous=options.anonymous,
        workers=options.workers.count,
        progress=night.check_stop,
    )
    log("report_written")


def _back_up(night: Night) -> None:
    options = night.options
    assert options.backup
    deleted = back_up_and_prune(
        night.workspace.database, options.backup, night.run, night.schedule, options.keep_backups
    )
    log("backup_written", deleted=deleted)


def _notify(night: Night) -> None:
    send_digests(
        night.workspace,
        night.options.receivers,
        night.run.started_at,
        anonymous=night.options.anonymous,
        check_stop=night.check_stop,
    )


STEPS = (
    NightlyStep(
        "inbox",
        _load_inbox,
        wanted=lambda options: options.inbox,
        uses=(),
        advice="`pvfleet ingest --dry-run` on the inbox shows the cause",
    ),
    NightlyStep(
        WEATHER,
        _fetch_weather,
        wanted=lambda options: options.weather,
        uses=("inbox",),
        advice="`pvfleet weather status` shows what is missing",
    ),
    NightlyStep(
        RECOMPUTE,
        _recompute,
        wanted=lambda _: True,
        uses=("inbox", WEATHER),
        advice="`pvfleet status` names the inverters that failed",
    ),
    NightlyStep(
        "report",
        _write_report,
        wanted=lambda options: options.report,
        uses=("inbox", RECOMPUTE),
        advice="`pvfleet report` into the same folder shows the cause",
    ),
    NightlyStep(
        BACKUP,
        _back_up,
        wanted=lambda options: options.backup,
        uses=("inbox", RECOMPUTE),
        advice="`pvfleet db backup` into the same folder shows the cause",
    ),
    # Last, so that one digest tells of every other step's failure.
    NightlyStep(
        NOTIFY,
        _notify,
        wanted=lambda options: options.receivers,
        uses=("inbox", WEATHER, RECOMPUTE, "report", BACKUP),
        advice="`pvfleet alerts --test` tries each receiver",
    ),
)
