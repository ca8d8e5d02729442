"""The HTTP server, on a port of the loopback. The health check has its own tests."""

import base64
import http.client
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from pydantic import SecretStr

from pvfleet.errors import InputError
from pvfleet.report.folder import StagingFolder
from pvfleet.service.nightly.monitoring import Health
from pvfleet.service.nightly.web import password
from pvfleet.service.nightly.web.server import ServedReport, http_server
from tests.report.test_pages import browser, drawn, follow  # noqa: F401
from tests.support.commands import free_port
from tests.support.fleets import write

PASSWORD = "Zoë: sunny day"
HEALTHY = SimpleNamespace(at=lambda _: Health([], {"database_up": 1}))


def basic(text, encoding="utf-8", user="anyone"):
    encoded = base64.b64encode(f"{user}:{text}".encode(encoding)).decode()
    return {"Authorization": f"Basic {encoded}"}


RIGHT = basic(PASSWORD)


def ask(port, path, headers=RIGHT, method="GET", host="127.0.0.1"):
    """Send the path exactly as it is written."""
    with closing(http.client.HTTPConnection(host, port, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())


def write_page(folder, path, text):
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    StagingFolder(folder).write(path, text)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "report"


@pytest.fixture
def start(folder, monkeypatch):
    """Starts a server, and returns its port."""
    monkeypatch.setattr(password, "PAUSE_SECONDS", 0)
    with ExitStack() as stack:

        def listen(check=HEALTHY, secret=PASSWORD, host="127.0.0.1"):
            port, report = free_port(), secret and ServedReport(folder, SecretStr(secret))
            stack.enter_context(http_server(host, port, check, report))
            return port

        listen.stop = stack.close
        yield listen


def test_only_the_password_opens_the_report(start, folder):
    write_page(folder, "index.html", "Northfield")
    port = start()
    accepted = [RIGHT, basic(PASSWORD, "latin-1", ""), basic(PASSWORD.replace("ë", "e\u0308"))]
    for headers in accepted:
        assert ask(port, "/", headers).body.endswith(b"Northfield")
    malformed = ["Basic", "Basic é", "Basic Wm8=", RIGHT["Authorization"].replace("Basic", "Other")]
    refused = [{}, *map(basic, ["", "Zoë", PASSWORD + " ", PASSWORD.lower(), "東"])]
    for headers in refused + [{"Authorization": value} for value in malformed]:
        for path in ("/", "/absent.html"):
            answer = ask(port, path, headers)
            assert (answer.status, b"Northfield" in answer.body) == (401, False), headers
            assert answer.headers["WWW-Authenticate"].startswith("Basic ")
    assert ask(port, "/", {}, "HEAD").status == 401


def test_nothing_but_the_reports_own_files_is_served(start, folder, tmp_path):
    # All but the owner's files have the marker, so that it is their place that must hide them.
    for path in ("outside.html", "report-2/index.html", "report/.pvfleet-draft/index.html"):
        write_page(tmp_path, path, "secret")
    write(folder / "notes.html", "secret")
    write(folder / "sites/notes.txt", "secret")
    write_page(folder, "sites/abcdefg.html", "a site")
    (folder / "file.html").symlink_to(tmp_path / "outside.html")
    (folder / "up").symlink_to(tmp_path)
    (folder / "draft").symlink_to(folder / ".pvfleet-draft")
    port = start()
    assert ask(port, "/sites/abcdefg.html").body.endswith(b"a site")
    paths = f"""/../outside.html /%2e%2e/outside.html /..%2foutside.html /%252e%252e/outside.html
        /sites/../../outside.html /..\\outside.html /../report-2/index.html /{tmp_path}/outside.html
        /file.html /up/outside.html /.pvfleet-draft/index.html /%2epvfleet-draft/index.html
        /sites/../.pvfleet-draft/index.html /draft/index.html /notes.html /sites/notes.txt /sites
        /sites/ /. /sites/abcdefg.html%00 /{"x" * 5000}"""
    answers = {path: ask(port, path) for path in paths.split()}
    assert {p: (a.status, a.body) for p, a in answers.items()} == dict.fromkeys(
        answers, (404, b"Not Found.\n")
    )
    assert ask(port, "/%ff").status == 400


def test_each_new_report_is_seen_at_once_and_before_the_first_a_message(start, folder):
    port = start()
    assert b"no report yet" in ask(port, "/").body
    write_page(folder, "index.html", "Monday")
    first = ask(port, "/?v=1")
    assert first.headers["Cache-Control"] == "private, no-cache"
    assert first.headers["Content-Type"] == "text/html"
    assert first.headers["X-Content-Type-Options"] == "nosniff"
    assert first.headers["X-Frame-Options"] == "DENY"
    assert first.headers["Referrer-Policy"] == "no-referrer"
    by_tag = RIGHT | {"If-None-Match": first.headers["ETag"]}
    by_time = RIGHT | {"If-Modified-Since": first.headers["Last-Modified"]}
    assert ask(port, "/", by_tag).status == 304
    write_page(folder, "index.html", "Friday")
    assert [ask(port, "/", known).body[-6:] for known in (by_tag, by_time)] == [b"Friday"] * 2


def test_wrong_guesses_are_answered_one_by_one(start, monkeypatch):
    port, began = start(), time.monotonic()
    monkeypatch.setattr(password, "PAUSE_SECONDS", 0.05)
    with ThreadPoolExecutor(6) as pool:
        assert {a.status for a in pool.map(lambda n: ask(port, "/", basic(n)), range(6))} == {401}
    assert time.monotonic() - began >= 6 * 0.05


def test_a_full_queue_of_guesses_holds_up_neither_health_nor_stopping(start, monkeypatch, caplog):
    port = start()
    monkeypatch.setattr(password, "PAUSE_SECONDS", 600)
    with ThreadPoolExecutor(password.MAX_WAITING + 1) as pool:
        guesses = [pool.submit(ask, port, "/", basic(n)) for n in range(password.MAX_WAITING + 1)]
        assert next(as_completed(guesses)).result().status == 429
        assert ask(port, "/").status == 429  # Or a guess could tell that it was right.
        assert [ask(port, path, {}).status for path in ("/healthz", "/metrics")] == [200, 200]
        start.stop()
    assert sum(isinstance(guess.exception(), ConnectionError) for guess in guesses) == 32
    assert caplog.records == []


@pytest.mark.parametrize("secret", [None, PASSWORD])
def test_health_and_metrics_are_open_and_keep_their_statuses(start, secret):
    port = start(secret=secret)
    failing = start(SimpleNamespace(at=lambda _: Health(["it is late"], {})), secret)
    healthy = ask(port, "/healthz?x=1", {"If-None-Match": "*"})
    assert (healthy.status, healthy.body) == (200, b'{"status": "ok", "problems": []}')
    assert healthy.headers["Content-Type"] == "application/json"
    assert ask(failing, "/healthz", {}).status == 503
    assert b"pvfleet_healthy 0.0" in ask(failing, "/metrics", {}).body
    assert {ask(port, "/healthz", {}, method).status for method in ("HEAD", "POST")} == {501}


def test_without_a_password_no_file_is_served(start, folder):
    write_page(folder, "index.html", "Northfield")
    answer = ask(start(secret=None), "/index.html", basic(""))
    assert (answer.status, answer.body) == (404, b"Try /healthz or /metrics.\n")


def test_a_burst_of_probes_shares_a_slow_check_which_holds_up_no_page(start, folder):
    began, answered, calls = threading.Event(), threading.Event(), []

    def slow(now):
        calls.append(now)
        began.set()
        answered.wait(60)
        return Health([], {})

    write_page(folder, "index.html", "")
    port = start(SimpleNamespace(at=slow))
    probes = [http.client.HTTPConnection("127.0.0.1", port) for _ in range(50)]
    for probe in probes:
        probe.request("GET", "/healthz")
    assert began.wait(60)
    assert (ask(port, "/").status, len(calls)) == (200, 1)
    answered.set()
    for probe in probes:
        with closing(probe):
            assert probe.getresponse().status == 200


def test_a_fault_is_logged_without_the_request(start, caplog):
    port = start(SimpleNamespace(at=lambda _: {}["Northfield"]))
    assert ask(port, "/healthz").body == b"Internal Server Error.\n"
    [record] = caplog.records
    assert (record.msg, record.fields["fault"]) == ("request_failed", "KeyError")
    assert not any(text in str(vars(record)) for text in ("Northfield", RIGHT["Authorization"]))


def test_a_port_in_use_is_refused_by_name(start):
    port = start()
    message = f"Cannot listen on 127.0.0.1 port {port}: Address already in use."
    with pytest.raises(InputError, match=message), http_server("127.0.0.1", port, HEALTHY):
        pass


def test_the_host_may_be_an_ipv6_address(start):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6 on the loopback")
    assert ask(start(host="::1"), "/healthz", host="::1").status == 200


def test_a_browser_draws_the_served_pages_under_their_policy(computed, start, folder, browser):  # noqa: F811
    computed.report(folder)
    page = browser.new_page(http_credentials={"username": "me", "password": PASSWORD})
    problems = []
    for event in ("console", "pageerror", "requestfailed"):
        page.on(event, lambda what: problems.append(str(what)))
    answer = page.goto(f"http://127.0.0.1:{start()}/")
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    drawn(page)
    follow(page, page.locator("a[href^='inverters/']:visible").first)
    assert page.locator(".panel svg").count() > 0
    page.close()
    assert problems == []
