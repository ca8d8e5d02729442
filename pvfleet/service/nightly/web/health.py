"""Answering `/healthz` and Prometheus' `/metrics`, which need no password and hold no name."""

import asyncio
import json
from datetime import UTC, datetime
from http import HTTPStatus

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from pvfleet.service.nightly.monitoring import Health, HealthCheck
from pvfleet.service.nightly.web.handler import PlainHandler


class SharedCheck:
    """Runs the blocking health check in a thread, for all the requests that arrive meanwhile.

    With a thread each, a burst of requests would queue behind a database that is frozen.
    """

    def __init__(self, check: HealthCheck) -> None:
        self._check = check
        self._pending: asyncio.Task[Health] | None = None

    def now(self) -> asyncio.Task[Health]:
        if self._pending is None or self._pending.done():
            work = asyncio.to_thread(self._check.at, datetime.now(UTC))
            self._pending = asyncio.create_task(work)
        return self._pending


class HealthHandler(PlainHandler):
    def initialize(self, check: SharedCheck) -> None:
        self._check = check

    async def get(self) -> None:
        health = await self._check.now()
        if self.request.path == "/metrics":
            self.set_header("Content-Type", CONTENT_TYPE_LATEST)
            self.write(generate_latest(health))
            return
        self.set_status(HTTPStatus.SERVICE_UNAVAILABLE if health.problems else HTTPStatus.OK)
        self.set_header("Content-Type", "application/json")
        body = {"status": "failing" if health.problems else "ok", "problems": health.problems}
        self.write(json.dumps(body))
