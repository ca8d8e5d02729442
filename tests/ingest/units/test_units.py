import numpy as np
import pandas as pd
import pytest

from pvfleet.errors import InputError
from tests.ingest.plant import assert_same, finer, local, power, said, site, stored, truth


def one_column(header, values):
    return local(values.rename(header).to_frame())


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("AC power (W)", 1000),
        ("Pac [MW]", 0.001),
        ("power_kw", 1),
        ("AC_energy", 0.25),
        ("Energy Wh", 250),
        ("Yield (MWh)", 0.00025),
        ("Power (kWh)", 0.25),
        ("power", 1000),
        ("power", 0.001),
        ("AC_power", 1000),
        ("energy", 250),
    ],
)
def test_output_is_converted_from_a_stated_or_inferred_unit(load, header, factor):
    assert_same(stored(load(one_column(header, power().AC_power * factor))), power())


@pytest.mark.parametrize(
    ("column", "header", "convert"),
    [
        ("Ambient_temp", "Air temp (°F)", lambda c: c * 1.8 + 32),
        ("Ambient_temp", "Ambient_temp", lambda c: c * 1.8 + 32),
        ("Ambient_temp", "T_amb [K]", lambda c: c + 273.15),
        ("Module_temp", "Module_temp", lambda c: c + 273.15),
        ("Wind_speed", "Wind (mph)", lambda m_s: m_s * 3600 / 1609.344),
        ("Wind_speed", "Windgeschwindigkeit km/h", lambda m_s: m_s * 3.6),
        ("POA", "POA (kW/m²)", lambda w: w / 1000),
        ("POA", "POA", lambda w: w / 1000),
        ("POA", "POA insolation (Wh/m2)", lambda w: w / 4),
    ],
)
def test_weather_is_converted_from_a_stated_or_inferred_unit(load, column, header, convert):
    assert_same(stored(load(one_column(header, convert(truth()[column])))), truth()[[column]])


def test_cool_modules_follow_the_air_into_fahrenheit(load):
    expected = truth()[["Ambient_temp"]].assign(Module_temp=lambda rows: rows.Ambient_temp + 1)
    assert_same(stored(load(local(expected * 1.8 + 32))), expected)


def test_a_winter_that_may_be_in_fahrenheit_earns_a_note(load):
    assert said(load(local(truth("2021-01-14")[["Ambient_temp"]] + 22)), "too warm for the season")


def test_units_may_stand_in_a_row_of_their_own(load):
    rows = local(truth())[["AC_power", "Wind_speed"]] * [1000, 3.6]
    text = "Time,Power,Wind\n,W,km/h\n" + rows.to_csv(header=False)
    assert_same(stored(load(text)), truth()[["AC_power", "Wind_speed"]])


def test_units_may_follow_each_number(load):
    rows = local(power()).map(lambda kw: f"{kw * 1000:,.0f} W").set_axis(["Output"], axis=1)
    assert_same(stored(load(rows)), power())


@pytest.mark.parametrize("header", ["AC_power", "Power (W)", "Power (kW)"])
def test_cells_may_switch_between_units(load, header):
    rows = local(power()).map(lambda kw: f"{kw:.3f} kW" if kw > 1 else f"{kw * 1000:.0f} W")
    assert_same(stored(load(rows.set_axis([header], axis=1))), power())


def test_cells_that_switch_between_power_and_energy_are_refused(load):
    rows = local(power()).map(lambda kw: f"{kw:.2f} kW" if kw > 1 else f"{kw * 250:.0f} Wh")
    with pytest.raises(InputError, match="another decimal mark or unit"):
        load(rows)


@pytest.mark.parametrize(("header", "factor", "unit"), [("P (kW)", 1000, "W"), ("P (W)", 1, "kW")])
def test_a_unit_1000_times_off_is_refused_until_a_mapping_corrects_it(load, header, factor, unit):
    rows = one_column(header, power().AC_power * factor)
    with pytest.raises(InputError, match=r"INV1.csv, column 'P .*times the capacity of 10 kW"):
        load(rows)
    assert_same(stored(load(rows, mapping=f'[columns."{header}"]\nunit = "{unit}"')), power())


@pytest.mark.parametrize(
    ("header", "column", "factor"),
    [("POA (W/m2)", "POA", 0.001), ("POA (kW/m2)", "POA", 1), ("Air temp [K]", "Ambient_temp", 1)],
)
def test_a_weather_unit_that_cannot_be_is_refused(load, header, column, factor):
    with pytest.raises(InputError, match="Set the column's unit"):
        load(one_column(header, truth()[column] * factor))


def test_a_unit_that_changes_within_the_file_is_refused(load):
    values = power(days=40).AC_power
    values.iloc[: 20 * 96] *= 1000
    with pytest.raises(InputError, match="its unit seems to change"):
        load(one_column("Power", values))


def test_a_peak_that_fits_the_capacity_in_no_unit_is_refused(load):
    with pytest.raises(InputError, match="fits the capacity of 10 kW in none"):
        load(one_column("Power", power().AC_power * 10))


