"""`/healthz` and Prometheus `/metrics`. Both query the database, so any service's run counts."""

import json
import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily

from pvfleet.errors import DatabaseError, InputError
from pvfleet.service.logs import describe_error, log
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.db.database import Database
from pvfleet.store.readings import file_log
from pvfleet.store.results import staleness, view_queries

# A run is overdue after this long, chosen to cover a night, or one schedule period if shorter.
_GRACE = timedelta(hours=6)

GAUGES = {
    "healthy": "1 if /healthz passes",
    "database_up": "1 if the database answers",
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
    "files_refused": "Files whose last attempt was refused",
    "database_bytes": "Size of the database",
}


@dataclass(frozen=True)
class Health:
    """The result of a health check. It is also a Prometheus collector."""

    #: Empty when all is well.
    problems: list[str]
    gauges: dict[str, float]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, value in (self.gauges | {"healthy": not self.problems}).items():
            yield GaugeMetricFamily(f"pvfleet_{name}", GAUGES[name], value)


def check_health(database: Database, schedule: Schedule, job: NightlyJob, now: datetime) -> Health:
    gauges: dict[str, float] = {"next_run_timestamp_seconds": schedule.next_after(now).timestamp()}
    try:
        with database.snapshot() as transaction:
            last = job.last_run(transaction)
            states = staleness.site_states(transaction)
            gauges |= view_queries.totals(transaction)
            gauges["inverters_stale"] = sum(site.inverters for site in states if site.stale)
            gauges["files_refused"] = file_log.count(transaction, file_log.Outcome.REFUSED)
    except DatabaseError:
        return Health(["the database does not answer"], gauges | {"database_up": 0})

    problems = [f"the {step} failed in the last run" for step in sorted(job.failed_steps)]
    due = schedule.next_after(last["started_at"]) if last else job.started_at
    following = schedule.next_after(due)
    if now > due + min(_GRACE, schedule.next_after(following) - following):
        problems.append(f"the run due at {due:%Y-%m-%d %H:%M} UTC is overdue")
    if last:
        took = last["finished_at"] - last["started_at"]
        gauges |= {
            "last_success_timestamp_seconds": last["finished_at"].timestamp(),
            "last_success_duration_seconds": took.total_seconds(),
            "last_success_inverters_computed": last["inverters_computed"],
            "last_success_inverters_failed": last["inverters_failed"],
        }
    return Health(problems, gauges | {"database_up": 1})


@contextmanager
def monitoring(
    host: str, port: int, database: Database, schedule: Schedule, job: NightlyJob
) -> Iterator[None]:
    """Answer HTTP requests in the background."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path not in ("/healthz", "/metrics"):
                self.send_error(HTTPStatus.NOT_FOUND, explain="Try /healthz or /metrics")
                return
            health = check_health(database, schedule, job, datetime.now(UTC))
            status, kind, body = _metrics(health) if path == "/metrics" else _healthz(health)
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes every few seconds would drown the log."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object) -> None:
            log("request_failed", logging.WARNING, **describe_error(sys.exception() or OSError()))

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}.") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _healthz(health: Health) -> tuple[HTTPStatus, str, bytes]:
    status = HTTPStatus.SERVICE_UNAVAILABLE if health.problems else HTTPStatus.OK
    body = {"status": "failing" if health.problems else "ok", "problems": health.problems}
    return status, "application/json", json.dumps(body).encode()


def _metrics(health: Health) -> tuple[HTTPStatus, str, bytes]:
    return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(health)
