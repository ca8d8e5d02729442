import csv
import io
from pathlib import Path

import pytest

from tests.support.commands import finish
from tests.support.fleets import write

NAMES = ["=1+1", "[bold]x[/bold]", "O'Neil; --", "@cmd", "a\x1b[2Jb"]


@pytest.fixture
def awkward(registered, tmp_path):
    for number, name in enumerate(NAMES):
        sheet = f"site,inverter\nSouthgate,n{number}\n"
        registered.register(write(tmp_path / "m.csv", sheet))
        registered.rename(name, site="Southgate", inverter=f"n{number}")


def test_names_stay_text_in_every_format(awkward, cli):
    assert set(NAMES) <= {row["inverter"] for row in cli("rates", "--format", "json").json()}
    cells = {
        row["inverter"] for row in csv.DictReader(io.StringIO(cli("rates", "--format", "csv").out))
    }
    assert {"'=1+1", "'@cmd", "O'Neil; --"} <= cells
    table = cli("rates").out
    assert "[bold]x[/bold]" in table
    assert "a\\x1b[2Jb" in table


def test_csv_and_json_keep_full_precision_and_plain_types(url, cli):
    query = """SELECT -1 / 3::float8 AS x, 2 AS x, -2.5 AS n, NULL::float8 AS gap, true AS flag,
        date '2024-02-29' AS day, timestamptz '2024-06-01 12:00+02' AS at"""
    assert cli("sql", query, "--format", "csv").out.splitlines() == [
        "x,x,n,gap,flag,day,at",
        "-0.3333333333333333,2,-2.5,,true,2024-02-29,2024-06-01T10:00:00+00:00",
    ]
    [row] = cli("sql", query, "--format", "json").json()
    assert list(row.values()) == [
        -1 / 3,
        2,
        -2.5,
        None,
        True,
        "2024-02-29",
        "2024-06-01T10:00:00+00:00",
    ]


@pytest.mark.parametrize(
    "command", ["rates", "cohorts --by brand", "factors", "events", "db readers"]
)
def test_an_empty_database_gives_empty_results(url, cli, command):
    assert cli(*command.split(), "--format", "json").json() == []
    assert cli(*command.split()).status == 0


def test_tables_show_results_and_notes_go_to_standard_error(computed, sample, cli):
    one = sample.truths[0]
    computed.config("min_usable_days", 9)
    rate = computed.rates(inverter=one.inverter)["rate_pct_per_year"][0]
    rates = cli("rates", "--inverter", one.inverter)
    assert f"{rate:.3f}" in rates.out
    assert "pvfleet recompute" in rates.err
    assert "pvfleet recompute" not in rates.out
    assert one.module_brand in cli("cohorts", "--by", "brand").out
    assert one.module_brand in cli("factors").out
    assert one.site in cli("status").out


def test_a_narrow_terminal_gets_fewer_columns_and_no_broken_line(computed, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    table = cli("rates").out.partition("\n\n")[0].splitlines()
    assert max(map(len, table)) <= 80
    assert "%/year" in table[0]


def test_output_that_cannot_be_written_is_one_message(url, spawn):
    with Path("/dev/full").open("w") as full:
        assert "No space left" in finish(spawn("config", stdout=full)).refusal()
