"""Columns that resemble an inverter's output or its weather, and are not."""

import json

import pandas as pd
import pytest

from pvfleet.errors import InputError
from tests.ingest.plant import assert_same, local, power, said, site, stamped, stored, truth

TRUE = truth(days=4)
KW = TRUE.AC_power
HOURLY = TRUE.resample("h").mean()
FILLED = TRUE.resample("h").transform("mean")


def table(columns):
    return local(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Pac{} (kW)", "123"),
        ("AC{} P", "123"),
        ("INV1 Pac{} (kW)", "123"),
        ("Power phase {} (kW)", "123"),
        ("{} phase active power (kW)", "RST"),
        ("Active power kW ({})", "ABC"),
        ("P{} (kW)", "abc"),
        ("ac_power_{}", "abc"),
        ("Active Power {} (kW)", "ABC"),
    ],
)
def test_three_phases_are_summed_however_they_are_labelled(load, header, labels):
    pieces_ = dict(zip(labels, (0.33, 0.33, 0.34), strict=True))
    columns = {header.format(label): KW * share for label, share in pieces_.items()}
    coarse_counter = (KW.cumsum() / 4 + 900).round()
    assert_same(stored(load(table(columns | {"E-Total (kWh)": coarse_counter}))), KW.to_frame())


@pytest.mark.parametrize(
    ("header", "labels"), [("Power {} (kW)", "ABC"), ("Pac{} (kW)", "123"), ("Power L{}", "123")]
)
def test_balanced_phases_are_no_repeats_of_one_another(load, header, labels):
    rows = table({header.format(label): KW / 3 for label in labels})
    assert_same(stored(load(rows)), KW.to_frame())


def test_lettered_columns_are_inverters_where_those_are_so_named(load):
    rows = table({f"Power {name} (kW)": KW / n for n, name in enumerate("ABC", 1)})
    assert_same(stored(load(rows, "north.csv", [site("north", "ABC")]), "C"), KW.to_frame() / 3)


def test_three_numbered_columns_at_a_site_of_three_are_inverters(load):
    rows = table({f"Pac{n} (kW)": KW / n for n in (1, 2, 3)})
    result = load(rows, "north.csv", [site("north", ["east", "south", "west"])])
    assert_same(stored(result, "west"), KW.to_frame() / 3)


def test_two_numbered_parts_of_one_inverter_are_refused_and_not_halved(load):
    with pytest.raises(InputError, match="all that add up to it"):
        load(table({"INV1 Power 1 (kW)": KW * 0.49, "INV1 Power 2 (kW)": KW * 0.51}))


@pytest.mark.parametrize(
    ("output", "other"),
    [
        ("Output power (kW)", "Solar power (kW)"),
        ("Solarproduktion [kW]", "Solarproduktion Tracker 1 [kW]"),
        ("Solar Yield (delta) [kW]", "PV to consumers [kW]"),
        ("Pac (kW)", "PacToUser (kW)"),
        ("Pac (kW)", "Total PCC Active power (kW)"),
        ("有功功率(kW)", "直流功率(kW)"),
        ("Array 1 - 5-Min-Avg kW", "Array 1 - Min kW"),
    ],
)
def test_the_output_is_told_from_its_lookalike(load, output, other):
    assert_same(stored(load(table({other: KW * 1.05, output: KW}))), KW.to_frame())


def test_ac_energy_is_preferred_to_the_arrays_power(load):
    rows = table({"PV Power (kW)": KW * 1.05, "AC Energy (kWh)": KW / 4})
    assert_same(stored(load(rows)), KW.to_frame())


def test_a_column_of_units_gives_the_unit_of_its_neighbour(load):
    assert_same(stored(load(table({"Energy": KW * 1000, "Unit": "W"}))), KW.to_frame())


