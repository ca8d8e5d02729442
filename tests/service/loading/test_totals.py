"""Daily and monthly totals, through every command that touches what is stored."""

from datetime import UTC, date, datetime

import pandas as pd
import pytest

from pvfleet import Fleet, InputError
from tests.support.fleets import SHEET, sunny_days, write

JUNE = {"2024-06-01": 41.5, "2024-06-02": 12.25, "2024-06-03": 30}


@pytest.fixture
def give(registered, tmp_path):
    """Loads totals given as {date: kWh}, by default for inv-a in Berlin, and returns the load."""

    def ingest(rows, inverter="inv-a", **options):
        lines = "".join(f"{when},{kwh}\n" for when, kwh in rows.items())
        file = write(tmp_path / "totals.csv", f"Date,AC_energy\n{lines}")
        registered.ingest(file, inverter=inverter, **options)
        return registered.loads().iloc[0]

    return ingest


def totals(fleet):
    rows = fleet.sql(
        "SELECT to_char(first_day, CASE period WHEN 'day' THEN 'YYYY-MM-DD' ELSE 'YYYY-MM' END), "
        "coalesce(daily_kwh, monthly_kwh) FROM energy_totals"
    )
    return dict(rows.to_numpy().tolist())


def span(fleet):
    query = "SELECT first_reading_at, last_reading_at FROM inverters ORDER BY 1 LIMIT 1"
    return [f"{at:%m-%d %H:%M}" for at in fleet.sql(query).iloc[0].dropna()]


def topics(fleet, topic):
    status = fleet.status()
    return list(status["subject"][status["topic"] == topic])


def test_totals_are_stored_apart_from_readings_and_count_as_the_record(registered, give, tmp_path):
    load = give(JUNE)
    assert totals(registered) == JUNE
    assert registered.sql("SELECT * FROM readings").empty
    assert (load.values_added, f"{load.first_reading_at:%m-%d %H:%M}") == (3, "05-31 22:00")
    assert span(registered) == ["05-31 22:00", "06-03 21:45"]
    assert "Northfield / inv-a" not in topics(registered, "no_readings")

    registered.ingest(sunny_days(tmp_path / "inv-a.csv", "2024-07-01"))
    assert span(registered) == ["05-31 22:00", "07-02 23:45"]
    with pytest.warns(UserWarning, match="time zone changes"):
        registered.register(
            write(tmp_path / "new.csv", SHEET.replace("Europe/Berlin", "Asia/Tokyo"))
        )
    assert (totals(registered), span(registered)[0]) == (JUNE, "05-31 15:00")


def test_only_a_change_makes_the_site_stale(registered, give):
    give(JUNE)
    registered.recompute(workers=1)
    assert (give(JUNE).values_replaced, topics(registered, "stale")) == (0, [])
    load = give({"2024-06-03": 35})
    assert (load.values_replaced, topics(registered, "stale")) == (1, ["Northfield"])


@pytest.mark.parametrize(("replace", "left"), [(False, {"2024-06-02": 12.25}), (True, {})])
def test_a_later_file_wins_and_undo_takes_it_back(registered, give, replace, left):
    first = give(JUNE)
    later = give({"2024-06-02": "", "2024-06-03": 35, "2024-06-04": 20}, replace=replace)
    assert totals(registered) == {"2024-06-01": 41.5, "2024-06-03": 35, "2024-06-04": 20} | left
    assert (later.values_added, later.values_replaced, later.values_erased) == (1, 1, replace)
    with pytest.raises(InputError, match=f"load {later.load_id}"):
        registered.undo(first.load_id)
    registered.undo(later.load_id)
    assert totals(registered) == JUNE
    registered.undo(first.load_id)
    assert (totals(registered), span(registered)) == ({}, [])


def test_other_days_and_other_kinds_do_not_stand_in_the_way_of_an_undo(registered, give, tmp_path):
    first = give(JUNE)
    give({"2024-06-04": 20})
    give({"2024-06": 1300})
    registered.ingest(sunny_days(tmp_path / "inv-a.csv"))
    registered.undo(first.load_id)
    assert totals(registered) == {"2024-06-04": 20, "2024-06": 1300}
    assert len(registered.sql("SELECT * FROM readings")) == 192


def test_removing_a_period_takes_its_days_and_whole_months_for_good(registered, give):
    give({"2024-04": 900, "2024-05": 1100, "2024-06": 1300})
    give(JUNE)
    later = give({"2024-06-02": 15, "2024-06-03": 35})
    registered.remove(site="Northfield", period=("2024-04-02", "2024-06-02"))
    registered.undo(later.load_id)
    assert totals(registered) == {"2024-04": 900, "2024-06": 1300, "2024-06-03": 30}
    registered.remove(site="Northfield", inverter="inv-a")
    assert totals(registered) == {}


def test_a_backup_holds_totals_and_what_undo_needs(registered, give, tmp_path):
    give(JUNE)
    later = give({"2024-06-03": 35})
    registered.backup(tmp_path / "backup.zip")
    registered.remove(site="Northfield")
    registered.restore(tmp_path / "backup.zip", overwrite=True)
    registered.undo(later.load_id)
    assert totals(registered) == JUNE


def test_an_export_loads_again_with_the_sites_weather(
    registered, give, tmp_path, new_database, migrated_template
):
    scattered = {"2023-01-01": 3.125, "2023-02-01": 0, "2022-03": 700, "2022-09": 800}
    for when, kwh in scattered.items():
        give({when: kwh})
    registered.ingest(sunny_days(tmp_path / "Northfield.csv", column=None, Ambient_temp=20))
    registered.export(tmp_path / "out")
    with Fleet(database_url=new_database(migrated_template)) as other:
        other.register(tmp_path / "out/metadata.csv")
        other.ingest(tmp_path / "out/readings")
        assert totals(other) == scattered
        assert len(other.sql("SELECT ambient_temp_c FROM readings")) == 192
    registered.remove(site="Northfield")
    registered.export(tmp_path / "out")
    assert not list((tmp_path / "out/readings").iterdir())


def test_a_file_that_loads_late_leaves_newer_totals_in_place(
    registered, give, scan, folder, tmp_path
):
    write(folder / "inv-d.csv", "Date,AC_energy\n2024-06-02,1\n2024-06-03,2\n")
    assert scan() == {"inv-d.csv": "refused"}
    registered.register(write(tmp_path / "more.csv", "site,inverter\nSouthgate,inv-d\n"))
    give({"2024-06-03": 35}, "inv-d")
    assert scan() == {"inv-d.csv": "loaded"}
    assert totals(registered) == {"2024-06-02": 1, "2024-06-03": 35}


def test_monthly_totals_may_lag_by_two_months_before_they_are_silent(registered, give):
    give({"2024-03": 700}, "inv-a")
    give({"2024-04": 900}, "inv-b")
    give({"2024-06-20": 30}, "inv-c")
    assert topics(registered, "silent")[1:] == ["Northfield / inv-a"]
    give({"2024-04-30": 30}, "inv-b")
    assert topics(registered, "silent")[1:] == ["Northfield / inv-a", "Northfield / inv-b"]


def test_a_fleet_that_reports_monthly_is_not_silent_between_its_totals(registered, give):
    give({str(pd.Period(datetime.now(UTC).date(), "M") - 2): 700})
    assert topics(registered, "silent") == []
    give({date(2024, 6, 1): 30}, "inv-c")
    assert len(topics(registered, "silent")) == 2
