"""Running the nightly job on its schedule until told to stop."""

import logging
import threading
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from pvfleet.errors import InputError
from pvfleet.service.logs import log
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.monitoring import HealthCheck
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import NightlyOptions
from pvfleet.service.nightly.watchdog import Watchdog
from pvfleet.service.nightly.web.server import ServedReport, http_server
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.embedded.server import EmbeddedServer
from pvfleet.store.results import runs

# Chosen: the longest delay after a host wakes up, or before a dead database is noticed.
_HEARTBEAT = timedelta(seconds=10)


class _HeartbeatTrigger(BaseTrigger):  # type: ignore[misc]  # APScheduler has no types.
    """Fires on schedule and at every heartbeat, since a long timer pauses while its host sleeps."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return min(self._schedule.next_after(now), now + _HEARTBEAT)


def serve(
    settings: Settings,
    options: NightlyOptions,
    stop: threading.Event,
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
) -> None:
    """Run the service until `stop` is set. A run under way ends after its current site or file."""
    schedule = Schedule(settings.schedule, settings.schedule_timezone)
    # At the first start this is a typing mistake. Later it is a late mount, which fails one step.
    if options.inbox and not options.inbox.is_dir() and not _has_run_before(settings):
        raise InputError(f"The inbox {options.inbox} is not a folder. Create or mount it.")
    with ExitStack() as stack:
        workspace = stack.enter_context(open_workspace(settings))
        job = NightlyJob(workspace, schedule, options, stop)
        report = _report_to_serve(settings, options, port)
        if port is not None:
            check = stack.enter_context(closing(HealthCheck(workspace.database, schedule, job)))
            stack.enter_context(http_server(host, port, check, report))
        watchdog = stack.enter_context(closing(Watchdog(workspace.database)))
        watchdog.check()
        # By default APScheduler drops a job that is more than a second late.
        defaults = {"misfire_grace_time": None, "coalesce": True}
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults=defaults)
        scheduler.add_job(
            job.run_if_due, _HeartbeatTrigger(schedule), next_run_time=datetime.now(UTC)
        )
        scheduler.add_job(watchdog.check, "interval", seconds=_HEARTBEAT.total_seconds())
        log("started", schedule=schedule.expression, timezone=schedule.timezone, port=port)
        scheduler.start()
        stack.callback(scheduler.shutdown)
        stack.callback(stop.set)
        stop.wait()
    log("stopped")


def _report_to_serve(
    settings: Settings, options: NightlyOptions, port: int | None
) -> ServedReport | None:
    """Return the report if all that it needs is given. If only a part is, log what is missing."""
    folder, password = options.report, settings.report_password
    if folder and port and password:
        log("report_served", port=port)
        return ServedReport(folder, password)
    if folder or password:
        needs = {"--report": folder, "--port": port, "PVFLEET_REPORT_PASSWORD": password}
        missing = " and ".join(name for name, given in needs.items() if not given)
        level = logging.WARNING if port or password else logging.INFO
        log("report_not_served", level, reason=f"Serving the report needs {missing}.")
    return None


def _has_run_before(settings: Settings) -> bool:
    if not settings.database_url and not EmbeddedServer(settings.home).exists():
        return False
    with open_workspace(settings) as workspace, workspace.database.snapshot() as transaction:
        return runs.last_night(transaction) is not None
