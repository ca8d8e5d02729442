"""The service's health and gauges. They come from the database, so a restart changes nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from prometheus_client.core import GaugeMetricFamily

from pvfleet.model.alerts import AlertKind
from pvfleet.model.rows import Record
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.probe import Probe
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.db.database import Database, Transaction
from pvfleet.store.readings import file_log, load_log
from pvfleet.store.results import alerts, failures, runs, staleness, steps, view_queries

# A run is overdue after this long, chosen to cover a night, or one schedule period if shorter.
_GRACE = timedelta(hours=6)
# Chosen: each is a time series of its own, and a lost portal can raise thousands at once.
_MAX_ALERT_SERIES = 1000

GAUGES = {
    "healthy": "1 if /healthz passes",
    "database_up": "1 if the database answers",
    "step_failed": "1 if the last attempt at this step failed",
    "next_run_timestamp_seconds": "When the schedule next fires",
    "last_success_timestamp_seconds": "When the last good run ended",
    "last_success_duration_seconds": "How long the last good run took",
    "last_success_inverters_computed": "Inverters that the last good run computed",
    "last_success_inverters_failed": "Inverters that failed in the last good run",
    "sites": "Registered sites",
    "inverters": "Registered inverters",
    "inverters_with_readings": "Inverters with any power reading",
    "inverters_with_rate": "Inverters with a rate by the default method",
    "inverters_stale": "Inverters that await a recompute",
    "inverters_failed": "Inverters whose last recompute failed",
    "files_refused": "Files whose last attempt was refused",
    "inbox_notes": "Notes on what the inbox loaded in the last 30 days",
    "database_bytes": "Size of the database",
    "alerts_open": "Open alerts of this kind",
    "alert_at_stake_kwh_per_day": "The energy at stake in this open alert",
}


@dataclass(frozen=True)
class Health:
    """The result of a health check. It is also a Prometheus collector."""

    #: Empty when all is well.
    problems: list[str]
    gauges: dict[str, float]
    #: For each step, whether its last attempt failed.
    step_failed: dict[str, bool] = field(default_factory=dict)
    #: The open rows of `reporting.alerts`, by priority. None if they could not be read.
    open_alerts: Sequence[Record] | None = None

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, value in (self.gauges | {"healthy": not self.problems}).items():
            yield GaugeMetricFamily(f"pvfleet_{name}", GAUGES[name], value)
        if self.step_failed:
            family = _labelled("step_failed", ["step"])
            for step, failed in self.step_failed.items():
                family.add_metric([step], failed)
            yield family
        if self.open_alerts is not None:
            yield from _alert_gauges(self.open_alerts)


def _labelled(name: str, labels: Sequence[str]) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"pvfleet_{name}", GAUGES[name], labels=labels)


def _alert_gauges(open_alerts: Sequence[Record]) -> Iterator[GaugeMetricFamily]:
    counts = _labelled("alerts_open", ["kind"])
    for kind in AlertKind:
        counts.add_metric([kind], sum(alert["kind"] == kind for alert in open_alerts))
    yield counts
    # Keys, and not the view's names, which may be disclosed.
    labels = ("alert_id", "kind", "site_key", "inverter_key")
    stakes = _labelled("alert_at_stake_kwh_per_day", labels)
    for alert in open_alerts[:_MAX_ALERT_SERIES]:
        values = [str(alert[label] or "") for label in labels]
        stakes.add_metric(values, alert["at_stake_kwh_per_day"] or 0.0)
    yield stakes


@dataclass(frozen=True)
class _Stored:
    gauges: dict[str, float]
    failed_steps: list[str]
    last_good_run: Record | None
    last_night: Record | None
    open_alerts: list[Record]


class HealthCheck:
    """Gives the health within a few seconds, whatever the database does."""

    def __init__(self, database: Database, schedule: Schedule, job: NightlyJob) -> None:
        self._schedule = schedule
        self._job = job
        self._probe = Probe(database, self._read)

    def at(self, now: datetime) -> Health:
        gauges = {"next_run_timestamp_seconds": self._schedule.next_after(now).timestamp()}
        try:
            stored = self._probe.ask()
        except Exception:  # noqa: BLE001 - such as a timeout, or no free connection
            return Health(["the database does not answer"], gauges | {"database_up": 0})
        problems = [f"the {step} failed in the last run" for step in stored.failed_steps]
        if due := self._overdue_since(stored, now):
            problems.append(f"the run due at {due:%Y-%m-%d %H:%M} UTC is overdue")
        names = (*self._job.step_names, *stored.failed_steps)
        step_failed = {name: name in stored.failed_steps for name in names}
        gauges |= stored.gauges | {"database_up": 1}
        return Health(problems, gauges, step_failed, stored.open_alerts)

    def close(self) -> None:
        self._probe.close()

    def _read(self, transaction: Transaction) -> _Stored:
        states = staleness.site_states(transaction)
        gauges: dict[str, float] = {
            **view_queries.totals(transaction),
            "inverters_stale": sum(site.inverters for site in states if site.stale),
            "inverters_failed": failures.count_inverters(transaction),
            "files_refused": file_log.count(transaction, file_log.Outcome.REFUSED),
            "inbox_notes": load_log.count_inbox_notes(transaction),
        }
        if good := self._job.last_good_run(transaction):
            took = good["finished_at"] - good["started_at"]
            gauges |= {
                "last_success_timestamp_seconds": good["finished_at"].timestamp(),
                "last_success_duration_seconds": took.total_seconds(),
                "last_success_inverters_computed": good["inverters_computed"],
                "last_success_inverters_failed": good["inverters_failed"],
            }
        failed = [row["step"] for row in steps.failing(transaction)]
        open_alerts = alerts.ranked(transaction).records()
        return _Stored(gauges, failed, good, runs.last_night(transaction), open_alerts)

    def _overdue_since(self, stored: _Stored, now: datetime) -> datetime | None:
        # A night that failed did take place, and its steps say what is wrong.
        ended = stored.failed_steps and stored.last_night and stored.last_night["error"]
        last = stored.last_night if ended else stored.last_good_run
        due = self._schedule.next_after(last["started_at"]) if last else self._job.started_at
        following = self._schedule.next_after(due)
        period = self._schedule.next_after(following) - following
        return due if now > due + min(_GRACE, period) else None
