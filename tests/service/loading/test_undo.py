import io

import pytest

from pvfleet import InputError
from tests.support.databases import dump, query, value, views
from tests.support.fleets import stored, sunny_days, write

RIGHT = {"11:00": 4, "11:15": "", "11:30": 6, "11:45": ""}
WRONG = {"11:00": 1, "11:15": 2, "11:30": 3, "11:45": 3, "12:00": 2}


def test_undo_leaves_the_readings_as_if_the_file_had_never_been_loaded(registered, url, tmp_path):
    registered.ingest(sunny_days(tmp_path / "a/inv-c.csv", days=3, Ambient_temp=20))
    before = views(url)
    wrong = sunny_days(tmp_path / "b/inv-c.csv", "2024-06-02", 5, peak_kw=3, Wind_speed=2)
    [load_id] = registered.ingest(wrong)["load_id"]
    counts = registered.undo(load_id).iloc[0]
    assert views(url) == before
    # Three new days of power and five of wind; on two days, the 47 slots in which the sun is up.
    assert (counts["values_deleted"], counts["values_restored"]) == (8 * 96, 2 * 47)
    assert value(url, "SELECT count(*) FROM pvfleet.replaced_readings") == 0


def test_undo_makes_the_results_stale(load, registered):
    load(RIGHT)
    registered.recompute(workers=1)
    registered.undo(1)
    assert registered.recompute(workers=1)["inverters_computed"][0] == 1


def test_replace_erases_what_a_wrong_file_left_in_the_right_ones_blanks(load, registered):
    load(RIGHT)
    assert "2 stored values with clearly different" in load(WRONG)["notes"][0]
    assert "left 2 stored values in place" in load(RIGHT)["notes"][0]
    assert "erased 2 stored values" in load(RIGHT, inverter="inv-c", replace=True)["notes"][0]
    assert stored(registered) == {"11:00": 4, "11:30": 6, "12:00": 2}
    registered.undo(4)
    assert stored(registered) == {"11:00": 4, "11:15": 2, "11:30": 6, "11:45": 3, "12:00": 2}


def test_replace_erases_a_blank_column_but_not_one_that_the_file_lacks(load, registered):
    load({"11:00": "4,20,3", "11:15": "5,21,3"}, "AC_power,Ambient_temp,Wind_speed")
    load({"11:00": "4,", "11:15": "5,"}, "AC_power,Ambient_temp", inverter="inv-c", replace=True)
    assert stored(registered, "ambient_temp_c") == {}
    assert stored(registered, "wind_speed_m_s") == {"11:00": 3, "11:15": 3}


def test_values_that_differ_by_rounding_are_replaced_without_a_note(load, registered):
    load({"11:00": 4.04, "11:15": 5.01})
    load({"11:00": 4, "11:15": 5})
    assert registered.loads()["values_replaced"][0] == 2
    assert registered.loads()["notes"].isna().all()


def test_a_later_load_of_the_same_times_is_named_even_if_it_changed_nothing(
    load, registered, cli, url
):
    load(RIGHT)
    load(RIGHT)
    before = dump(url)
    assert "times: load 2." in cli("undo", 1, "--yes").refusal()
    assert dump(url) == before
    registered.undo(2)
    assert stored(registered) == {"11:00": 4, "11:30": 6}
    registered.undo(1)
    assert stored(registered) == {}


def test_a_neighbouring_file_that_shares_a_utc_day_is_no_obstacle_and_stays(load, registered):
    load({"21:30": 1, "21:45": 2})
    load({"22:00": 3, "22:15": 4})
    registered.undo(1)
    assert stored(registered) == {"22:00": 3, "22:15": 4}


def test_undo_does_not_bring_back_what_was_removed_since(load, registered):
    load(RIGHT)
    load(WRONG)
    registered.remove(site="Southgate", period=("2024-06-01", "2024-06-01"))
    registered.undo(2)
    assert stored(registered) == {}


def test_the_inbox_leaves_an_undone_file_alone_until_it_changes(scan, folder, registered):
    sunny_days(folder / "inv-c.csv")
    scan()
    registered.undo(1)
    assert scan() == {}
    sunny_days(folder / "inv-c.csv", days=3)
    assert scan() == {"inv-c.csv": "loaded"}


def test_undo_forgets_the_mapping_that_the_load_saved(registered, tmp_path):
    file = sunny_days(tmp_path / "inv-c.csv", Ambient_temp=20)
    mapping = write(tmp_path / "m.toml", '[columns.Ambient_temp]\nquantity = "module_temp"\n')
    registered.ingest(file, mapping=mapping)
    registered.undo(1)
    registered.ingest(file)
    assert stored(registered, "module_temp_c") == {}


def test_after_the_set_days_undo_refuses_and_its_copies_are_deleted(load, registered, url):
    load(RIGHT)
    load(WRONG)
    query(url, "UPDATE pvfleet.loads SET loaded_at = loaded_at - interval '91 days'")
    with pytest.raises(InputError, match="kept for 90 days"):
        registered.undo(2)
    registered.config("undo_days", 92)
    load({"15:00": 1, "15:15": 2})
    copies = (
        "SELECT DISTINCT load_id FROM pvfleet.replaced_readings "
        "JOIN pvfleet.load_sources ON id = load_source_id ORDER BY 1"
    )
    assert query(url, copies) == [(2,), (3,)]
    registered.config("undo_days", 30)
    load({"16:00": 1, "16:15": 2})
    assert query(url, copies) == [(3,), (4,)]
    registered.config("undo_days", 92)
    with pytest.raises(InputError, match="can no longer be undone"):
        registered.undo(2)


def test_undo_says_what_how_much_and_where_and_needs_a_yes(load, registered, cli, url, monkeypatch):
    load(WRONG)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert "Nothing was deleted" in cli("undo", 1).refusal()
    said = cli("undo", 1, "--yes").err
    database = value(url, "SELECT current_database()")
    assert all(part in said for part in ("part.csv", "added 5 values", database))


@pytest.mark.parametrize(
    ("load_id", "cause"),
    [(1, "undone already"), (2, "stored nothing"), (3, "no load 3"), (10**20, "no load 1000")],
)
def test_what_cannot_be_undone_is_explained(load, registered, cli, tmp_path, load_id, cause):
    load(RIGHT)
    registered.undo(1)
    cli("ingest", write(tmp_path / "inv-a.csv", ""))
    assert cause in cli("undo", load_id, "--yes").refusal()
