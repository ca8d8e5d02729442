import logging
import os

import pandas as pd
import pytest

from pvfleet.service.loading import files
from tests.support.databases import query
from tests.support.fleets import sunny_days, write


def test_only_new_and_changed_files_are_loaded_and_none_is_touched(scan, folder):
    assert scan() == {}
    files = [sunny_days(folder / "inv-a.csv"), sunny_days(folder / "inv-b.csv")]
    before = [(file.read_bytes(), file.stat().st_mtime_ns) for file in files]
    assert scan() == {"inv-a.csv": "loaded", "inv-b.csv": "loaded"}
    assert scan() == {}
    assert [
        (file.read_bytes(), file.stat().st_mtime_ns) for file in sorted(folder.iterdir())
    ] == before
    sunny_days(folder / "inv-b.csv", days=3)
    assert scan() == {"inv-b.csv": "loaded"}


def test_the_newest_file_wins_whatever_its_name(scan, folder, registered):
    os.utime(sunny_days(folder / "inv-c/z-first.csv", peak_kw=5), (1, 1))
    sunny_days(folder / "inv-c/a-correction.csv", peak_kw=7)
    scan()
    assert registered.sql("SELECT max(ac_power_kw) FROM readings").iloc[0, 0] == 7


def test_a_file_that_is_still_being_written_waits_for_the_next_run(scan, folder):
    sunny_days(folder / "inv-a.csv")
    sunny_days(folder / "inv-b.csv")
    assert scan(wait=lambda _: sunny_days(folder / "inv-b.csv", days=3)) == {"inv-a.csv": "loaded"}
    assert scan() == {"inv-b.csv": "loaded"}


def test_a_refused_file_loads_once_its_inverter_is_registered(scan, folder, registered, tmp_path):
    sunny_days(folder / "inv-new.csv")
    assert scan() == {"inv-new.csv": "refused"}
    registered.register(write(tmp_path / "m.csv", "site,inverter\nSouthgate,inv-new\n"))
    assert scan() == {"inv-new.csv": "loaded"}


def test_deleted_readings_do_not_come_back_from_an_unchanged_file(scan, folder, registered):
    sunny_days(folder / "inv-c.csv")
    scan()
    registered.remove(site="Southgate", period=("2024-06-01", "2024-06-30"))
    assert scan() == {}


def test_a_new_inverters_column_is_loaded_without_replaying_the_rest(
    scan, folder, registered, tmp_path
):
    frame = pd.read_csv(sunny_days(folder / "Southgate.csv", column="inv-c AC_power", peak_kw=5))
    frame["inv-new AC_power"] = frame["inv-c AC_power"] * 1.2
    frame.to_csv(folder / "Southgate.csv", index=False)
    assert scan() == {"Southgate.csv": "mismatched"}
    sunny_days(folder / "inv-c.csv", peak_kw=8)
    assert scan() == {"inv-c.csv": "loaded"}

    registered.register(write(tmp_path / "m.csv", "site,inverter\nNorthfield,elsewhere\n"))
    assert scan() == {}
    registered.register(write(tmp_path / "m.csv", "site,inverter\nSouthgate,inv-new\n"))
    assert scan() == {"Southgate.csv": "loaded"}
    peaks = registered.sql("SELECT max(ac_power_kw) FROM readings GROUP BY inverter_key ORDER BY 1")
    assert list(peaks["max"]) == [6, 8]


def long_file(path, kw, *owners):
    """Two readings on each of 1 and 2 June, for each "site,inverter"."""
    times = [f"2024-06-0{day} 12:{minute}Z" for day in (1, 2) for minute in ("00", "15")]
    rows = [f"{owner},{time},{kw}\n" for owner in owners for time in times]
    return write(path, "site,inverter,Timestamp,AC_power (kW)\n" + "".join(rows))


def power(fleet, inverter):
    key = fleet.rates(inverter=inverter)["inverter_key"][0]
    rows = f"SELECT ac_power_kw FROM readings WHERE inverter_key = '{key}' ORDER BY measured_at"
    return list(fleet.sql(rows)["ac_power_kw"])


@pytest.fixture
def register(registered, tmp_path):
    return lambda row: registered.register(
        write(tmp_path / "m.csv", f"site,inverter,timezone\n{row},UTC\n")
    )


def test_removing_one_site_of_a_file_does_not_replay_the_other(
    scan, folder, registered, register, tmp_path
):
    long_file(folder / "all.csv", 5, "Northfield,inv-a", "Southgate,inv-c")
    scan()
    registered.ingest(long_file(tmp_path / "fix.csv", 6, "Southgate,inv-c"))
    registered.remove(site="Southgate", period=("2024-06-02", "2024-06-02"))
    registered.remove(site="Northfield")
    assert scan() == {}
    assert power(registered, "inv-c") == [6, 6]
    register("Northfield,inv-a")
    scan()
    assert (power(registered, "inv-a"), power(registered, "inv-c")) == ([5] * 4, [6, 6])


def test_a_removed_sites_file_goes_to_no_other_site(scan, folder, registered):
    sunny_days(folder / "Northfield/data.csv", column=None, GHI=100)
    assert scan() == {"data.csv": "loaded"}
    registered.remove(site="Northfield")
    assert scan() == {}
    assert registered.sql("SELECT * FROM readings").empty


