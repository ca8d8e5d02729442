"""A stand-in for Open-Meteo and NASA POWER on loopback, written from their documentation.

Its sky is always clear. It shares no code with the connectors, and keeps the services' defaults, so
a request that leaves out a unit, a model or the time standard gets the wrong values.
"""

import json
import threading
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from pvfleet.service.weather import fetching
from pvfleet.service.weather.pacing import FetchClock

OPEN_METEO, NASA_POWER = "/v1/archive", "/api/temporal/hourly/point"
HOUR = np.timedelta64(1, "h")
WIND_M_S = 3.0
FREE_LIMITS = {"Minutely": (60, 600), "Hourly": (3600, 5000), "Daily": (86400, 10000)}


def sunlight(starts, latitude, longitude):
    """The mean clear-sky GHI over the hours that begin at these UTC times."""
    times = starts.astype("M8[m]")[:, None] + np.arange(5, 60, 10).astype("m8[m]")
    season = 2 * np.pi * ((times - times.astype("M8[Y]")) / np.timedelta64(1, "D") - 80) / 365
    minutes_fast = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    angle = np.radians(15 * (hour_of_day(times) + minutes_fast / 60 - 12) + longitude)
    north, sun = np.radians(latitude), np.radians(23.45) * np.sin(season)
    height = np.sin(north) * np.sin(sun) + np.cos(north) * np.cos(sun) * np.cos(angle)
    return 1000 * height.clip(0).mean(axis=1)


def hour_of_day(times):
    return (times - times.astype("M8[D]")) / HOUR


def temperature(times):
    """At an instant, in °C: it rises by 1 an hour until 12:00 UTC, and then falls again."""
    return 20 - abs(hour_of_day(times) - 12)


def _hours(first, last):
    return np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1, dtype="M8[h]")


def _listed(values, is_missing, missing):
    return np.where(is_missing, missing, np.round(values, 2).astype(object)).tolist()


