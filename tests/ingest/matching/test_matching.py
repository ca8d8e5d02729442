import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.names import find_inverter, find_site
from tests.ingest.plant import assert_same, local, power, said, site, stored, truth

FLEET = [
    site("north", ["INV1", "INV2", "INV10"]),
    site("south", ["INV1", "Barn roof"]),
    site("Köln-Süd", ["solo"]),
]
KW = power().AC_power
WEATHER = truth().drop(columns="AC_power")


def wide(*headers):
    """A site's file, in which the nth column holds 1/n of the true power."""
    return local(pd.DataFrame({header: KW / n for n, header in enumerate(headers, 1)}))


def pieces_(result):
    """Which of `wide`'s columns each inverter was given."""
    names = [source.inverter_key.split(":")[1] for source in result.sources if source.inverter_key]
    return {name: round(KW.sum() / stored(result, name).AC_power.sum(), 2) for name in names}


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("north/INV1.csv", {}, "north:INV1"),
        ("south/inv-1.csv", {}, "south:INV1"),
        ("north/2021/INV10_2021-06.csv.gz", {}, "north:INV10"),
        ("north/INV2/2021-06-01.csv", {}, "north:INV2"),
        ("export_South_INV1_june.csv", {}, "south:INV1"),
        ("barn_roof.csv", {}, "south:Barn roof"),
        ("koln sud.csv", {}, "Köln-Süd:solo"),
        ("readings/south:INV1.csv", {}, "south:INV1"),
        ("INV1.csv", {"site": "SOUTH"}, "south:INV1"),
        ("north/INV1.csv", {"inverter": "barn roof"}, "south:Barn roof"),
    ],
)
def test_the_owner_comes_from_the_options_else_the_folder_and_name(load, name, options, key):
    (source,) = load(local(power()), name, FLEET, **options).sources
    assert source.inverter_key == key


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("INV1.csv", "could be 'north/INV1' or 'south/INV1'"),
        ("export.csv", "names no registered site or inverter"),
        ("north.csv", "names none of the 3 inverters"),
        ("north/INV3.csv", "names none of the 3 inverters"),
        ("Köln-Süd/Barn roof.csv", "its name is that of 'south/Barn roof'"),
    ],
)
def test_an_unclear_owner_is_refused(load, name, cause):
    with pytest.raises(InputError, match=cause):
        load(local(power()), name, FLEET)


def test_an_unregistered_inverter_is_not_taken_for_the_sites_only_one(load):
    with pytest.raises(InputError, match="named like an inverter that site 'north' does not have"):
        load(local(power()), "north/INV2.csv")


def test_a_date_in_a_file_name_is_no_inverters_number(load):
    with pytest.raises(InputError, match="names none of the 2 inverters"):
        load(local(power()), "north/2021-06-02.csv", [site("north", ["01", "02"])])


def test_the_columns_name_the_site_when_the_path_does_not(load):
    result = load(wide("INV1", "INV2 AC_power"), "export.csv", FLEET)
    assert {source.site_key for source in result.sources} == {"north:"}
    assert pieces_(result) == {"INV1": 1, "INV2": 2}


def test_weather_is_the_sites_in_a_sites_file_and_the_inverters_in_its_own(load):
    rows = local(WEATHER.assign(**{"INV10": KW, "INV1 AC_energy": KW / 8}))
    result = load(rows, "north.csv", FLEET)
    assert_same(stored(result, None), WEATHER)
    assert pieces_(result) == {"INV10": 1, "INV1": 2}
    assert_same(stored(load(local(truth()), "north/INV1.csv", FLEET)), truth())


def test_inverters_that_each_have_a_sensor_keep_their_own(load):
    rows = pd.DataFrame({"INV1 POA": WEATHER.POA, "INV2 POA": WEATHER.POA * 0.9})
    assert_same(stored(load(local(rows), "north.csv", FLEET), "INV2"), WEATHER[["POA"]] * 0.9)


@pytest.mark.parametrize(
    "names", [["Battery shed", "DC-1"], ["1", "2"], ["A", "B"], ["=1+1", "O'Neil; --"]]
)
@pytest.mark.parametrize("form", ["{}", "{} AC_power", "Inverter {} Power (kW)"])
def test_an_inverters_name_is_not_read_as_vocabulary(load, names, form):
    result = load(wide(*map(form.format, names)), "north.csv", [site("north", names[::-1])])
    assert pieces_(result) == {names[0]: 1, names[1]: 2}
    assert not said(result, "position")