def test_an_array_under_snow_keeps_the_standard_unit(load):
    assert_same(stored(load(local(power() / 400))), power() / 400, tolerance=1e-6)


def test_a_single_night_of_standby_draw_is_not_mistaken_for_kilowatts(load):
    night = power("2021-01-14")[:20] - 0.002
    assert_same(stored(load(one_column("Power", night.AC_power * 1000))), night, tolerance=1e-6)


def test_without_a_capacity_or_unit_kilowatts_are_assumed_aloud(load):
    result = load(one_column("Power", power().AC_power), sites=[site(capacity_kw=None)])
    assert_same(stored(result), power())
    assert said(result, "taken as kW")


def counter(kw):
    """The energy made before each row's timestamp."""
    return kw.shift(fill_value=0).cumsum() / 4


@pytest.mark.parametrize("header", ["Total yield (kWh)", "Energy (kWh)", "AC_energy", "Production"])
def test_a_lifetime_counter_becomes_its_differences(load, header):
    result = load(one_column(header, 81_234 + counter(power().AC_power)))
    assert_same(stored(result), power()[:-1])
    assert said(result, "is a counter")


def test_a_daily_counter_restarts_each_midnight(load):
    daily = power().AC_power.groupby(local(power()).index.date).transform(counter)
    assert_same(stored(load(one_column("Energy (Wh)", daily * 1000))), power()[:-1])


def test_resets_gaps_and_dropouts_of_a_counter_make_no_spike(load):
    level = 500 + counter(power().AC_power)
    level.iloc[50:] -= level.iloc[50]
    level.iloc[135:138] = 0
    level.iloc[150:160] = np.nan
    level.iloc[240:] += 70_000
    found = stored(load(one_column("E-Total (kWh)", level))).AC_power
    sound = found.drop(power().index[135:137])
    np.testing.assert_allclose(sound, power().AC_power[sound.index], atol=1e-3)
    assert len(found) > 270


def test_energy_per_interval_is_not_a_counter_whatever_its_name(load):
    assert_same(stored(load(one_column("Total energy (kWh)", power().AC_power / 4))), power())


def test_energy_logged_less_often_than_the_rows_spans_its_whole_interval(load):
    rows = finer(truth()[["POA"]], 5).assign(AC_energy=power().AC_power / 4)
    assert_same(stored(load(local(rows))), truth()[["AC_power", "POA"]])


def test_production_with_no_unit_or_capacity_is_refused_as_it_could_be_either(load):
    with pytest.raises(InputError, match="could be power or the energy"):
        load(one_column("Production", power().AC_power), sites=[site(capacity_kw=None)])


def test_of_power_and_energy_the_note_says_which_is_used(load):
    result = load(local(power().assign(AC_energy=power().AC_power / 4.1)))
    assert_same(stored(result), power())
    assert said(result, "taken from the power in 'AC_power', not 'AC_energy'")


def test_energy_is_used_where_the_power_column_is_empty(load):
    assert_same(
        stored(load(local(power().assign(AC_energy=power().AC_power / 4, AC_power=np.nan)))),
        power(),
    )


@pytest.mark.parametrize(
    "blank", ["-9999", "-99.9", "-999.0", "NAN", "#N/A", "--", "", " ", "inf", "error"]
)
def test_a_missing_value_is_never_zero(load, blank):
    rows, expected = local(truth()).astype(str), truth()
    rows.iloc[45:50], expected.iloc[45:50] = blank, np.nan
    assert_same(stored(load(rows)), expected)


def test_a_mapping_may_name_more_missing_values(load):
    rows, expected = local(power()), power()
    rows.iloc[45], expected.iloc[45] = 8.888, np.nan
    assert_same(stored(load(rows, mapping="missing = [8.888]")), expected)


def test_night_rows_may_be_left_out(load):
    days = truth().query("AC_power > 0")
    assert_same(stored(load(local(days))), days)


def test_generation_logged_as_negative_is_turned(load):
    result = load(local(-power()))
    assert_same(stored(result), power())
    assert said(result, "its sign is turned")


def test_the_draw_of_an_inverter_that_is_down_stays_negative(load):
    draw = -0.02 - power() / 300
    assert_same(stored(load(one_column("P (kW)", draw.AC_power))), draw)


@pytest.mark.parametrize("dead", [0.0, np.nan, 1234.0])
def test_one_dead_irradiance_sensor_does_no_harm(load, dead):
    rows = pd.DataFrame({"POA 1": truth().POA, "POA 2": truth().POA})
    rows.iloc[96 + 8 : 192 + 8, 0] = dead
    assert_same(stored(load(local(rows))), truth()[["POA"]])


@pytest.mark.parametrize("dead", [0.0, -40.0, 850.0])
def test_one_dead_temperature_sensor_does_no_harm(load, dead):
    rows = pd.DataFrame({"Tmod1": truth().Module_temp, "Tmod2": truth().Module_temp})
    rows.iloc[150:, 1] = dead
    assert_same(stored(load(local(rows))), truth()[["Module_temp"]])


