"""The HTTP server for `/healthz` and Prometheus `/metrics`."""

import json
import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from pvfleet.errors import InputError
from pvfleet.service.logs import describe_error, log
from pvfleet.service.nightly.monitoring import Health, HealthCheck


@contextmanager
def http_server(host: str, port: int, check: HealthCheck) -> Iterator[None]:
    """Answer HTTP requests in the background."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path not in ("/healthz", "/metrics"):
                self.send_error(HTTPStatus.NOT_FOUND, explain="Try /healthz or /metrics")
                return
            health = check.at(datetime.now(UTC))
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
        # Chosen: with the default of 5, a burst of probes waits seconds for TCP to try again.
        request_queue_size = 128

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