class StandIn:
    """The services' state. A test sets its attributes, and reads `requests`."""

    def __init__(self):
        #: The path and the query of each request, and when it came.
        self.requests, self.times = [], []
        self.now = lambda: datetime.now(UTC)
        #: Answers to give before the usual ones: None for the usual, a status with a body and
        #: optional headers, or a function that takes the handler.
        self.script = []
        self.down = set()
        self.latitudes_without_data = set()
        self.sunlight_factor = 1.0
        self.days_late = 5
        self.key = None
        self.throttled = 0
        self._used = Counter()

    def answer(self, path, query):
        self.requests.append((path, query))
        self.times.append(self.now())
        if self.script and (scripted := self.script.pop(0)):
            return scripted
        if path in self.down:
            return 503, {"error": True, "reason": "The service is overloaded"}
        if path == OPEN_METEO:
            return self._refuse_open_meteo(query) or self._open_meteo(query)
        return self._nasa_power(query) if path == NASA_POWER else (404, b"<h1>Not Found</h1>")

    def periods(self):
        """The first and last day of each request, which are then forgotten."""
        queries, self.requests = [query for _, query in self.requests], []
        return [tuple(v for k, v in q.items() if k.startswith(("start", "end"))) for q in queries]

    def _is_too_new(self, times):
        return times >= np.datetime64(self.now().date() - timedelta(days=self.days_late))

    def _sunlight(self, starts, query):
        position = float(query["latitude"]), float(query["longitude"])
        return self.sunlight_factor * sunlight(starts, *position)

    def _refuse_open_meteo(self, query):
        def error(status, reason):
            return status, {"error": True, "reason": reason}

        if self.key and "apikey" not in query:
            return error(401, "API key required. Please add &apikey= to the URL.")
        if self.key and query["apikey"] != self.key:
            return error(400, "The supplied API key is invalid.")
        days = len(_hours(query["start_date"], query["end_date"])) / 24
        weight = max(1, len(query["hourly"].split(",")) / 10 * max(1, days / 14))
        for name, (seconds, limit) in {} if self.key else FREE_LIMITS.items():
            window = name, self.now().timestamp() // seconds
            if self._used[window] >= limit:
                self.throttled += 1
                return error(429, f"{name} API request limit exceeded. Please try again later.")
            self._used[window] += weight
        today = str(self.now().date())
        for name in ("start_date", "end_date"):
            if not "1940-01-01" <= query[name] <= today:
                allowed = f"from 1940-01-01 to {today}"
                return error(400, f"Parameter '{name}' is out of allowed range {allowed}")
        if float(query["latitude"]) in self.latitudes_without_data:
            return error(400, "No data is available for this location")
        return None

    def _open_meteo(self, query):
        times = _hours(query["start_date"], query["end_date"])
        in_m_s, unix = query.get("wind_speed_unit") == "ms", query.get("timeformat") == "unixtime"
        other_model = (query.get("models") != "era5") & (times >= np.datetime64("2017"))
        variables = {
            "shortwave_radiation": (
                "W/m²",
                self._sunlight(times - HOUR, query) * np.where(other_model, 1.05, 1),
            ),
            "temperature_2m": ("°C", temperature(times)),
            "wind_speed_10m": (
                "m/s" if in_m_s else "km/h",
                np.full(len(times), WIND_M_S * (1 if in_m_s else 3.6)),
            ),
        }
        units = {"time": "unixtime" if unix else "iso8601"}
        stamps = times.astype("M8[s]").astype(int) if unix else times.astype("M8[m]").astype(str)
        hourly = {"time": stamps.tolist()}
        for name in query["hourly"].split(","):
            units[name], values = variables[name]
            hourly[name] = _listed(values, self._is_too_new(times), None)
        position = {name: float(query[name]) for name in ("latitude", "longitude")}
        return 200, position | {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}

    def _nasa_power(self, query):
        first, last = (datetime.strptime(query[name], "%Y%m%d").date() for name in ("start", "end"))
        if first.year < 2001 or (last - first).days > 365:
            return 422, {"messages": ["Please provide a correct start and end date."]}
        if len(self.times) > 1 and self.requests[-2:-1] and self.requests[-2][0] == NASA_POWER:
            self.throttled += self.times[-1] - self.times[-2] < timedelta(seconds=2)
        standard = query.get("time-standard", "LST")
        stamps = _hours(first, last)
        starts = stamps - (standard == "LST") * round(float(query["longitude"]) / 15) * HOUR
        in_wh = query["community"] == "RE"
        parameters = {
            "ALLSKY_SFC_SW_DWN": (
                "Wh/m^2" if in_wh else "MJ/hr",
                self._sunlight(starts, query) * (1 if in_wh else 0.0036),
            ),
            "T2M": ("C", temperature(starts + np.timedelta64(30, "m"))),
            "WS10M": ("m/s", np.full(len(stamps), WIND_M_S)),
        }
        keys = [text.replace("-", "").replace("T", "") for text in stamps.astype(str).tolist()]
        names, too_new = query["parameters"].split(","), self._is_too_new(starts)
        values = {name: _listed(parameters[name][1], too_new, -999.0) for name in names}
        return 200, {
            "properties": {
                "parameter": {n: dict(zip(keys, values[n], strict=True)) for n in names}
            },
            "header": {"fill_value": -999.0, "time_standard": standard, "sources": ["SYN1DEG"]},
            "messages": [],
            "parameters": {name: {"units": parameters[name][0]} for name in names},
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        answer = self.server.stand_in.answer(url.path, dict(parse_qsl(url.query)))
        with suppress(ConnectionError):  # A client that has given up.
            answer(self) if callable(answer) else self.reply(*answer)

    def reply(self, status, body, headers=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session", autouse=True)
def weather_server():
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server,
        pytest.MonkeyPatch.context() as m,
    ):
        server.stand_in = StandIn()
        address = f"http://127.0.0.1:{server.server_port}"
        m.setenv("PVFLEET_OPEN_METEO_URL", address + OPEN_METEO)
        m.setenv("PVFLEET_NASA_POWER_URL", address + NASA_POWER)
        m.setenv("no_proxy", "127.0.0.1,localhost")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def no_weather_request(weather_server):
    """Fails any test that asks for weather without the fixture `services`."""
    yield
    requests, weather_server.stand_in = weather_server.stand_in.requests, StandIn()
    assert requests == []


@pytest.fixture
def services(weather_server, no_weather_request):
    weather_server.stand_in = StandIn()
    yield weather_server.stand_in
    weather_server.stand_in = StandIn()


class SimulatedClock:
    """Time that passes only by sleeping."""

    def __init__(self):
        self.time = datetime(2024, 9, 20, 2, tzinfo=UTC)

    def now(self):
        return self.time

    def sleep(self, seconds=0, **longer):
        self.time += timedelta(seconds=seconds, **longer)


@pytest.fixture
def clock(services, monkeypatch):
    """The time of the services, and of every fetch in this process."""
    clock = SimulatedClock()
    services.now = clock.now
    monkeypatch.setattr(FetchClock, "now", lambda _: clock.now())
    monkeypatch.setattr(fetching, "FetchClock", lambda: clock)
    monkeypatch.setattr("pvfleet.service.nightly.steps.FetchClock", lambda _: clock)
    return clock