DECOYS = [
    *("PV1 Power (W)", "Available power", "Energy received (kWh)", "Wind chill", "Last (W)"),
    *("DC power (kW)", "Pdc", "Reactive power (kvar)", "Apparent power", "Grid import (kW)"),
    *("Battery power (kW)", "Meter power (kW)", "Consumption (kWh)", "Power factor", "Load (W)"),
    *("Expected power (kW)", "Max power (kW)", "Netzbezug (W)", "Consumo (kWh)", "Pool (W)"),
    *("Specific yield (kWh/kWp)", "Inverter temp", "Wind direction", "DNI", "Wind gust", "P (%)"),
]


def test_other_powers_beside_ac_power_are_left_alone(load):
    decoys = pd.DataFrame({name: power().AC_power * (1.2 + n) for n, name in enumerate(DECOYS)})
    result = load(local(decoys.assign(Power=power().AC_power)))
    assert_same(stored(result), power())
    assert [column.header for column in result.columns if column.quantity] == ["Timestamp", "Power"]


@pytest.mark.parametrize("header", ["DC power (kW)", "Meter power (kW)", "Grid export (kWh)"])
def test_other_powers_are_not_output_even_when_alone(load, header):
    with pytest.raises(InputError, match="no column reads as AC power"):
        load(one_column(header, power().AC_power))


def test_a_mapping_may_make_a_meter_the_output(load):
    rows = one_column("Meter (kW)", power().AC_power)
    result = load(rows, mapping='[columns."Meter (kW)"]\nquantity = "ac_power"')
    assert_same(stored(result), power())


def test_phases_are_summed_when_there_is_no_total(load):
    pieces_ = {"Power L1 (kW)": 0.3, "Power L2 (kW)": 0.3, "Power L3 (kW)": 0.4}
    phases = pd.DataFrame({name: power().AC_power * share for name, share in pieces_.items()})
    assert_same(stored(load(local(phases))), power())


def test_a_morning_of_rising_energy_is_no_counter(load):
    minutes = pd.date_range("2021-06-14 05:00Z", periods=180, freq="min")
    kw = pd.Series(np.linspace(1, 6, 180), minutes)
    assert stored(load(one_column("AC_energy", kw / 60))).AC_power.mean() == pytest.approx(3.5)


def test_daily_rows_before_finer_ones_are_set_aside(load):
    energy = local(power(days=10)).set_axis(["AC_energy"], axis=1) / 4
    result = load(pd.concat([energy[: 7 * 96].resample("D").sum(), energy[7 * 96 :]]))
    assert_same(stored(result), power(days=10)[7 * 96 :])
    assert said(result, "7 rows spaced more than an hour apart")


def test_a_missing_month_and_stubs_of_months_load_as_they_are(load):
    expected = pd.concat([truth("2021-04-29", 2), truth("2021-06-01", 2)])
    assert_same(stored(load(local(expected))), expected)


@pytest.mark.parametrize(
    "headers",
    [
        "Zeitstempel;Wirkleistung (kW);Einstrahlung Modulebene;"
        "Außentemperatur;Modultemperatur;Wind",
        "Fecha;Potencia activa;Irradiancia en el plano;"
        "Temp. ambiente;Temp. del módulo;Velocidad del viento",
        "Horodatage;Puissance;Éclairement incliné;"
        "Température ambiante;Température des panneaux;Vitesse du vent",
        "Data;Potenza attiva;Irraggiamento sul piano;"
        "Temperatura aria;Temperatura moduli;Velocità vento",
        "Tijdstip;Vermogen;Instraling vlak;Buitentemperatuur;Paneeltemperatuur;Windsnelheid",
        "Horário;Potência ativa;Irradiância no plano;"
        "Temperatura do ar;Temperatura do painel;Velocidade do vento",
        "measured_at;ac_power_kw;poa_w_m2;ambient_temp_c;module_temp_c;wind_speed_m_s",
        "TIME;ACPOWER;POAIRRADIANCE;AMBIENTTEMP;MODULETEMP;WINDSPEED",
    ],
    ids=lambda headers: headers[:8],
)
def test_headers_are_recognised_in_seven_languages(load, headers):
    text = f"{headers}\n{local(truth()).to_csv(sep=';', header=False)}"
    assert_same(stored(load(text)), truth())


def test_an_unknown_devices_power_that_does_not_follow_the_sun_is_refused(load):
    with pytest.raises(InputError, match="does not follow the day, so it is no solar output"):
        load(one_column("Boiler power (kW)", truth().Wind_speed))


def test_an_error_code_is_not_averaged_into_the_weather(load):
    rows = local(finer(truth()[["POA"]], 1))
    rows.iloc[700] = 9999
    assert_same(stored(load(rows)), truth()[["POA"]])


def test_a_season_of_standby_draw_keeps_the_standard_unit(load):
    idle = truth(days=70)[["Wind_speed"]].set_axis(["AC_power"], axis=1) / 1000
    assert_same(stored(load(idle)), idle, tolerance=1e-6)
