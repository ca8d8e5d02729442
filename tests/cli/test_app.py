import os
import sys

import pytest

from tests.support.commands import finish

HEAVY = {"numpy", "pandas", "scipy", "pvlib", "statsmodels", "pyarrow"}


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


def test_a_recompute_with_nothing_stale_imports_no_scientific_stack(computed_url, imports_of):
    assert not imports_of("recompute") & {*HEAVY, "alembic"}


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


@pytest.mark.parametrize(
    "arguments",
    ["frobnicate", "rates --format xml", "recompute --workers 0", "cohorts", "status --home="],
)
def test_wrong_usage_is_status_2_and_touches_nothing(cli, home, arguments):
    assert cli(*arguments.split()).status == 2
    assert not home.exists()