@pytest.mark.parametrize(
    ("channel", "header", "other"),
    [
        ("POA", "GtiFixedTilt", "GtiTracking"),
        ("POA", "POA front (W/m2)", "POA back (W/m2)"),
        ("POA", "SolIrr", "DaySumIrr"),
        ("POA", "Irradiance (W/m2)", "Net radiation (W/m2)"),
        ("POA", "Irradiance (W/m2)", "LW_IN (W/m2)"),
        ("Wind_speed", "wind_speed_10m", "wind_speed_100m"),
        ("Ambient_temp", "Temp Out", "Hi Temp"),
    ],
)
def test_sensors_of_different_things_are_not_averaged(load, channel, header, other):
    rows = table({other: TRUE[channel] * 1.3, header: TRUE[channel]})
    assert_same(stored(load(rows)), TRUE[[channel]])


def test_a_weather_stations_solar_energy_is_no_output(load):
    rows = table({"solarradiation": TRUE.POA, "solarenergy": TRUE.POA * 0.0009})
    assert list(stored(load(rows))) == ["GHI"]


def test_a_microinverters_irradiation_is_no_irradiance(load):
    rows = table({"P_AC": KW, "YieldDay": KW.cumsum() * 250, "Irradiation": KW * 10})
    assert_same(stored(load(rows)), KW.to_frame())


@pytest.mark.parametrize(
    ("header", "wrong", "right", "words"),
    [
        ("Ambient (°F)", TRUE.Ambient_temp, TRUE.Ambient_temp * 1.8 + 32, "may be in °C"),
        ("Irradiation", TRUE.POA / 12, TRUE.POA, "too dim"),
        ("Wind speed", TRUE.Wind_speed * 3.6, TRUE.Wind_speed, "very strong"),
    ],
)
def test_weather_that_is_implausible_in_its_unit_earns_a_note(load, header, wrong, right, words):
    assert said(load(table({header: wrong})), words)
    assert not said(load(table({header: right})), words)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date,Hour", "%Y-%m-%d,%-H"),
        ("Date,Hour", "%Y-%m-%d 00:00:00,%-H"),
        ("Date,Hour,Minute", "%d.%m.%Y,%-H,%-M"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Time", "%Y%m%d%H"),
        ("Fecha,Hora", lambda time: f"{time:%d/%m/%Y},{time.hour + 1}"),
        ("Year,Month,Day,Hour", lambda time: f"{time:%Y,%m,%d},{time.hour + 1}"),
    ],
)
def test_hours_may_be_plain_numbers_from_0_or_from_1(load, header, spelling):
    rows = stamped(HOURLY[["AC_power"]], spelling).to_csv(header=False).replace('"', "")
    text = f"{header},AC_power\n{rows}"
    result = load(text)
    assert_same(stored(result), FILLED[["AC_power"]])
    assert_same(stored(load(text, mapping=result.mapping_toml)), FILLED[["AC_power"]])


def test_a_25th_hour_is_refused(load):
    rows = "".join(f"2021-10-31,{hour},1\n" for hour in range(1, 26))
    with pytest.raises(InputError, match="counts to 25"):
        load(f"Date,Hour,AC_power\n{rows}")


def test_the_time_column_may_name_its_zone(load):
    rows = local(power(), "Europe/London").rename_axis("timestamp Europe/London (+01:00)")
    assert_same(stored(load(rows)), power())


def test_sunny_portal_labels_the_end(load):
    rows = table({"Power / Mean values [kW]": KW.shift(15, freq="min")})
    assert_same(stored(load(rows)), KW.to_frame())


NASA = "Dates (month/day/year): 06/14/2021 through 06/17/2021 in {}\nLongitude 13.4\nYEAR,MO,DY,HR,"
#: What stands above the rows, their clock, how late they are stamped, and their spelling.
WEATHER_SERVICES = {
    "NASA POWER in UTC": (NASA.format("UTC") + "ALLSKY_SFC_SW_DWN", "UTC", 0, "%Y,%m,%d,%H"),
    "NASA POWER in LST": (NASA.format("LST") + "ALLSKY_SFC_SW_DWN", "Etc/GMT-1", 0, "%Y,%m,%d,%H"),
    "Solargis": ("#Solargis\n#time reference UTC+3\nDate,Time,GHI", "Etc/GMT-3", 30, "%F,%H:%M"),
    "Open-Meteo": (
        "latitude,utc_offset_seconds\n52.5,-3600\n\ntime,shortwave_radiation (W/m²)",
        "Etc/GMT+1",
        60,
        "%FT%H:%M",
    ),
}


