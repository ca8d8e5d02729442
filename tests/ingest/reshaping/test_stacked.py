"""Tables with a row per timestamp and quantity."""

import pytest

from pvfleet.errors import InputError
from tests.ingest.plant import assert_same, finer, power, said, site, stored, truth

KW = power().AC_power
PAIR = [site("north", ["INV1", "INV2"])]


def rows(series):
    return "".join(
        f"{name},{value},{time:%FT%TZ}\n"
        for name, values in series.items()
        for time, value in values.items()
    )


def test_each_quantity_keeps_its_own_interval(load):
    air = truth()[["Ambient_temp"]]
    series = {
        "sensor.solar_power": (KW * 1000).resample("h").mean(),
        "sensor.house_consumption": KW + 400,
        "sensor.outdoor_temperature": finer(air, 5).Ambient_temp.shift(7, freq="s"),
    }
    result = load(f"entity_id,state,last_changed\n{rows(series)}")
    assert_same(stored(result), air.assign(AC_power=KW.resample("h").transform("mean")))
    assert not said(result, "repeated")


def test_tags_may_name_their_inverters(load):
    series = {"INV2.AC_Power": KW / 2, "INV1.AC_Power": KW, "MET.POA": truth().POA}
    result = load(f"Tag,Value,Timestamp\n{rows(series)}", "north.csv", PAIR)
    assert_same(stored(result, "INV2"), power() / 2)
    assert_same(stored(result, None), truth()[["POA"]])


def test_devices_and_units_may_have_columns_of_their_own(load):
    series = {"INV1,Active power,W": KW * 1000, "INV2,Active power,kW": KW / 2}
    result = load(f"Device,Parameter,Unit,Value,Time\n{rows(series)}", "north.csv", PAIR)
    assert_same(stored(result, "INV1"), power())
    assert_same(stored(result, "INV2"), power() / 2)


def test_a_mapping_names_a_quantity_as_it_would_a_column(load):
    text = f"Export\ntag,value,time\n{rows({'x17': KW, 'x18': KW / 2})}"
    result = load(text, mapping='[columns.x18]\nquantity = "ac_power"')
    assert_same(stored(result), power() / 2)
    assert_same(stored(load(text, mapping=result.mapping_toml)), power() / 2)


def test_a_remembered_mapping_may_take_the_values_as_one_column(load):
    text = f"name,value,time\n{rows({'x17': KW})}"
    toml = '[columns.value]\nquantity = "ac_power"'
    remembering = site(mappings={load(text, mapping=toml).header_digest: toml})
    assert_same(stored(load(text, sites=[remembering])), power())


def test_names_of_registered_inverters_alone_are_their_power(load):
    result = load(f"name,value,time\n{rows({'INV1': KW, 'INV2': KW / 2})}", "north.csv", PAIR)
    assert_same(stored(result, "INV2"), power() / 2)


def test_too_many_quantities_are_refused(load):
    with pytest.raises(InputError, match="limit of 500 quantities"):
        load(f"tag,value,time\n{rows({f'x{n}': KW[:1] for n in range(501)})}")


def test_columns_under_unknown_headers_are_told_by_their_cells(load):
    series = {"ac_power": KW, "dc_voltage": KW + 400, "poa_irradiance": truth().POA}
    result = load(f"what,how_much,when\n{rows(series)}")
    assert_same(stored(result), truth()[["AC_power", "POA"]])


def test_a_mapping_may_name_the_columns(load):
    series = {"7,3,kW": KW + 1, "8,3,W": KW * 1000}
    toml = (
        'value_column = "d"\nmeasurement_columns = ["a"]\nunit_column = "c"\n'
        '[columns."7 [kW]"]\nquantity = "ignore"\n[columns."8 [W]"]\nquantity = "ac_power"'
    )
    assert_same(stored(load(f"a,b,c,d,e\n{rows(series)}", mapping=toml)), power())


def test_half_a_description_is_refused(load):
    with pytest.raises(InputError, match="Set both value_column and measurement_columns"):
        load(f"a,b,c\n{rows({'7': KW})}", mapping='value_column = "b"')


def test_a_unit_above_the_values_holds_for_every_series(load):
    both = {"Consumption": KW * 0 + 0.1, "Production": KW / 4}
    lines = sorted(rows(both).splitlines(), key=lambda line: line[-20:])
    assert_same(stored(load("\n".join(["Type,Energy (kWh),Time", *lines, ""]))), power())


def test_a_column_of_states_is_no_column_of_quantities(load):
    frame = power().assign(Mode=KW.map(lambda kw: "Production" if kw else "Standby"))
    assert_same(stored(load(frame)), power())