@pytest.mark.parametrize("site", ["Northfield", "Southgate", "Westmoor"])
def test_an_unknown_inverter_loads_once_it_is_registered_at_any_site(
    scan, folder, registered, register, site
):
    long_file(folder / "all.csv", 5, "Northfield,inv-a", "Southgate,inv-c", f"{site},inv-new")
    assert scan() == {"all.csv": "mismatched"}
    register(f"{site},inv-new")
    assert scan() == {"all.csv": "loaded"}
    assert power(registered, "inv-new") == [5] * 4


def test_an_unknown_inverter_loads_once_another_is_renamed_to_fit(scan, folder, registered):
    long_file(folder / "all.csv", 5, "Northfield,inv-a", "Northfield,roof")
    scan()
    registered.rename("roof", site="Northfield", inverter="inv-b")
    assert scan() == {"all.csv": "loaded"}
    assert power(registered, "roof") == [5] * 4


def test_a_file_that_loads_late_does_not_replace_a_correction_made_meanwhile(
    scan, folder, registered, register, tmp_path
):
    long_file(folder / "all.csv", 5, "Northfield,inv-new")
    scan()
    register("Northfield,inv-new")
    rows = "Timestamp,AC_power\n2024-06-02 12:00Z,6\n2024-06-02 12:15Z,6\n"
    registered.ingest(write(tmp_path / "inv-new.csv", rows))
    scan()
    assert power(registered, "inv-new") == [5, 5, 6, 6]
    assert "2 values from files loaded since" in registered.loads()["notes"][0]


def test_a_refused_trial_by_hand_does_not_make_the_inbox_load_the_file_again(
    scan, folder, registered, cli, tmp_path
):
    file = sunny_days(folder / "inv-c.csv")
    scan()
    registered.remove(site="Southgate", period=("2024-06-01", "2024-06-30"))
    mapping = write(tmp_path / "m.toml", '[columns.AC_power]\nunit = "MW"\n')
    assert cli("ingest", file, "--mapping", mapping).status == 1
    assert scan() == {}


def test_a_moved_inbox_loads_nothing_again_but_a_file_moved_within_it_does(
    scan, folder, registered
):
    sunny_days(folder / "inv-c/data.csv")
    scan()
    moved = folder.rename(folder.with_name("elsewhere"))
    assert scan(moved) == {}
    registered.undo(1)
    assert scan(moved) == {}
    (moved / "inv-c").rename(moved / "inv-a")
    assert scan(moved) == {"data.csv": "loaded"}


def test_a_growing_file_says_when_it_brings_removed_days_back(scan, folder, registered):
    sunny_days(folder / "inv-c.csv", days=3)
    scan()
    sunny_days(folder / "inv-c.csv", days=4)
    scan()
    assert registered.loads()["notes"].isna().all()
    registered.remove(site="Southgate", period=("2024-06-02", "2024-06-02"))
    sunny_days(folder / "inv-c.csv", days=5)
    scan()
    assert "1 day before its earlier end, from 2024-06-02" in registered.loads()["notes"][0]


def test_a_file_dated_2300_loads_once(scan, folder):
    year_2300 = (2300 - 1970) * 365.25 * 86400
    os.utime(sunny_days(folder / "inv-a.csv"), (year_2300, year_2300))
    assert scan() == {"inv-a.csv": "loaded"}
    assert scan() == {}


def test_a_file_that_the_database_rejects_stops_no_other_and_is_tried_again(
    scan, folder, registered, url, caplog
):
    os.utime(sunny_days(folder / "inv-a.csv", start="2023-06-01"), (1, 1))
    sunny_days(folder / "inv-c.csv")
    table = "ALTER TABLE pvfleet.inverter_readings"
    query(url, f"{table} ADD CONSTRAINT recent CHECK (day > '2024-01-01')")
    with caplog.at_level(logging.ERROR):
        assert scan() == {"inv-a.csv": "refused", "inv-c.csv": "loaded"}
    [logged] = caplog.records
    assert "storing.py" in str(logged.fields)
    assert "inv-a" not in str(vars(logged))
    assert scan() == {"inv-a.csv": "refused"}
    assert list(registered.loads()["status"]) == ["loaded", "refused"]
    query(url, f"{table} DROP CONSTRAINT recent")
    assert scan() == {"inv-a.csv": "loaded"}


def test_a_site_removed_during_a_load_stops_no_other_file(scan, folder, registered, monkeypatch):
    os.utime(sunny_days(folder / "inv-a.csv"), (1, 1))
    sunny_days(folder / "inv-c.csv")
    read_readings = files.read_readings

    def read_then_remove(file, *arguments):
        if file.path.name == "inv-a.csv":
            registered.remove(site="Northfield")
        return read_readings(file, *arguments)

    monkeypatch.setattr(files, "read_readings", read_then_remove)
    assert scan() == {"inv-a.csv": "refused", "inv-c.csv": "loaded"}


def test_a_passing_fault_in_a_later_attempt_is_tried_again(
    scan, folder, registered, register, monkeypatch
):
    long_file(folder / "all.csv", 5, "Southgate,inv-c", "Southgate,inv-new")
    scan()
    register("Southgate,inv-new")
    with monkeypatch.context() as patch:
        patch.setattr(files, "read_readings", lambda *_: bytearray(2**60))
        assert scan() == {"all.csv": "refused"}
    assert "not enough memory" in registered.loads()["notes"][0]
    assert scan() == {"all.csv": "loaded"}