def test_a_column_of_an_unregistered_inverter_is_reported_and_the_rest_loads(load):
    result = load(wide("INV1", "INV7", "Total power (kW)"), "north.csv", FLEET)
    assert (pieces_(result), result.unmatched) == ({"INV1": 1}, ("INV7",))


def test_a_plant_total_never_fills_the_place_of_a_missing_inverter(load):
    result = load(wide("ac_power_kw_1137", "INV1_ac_power_kw"), "south.csv", FLEET)
    assert pieces_(result) == {"INV1": 2}


def test_two_outputs_in_one_inverters_file_are_refused(load):
    with pytest.raises(InputError, match="could each be the output of 'INV1'"):
        load(wide("Power east (kW)", "Power west (kW)"))


def test_a_file_named_for_one_inverter_but_headed_for_another_is_refused(load):
    with pytest.raises(InputError, match="its columns name other inverters"):
        load(wide("INV2 AC_power"), "north/INV1.csv", FLEET)


def long(*parts):
    return pd.concat([local(rows).assign(**names) for rows, names in parts]).sort_index(
        kind="stable"
    )


@pytest.mark.parametrize("header", ["Inverter", "device_id", "Which"])
def test_a_long_file_gives_the_same_as_a_wide_one(load, header):
    rows = long((truth(), {header: "INV1"}), (truth().assign(AC_power=KW / 2), {header: "inv 2"}))
    result = load(rows, "north.csv", FLEET)
    assert_same(stored(result, None), WEATHER)
    assert_same(stored(result, "INV1"), power())
    assert_same(stored(result, "INV2"), power() / 2)


def test_a_long_file_may_span_sites_and_reports_unknown_names(load):
    rows = long(
        (power(), {"site": "north", "inverter": "INV1"}),
        (power() / 2, {"site": "south", "inverter": "INV1"}),
        (power(), {"site": "south", "inverter": "INV9"}),
        (power(), {"site": "west", "inverter": "INV1"}),
    )
    result = load(rows, "all.csv", FLEET)
    assert [source.inverter_key for source in result.sources] == ["north:INV1", "south:INV1"]
    assert result.unmatched == ("south/INV9", "west/INV1")


def test_rows_of_an_unregistered_site_do_not_go_to_another_sites_inverter_of_that_name(load):
    rows = long((power(), {"site": "west", "inverter": "INV2"}))
    with pytest.raises(InputError, match="west/INV2"):
        load(rows, "all.csv", FLEET)


@pytest.mark.parametrize(
    ("cell", "name"), [("4135001", "INV2"), ("Portal name", "7E12345678")], ids=["ID", "serial"]
)
def test_rows_under_a_portals_name_for_the_site_load_with_a_note(load, cell, name):
    rows = long((power(), {"site": cell, "inverter": name}))
    result = load(rows, "all.csv", [site("north", ["INV1", name])])
    assert_same(stored(result, name), power())
    assert said(result, f"say '{cell}', which is not registered, and were taken as north.")


def test_an_unregistered_name_that_is_taken_for_the_sites_only_inverter_gets_a_note(load):
    rows = long((power(), {"inverter": "7E12345678"}))
    result = load(rows, "north.csv", [site("north", ["roof"])])
    assert said(result, "say '7E12345678', which is not registered, and were taken as north/roof.")


def test_a_new_inverters_rows_do_not_overwrite_the_only_one_that_its_site_has(load):
    rows = long((power(), {"site": "north", "inverter": "garage"}))
    with pytest.raises(InputError, match="north/garage"):
        load(rows, "all.csv", [site("north", ["roof"])])


def test_weather_that_differs_between_the_rows_inverters_stays_with_each(load):
    rows = long((truth(), {"inverter": "INV1"}), (truth() * 0.9, {"inverter": "INV2"}))
    assert_same(stored(load(rows, "north.csv", FLEET), "INV2"), truth() * 0.9)


