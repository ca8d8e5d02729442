"""`pvfleet weather`, its methods on `Fleet`, and its step of the night."""

import logging
import socket
import threading

import pytest

from pvfleet import InputError
from pvfleet.cli.weather import ServiceChoice
from pvfleet.connectors.weather import SERVICES
from pvfleet.service.computing.recompute import Workers
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import NightlyOptions
from tests.support.databases import query, value
from tests.support.fleets import sunny_days
from tests.support.weather import OPEN_METEO

STEPS = "SELECT step, status, attempts FROM reporting.run_steps ORDER BY run_id, position"


def new_job(sites, **options):
    options = NightlyOptions(workers=Workers(count=1), settle_seconds=0, **options)
    return NightlyJob(sites.workspace, Schedule("0 2 29 2 *", "UTC"), options, threading.Event())


def test_nothing_opens_a_connection_until_a_site_is_opted_in_and_fetched(
    sites, cli, url, tmp_path, monkeypatch
):
    """PostgreSQL's own library needs no Python socket. `no_weather_request` watches other tests."""
    attempts = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: attempts.append(address))
    sunny_days(tmp_path / "inbox/Abbey.csv")
    assert new_job(sites, inbox=tmp_path / "inbox", backup=tmp_path / "backups").attempt() == []
    assert [step for step, *_ in query(url, STEPS)] == ["inbox", "recompute", "backup"]
    assert "No site is opted in" in cli("weather", "fetch").err
    assert "Abbey is not opted in" in cli("weather", "fetch", "--site", "Abbey").refusal()
    for command in ("weather status", "status", "recompute --all --workers 1", "rates", "alerts"):
        assert cli(*command.split()).status == 0
    for service in ("open-meteo", "nasa-power", "none"):
        assert cli("weather", "use", service, "--all").status == 0
    assert cli("weather", "fetch", "--format", "json").json() == []
    assert attempts == []


def test_use_says_what_is_sent_to_whom_and_status_how_much_is_stored(sites, cli):
    sites.load("Abbey", "2024-07-10", "2024-09-19")
    said = cli("weather", "use", "open-meteo", "--all").err
    for words in ("3 sites will use Open-Meteo", "send 127.0.0.1", "rounded to 0.5°", "'Nowhere'"):
        assert words in said
    assert "non-commercial" in said
    assert "Open-Meteo.com (CC BY 4.0)" in said
    cli("weather", "use", "none", "--site", "Coast")

    def status():
        rows = cli("weather", "status", "--format", "json").json()
        columns = ("service", "months_whole", "months_with_gaps", "months_to_fetch", "note")
        return {row["site"]: tuple(row[name] for name in columns) for row in rows}

    assert status()["Abbey"] == ("open-meteo", 0, 0, 3, None)
    [row] = cli("weather", "fetch", "--site", "abbey", "--format", "json").json()
    assert (row["requests_answered"], row["days_changed"]) == (1, 31 + 31 + 14)
    assert status() == {
        "Abbey": ("open-meteo", 2, 1, 0, None),
        "Barn": ("open-meteo", 0, 0, 0, "no readings yet"),
        "Coast": (None, 0, 0, 0, "not opted in"),
        "Nowhere": (None, 0, 0, 0, "no position"),
    }
    assert "dropped for 1 site" in cli("weather", "use", "nasa-power", "--site", "Abbey").err


def test_anonymous_commands_show_no_name_and_need_no_key(sites, cli, home):
    sites.load("Abbey", "2023-07-10")
    (home / "master.key").unlink()
    for command in ("use nasa-power --all", "fetch", "status"):
        result = cli("weather", *command.split(), "--anonymous")
        assert result.status == 0
        assert [
            name for name in ("Abbey", "Nowhere", "51.") if name in result.out + result.err
        ] == []
    assert sites.weather("Abbey") is not None


def test_wrong_use_changes_nothing(sites, cli, url, monkeypatch):
    assert list(ServiceChoice) == [*SERVICES, "none"]
    for words in ("open-meteo", "open-meteo --all --site Abbey", "solcast --all"):
        assert cli("weather", "use", *words.split()).status == 2
    assert "No position" in cli("weather", "use", "open-meteo", "--site", "Nowhere").refusal()
    assert cli("weather", "use", "open-meteo", "--site", "").refusal()
    with pytest.raises(InputError, match="either site, or all"):
        sites.fleet.use_weather("open-meteo")
    with pytest.raises(InputError, match="Use open-meteo, nasa-power or none"):
        sites.fleet.use_weather("solcast", all=True)
    monkeypatch.setenv("PVFLEET_NASA_POWER_URL", "127.0.0.1/hourly")
    assert (
        "PVFLEET_NASA_POWER_URL must be" in cli("weather", "use", "nasa-power", "--all").refusal()
    )
    assert value(url, "SELECT count(*) FROM pvfleet.weather_choices") == 0


def test_a_night_fetches_before_it_recomputes_and_a_service_that_is_down_stops_no_other_step(
    sites, services, url, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    job = new_job(sites, inbox=tmp_path / "inbox", backup=tmp_path / "backups")
    sunny_days(tmp_path / "inbox/Abbey.csv")
    with pytest.warns(UserWarning, match="non-commercial use") as warned:
        sites.fleet.use_weather("open-meteo", site="Abbey")
    assert warned[0].filename == __file__

    services.down = {OPEN_METEO}
    assert job.attempt() == ["weather"]
    assert [status for _, status, _ in query(url, STEPS)] == ["ok", "failed", "ok", "ok"]
    error = value(url, "SELECT error FROM reporting.run_steps WHERE step = 'weather'")
    assert error.startswith("Open-Meteo is down")

    services.down = set()
    assert job.attempt() == []
    attempts = [(step, attempts) for step, _, attempts in query(url, STEPS)]
    assert attempts == [("inbox", 1), ("weather", 2), ("recompute", 2), ("backup", 2)]
    assert sites.weather("Abbey") is not None
    assert sites.fleet.recompute(workers=1)["inverters_computed"].tolist() == [0]
    logged = str([vars(record) for record in caplog.records])
    assert "weather_fetched" in logged
    assert [text for text in ("Abbey", "latitude", "/v1/archive") if text in logged] == []
