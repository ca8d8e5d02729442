import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.tables.discovery import InputFile
from tests.ingest.plant import local, power, said, site

FLEET = [site("Home", ["INV1"]), site("Barn", ["Hayloft"]), site("Mill", ["INV1", "INV2"])]
ROWS = local(power())
TITLED = f"Plant: Barn\n\n{ROWS.to_csv()}"
HEADED = ROWS.set_axis(["Hayloft power (kW)"], axis=1)


def owners(result):
    return [source.inverter_key for source in result.sources]


@pytest.mark.parametrize(
    ("name", "content", "key"),
    [
        ("home/ann/Barn_2024.csv", ROWS, "Barn:Hayloft"),
        ("home/ann/Barn.csv", ROWS, "Barn:Hayloft"),
        ("home/ann/Hayloft 2024-06.csv", ROWS, "Barn:Hayloft"),
        ("home/ann/Hayloft/2024.csv", ROWS, "Barn:Hayloft"),
        ("home/ann/Mill_INV1.csv", ROWS, "Mill:INV1"),
        ("home/ann/export.csv", TITLED, "Barn:Hayloft"),
        ("home/ann/export.csv", HEADED, "Barn:Hayloft"),
        ("home/ann/export.csv", ROWS.assign(site="Barn", inverter="Hayloft"), "Barn:Hayloft"),
        ("home/ann/export.csv", ROWS.assign(inverter="Hayloft"), "Barn:Hayloft"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_files_name_and_contents_outrank_a_distant_folder(load, name, content, key):
    result = load(content, name, FLEET)
    assert owners(result) == [key]
    assert said(result, "folder 'home'")


def test_a_file_of_several_sites_loads_whole_under_a_distant_folder(load):
    rows = pd.concat([ROWS.assign(site=name, inverter="INV1") for name in ("Home", "Mill")])
    assert owners(load(rows, "home/ann/export.csv", FLEET)) == ["Home:INV1", "Mill:INV1"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Home/Barn_2024.csv", ROWS),
        ("Home/2024/06/Barn_2024.csv", ROWS),
        ("Home/Mill_INV1.csv", ROWS),
        ("Home/export.csv", TITLED),
        ("Home/export.csv", HEADED),
        ("Home/exports/barn side.csv", ROWS),
        ("Home/Barn exports/2024.csv", ROWS),
        ("Mill/INV1/INV3.csv", ROWS),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_file_that_contradicts_its_folder_is_refused(load, name, content):
    with pytest.raises(InputError, match=r"its folder is .*--(site|inverter)"):
        load(content, name, FLEET)


def test_the_option_settles_a_contradiction(load):
    assert owners(load(TITLED, "Home/Barn_2024.csv", FLEET, site="Home")) == ["Home:INV1"]


def test_an_inverter_may_be_named_after_another_site(load):
    fleet = [site("Home", ["Barn", "Barn annex"]), site("Barn")]
    assert owners(load(ROWS, "Home/Barn_2024.csv", fleet)) == ["Home:Barn"]
    assert owners(load(ROWS, "home/ann/Barn annex.csv", fleet)) == ["Home:Barn annex"]
    with pytest.raises(InputError, match="its folder is site 'Home'"):
        load(ROWS, "home/ann/Barn side.csv", fleet)


def test_a_common_inverter_name_elsewhere_does_not_contradict_the_folder(load):
    rows = ROWS.set_axis(["INV2 power (kW)"], axis=1)
    assert owners(load(rows, "Barn/inv2_2024.csv", FLEET)) == ["Barn:Hayloft"]


def test_a_distant_folder_that_alone_tells_the_site_earns_a_note(load):
    result = load(ROWS, "Barn/exports/2024.csv", FLEET)
    assert owners(result) == ["Barn:Hayloft"]
    assert said(result, "only by the folder 'Barn'")
    assert not load(ROWS, "Barn/2024/06.csv", FLEET).notes


def test_the_folders_above_the_users_own_name_no_site(write, monkeypatch):
    path = write(ROWS, "home/ann/Shed_2024.csv")
    monkeypatch.setenv("HOME", str(path.parent))
    with pytest.raises(InputError, match="names no registered site"):
        read_readings(InputFile(path), FLEET, ReadOptions())
