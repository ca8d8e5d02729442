from concurrent.futures import ThreadPoolExecutor

import pytest

from pvfleet import Fleet, InputError
from pvfleet.ingest.mapping import load_mapping
from tests.support.databases import dump, query, value, views
from tests.support.fleets import stored, sunny_days, write


def test_later_values_replace_earlier_ones_and_blanks_erase_nothing(load, registered):
    load({"11:00": 4, "11:15": 5, "11:30": 6})
    load({"11:15": 7, "11:30": "", "11:45": 0, "12:00": 3})
    assert stored(registered) == {"11:00": 4, "11:15": 7, "11:30": 6, "11:45": 0, "12:00": 3}


def test_a_partly_covered_slot_fills_a_gap_but_replaces_no_value(load, registered):
    load({"11:00": 4, "11:15": 5})
    load({"11:25": 1, "11:30": 2, "11:35": 2.5, "11:40": 3, "11:45": 6})
    assert stored(registered) == {"11:00": 4, "11:15": 5, "11:30": 2.5, "11:45": 6}
    load({"11:45": 7, "11:50": 7.5, "11:55": 8})
    assert stored(registered)["11:45"] == 7.5


def test_an_inverters_own_weather_overrides_the_sites_value_by_value(load, registered):
    load({"11:00": 500, "11:15": 510}, "GHI", site="Northfield")
    load({"11:00": "4,600", "11:15": "5,"}, "AC_power,GHI", inverter="inv-a")
    assert stored(registered, "ghi_w_m2", "inv-a") == {"11:00": 600, "11:15": 510}
    assert stored(registered, "ghi_w_m2", "inv-b") == {"11:00": 500, "11:15": 510}


def test_loading_a_file_again_rewrites_no_row_and_leaves_nothing_stale(registered, url, tmp_path):
    file = sunny_days(tmp_path / "inv-a.csv")
    assert registered.ingest(file)["values_changed"][0] == 2 * 96
    registered.recompute(workers=1)
    versions = query(url, "SELECT xmin::text FROM pvfleet.inverter_readings")
    assert registered.ingest(file)["values_changed"][0] == 0
    assert query(url, "SELECT xmin::text FROM pvfleet.inverter_readings") == versions
    assert registered.recompute()["inverters_computed"][0] == 0


def test_the_span_of_readings_is_kept(load, registered):
    load({"10:45": "", "11:00": 0, "11:15": 5, "11:30": ""})
    span = registered.sql(
        "SELECT first_reading_at::text, last_reading_at::text FROM inverters ORDER BY 1 LIMIT 1"
    )
    assert list(span.iloc[0]) == ["2024-06-01 11:00:00+00", "2024-06-01 11:15:00+00"]


def test_files_are_stored_in_order_however_many_are_read_at_once(registered, tmp_path):
    for number, days in enumerate([200, 1, 100, 1]):
        sunny_days(tmp_path / f"in/inv-c/{number}.csv", days=days, peak_kw=5 + number)
    registered.ingest(tmp_path / "in", workers=4)
    noon = "SELECT ac_power_kw FROM readings WHERE measured_at = '2024-06-01 12:00Z'"
    assert registered.sql(noon).iloc[0, 0] == 8


def test_one_bad_file_is_refused_and_the_others_load(registered, cli, tmp_path):
    sunny_days(tmp_path / "in/inv-a.csv")
    write(tmp_path / "in/inv-b.csv", "")
    sunny_days(tmp_path / "in/inv-c.csv")
    assert "inv-b.csv" in cli("ingest", tmp_path / "in").refusal()
    assert registered.sql("SELECT count(last_reading_at) FROM inverters").iloc[0, 0] == 2


def test_an_unknown_inverter_is_one_message_and_changes_nothing(registered, cli, url, tmp_path):
    files = [sunny_days(tmp_path / f"{n}.csv") for n in (1, 2)]
    before = dump(url)
    assert "inv-z" in cli("ingest", *files, "--inverter", "inv-z").refusal()
    assert dump(url) == before


def test_the_summary_says_what_was_read_as_what(registered, cli, tmp_path):
    file = sunny_days(tmp_path / "inv-a.csv", peak_kw=8000, column="Power (W)")
    assert "'Power (W)' as ac_power of inv-a in W" in cli("ingest", file).err


def test_a_dry_run_explains_stores_nothing_and_writes_a_mapping_that_loads(
    registered, cli, url, tmp_path
):
    file, mapping = sunny_days(tmp_path / "inv-a.csv"), tmp_path / "m.toml"
    before = dump(url)
    columns = cli("ingest", file, "--write-mapping", mapping, "--format", "json").json()
    assert [(c["header"], c["unit"]) for c in columns][1:] == [("AC_power", "kW")]
    assert all(column["why"] for column in columns)
    assert dump(url) == before
    assert "exists" in cli("ingest", file, "--write-mapping", mapping).refusal()
    assert registered.ingest(file, mapping=mapping)["values_changed"][0] == 2 * 96


def test_a_mapping_is_remembered_for_its_site_and_header(registered, url, tmp_path):
    mapping = write(tmp_path / "m.toml", '[columns.Zorblat]\nquantity = "ac_power"\nunit = "MW"\n')
    odd = {"column": "Zorblat", "peak_kw": 0.008}
    registered.ingest(sunny_days(tmp_path / "inv-a.csv", **odd), mapping=mapping)
    registered.ingest(sunny_days(tmp_path / "inv-b.csv", **odd))
    assert stored(registered, inverter="inv-b")["12:00"] == pytest.approx(8)
    assert "Zorblat" not in dump(url)
    with pytest.raises(InputError):
        registered.ingest(sunny_days(tmp_path / "inv-c.csv", **odd))


def test_loads_into_one_inverter_at_once_lose_nothing(registered, url, tmp_path):
    """Each file has other slots of the same days, so a lost update would show."""
    header, *rows = sunny_days(tmp_path / "all.csv", days=60).read_text().splitlines()
    files = []
    for part in range(4):
        lines = [
            r if n % 96 // 6 % 4 == part else r.split(",")[0] + "," for n, r in enumerate(rows)
        ]
        files.append(write(tmp_path / f"{part}.csv", "\n".join([header, *lines, ""])))

    def ingest(file):
        with Fleet() as fleet:
            fleet.ingest(file, inverter="inv-c")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ingest, files))
    assert value(url, "SELECT count(ac_power_kw) FROM reporting.readings") == 60 * 96
    together = views(url)
    ingest(tmp_path / "all.csv")
    assert views(url) == together


def test_a_refused_file_still_gets_a_mapping_to_start_from(registered, cli, tmp_path):
    file, mapping = tmp_path / "inv-a.csv", tmp_path / "m.toml"
    file.write_text("Timestamp,Foo,Bar\n2021-06-14 12:00,1,2\n2021-06-14 12:15,3,4\n")
    assert cli("ingest", file, "--write-mapping", mapping).status == 1
    assert "Foo" in load_mapping(mapping).toml
