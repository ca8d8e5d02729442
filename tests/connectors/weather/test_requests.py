"""How a request fails, and what its failure may tell."""

import gzip
import logging
import os
import socket
import time
import traceback
from datetime import date, timedelta

import pytest
import requests

from pvfleet.connectors.weather import http
from pvfleet.connectors.weather.errors import (
    RequestRefusedError,
    ThrottledError,
    UnavailableError,
    WeatherError,
)
from pvfleet.connectors.weather.nasa_power import NasaPower
from pvfleet.connectors.weather.open_meteo import OpenMeteo
from pvfleet.model.fetched_weather import WeatherCell
from pvfleet.settings import Settings

KEY = "OurSecretKey"
DAY = date(2023, 6, 1)


def fetch(service=OpenMeteo, day=DAY, **settings):
    cell = WeatherCell(service.name, 48.5, 11.0)
    return service(Settings(**{"open_meteo_key": KEY} | settings)).fetch(cell, day, day)


@pytest.fixture
def failure(caplog):
    """Makes a request that must fail, and checks that nothing tells of its key, URL or position."""

    def request(*arguments, **settings):
        with caplog.at_level(logging.DEBUG), pytest.raises(WeatherError) as raised:
            fetch(*arguments, **settings)
        assert raised.value.__context__ is None
        told = "".join(traceback.format_exception_only(raised.value)) + caplog.text
        assert [each for each in (KEY, "127.0.0.1", "archive", "48.5") if each in told] == []
        return raised.value

    return request


def reason(text):
    return {"error": True, "reason": text}


def trickle(handler):
    handler.reply(200, b"", {"Content-Length": 1000})
    for _ in range(1000):
        handler.wfile.write(b" ")
        time.sleep(0.005)


def malformed_header(handler):
    handler.wfile.write(b"HTTP/1.0 500 Oops\r\nNo colon\r\n\r\n")


@pytest.mark.parametrize(
    ("answer", "kind", "cause"),
    [
        ((503, reason("The service is overloaded")), UnavailableError, "503: The service is over"),
        ((502, b"<h1>Bad Gateway</h1>"), UnavailableError, "(HTTP 502)"),
        ((400, reason("No data is available")), RequestRefusedError, "No data is available"),
        ((400, reason(f"Bad /v1/archive?x at 48.5 {KEY}")), RequestRefusedError, "Bad … at … …"),
        ((400, reason("The supplied API key is invalid.")), WeatherError, "PVFLEET_OPEN_METEO_KEY"),
        ((403, reason("This requires the API Professional plan")), WeatherError, "accept the key"),
        ((404, b""), WeatherError, "Check PVFLEET_OPEN_METEO_URL"),
        ((307, b"", {"Location": "/elsewhere"}), WeatherError, "HTTP 307"),
        ((200, b"{", {"Content-Length": 99}), UnavailableError, "broke off"),
        (
            (200, gzip.compress(bytes(17 << 20)), {"Content-Encoding": "gzip"}),
            WeatherError,
            "16 MB",
        ),
        (lambda handler: None, UnavailableError, "cannot be reached"),
        (malformed_header, UnavailableError, "HTTP 500"),
    ],
)
def test_each_failure_has_its_kind_and_cause(services, failure, answer, kind, cause):
    services.script = [answer]
    error = failure()
    assert (type(error), len(services.requests)) == (kind, 1)
    assert cause in str(error)


@pytest.mark.parametrize("answer", [lambda handler: handler.rfile.read(), trickle])
def test_a_silent_or_trickling_reply_times_out(services, failure, monkeypatch, answer):
    monkeypatch.setattr(http, "_REPLY_SECONDS", 0.05)
    services.script = [answer]
    assert str(failure()) == "did not answer in time"


def test_a_closed_port_and_mistyped_settings(failure, monkeypatch, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}/v1/archive"
        assert str(failure(open_meteo_url=f"http://{address}")) == "cannot be reached"
        assert "not an http:// or https:// address" in str(failure(open_meteo_url=address))
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
        assert "REQUESTS_CA_BUNDLE" in str(failure(open_meteo_url=f"https://{address}"))


@pytest.mark.parametrize(
    ("answer", "seconds"),
    [
        ((429, reason("Minutely API request limit exceeded.")), 60),
        ((429, reason("Hourly API request limit exceeded.")), 3600),
        ((429, reason("Daily API request limit exceeded.")), 86400),
        ((429, b"Slow down", {"Retry-After": "soon"}), 60),
        ((429, b"", {"Retry-After": 7}), 7),
        ((503, b"", {"Retry-After": 600}), 600),
    ],
)
def test_a_service_says_how_long_to_wait(services, failure, answer, seconds):
    services.script = [answer]
    error = failure()
    assert (type(error), error.wait) == (ThrottledError, timedelta(seconds=seconds))


def test_a_period_out_of_range_is_refused_in_the_words_of_the_service(services, failure):
    assert "start_date is out of allowed range from 1940-01-01" in str(
        failure(day=date(1939, 1, 1))
    )
    assert "HTTP 422: Please provide a correct start" in str(failure(NasaPower, date(2000, 1, 1)))


def test_the_key_goes_to_open_meteo_alone_and_only_its_request_is_kept_from_the_log(
    services, caplog
):
    services.key = KEY
    with caplog.at_level(logging.DEBUG):
        assert fetch().channels.keys() == fetch(NasaPower).channels.keys()
        assert caplog.text == ""
        requests.get(os.environ["PVFLEET_NASA_POWER_URL"] + "/other", timeout=30)
    assert "/other" in caplog.text
    assert [query.get("apikey") for _, query in services.requests] == [KEY, None, None]


def test_a_key_chooses_the_customers_host_and_lifts_the_free_limits():
    free, paid = (OpenMeteo(Settings(open_meteo_url=None, open_meteo_key=k)) for k in (None, KEY))
    assert (free.host, len(free.limits)) == ("archive-api.open-meteo.com", 3)
    assert (paid.host, paid.limits) == ("customer-archive-api.open-meteo.com", ())
    assert free.weight(date(2010, 1, 1), date(2019, 12, 31)) == pytest.approx(78, abs=0.5)
