import json
import os
import re
import subprocess
import sys

import pytest

from tests.docs.reference import commands
from tests.support.commands import finish
from tests.support.fleets import sunny_days

HEAVY = {"numpy", "pandas", "scipy", "pvlib", "statsmodels", "pyarrow"}
ANALYSIS = {"statsmodels", "scipy.ndimage", "pvfleet.analysis.site", "pvfleet.analysis.pr_series"}

# Runs several commands in one process, and prints the modules that are loaded after each.
IMPORTS_AFTER_EACH = """
import json, sys
import pvfleet
from pvfleet.cli import run

imported = {}
for arguments in json.loads(sys.argv[1]):
    try:
        run(arguments)
    except SystemExit as stop:
        assert not stop.code, arguments
    imported[arguments[0]] = list(sys.modules)
assert len(pvfleet.Fleet().rates())
imported["Fleet.rates"] = list(sys.modules)
print(json.dumps(imported))
"""


@pytest.fixture
def imports_of(spawn):
    def run(*arguments):
        result = finish(
            spawn(*arguments, program=(sys.executable, "-X", "importtime", "-m", "pvfleet"))
        )
        assert result.status == 0, result.err
        return {line.rpartition("|")[2].strip() for line in result.err.splitlines()}

    return run


def test_help_imports_no_scientific_stack_and_no_database_driver(imports_of):
    imported = imports_of("--help")
    assert "typer" in imported
    assert not imported & {*HEAVY, "sqlalchemy", "psycopg"}


def test_no_help_shows_a_python_type_or_a_range(cli):
    names = [name.split() for name, _ in commands()]
    paths = {tuple(name[:depth]) for name in names for depth in range(3)}
    texts = {path: cli(*path, "--help").out for path in paths}
    assert [path for path, text in texts.items() if re.search("[<>]", text)] == []
    assert re.search(r"--report +FOLDER .*--port +PORT ", texts["serve",], re.S)
    assert re.search(r"--format +table\|csv\|json ", texts["db", "readers"])


def test_a_recompute_with_nothing_stale_imports_no_scientific_stack(computed_url, imports_of):
    assert not imports_of("recompute") & {*HEAVY, "alembic"}


def test_what_computes_nothing_does_not_import_the_analysis(computed, spawn, tmp_path):
    rate = computed.rates().iloc[0]
    file = sunny_days(tmp_path / "new.csv", peak_kw=1.0)
    commands = [
        ["--help"],
        ["recompute"],  # Before the ingest, which makes a site stale.
        ["status"],
        ["rates"],
        ["cohorts", "--by", "brand"],
        ["factors"],
        ["events"],
        ["config"],
        ["report", str(tmp_path / "report")],
        ["ingest", str(file), "--site", rate.site, "--inverter", rate.inverter],
    ]
    result = finish(spawn(json.dumps(commands), program=(sys.executable, "-c", IMPORTS_AFTER_EACH)))
    assert result.status == 0, result.err
    imported = json.loads(result.out.splitlines()[-1])
    assert list(imported) == [*(command[0] for command in commands), "Fleet.rates"]
    assert {step: ANALYSIS & set(modules) for step, modules in imported.items()} == {
        step: set() for step in imported
    }
    assert "pvfleet.report.pages" in imported["report"]
    assert "values new or changed" in result.err


def test_names_reach_a_pipe_whole_in_an_ascii_locale(url, spawn, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("site,inverter\nZoë,東1\n", encoding="utf-8")
    in_ascii = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in (["register", sheet], ["rates", "--format", "csv"]):
        result = finish(spawn(*arguments, env=in_ascii, encoding="utf-8"))
        assert result.status == 0, result.err
        assert "Zoë" in result.out
        assert "東1" in result.out


def test_an_argument_that_the_locale_cannot_decode_gets_no_token(registered, cli):
    undecoded = "Zoë".encode().decode("ascii", "surrogateescape")
    assert "not text in this locale" in cli("key", "token", "module_brand", undecoded).refusal()


def test_shared_options_may_come_before_or_after_the_command(registered, cli, home, monkeypatch):
    monkeypatch.setenv("PVFLEET_HOME", str(home / "elsewhere"))
    assert "Northfield" in cli("--home", home, "rates").out
    assert "Northfield" in cli("rates", f"--home={home}").out
    assert cli("rates", "--anonymous").out == cli("--anonymous", "rates").out


def test_no_child_of_a_command_inherits_the_reports_password(url, cli, monkeypatch):
    monkeypatch.setenv("PVFLEET_REPORT_PASSWORD", "sunny")
    assert b"=sunny" in subprocess.check_output(["env"])
    assert cli("recompute").status == 0
    assert b"=sunny" not in subprocess.check_output(["env"])


@pytest.mark.parametrize(
    "arguments",
    ["frobnicate", "rates --format xml", "recompute --workers 0", "cohorts", "status --home="],
)
def test_wrong_usage_is_status_2_and_touches_nothing(cli, home, arguments):
    assert cli(*arguments.split()).status == 2
    assert not home.exists()
