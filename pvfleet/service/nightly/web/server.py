"""Listening on a port, and running the HTTP server in a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from pydantic import SecretStr
from tornado.httpserver import HTTPServer
from tornado.web import Application

from pvfleet.errors import InputError
from pvfleet.service.nightly.monitoring import HealthCheck
from pvfleet.service.nightly.web.handler import PlainHandler
from pvfleet.service.nightly.web.health import HealthHandler, SharedCheck
from pvfleet.service.nightly.web.password import PasswordGate
from pvfleet.service.nightly.web.report_files import ReportHandler

# Chosen: how long a client may take to send its request, and the server to stop.
_TIMEOUT_SECONDS = 10
# Chosen: no request needs a body, and Tornado would hold 100 MB of one in memory.
_MAX_BODY_BYTES = 2**16
# Chosen: with a short queue, a burst of probes waits seconds for TCP to try again.
_BACKLOG = 128


@dataclass(frozen=True)
class ServedReport:
    """The folder of a report to serve, and the password that guards it."""

    folder: Path
    password: SecretStr


class _NoReportHandler(PlainHandler):
    def get(self) -> None:
        self.finish_with_text(HTTPStatus.NOT_FOUND, "Try /healthz or /metrics.")


@contextmanager
def http_server(
    host: str, port: int, check: HealthCheck, report: ServedReport | None = None
) -> Iterator[None]:
    """Answer HTTP requests in the background. Raises InputError if the port cannot be used."""
    application = _application(check, report)
    stop: Future[None] = Future()
    # Tornado's own `listen` would not let the host "::" take IPv4 too.
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setblocking(False)
        try:
            listener.bind((host, port))
            listener.listen(_BACKLOG)
        except OSError as error:
            raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}.") from None
        work = _answer(application, listener, stop)
        thread = threading.Thread(target=asyncio.run, args=(work,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set_result(None)
            thread.join(_TIMEOUT_SECONDS)


def _application(check: HealthCheck, report: ServedReport | None) -> Application:
    health = (r"/(?:healthz|metrics)", HealthHandler, {"check": SharedCheck(check)})
    files = [(r"/(.*)", ReportHandler, {"path": str(report.folder)})] if report else []
    return Application(
        [health, *files],
        default_handler_class=_NoReportHandler,
        password_gate=report and PasswordGate(report.password),
        log_function=lambda _: None,  # Probes every few seconds would drown the log.
    )


async def _answer(application: Application, listener: socket.socket, stop: Future[None]) -> None:
    server = HTTPServer(
        application,
        idle_connection_timeout=_TIMEOUT_SECONDS,
        body_timeout=_TIMEOUT_SECONDS,
        max_body_size=_MAX_BODY_BYTES,
    )
    server.add_socket(listener)
    await asyncio.wrap_future(stop)
    server.stop()
    await server.close_all_connections()
    # The requests that still wait are cancelled next, which Tornado would report as faults.
    asyncio.get_running_loop().set_exception_handler(lambda *_: None)
