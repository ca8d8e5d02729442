import fcntl
import os
import re
import shutil
import socket
import stat
import subprocess
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from pvfleet import DatabaseError, Fleet
from pvfleet.store.embedded import cluster
from pvfleet.store.embedded.cluster import Cluster
from pvfleet.store.embedded.server import EmbeddedServer
from tests.support.commands import free_port
from tests.support.databases import installed_programs, query, url_with, value


def is_running(home):
    return Cluster(home / "postgres").is_running()


def test_the_first_user_starts_the_server_and_the_last_stops_it(embedded_home):
    first, second = EmbeddedServer(embedded_home), EmbeddedServer(embedded_home)
    first.join()
    second.join()
    first.leave()
    assert value(second.url(), "SELECT 1") == 1
    second.leave()
    assert not is_running(embedded_home)


def test_db_start_holds_it_for_psql_until_db_stop(embedded_home, cli):
    cold = cli("db", "url")
    assert "not running" in cold.err
    assert not is_running(embedded_home)

    assert cli("db", "start").status == 0
    warm = cli("db", "url")
    assert (warm.out, warm.err) == (cold.out, "")
    psql = [installed_programs() / "psql", warm.out.strip(), "-c"]
    answer = subprocess.check_output([*psql, "SELECT * FROM reporting.by_climate_zone"], text=True)
    assert "median_pct_per_year" in answer

    assert cli("db", "stop").status == 0
    assert not is_running(embedded_home)


def test_a_port_opens_on_loopback_and_takes_a_password(embedded_home, cli):
    user = EmbeddedServer(embedded_home)
    user.join()
    assert value(user.url(), "SHOW listen_addresses") == ""
    assert cli("db", "start", "--port", port := free_port()).status == 0

    reader = cli("db", "add-reader", "bi").out.strip()
    assert f"@127.0.0.1:{port}/" in reader
    assert value(reader, "SELECT count(*) FROM reporting.sites") == 0
    assert value(user.url(), "SHOW listen_addresses") == "127.0.0.1"
    for refused in (
        url_with(reader, login="bi:wrong"),
        url_with(reader, login="pvfleet"),
        url_with(user.url(), login="pvfleet"),
        url_with(reader, database="postgres"),
    ):
        with pytest.raises(psycopg.OperationalError):
            psycopg.connect(refused)

    assert "Another pvfleet command" in cli("db", "stop").err
    user.leave()
    assert not is_running(embedded_home)


def test_a_port_in_use_is_refused_and_nothing_is_left_running(embedded_home, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot use port" in cli("db", "start", "--port", taken.getsockname()[1]).refusal()
    assert not is_running(embedded_home)


def test_a_private_home_with_an_awkward_name_works_and_stays_private(tmp_path):
    home = tmp_path / ('it\'s a $long "näme" ' * 6) / "home"
    home.parent.mkdir(mode=0o700)
    server = EmbeddedServer(home, postgres_bin=installed_programs())
    server.join()
    try:
        assert value(server.url(), "SHOW server_encoding") == "UTF8"
    finally:
        server.leave()
    for path in (home.parent, home, home / "postgres", home / "postgres/password"):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


def test_a_damaged_version_file_is_named(embedded_home, cli):
    (embedded_home / "postgres/data/PG_VERSION").write_bytes(b"\0\xff")
    assert "PG_VERSION is damaged" in cli("status").refusal()


def test_a_home_that_is_a_file_is_refused(home):
    home.write_text("")
    with pytest.raises(DatabaseError, match="PVFLEET_HOME must be a folder"):
        EmbeddedServer(home).join()


def test_a_held_port_that_was_taken_while_the_server_was_down_names_the_remedy(embedded_home, cli):
    port = free_port()
    assert cli("db", "start", "--port", port).status == 0
    Cluster(embedded_home / "postgres").stop()
    with socket.create_server(("127.0.0.1", port)):
        assert "pvfleet db stop" in cli("status").refusal()
        assert cli("db", "stop").status == cli("status").status == 0


def test_a_closed_fleet_does_not_start_the_server_again(embedded_home):
    fleet = Fleet()
    fleet.close()
    with pytest.raises(DatabaseError, match="closed"):
        fleet.rates()
    assert not is_running(embedded_home)


def socket_folder(home):
    return Path(conninfo_to_dict(EmbeddedServer(home).url())["host"])


def log_out(home):
    """Delete this one server's POSIX shared memory, as systemd does, and count the segments."""
    listing = "SELECT pg_read_file('/proc/self/maps')"
    segments = set(re.findall(r"/dev/shm/\S+", value(EmbeddedServer(home).url(), listing)))
    for segment in segments:
        Path(segment).unlink()
    return len(segments)


def test_a_logout_takes_nothing_from_the_server(embedded_home, cli):
    assert cli("db", "start").status == 0
    assert log_out(embedded_home) == 0
    assert value(EmbeddedServer(embedded_home).url(), "SELECT count(*) FROM reporting.sites") == 0


def test_a_running_server_that_lost_its_shared_memory_is_restarted(embedded_home, cli, monkeypatch):
    with monkeypatch.context() as as_first_released:
        settings = cluster._CONFIGURATION + "dynamic_shared_memory_type = posix\n"
        as_first_released.setattr(cluster, "_CONFIGURATION", settings)
        assert cli("db", "start").status == 0
    url = EmbeddedServer(embedded_home).url()
    query(url, "CREATE TABLE public.kept AS SELECT 7")
    assert log_out(embedded_home)
    with pytest.raises(psycopg.OperationalError, match="shared memory"):
        psycopg.connect(url)
    result = cli("status")
    assert (result.status, "lost its shared memory" in result.err) == (0, True), result.err
    assert value(url, "SELECT * FROM public.kept") == 7


def test_the_sockets_link_is_locked_against_ageing_and_comes_back_if_deleted(embedded_home, cli):
    assert cli("db", "start", "--port", free_port()).status == 0
    with psycopg.connect(EmbeddedServer(embedded_home).url()) as session:
        (socket_folder(embedded_home) / ".s.PGSQL.5432").unlink()
        assert cli("status").status == 0
        assert session.execute("SELECT 1").fetchone() == (1,)
    folder = os.open(socket_folder(embedded_home), os.O_RDONLY)
    with pytest.raises(BlockingIOError):
        fcntl.flock(folder, fcntl.LOCK_SH | fcntl.LOCK_NB)
    os.close(folder)


def test_a_server_without_its_socket_is_restarted_once_no_other_command_uses_it(embedded_home, cli):
    assert cli("db", "start").status == 0
    other = EmbeddedServer(embedded_home)
    other.join()
    shutil.rmtree(socket_folder(embedded_home))
    assert "gone or hidden" in cli("status").refusal()
    other.leave()
    result = cli("status")
    assert (result.status, "lost its socket" in result.err) == (0, True), result.err