def test_interleaved_inverters_with_no_column_of_names_are_refused(load):
    with pytest.raises(InputError, match="inverter_column"):
        load(long((power(), {}), (power() / 2, {})))


STUDY = [site("P0417", ["P0417_A_INV1", "P0417_A_INV2", "P0417_B_INV1"])]


@pytest.mark.parametrize("dot", [".", "_", " ", "/"])
@pytest.mark.parametrize(
    ("pattern", "column", "source"),
    [
        ("AMB.TE", "Ambient_temp", "Ambient_temp"),
        ("WSP.VAL", "Wind_speed", "Wind_speed"),
        *((pattern, "GHI", "POA") for pattern in ("GLB.IR.VAL_PHOR", "PHOR.AVG.PI", "IRR.CALC")),
        *((pattern, "POA", "POA") for pattern in ("TRK.IR.VAL_HPOA", "PPOA.AVG.PI")),
    ],
)
def test_the_cwru_weather_patterns_are_recognised(load, dot, pattern, column, source):
    header = f"P0417.MET.01.{pattern}.X".replace(".", dot)
    rows = local(pd.DataFrame({header: WEATHER[source], "P0417.A.INV1.KW.AVG": KW}))
    assert_same(stored(load(rows, "P0417.csv", STUDY), None), WEATHER[source].to_frame(column))


@pytest.mark.parametrize(
    ("pattern", "factor"),
    [("KW.VAL", 1), ("KW_AVG", 1), ("InverterPower", 1), ("KWHINT.VAL", 0.25)],
)
def test_cwru_columns_match_by_their_first_three_parts(load, pattern, factor):
    rows = wide(f"P0417.B.INV1.{pattern}", f"P0417.A.INV2.{pattern}") * factor
    assert pieces_(load(rows, "P0417.csv", STUDY)) == {"P0417_B_INV1": 1, "P0417_A_INV2": 2}


def test_a_longer_registered_name_matches_by_its_first_three_parts(load):
    longer = [site("P0417", ["P0417-A-INV1-east", "P0417-A-INV2-west", "spare"])]
    assert pieces_(load(wide("P0417.A.INV2.KW.VAL"), "P0417.csv", longer)) == {
        "P0417-A-INV2-west": 1
    }


def test_bare_numbers_take_the_first_columns_quantity_and_match_by_position(load):
    rows = wide("SPWR.KWHINT.VAL", "X2", "3") / 4
    result = load(rows.assign(**{"OLD.KWHINT.VAL": rows["X2"]}), "P0417.csv", STUDY)
    assert pieces_(result) == {"P0417_A_INV1": 1, "P0417_A_INV2": 2, "P0417_B_INV1": 3}
    assert said(result, "Matched by position")
    assert said(result, "Dropped 'OLD.KWHINT.VAL', which repeats 'X2'")


def test_nothing_matches_by_position_when_the_counts_differ(load):
    result = load(wide("P0417.A.INV1.KW.VAL", "X2"), "P0417.csv", STUDY)
    assert (pieces_(result), result.unmatched) == ({"P0417_A_INV1": 1}, ("X2",))


def test_a_key_or_exact_name_outranks_a_name_that_differs_in_punctuation():
    sites = [site("a-1", ["1.11", "11.1"]), site("A 1")]
    assert find_site(sites, "a1") is find_site(sites, "A 1:") is sites[1]
    assert find_inverter(sites, "11-1")[1].name == "11.1"
    with pytest.raises(InputError, match="could be site 'a-1' or 'A 1'"):
        find_site(sites, "a.1")


def test_an_inverter_name_that_two_sites_share_needs_its_site():
    assert find_inverter(FLEET, "inv1", "south")[1].key == "south:INV1"
    with pytest.raises(InputError, match="--site"):
        find_inverter(FLEET, "INV1")
    with pytest.raises(InputError, match="No inverter at site 'south' is named 'INV2'"):
        find_inverter(FLEET, "INV2", "south")


@pytest.mark.parametrize("name", ["north.csv", "north/north.csv"])
def test_a_file_with_columns_for_several_inverters_is_the_sites_whatever_its_name(load, name):
    result = load(wide("north", "annex"), name, [site("north", ["north", "annex"])])
    assert pieces_(result) == {"north": 1, "annex": 2}
