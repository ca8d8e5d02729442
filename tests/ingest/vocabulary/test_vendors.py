"""Made-up readings in the layouts of portals and loggers."""

import json

import pandas as pd
import pytest

from tests.ingest.plant import assert_same, finer, local, power, site, stamped, stored, truth

KW = finer(power(), 5).AC_power
COUNTER = KW.shift(fill_value=0).cumsum() / 12
PAIR = [site("north", ["INV2", "INV1"])]


def body(columns, spelling, *, zone="Europe/Berlin", **options):
    rows = stamped(pd.DataFrame(dict(enumerate(columns))), spelling, zone)
    return rows.round(5).to_csv(header=False, **options).replace('"', "")


def ending(values):
    return values.shift(5, freq="min")


WH = KW * 1000 / 12
#: A header, the columns under it, and how each row starts.
ONE_INVERTER = {
    "Fronius energy balance": (
        "Datum und Uhrzeit,Direkt verbraucht,Energie ins Netz eingespeist,PV Produktion,"
        "Energie Wattpilot\n[dd.MM.yyyy HH:mm],[Wh],[Wh],[Wh],[Wh]",
        [WH * 0.2, WH * 0.7, WH, WH * 0.1],
        "%d.%m.%Y %H:%M",
    ),
    "Fronius by device": (
        "Date and time,Energy | Symo 10.0-3-M (1),Voltage AC L1 | Symo 10.0-3-M (1),PV production\n"
        "[dd.MM.yyyy HH:mm],[Wh],[V],[Wh]",
        [WH, KW + 230, WH],
        "%d.%m.%Y %H:%M",
    ),
    "Huawei plant report": (
        "Plant Report_north\nStatistical Period,Theoretical Yield (kWh),PV Yield (kWh),"
        "Inverter Yield (kWh),Total Yield (kWh),Export (kWh),Loss Due to Export Limitation (kWh)",
        [KW / 9, KW / 10, KW / 12, COUNTER + 900, KW / 20, KW * 0],
        "%Y-%m-%d %H:%M:%S DST",
    ),
    "Growatt": (
        "Serial number,Time,Status,Ppv(W),Vpv1(V),Pac(W),PacR(W),PacS(W),EacToday(kWh),INVTemp(℃)",
        [KW * 1040, KW + 300, KW * 1000, KW * 500, KW * 500, COUNTER.round(1), KW + 30],
        "QX7700123,%Y-%m-%d %H:%M:%S,Normal",
    ),
    "SolarEdge": (
        "Time,Consumption (W),System Production (W),Export (W),Solar Production (W)",
        [KW + 400, KW * 1000, KW * 600, KW * 1200],
        "%m/%d/%Y %H:%M",
    ),
    "PVOutput": (
        "Date,Time,Energy Generation,Energy Efficiency,Instantaneous Power,Normalised Output,"
        "Power Consumption,Temperature",
        [COUNTER * 1000, COUNTER / 10, KW * 1000, KW / 10, KW + 300, KW + 35],
        "%Y%m%d,%H:%M",
    ),
}


@pytest.mark.parametrize("vendor", ONE_INVERTER)
def test_the_output_is_found_among_a_vendors_other_columns(load, vendor):
    header, columns, start = ONE_INVERTER[vendor]
    assert_same(stored(load(f"{header}\n{body(columns, start)}")), power())


def test_sma_sunny_explorer_names_inverters_by_serial_and_labels_the_end(load):
    header = (
        "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma\n\n"
        ";SN: 2100000001;SN: 2100000001;SN: 2100000002;SN: 2100000002\n"
        + ";SB 10000TL-20"
        * 4
        + "\n;2100000001;2100000001;2100000002;2100000002\n;Gesamtertrag;Leistung;Gesamtertrag;"
        "Leistung\n;Counter;Analog;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW;kWh;kW\n"
    )
    columns = map(ending, [COUNTER, KW, COUNTER / 2, KW / 2])
    text = header + body(columns, "%d.%m.%Y %H:%M:%S", sep=";", decimal=",")
    for names in (["2100000002", "2100000001"], ["first", "second"]):
        result = load(text.encode("utf-16-le"), "north.csv", [site("north", names)])
        assert_same(stored(result, max(names)), power() / 2)


def test_solar_log_repeats_a_block_of_columns_an_inverter(load):
    watts = (KW * 1000).round()[::-1]
    columns = [
        1,
        watts,
        COUNTER[::-1] * 1000,
        watts * 1.1,
        2,
        watts / 2,
        COUNTER[::-1] * 500,
        watts,
    ]
    rows = stamped(pd.DataFrame(dict(enumerate(columns))), "%d.%m.%y;%H:%M:%S")
    text = "#Date;Time" + ";INV;Pac;DaySum;Pdc1" * 2 + "\n"
    result = load(text + rows.to_csv(sep=";", header=False).replace('"', ""), "north.csv", PAIR)
    assert_same(stored(result, "INV1"), power())
    assert_same(stored(result, "INV2"), power() / 2)


