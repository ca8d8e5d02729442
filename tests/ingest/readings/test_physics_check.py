"""Headers propose what a column holds, and its values decide. No capacity or position is needed."""

import numpy as np
import pandas as pd
import pytest

from pvfleet.errors import InputError
from tests.ingest.plant import assert_same, local, power, said, site, stored, truth

WHOLE = truth()
KW = WHOLE.AC_power
HOUR = local(KW).index.hour.to_numpy()
LOAD_KW = pd.Series(0.3 + 2.0 * np.isin(HOUR, (6, 7, 19, 20)) + WHOLE.Wind_speed / 20).round(2)
WITH_BATTERY = KW * 0.7 + 0.5 * (KW == 0)
UNKNOWN = [site(place={"timezone": "Europe/Berlin"}, capacity_kw=None)]
NO_CAPACITY = [site(capacity_kw=None)]


def table(**columns):
    return local(pd.DataFrame(columns))


@pytest.mark.parametrize("header", ["AC_power", "Power", "Output (kW)"])
@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize(
    ("values", "seen"),
    [
        (WHOLE.Module_temp + 10, "never falls near zero, staying between 2"),
        (WHOLE.Wind_speed + 228, "never falls near zero, staying between 22"),
        (LOAD_KW, "does not follow the day"),
    ],
)
def test_what_is_not_like_sunlight_is_refused_as_output(load, header, days, values, seen):
    with pytest.raises(InputError, match=f"headed as output, but it {seen}"):
        load(table(**{header: values[: 96 * days]}), sites=UNKNOWN)


def test_a_temperature_logged_only_by_day_is_refused_too(load):
    with pytest.raises(InputError, match="never falls near zero"):
        load(table(Power=(WHOLE.Module_temp + 10)[KW > 0]), sites=UNKNOWN)


def test_a_column_that_fails_gives_way_to_one_that_passes(load):
    result = load(table(**{"AC power": WHOLE.Module_temp + 10, "PV (kW)": KW}), sites=UNKNOWN)
    assert_same(stored(result), power())
    assert said(result, "Left out 'AC power' as no solar output, since it never falls")


def test_one_inverter_that_fails_is_not_replaced_by_another(load):
    rows = table(INV1=KW, INV2=WHOLE.Module_temp + 10)
    with pytest.raises(InputError, match="column 'INV2': it is headed as output"):
        load(rows, "north.csv", [site(inverters=["INV1", "INV2"])])


def test_a_batterys_output_is_stored_and_says_so(load):
    result = load(table(AC_power=WITH_BATTERY), sites=UNKNOWN)
    assert_same(stored(result), WITH_BATTERY.to_frame())
    assert said(result, "also runs at night. It is taken to pass through a battery")


def test_output_that_follows_a_load_needs_a_battery_or_a_mapping(load):
    beside = load(table(AC_power=LOAD_KW, Battery_SOC=KW * 9))
    stated = load(table(AC_power=LOAD_KW), mapping='[columns.AC_power]\nquantity = "ac_power"')
    assert said(beside, "battery")
    assert said(stated, "is stored, although it does not follow the day")


def test_the_arrays_power_is_preferred_to_what_passed_a_battery(load):
    assert_same(stored(load(table(**{"Pac (kW)": WITH_BATTERY, "PV (kW)": KW}))), power())


def test_a_stopped_inverters_noise_is_stored(load):
    result = load(table(AC_power=WHOLE.Wind_speed / 1000 + 0.01))
    assert said(result, "seems to have stood still")


def test_the_midnight_sun_is_no_fault(load):
    place = {"timezone": "Arctic/Longyearbyen", "latitude": 78.2, "longitude": 15.6}
    result = load(truth(place=place), sites=[site(place=place)])
    assert_same(stored(result), truth(place=place))


def test_one_day_on_the_wrong_clock_is_refused(load):
    with pytest.raises(InputError, match="falls at night"):
        load(local(power(days=2), "Asia/Tokyo"))


def test_import_that_follows_the_sun_is_output(load):
    result = load(table(**{"Import power (kW)": KW, "Reactive power": KW / 9}))
    assert_same(stored(result), power())
    assert said(result, "headed as import")


def test_import_from_the_grid_is_not(load):
    with pytest.raises(InputError, match="headed as import, and it does not follow the day"):
        load(table(**{"Import power (kW)": LOAD_KW}))


@pytest.mark.parametrize(
    "columns", [{"Ppv (kW)": KW, "Ppv1 (kW)": KW / 3}, {"PV1 (kW)": KW / 4, "PV2 (kW)": KW * 0.75}]
)
def test_the_arrays_power_stands_in_where_no_column_holds_ac(load, columns):
    result = load(table(**columns, Load=LOAD_KW))
    assert_same(stored(result), power())
    assert said(result, "what the array gave the inverter")


@pytest.mark.parametrize("dark", [0.0, -1.0, (WHOLE.Wind_speed / 5).round(1)])
def test_a_sensor_that_is_dark_throughout_is_no_sensor(load, dark):
    result = load(table(AC_power=KW, POA=dark), sites=UNKNOWN)
    assert_same(stored(result), power())
    assert said(result, "Left out 'POA' as no sensor")


