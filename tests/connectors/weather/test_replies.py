"""What the connectors make of the stand-in's replies, of recorded ones and of faulty ones."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import sun_rise_set_transit_spa

from pvfleet.connectors.weather import SERVICES
from pvfleet.connectors.weather.errors import WeatherError
from pvfleet.connectors.weather.nasa_power import NasaPower
from pvfleet.connectors.weather.open_meteo import OpenMeteo
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import WeatherCell
from pvfleet.settings import Settings
from tests.support.weather import WIND_M_S

DAY = date(2023, 11, 3)  # The sun is 16 minutes ahead of the clock.


def hourly(weather, channel):
    starts = weather.days.astype("M8[h]")[:, None] + np.arange(24)
    index = pd.DatetimeIndex(starts.ravel(), tz="UTC")
    return pd.Series(weather.channels[channel].ravel(), index, dtype=float)


def minutes_from_solar_noon(weather, day, latitude, longitude):
    days = pd.DatetimeIndex([day], tz="UTC")
    [noon] = sun_rise_set_transit_spa(days, latitude, longitude)["transit"]
    ghi = hourly(weather, Channel.GHI).dropna()
    minutes = (ghi.index - noon) / pd.Timedelta(minutes=1) + 30
    that_day = abs(minutes) < 12 * 60
    return np.average(minutes[that_day], weights=ghi[that_day])


def fetch(name, first=DAY, last=DAY, position=(48.0, 11.5)):
    return SERVICES[name](Settings()).fetch(WeatherCell(name, *position), first, last)


def open_meteo_reply(unit="W/m²", times=(3600, 7200, 10800, 14400), **hourly):
    units = {"time": "unixtime"} | dict.fromkeys(hourly, unit)
    reply = {"utc_offset_seconds": 0, "hourly_units": units, "hourly": {"time": times, **hourly}}
    return json.dumps(reply).encode()


def nasa_reply(values, unit="Wh/m^2", **header):
    by_hour = {f"19700101{hour:02}": value for hour, value in enumerate(values)}
    reply = {
        "header": {"fill_value": -999.0, "time_standard": "UTC"} | header,
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": unit}},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": by_hour}},
    }
    return json.dumps(reply).encode()


@pytest.mark.parametrize("name", SERVICES)
@pytest.mark.parametrize("position", [(48.0, 11.5), (36.0, -115.0), (-35.0, 138.5)])
def test_a_clear_day_is_centred_on_solar_noon(services, name, position):
    weather = fetch(name, date(2023, 11, 2), date(2023, 11, 4), position)
    assert abs(minutes_from_solar_noon(weather, DAY, *position)) < 10


def test_both_services_give_the_same_means_for_every_hour_of_a_day(services):
    days = np.array([DAY], "M8[D]")
    first, second = map(fetch, SERVICES)
    assert first.grid(Channel.GHI, days) == pytest.approx(second.grid(Channel.GHI, days), abs=0.01)
    for weather in (first, second):
        # The air is 8 °C at 00:00, 20 °C at 12:00 and 8 °C again at 24:00.
        [temperatures] = weather.grid(Channel.AMBIENT_TEMP, days)
        assert temperatures[[0, 11, 12, 23]].tolist() == [8.5, 19.5, 19.5, 8.5]
        assert (weather.grid(Channel.WIND_SPEED, days) == WIND_M_S).all()


def test_the_recorded_reply_of_open_meteo(field_data):
    body = (field_data / "replies/open_meteo_archive.json").read_bytes()
    weather, recorded = OpenMeteo.parse(body), json.loads(body)["hourly"]
    assert set(weather.channels) == {Channel.AMBIENT_TEMP, Channel.WIND_SPEED}
    air = hourly(weather, Channel.AMBIENT_TEMP).dropna()
    # It starts at midnight in Adelaide, whose 9:30 the server reads as nine hours.
    assert air.index[0] == pd.Timestamp("2025-01-09 15:00Z")
    instants = pd.Series(recorded["temperature_2m"])
    assert air.tolist() == pytest.approx(instants.rolling(2).mean()[1:].tolist())


def test_the_recorded_hours_of_nasa_power_are_centred_on_solar_noon(field_data):
    weather = NasaPower.parse((field_data / "replies/nasa_power_hourly_sam.csv").read_bytes())
    at_local_eleven = [hourly(weather, c)["2001-01-01 19:00Z"] for c in weather.channels]
    assert at_local_eleven == pytest.approx([497.164, 15.264, 2.144])
    for day in ("2001-01-02", "2001-01-03"):  # The first day has clouds.
        assert abs(minutes_from_solar_noon(weather, day, 33.62, -114.59)) < 10


def test_the_recorded_daily_reply_of_nasa_power_is_read_only_if_given_hours(field_data):
    body = (field_data / "replies/nasa_power_daily_utc.csv").read_bytes()
    with pytest.raises(WeatherError, match="must name the hourly API"):
        NasaPower.parse(body)
    with_hours = body.replace(b"DY,", b"DY,HR,").replace(b"1983,1,1,", b"1983,1,1,7,")
    weather = NasaPower.parse(with_hours + b"\n1983,1,1,8,-999,0,0,0,2.5\n")
    air = hourly(weather, Channel.AMBIENT_TEMP).dropna()
    assert air.to_dict() == {pd.Timestamp("1983-01-01 07:00Z"): pytest.approx(-24.36)}
    assert hourly(weather, Channel.WIND_SPEED).dropna().tolist() == pytest.approx([1.93, 2.5])


def test_nulls_fill_values_and_impossible_values_are_missing():
    for weather in (
        OpenMeteo.parse(open_meteo_reply(shortwave_radiation=[None, 1500, -0.2, 700])),
        NasaPower.parse(nasa_reply([-999, float("inf"), -0.2, 700])),
        NasaPower.parse(nasa_reply([-99, None, 0, 700], fill_value=-99)),
    ):
        assert list(weather.channels) == [Channel.GHI]
        np.testing.assert_equal(weather.channels[Channel.GHI][0, :4], [np.nan, np.nan, 0, 700])


def test_instants_are_not_averaged_with_an_impossible_value_or_across_a_gap():
    times = [3600 * hour for hour in (0, 1, 2, 3, 5)]
    weather = OpenMeteo.parse(open_meteo_reply("°C", times, temperature_2m=[99, 10, 12, 14, 16]))
    air = weather.channels[Channel.AMBIENT_TEMP]
    np.testing.assert_equal(air[0, :5], [np.nan, 11, 13, np.nan, np.nan])


def test_a_variable_with_no_value_needs_no_unit():
    weather = OpenMeteo.parse(open_meteo_reply("undefined", shortwave_radiation=[None] * 4))
    assert np.isnan(weather.channels[Channel.GHI]).all()


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("open-meteo", open_meteo_reply("km/h", wind_speed_10m=[1, 2, 3, 4]), "another unit"),
        ("open-meteo", open_meteo_reply("K", temperature_2m=[280] * 4), "another unit"),
        ("nasa-power", nasa_reply([1.2], "MJ/hr"), "another unit than Wh/m"),
        ("nasa-power", nasa_reply([500], time_standard="LST"), "another time than UTC"),
        ("open-meteo", open_meteo_reply(shortwave_radiation=[1]), "not its hourly"),
        ("open-meteo", open_meteo_reply(shortwave_radiation=["a"] * 4), "not its hourly"),
        ("open-meteo", open_meteo_reply(times=[0, 900], shortwave_radiation=[1, 2]), "not its"),
        ("open-meteo", open_meteo_reply(times=[0, 0], shortwave_radiation=[1, 2]), "not its"),
        ("open-meteo", b"<html>Sign in to this network</html>", "Check PVFLEET_OPEN_METEO_URL"),
        ("nasa-power", b"[]", "Check PVFLEET_NASA_POWER_URL"),
        ("nasa-power", b"\xff", "not its hourly"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_reply_that_could_give_wrong_numbers_is_refused(services, name, body, cause):
    services.script = [(200, body)]
    with pytest.raises(WeatherError, match=cause):
        fetch(name)
