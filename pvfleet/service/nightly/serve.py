"""Running the nightly job on its schedule until told to stop."""

import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from pvfleet.errors import InputError
from pvfleet.service.logs import log
from pvfleet.service.nightly.job import NightlyJob, NightlyOptions
from pvfleet.service.nightly.monitoring import monitoring
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings

_HEARTBEAT = timedelta(seconds=30)  # Chosen: the longest delay after a host wakes up.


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
    if options.inbox and not options.inbox.is_dir():
        raise InputError(f"The inbox {options.inbox} is not a folder.")
    with ExitStack() as stack:
        workspace = stack.enter_context(open_workspace(settings))
        job = NightlyJob(workspace, schedule, options, stop)
        if port is not None:
            stack.enter_context(monitoring(host, port, workspace.database, schedule, job))
        scheduler = BackgroundScheduler(timezone=UTC)
        scheduler.add_job(
            job.run_if_due,
            _HeartbeatTrigger(schedule),
            next_run_time=datetime.now(UTC),
            # By default APScheduler drops a run that is more than a second late.
            misfire_grace_time=None,
            coalesce=True,
        )
        log("started", schedule=schedule.expression, timezone=schedule.timezone, port=port)
        scheduler.start()
        stack.callback(scheduler.shutdown)
        stack.callback(stop.set)
        stop.wait()
    log("stopped")
