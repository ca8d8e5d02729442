"""Faults planted in the database, and a mail server and a webhook of our own on loopback."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.results import InverterAnalysis
from pvfleet.service.alerts.history import reconcile
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.results import open_faults
from tests.support.databases import query, value

SECRET = "hunter2secret"
#: An instant before every test, in the middle of a day in each of the test sheet's time zones.
NOON = (datetime.now(UTC) - timedelta(hours=12)).replace(hour=12, minute=0, second=0, microsecond=0)


def day(days_ago) -> date:
    return (NOON - timedelta(days_ago)).date()


def fault(kind, days_ago=10, stake=5.0, **more):
    facts = {"lost_kwh": 50.0, "detail": f"It is {kind}."} | more
    return OpenFault(kind=AlertKind(kind), since=day(days_ago), at_stake_kwh_per_day=stake, **facts)


def reconcile_alerts():
    with open_workspace(Settings()) as workspace, workspace.database.transaction() as transaction:
        reconcile(transaction)


class PlantedFleet:
    """Sets what alerts are raised from, as a load and an analysis would, but much more quickly."""

    def __init__(self, fleet, url):
        self.fleet, self.url = fleet, url
        by_key = "SELECT id FROM pvfleet.inverters WHERE key = %s"
        rates = fleet.rates().itertuples()
        self._ids = {rate.inverter: value(url, by_key, [rate.inverter_key]) for rate in rates}
        self.readings_end(0, *self._ids)

    def readings_end(self, days_ago, *inverters):
        query(
            self.url,
            "UPDATE pvfleet.inverters SET first_reading_at = '2020-01-01', last_reading_at = %s "
            "WHERE id = ANY(%s)",
            [NOON - timedelta(days_ago), [self._ids[name] for name in inverters or self._ids]],
        )

    def usually_gives(self, inverter, kwh):
        insert = "INSERT INTO pvfleet.usual_energy VALUES (%s, %s)"
        query(self.url, insert, [self._ids[inverter], kwh])

    def has(self, inverter, *faults):
        blank = dict.fromkeys(("key", "dc_capacity_kw", "capacity_estimated", "monthly", "masked"))
        analysis = InverterAnalysis(**blank, rates=(), events=(), readings=0, open_faults=faults)
        with self.fleet._database.transaction() as transaction:
            open_faults.write(transaction, self._ids[inverter], analysis)

    def reconciled(self, *columns, all=False):
        """Reconcile, and return those columns of the list."""
        with self.fleet._database.transaction() as transaction:
            reconcile(transaction)
        return self.listed(*columns, all=all)

    def listed(self, *columns, all=False):
        frame = self.fleet.alerts(all=all)[list(columns)].astype(object)
        return [tuple(row) for row in frame.where(frame.notna(), None).to_numpy()]


@dataclass
class Mailbox:
    port: int
    messages: list = field(default_factory=list)
    refused: set = field(default_factory=set)

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refused:
            return f"550 {address} is unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


def mail_url(port, to="ops@example.com"):
    return f"mailto://127.0.0.1:{port}?from={SECRET}@example.com&to={to}"


@contextmanager
def mail_server(port):
    mailbox = Mailbox(port)
    controller = Controller(mailbox, hostname="127.0.0.1", port=port, server_hostname="localhost")
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()


@dataclass
class Webhook:
    port: int = 0
    #: The answer to give. None gives none at all.
    status: int | None = 200
    #: The bodies of the requests that it accepted.
    posts: list = field(default_factory=list)

    def url(self, scheme="json"):
        return f"{scheme}://127.0.0.1:{self.port}/{SECRET}"


@contextmanager
def webhook():
    hook, closing = Webhook(), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if hook.status is None:
                closing.wait()
                return
            if hook.status == 200:
                hook.posts.append(body)
            self.send_response(hook.status)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.port = server.server_port
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield hook
        finally:
            closing.set()
            server.shutdown()