def test_huawei_device_history_is_long_and_names_devices_by_their_path(load):
    header = "Site Name,ManageObject,Start Time,Active power(kW),Total input power(kW)\n"
    rows = [body([KW / n, KW], f"north,Logger-1/INV-{n},%Y-%m-%d %H:%M:%S") for n in (1, 2)]
    result = load(f"Time range:,2021-06-14 00:00:00\n\n{header}{''.join(rows)}", "export.csv", PAIR)
    assert_same(stored(result, "INV2"), power() / 2)


def test_meteocontrol_gives_the_date_once_above_the_rows(load):
    day = truth(days=1)
    text = (
        "[info]\nAnlage=north\nDatum=210614\n\n[messung]\nUhrzeit;Intervall;G_M6;T_U0;T_M1\n"
        ";s;W/m²;°C;°C\n[Start]\n"
    ) + body([day.POA, day.Ambient_temp, day.Module_temp], "%H:%M:%S;900", sep=";")
    assert_same(stored(load(text, "int.txt"), None), day[["POA", "Ambient_temp", "Module_temp"]])


def test_campbell_labels_the_end_and_its_panel_is_no_module(load):
    text = (
        '"TOA5","met","CR1000","1","OS","CPU:a.CR1","2","Min5"\n'
        '"TIMESTAMP","RECORD","SlrW_Avg","PTemp_C_Avg"\n'
        '"TS","RN","W/m^2","Deg C"\n"","","Avg","Avg"\n'
    ) + body(map(ending, [KW * 0 + 7, KW * 100, KW + 20]), "%Y-%m-%d %H:%M:%S")
    assert_same(stored(load(text, "north.dat"), None), power().set_axis(["GHI"], axis=1) * 100)


def hourly(frame):
    return frame.resample("h").mean(), frame.resample("h").transform("mean")


def test_nsrdb_states_its_offset_in_the_titles_and_samples_mid_interval(load):
    rows, expected = hourly(
        truth()[["POA", "Ambient_temp", "Wind_speed"]].rename(columns={"POA": "GHI"})
    )
    rows = rows.shift(30, freq="min")
    text = (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units\n"
        "NSRDB,1234,-,52.5,13.4,0,1,w/m2\n"
        "Year,Month,Day,Hour,Minute,GHI,Clearsky GHI,DNI,Temperature,Dew Point,Wind Speed\n"
    ) + body(
        [rows.GHI, rows.GHI * 2, rows.GHI, rows.Ambient_temp, rows.Wind_speed, rows.Wind_speed],
        "%Y,%-m,%-d,%-H,%-M",
        zone="UTC",
    )
    assert_same(stored(load(text, "north.csv"), None), expected)


def test_pvgis_is_in_utc_with_irradiance_in_parts_and_its_power_is_a_model(load):
    rows, expected = hourly(truth()[["POA", "Ambient_temp"]])
    rows = rows.shift(30, freq="min")
    columns = [rows.POA * 9, rows.POA * 0.7, rows.POA * 0.25, rows.POA * 0.05, rows.Ambient_temp]
    text = (
        "Latitude (decimal degrees):\t52.500\nLongitude (decimal degrees):\t13.400\n"
        "Radiation database:\tPVGIS-SARAH2\n\nSlope: 30 deg. \ntime,P,Gb(i),Gd(i),Gr(i),T2m\n"
        + body(columns, "%Y%m%d:%H%M", zone="UTC")
        + "\nP: PV system power (W)\nT2m: 2-m air temperature (degree Celsius)\n"
    )
    assert_same(stored(load(text, "north.csv"), None), expected)


def test_victrons_flows_add_up_and_are_blank_when_idle(load):
    kwh = local(power()).AC_power / 4
    flows = {"PV to battery": kwh.where(kwh > 1) / 2, "PV to grid": kwh.where(kwh > 1) / 2}
    flows |= {"PV to consumers": kwh.where(kwh.between(1e-9, 1)), "Gas": None}
    assert_same(stored(load(pd.DataFrame({"Solar Yield (delta)": None, **flows}))), power())


def test_fronius_counts_seconds_from_the_start_of_its_archive(load):
    values = {900 * n: kw * 250 for n, kw in enumerate(power().AC_power, 1)}
    channel = {"EnergyReal_WAC_Sum_Produced": {"Unit": "Wh", "Values": values}}
    device = {"Data": channel, "Start": "2021-06-14T00:00:00+02:00"}
    assert_same(stored(load(json.dumps({"Body": {"Data": {"inverter/1": device}}}))), power())
