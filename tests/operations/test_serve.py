"""`pvfleet serve` as a real process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from pvfleet import Fleet
from pvfleet.store.embedded.cluster import Cluster
from pvfleet.store.embedded.server import EmbeddedServer
from tests.service.nightly.test_web import ask, basic
from tests.support.commands import finish, free_port
from tests.support.databases import query
from tests.support.fleets import SHEET, sunny_days, write

fetch = build_opener(ProxyHandler({})).open


def read_log_until(process, event):
    lines = []
    for line in process.stderr:
        lines.append(json.loads(line))
        if lines[-1]["event"] == event:
            return lines
    raise AssertionError(f"no {event} in {lines}")


def test_the_service_runs_reports_survives_its_database_and_stops_cleanly(
    embedded_home, spawn, tmp_path, monkeypatch
):
    with Fleet() as fleet:
        fleet.register(write(tmp_path / "m.csv", SHEET))
    sunny_days(tmp_path / "inbox/inv-a.csv")
    write(tmp_path / "inbox/Northfield.csv", "Helios")
    monkeypatch.setenv(
        "PVFLEET_SCHEDULE", "*/2 * * * * *"
    )  # A sixth, leading field is for seconds.
    port = free_port()
    service = spawn(
        "serve", "--inbox", tmp_path / "inbox", "--settle", 0, "--port", port, "--workers", 1
    )
    log = read_log_until(service, "run_finished")
    assert log[-1]["inverters_computed"] == 3
    assert log[-2]["files"] == {"loaded": 1, "refused": 1}

    postmaster = (embedded_home / "postgres/data/postmaster.pid").read_text().split()[0]
    os.kill(int(postmaster), signal.SIGKILL)
    log += read_log_until(service, "run_finished") + read_log_until(service, "run_finished")
    assert "schedule" in {line.get("trigger") for line in log}

    text = fetch(f"http://127.0.0.1:{port}/metrics").read().decode()
    gauges = {f.name: f.samples[0].value for f in text_string_to_metric_families(text)}
    assert (gauges["pvfleet_inverters"], gauges["pvfleet_files_refused"]) == (3, 1)

    service.terminate()
    log += read_log_until(service, "stopped")
    assert finish(service).status == 0
    assert not Cluster(embedded_home / "postgres").is_running()
    password = (embedded_home / "postgres/password").read_text()
    assert not any(secret in str(log) for secret in ("Northfield", "inv-a", "Helios", password))


def test_a_frozen_database_fails_the_health_check_and_a_missing_inbox_only_its_step(
    embedded_home, spawn, tmp_path
):
    def problems():
        with pytest.raises(HTTPError) as refusal:
            fetch(f"http://127.0.0.1:{port}/healthz", timeout=60)
        return json.load(refusal.value)["problems"]

    server = EmbeddedServer(embedded_home)
    server.join()
    earlier_night = "INSERT INTO pvfleet.runs (trigger, status) VALUES ('schedule', 'interrupted')"
    query(server.url(), earlier_night)
    port = free_port()
    service = spawn("serve", "--inbox", tmp_path / "late", "--port", port)
    read_log_until(service, "run_failed")
    server.leave()
    assert problems() == ["the inbox failed in the last run"]

    pid = (embedded_home / "postgres/data/postmaster.pid").read_text().split()[0]
    frozen = [postmaster := psutil.Process(int(pid)), *postmaster.children()]
    try:
        for process in frozen:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        assert problems() == ["the database does not answer"]
    finally:
        for process in frozen:
            with suppress(psutil.NoSuchProcess):
                process.resume()
    assert problems() == ["the inbox failed in the last run"]
    service.terminate()
    assert finish(service).status == 0


@pytest.mark.parametrize("password", ["", "Zoë 東 sunny"])
def test_the_compose_files_commands_work(url, spawn, tmp_path, pytestconfig, monkeypatch, password):
    """With no Docker engine: the service's command and health check, against a local server."""
    service = yaml.safe_load((pytestconfig.rootpath / "docker-compose.yml").read_text())
    service = service["services"]["pvfleet"]
    local = {"/inbox": str(tmp_path), "/report": str(tmp_path / "report"), "0.0.0.0": "127.0.0.1"}
    local["8000"] = port = str(free_port())
    check = [word.replace("8000", port) for word in service["healthcheck"]["test"][2:]]
    check = [sys.executable, *check]
    assert subprocess.run(check, capture_output=True).returncode == 1

    assert "PVFLEET_REPORT_PASSWORD" in service["environment"]
    monkeypatch.setenv("PVFLEET_REPORT_PASSWORD", password)
    process = spawn(*(local.get(word, word) for word in service["command"]))
    log = read_log_until(process, "run_finished")
    assert subprocess.run(check, capture_output=True).returncode == 0
    statuses = [ask(int(port), "/", headers).status for headers in ({}, basic(password))]
    assert statuses == ([401, 200] if password else [404, 404])
    process.terminate()
    log += read_log_until(process, "stopped")
    assert finish(process).status == 0
    reasons = [line["reason"] for line in log if line["event"] == "report_not_served"]
    assert reasons == ([] if password else ["Serving the report needs PVFLEET_REPORT_PASSWORD."])
    assert "sunny" not in str(log)


def test_the_compose_file_follows_the_specification(spawn, pytestconfig):
    checker = (sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec")
    result = finish(spawn(pytestconfig.rootpath / "docker-compose.yml", program=checker))
    assert result.status == 0, result.out


def test_a_bad_schedule_or_inbox_is_refused_before_anything_starts(spawn, home, monkeypatch):
    no_inbox = spawn("serve", "--inbox", home / "none")
    monkeypatch.setenv("PVFLEET_SCHEDULE", "at night")
    assert "PVFLEET_SCHEDULE" in finish(spawn("serve")).refusal()
    assert "not a folder" in finish(no_inbox).refusal()
    assert not home.exists()
