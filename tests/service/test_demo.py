import re
import shlex
from pathlib import Path

import pytest

from pvfleet.service.demo import demo_settings
from pvfleet.settings import Settings
from tests.support.databases import dump, value


def test_the_demo_says_what_it_is_shows_results_and_suggests_commands_that_work(
    url, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert cli("demo", "--inverters", 1).status == 0
    again = cli("demo", "--inverters", 6)
    assert "simulated" in again.out
    assert "by module brand" in again.out
    assert "by climate zone" in again.out
    assert float(re.search(r"^robust +6 +([\d.]+)", again.out, re.MULTILINE)[1]) < 1
    for kind in ("down", "underperforming", "silent", "sensor", "soiling", "warranty"):
        assert re.search(rf"^{kind} +(mesa|outback|prairie)", again.out, re.MULTILINE), kind
    assert "fleet_silent" not in again.out
    assert value(
        url, "SELECT sum(lost_value) / sum(lost_kwh) FROM reporting.losses"
    ) == pytest.approx(0.11)
    suggestions = [line for line in again.out.splitlines() if " --home " in line]
    assert suggestions
    assert Path(again.out.splitlines()[-1].strip()).is_file()
    for line in suggestions:
        assert cli(*shlex.split(line[line.index("--home") :])).status == 0
    assert list(tmp_path.glob("claims/mesa-mesa-inv1-*.html"))


def test_the_demo_refuses_a_database_with_real_data(registered, url, cli):
    before = dump(url)
    assert "not the demo's" in cli("demo").refusal()
    assert dump(url) == before


def test_the_demo_has_a_home_of_its_own_unless_one_is_named(home, monkeypatch):
    assert demo_settings(Settings()).home == home
    monkeypatch.delenv("PVFLEET_HOME")
    assert demo_settings(Settings()).home != Settings().home


def test_simulated_files_never_land_on_someones_own(cli, tmp_path):
    (tmp_path / "metadata.csv").write_text("mine")
    assert "not empty" in cli("simulate", tmp_path).refusal()
    assert (tmp_path / "metadata.csv").read_text() == "mine"