def test_a_night_alone_is_stored(load):
    assert_same(stored(load(local(WHOLE[:12]))), WHOLE[:12])


def test_a_temperature_is_refused_as_irradiance(load):
    with pytest.raises(InputError, match="headed as irradiance, but it never falls near zero"):
        load(table(AC_power=KW, POA=WHOLE.Module_temp + 10), sites=UNKNOWN)


def test_sensors_in_rows_are_merged_like_those_in_columns(load):
    sensors = {"a": WHOLE.POA, "b": WHOLE.POA * 1.02, "c": WHOLE.POA * 0.9, "d": WHOLE.POA / 50}
    wide = load(table(**{f"POA {name}": poa for name, poa in sensors.items()}), "north.csv")
    rows = pd.concat(table(POA=poa).assign(device=f"Met {name}") for name, poa in sensors.items())
    long = load(rows, "north.csv")
    assert_same(stored(long, None), stored(wide, None))
    assert long.unmatched == ()


@pytest.mark.parametrize("header", ["Wind_X", "Wind east"])
def test_a_component_of_the_wind_is_no_speed(load, header):
    rows = table(**{"Wind speed": WHOLE.Wind_speed, header: WHOLE.Wind_speed - 4})
    assert_same(stored(load(rows, "north.csv"), None), WHOLE[["Wind_speed"]])


COUNTER_KWH = (5000 + KW.shift(fill_value=0).cumsum() / 4).round(3)


@pytest.mark.parametrize("counter", ["Total energy (kWh)", "Total energy"])
def test_a_counter_gives_the_unit(load, counter):
    result = load(table(**{"Power": KW * 1000, counter: COUNTER_KWH}), sites=UNKNOWN)
    assert_same(stored(result), power())
    assert said(result, "is taken as W, by the file's counter")


@pytest.mark.parametrize("factor", [0.5, 1000])
def test_power_that_disagrees_with_the_counter_is_refused(load, factor):
    rows = table(**{"Power (kW)": KW * factor, "Total energy (kWh)": COUNTER_KWH})
    with pytest.raises(InputError, match=r"times what 'Total energy \(kWh\)' counts"):
        load(rows, sites=UNKNOWN)
    stated = load(rows, sites=UNKNOWN, mapping='[columns."Power (kW)"]\nquantity = "ac_power"')
    assert said(stated, "Check 'Power (kW)': it adds up to")


def test_the_counter_picks_among_columns_of_power(load):
    rows = table(**{"Pac (kW)": KW / 2, "Power (kW)": KW, "Total energy (kWh)": COUNTER_KWH})
    assert_same(stored(load(rows)), power())


def test_watts_or_kilowatts_cannot_be_told_with_nothing_to_go_by(load):
    with pytest.raises(
        InputError, match=r"could be in kW or in W\. Register the inverter's capacity"
    ):
        load(table(Power=KW * 1000), sites=NO_CAPACITY)


@pytest.mark.parametrize(("hours", "kind"), [(1, "power"), (0.25, "the energy of each interval")])
def test_the_capacity_tells_power_from_energy(load, hours, kind):
    result = load(table(Production=power(days=15).AC_power * hours))
    assert_same(stored(result), power(days=15))
    assert said(result, f"is taken as {kind}")


def test_a_dim_season_does_not_pass_for_energy(load):
    with pytest.raises(InputError, match="could be power or the energy"):
        load(table(Production=power("2021-12-10", days=15).AC_power))


@pytest.mark.parametrize(("unit", "per_kwh"), [("Ws", 3.6e6), ("kJ", 3600), ("W min", 60_000)])
def test_energy_may_be_in_any_unit_of_power_and_time(load, unit, per_kwh):
    assert_same(stored(load(table(**{f"Energy [{unit}]": KW / 4 * per_kwh}))), power())


def test_ws_alone_is_still_wind(load):
    assert_same(
        stored(load(table(AC_power=KW, WS=WHOLE.Wind_speed))), WHOLE[["AC_power", "Wind_speed"]]
    )


def test_a_battery_that_is_empty_by_midnight_still_gives_way_to_the_array(load):
    evening = KW * 0.8 + 2.0 * (HOUR >= 22)
    assert_same(stored(load(table(**{"Pac (kW)": evening, "PV (kW)": KW, "SOC": KW}))), power())


def test_one_phase_is_never_left_out_of_the_sum(load):
    phases = {"Pac L1 (kW)": KW / 3 + 0.3, "Pac L2 (kW)": KW / 2, "Pac L3 (kW)": KW / 6}
    assert_same(stored(load(table(**phases))), power() + 0.3)


def test_a_meter_that_runs_back_a_little_at_night_is_a_counter(load):
    meter = (5000 + (KW - 0.002).shift(fill_value=0).cumsum() / 4).round(5)
    assert stored(load(table(AC_energy=meter))).AC_power.sum() == pytest.approx(KW.sum(), rel=0.002)


def test_production_among_unknown_words_is_output_if_the_values_agree(load):
    assert_same(stored(load(table(**{"sensor.acme_4823_production_xy": KW * 1000}))), power())
    with pytest.raises(InputError, match="does not follow the day"):
        load(table(**{"sensor.acme_4823_production_xy": LOAD_KW}))