@pytest.mark.parametrize("service", WEATHER_SERVICES)
def test_a_weather_services_clock_is_read_from_its_titles(load, service):
    top, zone, offset_min, spelling = WEATHER_SERVICES[service]
    rows = stamped(HOURLY[["POA"]].shift(offset_min, freq="min"), spelling, zone)
    text = f"{top}\n{rows.to_csv(header=False)}".replace('"', "")
    assert_same(stored(load(text)), FILLED.POA.to_frame("GHI"))


def test_dwd_is_in_utc_and_its_humidity_is_no_temperature(load):
    air = HOURLY[["Ambient_temp"]].assign(humidity=HOURLY.Wind_speed + 70).shift(1, freq="h")
    rows = stamped(air, "433;%Y%m%d%H", "UTC").to_csv(header=False, sep=";").replace('"', "")
    result = load(f"STATIONS_ID;MESS_DATUM;TT_TU;RF_TU\n{rows}", "north.txt")
    assert_same(stored(result, None), FILLED[["Ambient_temp"]])


def test_json_may_hold_a_list_per_column(load):
    times = HOURLY.index.shift(1, freq="h").strftime("%FT%H:%M")
    document = {
        "latitude": 52.5,
        "utc_offset_seconds": 0,
        "hourly_units": {"wind_speed_10m": "km/h"},
        "hourly": {"time": list(times), "wind_speed_10m": list(HOURLY.Wind_speed * 3.6)},
    }
    assert_same(stored(load(json.dumps(document))), FILLED[["Wind_speed"]])


@pytest.mark.parametrize(
    ("start", "scale", "offset"), [("2021-06-14", 1, 0), ("2021-01-14", 1.8, 32)]
)
def test_alsoenergys_fahrenheit_is_believed_unless_too_cold(load, start, scale, offset):
    weather = truth(start)[["POA", "Ambient_temp"]]
    weather["Ambient_temp"] -= 15 if offset else 0
    air = weather.Ambient_temp * scale + offset
    result = load(table({"Mast, Sun": weather.POA, "Mast, TempF [°F]": air}))
    assert_same(stored(result), weather)
    assert said(result, "taken as °C") == (not offset)


def test_megawatts_from_an_inverter_of_unknown_capacity_earn_a_note(load):
    result = load(table({"Power (kW)": KW * 80_000}), sites=[site(capacity_kw=None)])
    assert said(result, "no capacity is registered")


def test_a_column_of_months_may_hold_their_names(load):
    rows = stamped(power(), "%Y,%b,%d,%H,%M").to_csv(header=False).replace('"', "")
    assert_same(stored(load(f"Year,Month,Day,Hour,Minute,AC_power\n{rows}")), power())


def test_three_inverters_are_not_summed_as_phases_of_the_one_picked(load):
    rows = table({f"Pac{n} (kW)": KW * (1 - n / 100) for n in (1, 2, 3)})
    with pytest.raises(InputError, match="read as phases, but add up to"):
        load(rows, "north.csv", [site("north", ["east", "south", "west"])], inverter="east")


@pytest.mark.parametrize("code", ["VA.S1", "DC01", "US.MTR"])
def test_a_site_code_before_a_cwru_tag_is_no_word(load, code):
    rows = table({"AMB.TE": TRUE.Ambient_temp, "A.KW.VAL": KW, "B.KW.VAL": KW / 2})
    result = load(rows.add_prefix(f"{code}."), "north.csv", [site("north", ["r7x", "q9z"])])
    assert_same(stored(result, "q9z"), KW.to_frame() / 2)
    assert_same(stored(result, None), TRUE[["Ambient_temp"]])


def test_minutes_beside_hours_from_1_to_24_are_refused(load):
    rows = "".join(f"2021-06-14,{hour},30,1\n" for hour in range(1, 25))
    with pytest.raises(InputError, match="before or after each hour"):
        load(f"Date,Hour,Minute,AC_power\n{rows}")


def test_a_month_that_only_looks_like_a_number_is_refused(load):
    with pytest.raises(InputError):
        load("Year,Month,Day,Hour,AC_power\n2021,6²,14,12,4\n")
