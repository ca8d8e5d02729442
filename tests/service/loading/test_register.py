import re
from datetime import date

import pytest

from pvfleet import InputError
from tests.support.databases import dump, query
from tests.support.fleets import SHEET, sunny_days, write

pytestmark = pytest.mark.filterwarnings("ignore:.*(changes from|is cleared)")


@pytest.fixture
def register(fleet, tmp_path):
    return lambda text, **options: fleet.register(write(tmp_path / "m.csv", text), **options)


def test_keys_are_given_once_and_kept(register):
    first = register(SHEET)
    again = register(SHEET.replace("Southgate,inv-c,Helios", "SOUTHGATE,INV-C,Solara"))
    assert all(re.fullmatch("[a-z][a-z0-9]{6}", key) for key in first["inverter_key"])
    assert list(again["inverter_key"]) == list(first["inverter_key"])
    assert list(first["change"]) == ["added"] * 3
    assert list(again["change"]) == ["unchanged", "unchanged", "updated"]


def test_the_same_sheet_again_writes_nothing(register, url):
    register(SHEET)
    before = dump(url)
    register(SHEET)
    assert dump(url) == before


def test_time_zone_and_climate_come_from_the_position_unless_stated(register):
    found = register(
        "site,inverter,latitude,longitude,timezone,climate_zone\n"
        "Golden,a,39.742,-105.173,,\nAlice,a,-23.76,133.87,,\nStated,a,39.742,-105.173,UTC,Dfb\n"
    )
    assert list(found["timezone"]) == ["America/Denver", "Australia/Darwin", "UTC"]
    assert list(found["climate_zone"]) == ["BSk", "BWh", "Dfb"]


def test_a_corrected_position_moves_what_came_from_it_but_not_what_was_stated(register):
    register("site,inverter,latitude,longitude,timezone\nS,a,39.742,-105.173,Etc/GMT+7\n")
    [moved] = register("site,inverter,latitude,longitude\nS,a,33.45,-112.07\n").itertuples()
    assert (moved.timezone, moved.climate_zone) == ("Etc/GMT+7", "BWh")


def test_only_a_rounded_position_and_the_month_of_commissioning_are_in_clear(register, url):
    register("site,inverter,latitude,longitude,commissioned_on\nS,a,39.742,-105.173,2015-06-17\n")
    assert query(url, "SELECT latitude, longitude FROM pvfleet.sites") == [(39.5, -105.0)]
    assert query(url, "SELECT commissioned_on FROM reporting.inverters") == [(date(2015, 6, 1),)]


def test_a_blank_keeps_the_old_value_unless_the_sheet_replaces(register, fleet):
    register(SHEET)
    bare = "site,inverter,timezone,dc_capacity_kw\nSouthgate,inv-c,UTC,\n"
    known = "SELECT count(dc_capacity_kw), count(module_brand) FROM inverters"
    register(bare)
    assert fleet.sql(known).to_numpy().tolist() == [[3, 3]]
    register(bare, replace=True)
    assert fleet.sql(known).to_numpy().tolist() == [[2, 2]]


def test_one_bad_line_refuses_the_whole_sheet(register, url):
    before = dump(url)
    with pytest.raises(InputError, match="line 3"):
        register("site,inverter,latitude,longitude\nS,a,10,10\nT,b,95,10\n")
    assert dump(url) == before


def test_a_site_with_no_time_zone_says_that_it_is_taken_as_utc(register):
    with pytest.warns(UserWarning, match="taken as UTC"):
        register("site,inverter\nS,a\n")


def test_a_changed_time_zone_says_what_it_means_for_loaded_readings(register, fleet, tmp_path):
    register(SHEET)
    with pytest.warns(UserWarning, match=r"from UTC to Africa/Lagos\.$"):
        register(SHEET.replace("UTC", "Africa/Lagos"))
    fleet.ingest(sunny_days(tmp_path / "inv-c.csv"))
    before = fleet.sql("SELECT * FROM readings ORDER BY 2")
    with pytest.warns(UserWarning, match="from Africa/Lagos to Africa/Cairo.*keep their instants"):
        register(SHEET.replace("UTC", "Africa/Cairo"))
    assert fleet.sql("SELECT * FROM readings ORDER BY 2").equals(before)


def test_a_registered_inverter_has_a_row_for_every_method_at_once(registered):
    rates = registered.rates("all")
    assert len(rates) == 3 * 8
    assert set(rates["reason"]) == {"not computed yet; run pvfleet recompute"}


PLACED = "site,inverter,latitude,longitude\nS,a,33.45,-112.07\n"


def test_replacing_one_inverter_leaves_the_others_their_place(register, url):
    register(PLACED)
    register("site,inverter\nS,b\n", replace=True)
    place = "SELECT latitude, timezone, climate_zone FROM pvfleet.sites"
    assert query(url, place) == [(33.5, "America/Phoenix", "BWh")]


def test_a_new_inverter_cannot_move_its_site(register):
    register(PLACED)
    with pytest.raises(InputError, match=r"m\.csv, line 2.*apart"):
        register("site,inverter,latitude,longitude\nS,b,33.45,112.07\n")


def test_a_site_may_lie_across_the_180th_meridian(register):
    rows = "S,a,-16.8,179.99,Af\nS,b,-16.8,-179.99,Af\n"
    added = register(f"site,inverter,latitude,longitude,climate_zone\n{rows}")
    assert added["timezone"].tolist() == ["Pacific/Fiji"] * 2


def test_a_key_is_not_taken_for_a_new_name(register):
    key = register(SHEET)["site_key"][0]
    with pytest.raises(InputError, match="is a key of this database"):
        register(f"site,inverter\n{key},inv-a\n")


def test_a_name_that_differs_only_in_punctuation_earns_a_note(register):
    register(SHEET)
    with pytest.warns(UserWarning, match="'inv_c' is registered beside 'inv-c'"):
        register("site,inverter\nSouthgate,inv_c\n")


@pytest.mark.filterwarnings("ignore:.*has no time zone")
def test_a_dry_run_says_what_would_change_and_stores_nothing(register, url):
    def stored():  # A rollback does not return the row IDs that were drawn.
        return re.sub(r".*setval.*", "", dump(url))

    register("site,inverter,tilt\nS,a,10\n")
    before = stored()
    found = register("site,inverter,tilt\nS,a,20\nS,b,20\nT,a,20\n", dry_run=True)
    assert list(found["change"]) == ["updated", "added", "added"]
    assert list(found["site_key"].isna()) == [False, False, True]
    assert list(found["inverter_key"].isna()) == [False, True, True]
    assert stored() == before


def test_an_odd_cell_clears_nothing_even_when_replacing(register, url):
    register("site,inverter,tilt,latitude,longitude\nS,a,10,48,11\n")
    with pytest.warns(UserWarning, match="Left out a cell on line 2"):
        found = register("site,inverter,tilt,latitude,longitude\nS,a,flat,48,\n", replace=True)
    assert list(found["change"]) == ["unchanged"]


def test_a_mapping_reads_a_sheet_under_its_own_headers(register, tmp_path):
    mapping = write(tmp_path / "m.toml", 'site = "S"\n[columns.Box]\nfield = "inverter"\n')
    with pytest.warns(UserWarning, match="'Box' is read as inverter"):
        found = register("Box,timezone\na,UTC\n", mapping=mapping)
    assert (list(found["site"]), list(found["inverter"])) == (["S"], ["a"])
