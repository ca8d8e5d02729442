"""What a cloud database is like: no superuser, and often a pooler in front."""

import os
import re
import shutil
from urllib.parse import urlencode

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from pvfleet import BusyError, Fleet
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs
from tests.support.commands import free_port, wait_until
from tests.support.databases import query, unique_name, url_with, value
from tests.support.fleets import SHEET, sunny_days, write


@pytest.fixture
def login(server_url):
    name = unique_name()
    query(server_url, f"CREATE ROLE {name} LOGIN PASSWORD 'secret'")
    yield name
    query(server_url, f"DROP ROLE {name}")


@pytest.fixture
def managed(login, new_database, monkeypatch):
    """The administrator's URL of an empty database that commands reach as `login`."""
    admin = new_database()
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url_with(admin, login=f"{login}:secret"))
    return admin


def hand_over(admin, login):
    query(admin, f"ALTER DATABASE {conninfo_to_dict(admin)['dbname']} OWNER TO {login}")


def whole_job(fleet, folder):
    fleet.register(write(folder / "m.csv", SHEET))
    fleet.ingest(sunny_days(folder / "inv-a.csv"))
    assert fleet.recompute(workers=2)["inverters_computed"][0] == 3
    fleet.rotate_key()
    fleet.backup(folder / "backup")
    fleet.restore(folder / "backup", overwrite=True)
    assert fleet.sql("SELECT count(*) FROM readings").iloc[0, 0] == 2 * 96
    assert list(fleet.rates()["inverter"]) == ["inv-a", "inv-b", "inv-c"]


def test_the_owner_of_a_database_needs_no_superuser(managed, login, tmp_path):
    hand_over(managed, login)
    query(managed, f"ALTER ROLE {login} CREATEROLE")
    with Fleet() as fleet:
        whole_job(fleet, tmp_path)
        reader = fleet.add_reader(name := unique_name())
        assert value(reader, "SELECT count(*) FROM reporting.inverters") == 3
        assert list(fleet.readers()["reader"]) == [name]
        fleet.remove_reader(name)


def test_each_lacking_right_is_named_with_a_remedy_that_works(managed, login, cli):
    assert "must own its database" in cli("status").refusal()
    hand_over(managed, login)
    assert cli("recompute").status == 0
    assert "CREATEROLE" in cli("db", "add-reader", unique_name()).refusal()
    query(managed, re.search("CREATE ROLE .* OPTION", cli("sql", "SELECT 1").refusal())[0])
    assert cli("sql", "SELECT * FROM reporting.sites").status == 0


@pytest.fixture
def successor(server_url):
    name = unique_name()
    query(server_url, f"CREATE ROLE {name} LOGIN CREATEROLE PASSWORD 'secret'")
    yield name
    query(server_url, f"DROP ROLE {name}")


@pytest.fixture
def reassigned(successor, managed, login, cli, monkeypatch):
    """The name and URL of a reader that `login` added before `successor` took the database over."""
    hand_over(managed, login)
    query(managed, f"ALTER ROLE {login} CREATEROLE")
    reader = cli("db", "add-reader", name := unique_name()).out.strip()
    query(managed, f"REASSIGN OWNED BY {login} TO {successor}")
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url_with(managed, login=f"{successor}:secret"))
    yield name, reader
    query(managed, f"DROP ROLE IF EXISTS {name}")


def test_a_new_owner_is_told_which_role_it_must_administer(reassigned, managed, cli):
    if int(value(managed, "SHOW server_version_num")) < 160000:
        pytest.skip("before PostgreSQL 16, CREATEROLE covers every role")
    add = ["db", "add-reader", added := unique_name()]
    assert "CREATEROLE" not in cli("sql", "SELECT 1").refusal()
    for command in (add, ["db", "remove-reader", reassigned[0]]):
        refusal = cli(*command).refusal()
        assert "CREATEROLE" not in refusal
        query(managed, re.search("GRANT .* OPTION", refusal)[0])
        assert cli(*command).status == 0
    assert cli("sql", "SELECT * FROM reporting.sites").status == 0
    assert cli("db", "remove-reader", added).status == 0


def test_readers_see_the_views_of_an_upgrade_by_a_new_owner(reassigned, release_next_version):
    release_next_version()
    Fleet().close()
    assert query(reassigned[1], "SELECT DISTINCT added FROM reporting.methods") == [(1,)]


def test_a_readers_url_finds_the_database_that_the_owner_left_to_the_environment(
    url, cli, monkeypatch, tmp_path
):
    server = conninfo_to_dict(url)
    with monkeypatch.context() as owners_shell:
        for key, variable in (("host", "PGHOST"), ("port", "PGPORT"), ("dbname", "PGDATABASE")):
            owners_shell.setenv(variable, server.pop(key, ""))
        owners_shell.setenv("PGSSLROOTCERT", authority := str(tmp_path / "ca.pem"))
        server["sslcert"] = str(tmp_path / "owner.crt")
        owners_shell.setenv("PVFLEET_DATABASE_URL", f"postgresql://?{urlencode(server)}")
        login = cli("db", "add-reader", name := unique_name())
    assert conninfo_to_dict(login.out.strip())["host"] == conninfo_to_dict(url)["host"]
    assert value(login.out.strip(), "SELECT count(*) FROM sites") == 0
    assert conninfo_to_dict(login.out.strip())["sslrootcert"] == authority
    assert f"a copy of {authority}" in login.err
    assert "client certificate" in login.err
    assert cli("db", "remove-reader", name).status == 0


@pytest.fixture
def pooled(new_database, spawn, require, tmp_path):
    """The URL of an empty database behind pgbouncer in transaction mode."""
    program = require(
        shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin"), "pgbouncer"
    )
    server, port = conninfo_to_dict(new_database()), free_port()
    write(tmp_path / "users", '"client" "secret"\n')
    settings = write(
        tmp_path / "pgbouncer.ini",
        f"[databases]\nfleet = {' '.join(f'{key}={text}' for key, text in server.items())}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = scram-sha-256\nauth_file = {tmp_path}/users\npool_mode = transaction\n"
        "server_round_robin = 1\n" + ("user = nobody\n" if os.geteuid() == 0 else ""),
    )
    bouncer = spawn("--quiet", settings, program=[program])
    url = f"postgresql://client:secret@127.0.0.1:{port}/fleet"

    def answers():
        assert bouncer.poll() is None, bouncer.stderr.read()
        try:
            return query(url, "SELECT 1")
        except psycopg.OperationalError:
            return False

    wait_until(answers)
    return url


def test_everything_works_behind_pgbouncer(pooled, tmp_path):
    with Fleet(database_url=pooled) as fleet:
        whole_job(fleet, tmp_path)
        other = Database(pooled)
        with runs.recompute_lock(other), pytest.raises(BusyError):
            fleet.recompute()
        other.close()
        assert fleet.recompute()["inverters_skipped"][0] == 3
