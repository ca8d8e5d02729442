"""kill -9 at varied moments. Running the command again must give an undisturbed run's results."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import psycopg
import pytest

from pvfleet import Fleet
from pvfleet.store.embedded.cluster import Cluster
from pvfleet.store.embedded.server import EmbeddedServer
from tests.support.commands import finish, wait_until
from tests.support.databases import query, value, waiting_for
from tests.support.fleets import write

# By the order of registering, since keys are random.
OUTCOME = """
    SELECT 1, sum(hashtext(t::text)) FROM pvfleet.inverter_readings t UNION ALL
    SELECT 2, sum(hashtext(t::text)) FROM pvfleet.site_readings t UNION ALL
    SELECT 3, sum(hashtext(t::text)) FROM pvfleet.slots t UNION ALL
    SELECT 4, sum(hashtext(t::text)) FROM pvfleet.monthly t UNION ALL
    SELECT 5, sum(hashtext(t::text)) FROM pvfleet.rates t ORDER BY 1
"""
#: For each command, the tables at whose first write it is caught: early, midway and late.
MOMENTS = {
    "ingest": ["inverter_readings", "slots", "files"],
    "recompute": ["rates", "site_results", "factor_effects"],
}


@pytest.fixture
def registered_home(embedded_home, sample):
    with Fleet() as fleet:
        fleet.register(sample.folder / "metadata.csv")
    return embedded_home


def postmaster(home):
    return psutil.Process(int((home / "postgres/data/postmaster.pid").read_text().split()[0]))


def catch(spawn, server, table, *command):
    """Start a command, and return it once it waits to write the table, with the lock in its way."""
    server.join()
    blocker = psycopg.connect(server.url())
    blocker.execute(f"LOCK pvfleet.{table} IN SHARE MODE")
    process = spawn(*command)
    wait_until(lambda: process.poll() is not None or waiting_for(server.url(), table))
    assert process.poll() is None, finish(process)
    return process, blocker


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("victim", ["command", "postgres"])
def test_killed_work_is_finished_by_running_it_again(victim, registered_home, sample, spawn, cli):
    server = EmbeddedServer(registered_home)
    commands = {
        "ingest": ["ingest", sample.folder / "readings"],
        "recompute": ["recompute"],
    }
    for name, command in commands.items():
        # A load outlives its server: the file is stored again, once that has been restarted.
        goes_on = (victim, name) == ("postgres", "ingest")
        for table in MOMENTS[name][-1 if goes_on else 0 :]:
            # Worker processes are costly to start, so only one moment has them.
            count = 2 if name == "ingest" or table == "rates" else 1
            process, blocker = catch(spawn, server, table, *command, "--workers", count)
            if victim == "command":
                server.leave()
                workers = psutil.Process(process.pid).children()
                process.kill()
                blocker.close()
                wait_until(lambda workers=workers: all(map(is_gone, workers)))
            else:
                postmaster(registered_home).kill()
                result = finish(process)
                assert result.status == 0 if goes_on else "again" in result.refusal()
                blocker.close()
                server.leave()
        assert cli(*command, "--workers", 1).status == 0
    assert not Cluster(registered_home / "postgres").is_running()

    server.join()
    assert query(server.url(), OUTCOME) == query(sample.template, OUTCOME)
    *earlier, last = [
        status
        for (status,) in query(server.url(), "SELECT status FROM reporting.runs ORDER BY run_id")
    ]
    server.leave()
    assert (len(earlier), last) == (3, "ok")
    assert set(earlier) <= ({"interrupted"} if victim == "command" else {"interrupted", "failed"})


def test_a_killed_run_shows_as_interrupted_before_any_other_starts(registered_home, spawn):
    server = EmbeddedServer(registered_home)
    process, blocker = catch(spawn, server, "rates", "recompute", "--workers", 1)
    state = "SELECT status FROM reporting.runs"
    assert value(server.url(), state) == "running"
    process.kill()
    assert wait_until(lambda: value(server.url(), state) == "interrupted")
    blocker.close()
    server.leave()


def test_sigterm_stops_the_workers_and_the_server(registered_home, spawn):
    server = EmbeddedServer(registered_home)
    process, blocker = catch(spawn, server, "rates", "recompute", "--workers", 2)
    server.leave()
    workers = psutil.Process(process.pid).children()
    process.terminate()
    result = finish(process)
    blocker.close()
    assert (result.status, result.err) == (128 + signal.SIGTERM, "")
    assert not Cluster(registered_home / "postgres").is_running()
    assert wait_until(lambda: workers and all(map(is_gone, workers)))


def test_a_kill_while_the_database_is_being_made_needs_no_clean_up(home, spawn, cli):
    process = spawn("status")
    wait_until(lambda: list(home.glob("postgres/draft-*/PG_VERSION")))
    process.kill()
    assert cli("status").status == 0
    assert not Cluster(home / "postgres").is_running()


def test_eight_commands_at_once_on_an_empty_home_all_succeed(home, spawn, tmp_path):
    sheets = [
        write(tmp_path / f"{n}.csv", f"site,inverter,timezone\nShared,i{n},UTC\n") for n in range(3)
    ]
    commands = [["register", sheet] for sheet in sheets]
    commands += [["status"], ["config"], ["sql", "SELECT 1"], ["sql", "SELECT 2"], ["recompute"]]
    results = [finish(process) for process in [spawn(*command) for command in commands]]
    assert [result.status for result in results] == [0] * 8, results
    assert not Cluster(home / "postgres").is_running()
    with Fleet() as fleet:
        assert list(fleet.rates()["inverter"]) == ["i0", "i1", "i2"]


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", disk]
    if os.geteuid() != 0 or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield disk
    Cluster(disk / "home/postgres").stop()
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_named_and_loses_nothing(
    registered_home, small_disk, sample, cli, monkeypatch
):
    home = shutil.copytree(registered_home, small_disk / "home")
    monkeypatch.setenv("PVFLEET_HOME", str(home))
    filler = small_disk / "filler"
    for room in (2**21, 0):
        with filler.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(small_disk).free - room)
        result = cli("ingest", sample.folder / "readings")
        assert result.status == 1
        assert re.search("disk is full|No space left", result.err)
    filler.unlink()
    with Fleet() as fleet:
        fleet.ingest(sample.folder / "readings")
        fleet.recompute(workers=1)
        assert query(EmbeddedServer(home).url(), OUTCOME) == query(sample.template, OUTCOME)


def test_ctrl_c_while_workers_start_prints_no_traceback(computed_url, spawn):
    def heed_ctrl_c():  # A shell that runs the tests in the background has them ignore it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = spawn("recompute", "--all", "--workers", 2, preexec_fn=heed_ctrl_c)
    children = psutil.Process(process.pid).children
    wait_until(lambda: any("popen_loky" in " ".join(child.cmdline()) for child in children()))
    time.sleep(0.1)  # Into their imports.
    os.killpg(process.pid, signal.SIGINT)
    result = finish(process)
    assert (result.status, result.err) == (128 + signal.SIGINT, "")
