"""A reader's login through the drivers that BI tools use."""

import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

from pvfleet import Fleet
from pvfleet.service.admin import logins
from pvfleet.settings import Settings
from tests.support.commands import free_port
from tests.support.databases import installed_programs, query, unique_name, url_with, value

# The default of read-only transactions is a courtesy that a reader can turn off. Rights must hold.
WRITABLE = "SET default_transaction_read_only = off"
FORBIDDEN = [
    "SELECT sealed_name FROM pvfleet.sites",
    "SELECT latitude FROM pvfleet.sites",
    "SELECT * FROM pvfleet.vault",
    "DELETE FROM reporting.methods",
    "DROP VIEW reporting.sites",
    "CREATE TABLE public.mine (x integer)",
    "CREATE TABLE reporting.mine (x integer)",
    "CREATE TEMP TABLE mine (x integer)",
    "CREATE SCHEMA mine",
    "CREATE ROLE mine",
    "SELECT lo_create(0)",
    "SET ROLE pvfleet",
]
NO_RIGHT = "42501"


@pytest.fixture(scope="module")
def reader(sample, embedded_template, tmp_path_factory):
    """The URL of a reader on an embedded server's port, and how many rows it should find, to 50."""
    folder = tmp_path_factory.mktemp("bi")
    with Fleet(sample.folder, database_url=sample.template) as fleet:
        fleet.backup(folder / "backup")
    settings = Settings(home=shutil.copytree(embedded_template, folder / "home"))
    logins.start(settings, free_port())
    try:
        with Fleet(settings.home, key_file=sample.folder / "master.key") as fleet:
            fleet.restore(folder / "backup")
            fleet.exclude(site=sample.truths[0].site, period=("2020-01-01",) * 2, reason="An event")
            one = sample.truths[0]
            fleet.change(site=one.site, inverter=one.inverter, on="2020-01-01", reason="Repair")
            totals = folder / "totals.csv"
            totals.write_text("Date,Energy (kWh)\n2010-06-14,21\n2010-06-15,24\n2010-06-16,19\n")
            fleet.ingest(totals, site=one.site, inverter=one.inverter)
            url = fleet.add_reader("bi")
        owner = logins.owner_login(settings).url
        views = query(owner, "SELECT viewname FROM pg_views WHERE schemaname = 'reporting'")
        rows = {v: len(query(owner, f"SELECT * FROM reporting.{v} LIMIT 50")) for (v,) in views}
        assert {"readings", "daily", "losses", "by_module_brand"} <= rows.keys()
        assert [view for view, count in rows.items() if not count] == []
        yield url, rows
    finally:
        logins.stop(settings)


def run(command, stdin=None):
    return subprocess.run(command, input=stdin, capture_output=True, text=True)


def test_psql_reads_every_view_and_nothing_else(reader):
    url, rows = reader
    psql = [installed_programs() / "psql", url, "-XAt", "-v", "VERBOSITY=sqlstate"]
    for view, count in rows.items():
        assert (
            len(run([*psql, "-c", f"SELECT * FROM {view} LIMIT 50"]).stdout.splitlines()) == count
        )
    refusals = run(psql, ";\n".join([WRITABLE, *FORBIDDEN])).stderr.splitlines()
    assert [line[-5:] for line in refusals] == [NO_RIGHT] * len(FORBIDDEN)


def test_jdbc_reads_every_view_and_nothing_else(reader, require):
    url, rows = reader
    driver = Path("/usr/share/java/postgresql.jar")
    require(driver.exists() and shutil.which("javac"), "a JDK and libpostgresql-jdbc-java")
    login = urlsplit(url)
    address = f"jdbc:postgresql://{login.hostname}:{login.port}{login.path}"
    java = ["java", "-cp", driver, Path(__file__).with_name("ReadViews.java")]
    result = run([*java, address, login.username, login.password, WRITABLE, *FORBIDDEN])
    assert result.stdout.splitlines() == [
        *(f"{view} {count}" for view, count in sorted(rows.items())),
        "allowed",
        *[NO_RIGHT] * len(FORBIDDEN),
    ], result.stderr


def test_odbc_reads_every_view_and_nothing_else(reader, require):
    url, rows = reader
    driver = next(Path("/usr/lib").glob("*/odbc/psqlodbcw.so"), None)
    require(driver and shutil.which("isql"), "unixodbc and odbc-postgresql")
    login = urlsplit(url)
    source = (
        f"Driver={driver};Server={login.hostname};Port={login.port};Database=pvfleet;"
        f"Uid={login.username};Pwd={login.password}"
    )
    isql = ["isql", "-v", "-b", "-d|", "-k", source]
    for view, count in rows.items():
        assert (
            len(run(isql, f"SELECT * FROM reporting.{view} LIMIT 50\n").stdout.splitlines())
            == count
        )
    answers = run(isql, "\n".join([WRITABLE, *FORBIDDEN, ""])).stdout
    assert answers.count(f"[{NO_RIGHT}]") == len(FORBIDDEN), answers


def test_a_readers_statements_time_out(reader):
    assert value(reader[0], "SHOW statement_timeout") == "5min"


def test_readers_are_listed_and_removed_and_no_other_role_is(fleet, cli, url):
    login = cli("db", "add-reader", name := unique_name())
    assert login.out.startswith(f"postgresql://{name}:")
    assert login.out.count("\n") == 1
    assert cli("db", "readers", "--format", "json").json() == [{"reader": name}]
    assert "already has a role" in cli("db", "add-reader", name).refusal()
    assert "cannot name a reader" in cli("db", "add-reader", 'x"; DROP ROLE y; --').refusal()
    assert "no reader" in cli("db", "remove-reader", value(url, "SELECT current_user")).refusal()

    with psycopg.connect(login.out.strip(), autocommit=True) as session:
        assert cli("db", "remove-reader", name).status == 0
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            session.execute("SELECT * FROM reporting.sites")
    assert fleet.readers().empty


def test_one_fleets_reader_cannot_read_another_on_the_same_server(
    fleet, new_database, migrated_template
):
    other = new_database(migrated_template)
    with Fleet(database_url=other) as neighbour:
        neighbour.sql("SELECT 1")
    login = urlsplit(fleet.add_reader(name := unique_name()))
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        query(url_with(other, login=f"{name}:{login.password}"), "SELECT * FROM reporting.sites")
    fleet.remove_reader(name)
