import csv
import io
import re
from datetime import date
from pathlib import Path

import pytest

from pvfleet.cli.output import Format, show
from pvfleet.model.rows import Rows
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
    assert f" {rate:.2f} " in rates.out
    assert "pvfleet recompute" in rates.err
    assert "pvfleet recompute" not in rates.out
    assert one.module_brand in cli("cohorts", "--by", "brand").out
    assert one.module_brand in cli("factors").out
    assert one.site in cli("status").out


def test_every_table_fits_a_narrow_terminal(computed, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    asked = [
        "alerts",
        "energy",
        "losses",
        "washing",
        "warranty",
        "rates",
        "factors",
        "events",
        "status",
        "config",
    ]
    shown = {line: cli(*line.split()).out for line in [*asked, "cohorts --by brand,zone"]}
    assert [line for line, out in shown.items() if re.search(".{81}", out)] == []
    assert "%/year" in shown["rates"]
    assert "at 25" in shown["warranty"]
    assert re.search(r"zone +[A-E][A-Za-z]{1,2} [A-Za-z]+", shown["factors"])


def test_tables_round_by_unit_and_name_zones_and_other_formats_do_not(capsys):
    record = {
        "load_id": 1234,
        "inverters": 1234,
        "climate_zone": "BWh",
        "month": date(2024, 2, 1),
        "rate_pct_per_year": -0.5678,
        "ci_low": -0.004,
        "change_pct": -5.678,
        "ci_high": -1.234,
        "lost_kwh": 12345.678,
    }
    rows, table = Rows.from_records(record, [record]), {name: name for name in record}
    show(rows, table=table)
    assert re.split("  +", capsys.readouterr().out.splitlines()[2].strip()) == [
        *("1234", "1,234", "BWh hot desert", "2024-02", "-0.57", "0.00", "-5.7", "-1.2", "12,346")
    ]
    show(rows, Format.CSV, table)
    assert capsys.readouterr().out.splitlines()[1] == ",".join(map(str, record.values()))


def test_a_narrow_terminal_folds_headings_then_drops_groups_and_puts_sentences_below(
    capsys, monkeypatch
):
    def lines(width):
        monkeypatch.setenv("COLUMNS", str(width))
        show(Rows.from_records(table, [record]), table=table, optional=[("low", "high")])
        return capsys.readouterr().out.splitlines()

    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    text = "The inverter site-1-inv-2 has given 20 % less."
    record = {"site": "A" * 30, "low": 1, "high": 2, "note": text}
    table = {"site": "site", "low": "95% low", "high": "95% high", "note": "note"}
    assert lines(120)[2] == f"{'A' * 30}        1         2  {text}"
    assert [line.split() for line in lines(42)[:2]] == [["95%", "95%"], ["site", "low", "high"]]
    assert lines(42)[4:] == ["    The inverter site-1-inv-2 has given", "    20 % less."]
    assert lines(40)[:3] == ["site", "-" * 30, "A" * 30]


def test_a_setting_is_shown_unrounded(url, cli):
    assert " 0.12345 " in cli("config", "price_per_kwh", "0.12345").out


def test_output_that_cannot_be_written_is_one_message(url, spawn):
    with Path("/dev/full").open("w") as full:
        assert "No space left" in finish(spawn("config", stdout=full)).refusal()
