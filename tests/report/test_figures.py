import base64
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pvfleet.model.channels import Channel
from pvfleet.model.energy_sums import EnergySums
from pvfleet.model.readings import Readings
from pvfleet.report.figures.curves import method_figure
from pvfleet.report.figures.energy import index_figure, monthly_figure
from pvfleet.report.figures.fleet import histogram
from pvfleet.report.figures.history import history_figure
from pvfleet.report.figures.readings import heat_map, pairs_plot
from tests.report.samples import cohort, event, rate, trend

DAYS = np.datetime64("2024-06-02") + np.arange(20)


def readings(**grids):
    return Readings(DAYS, {Channel(name): grid.astype(np.float32) for name, grid in grids.items()})


def correlations(figure):
    marks = [cell["mark"] for cell in figure.panels[0]["concat"]]
    return [mark["text"] for mark in marks if mark["type"] == "text"]


def test_the_heat_map_puts_a_reading_at_its_local_day_and_time():
    power_kw = np.zeros((20, 96))
    power_kw[3, 8] = 5  # 02:00 UTC on 5 June is 19:00 on 4 June in Denver's standard time.
    figure = heat_map(readings(ac_power_kw=power_kw), "America/Denver")
    url = figure.panels[0]["layer"][-1]["mark"]["url"]
    image = Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGBA")
    from_midnight = np.asarray(image)[::-1]
    assert from_midnight.shape == (96, 30, 4)
    assert np.argwhere(from_midnight[..., 1] > 200).tolist() == [[19 * 4, 3]]
    assert not from_midnight[:, -1, 3].any(), "a day without readings is transparent"
    assert "UTC−07:00" in figure.caption


def test_correlations_are_of_daylight_readings_without_impossible_values():
    generator = np.random.default_rng(0)
    poa = generator.uniform(100, 1000, (20, 96))
    power_kw = poa / 100 + generator.normal(0, 2, poa.shape).clip(-1, 5)
    expected = np.corrcoef(power_kw[:, 48:].ravel(), poa[:, 48:].ravel())[0, 1]
    poa[:, :48] = power_kw[:, :48] = 0
    power_kw[0, 0], poa[0, 0], poa[0, 1] = 9999, 500, 9999
    figure = pairs_plot(readings(ac_power_kw=power_kw), readings(poa_w_m2=poa))
    assert correlations(figure) == [f"r = +{expected:.2f}"]
    assert "all 960 daylight readings" in figure.caption


def test_a_stuck_sensor_has_no_correlation():
    power_kw = np.random.default_rng(0).uniform(1, 9, (20, 96))
    own = readings(ac_power_kw=power_kw, wind_speed_m_s=np.full((20, 96), 3))
    assert correlations(pairs_plot(own, Readings())) == ["r = –"]


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_inverter_that_never_produced_has_no_pairs_plot(value):
    own = readings(ac_power_kw=np.full((20, 96), value))
    assert pairs_plot(own, Readings()) is None
    assert (heat_map(own, "UTC") is None) == np.isnan(value)


def test_the_standard_weather_is_in_the_title():
    weather = {"wind_speed_m_s": 2.14, "ambient_temp_c": -3.0, "ghi_w_m2": 612.4}
    title = method_figure(rate(method="mbym"), trend(conditions=weather)).title
    assert title.endswith("612 W/m² horizontal, −3.0 °C air, 2.1 m/s wind")


def test_an_unknown_method_shows_all_its_curves():
    curves = trend(components={"snow_cover": np.ones(36), "slope": np.full(36, -0.05)})
    figure = method_figure(rate(method="new_idea"), curves)
    slope, snow = (panel["layer"][-1] for panel in figure.panels[2:])
    assert figure.title == "New idea"
    assert snow["encoding"]["y"]["axis"]["title"] == ["Snow cover"]
    assert slope["encoding"]["y"]["axis"]["title"] == ["Slope", "(points/year)"]
    assert set(slope["data"]["values"][0]["value"]) == {-0.6}


def test_events_of_any_kind_are_drawn_where_they_fall_on_the_axis():
    events = [
        event("eclipse", starts_on=date(2019, 1, 1), ends_on=date(2020, 2, 29)),
        event("outage"),
        event("step"),
        event("excluded", starts_on=date(2030, 1, 1)),
    ]
    lanes = history_figure(trend(), events).panels[-1]["data"]["values"]
    drawn = {
        lane["lane"]: [str(pd.Timestamp(lane[end], unit="ms").date()) for end in ("date", "until")]
        for lane in lanes
    }
    assert drawn == {
        "Eclipse": ["2020-01-01", "2020-03-01"],
        "Outage": ["2021-03-01", "2023-01-01"],
        "Step": ["2021-03-01", "2021-03-01"],
    }


def test_an_outlier_is_counted_beside_the_histogram_and_does_not_stretch_it():
    figure = histogram(cohort("Fleet", [*np.linspace(-1.2, -0.2, 50), -40.0]))
    (bins,) = figure.panels[0]["data"]["values"]
    assert sum(bins["count"]) == 50
    assert bins["start"][0] > -5
    assert "Beyond the axis: 1 inverter." in figure.caption


def test_energy_with_no_reference_is_drawn_apart_from_what_is_held_against_the_expected():
    partly = EnergySums(energy_kwh=50.0, accounted_energy_kwh=30.0, expected_kwh=32.0)
    months = {date(2024, 5, 1): partly, date(2024, 6, 1): EnergySums(energy_kwh=70.0)}
    drawn = {
        layer["encoding"]["color"]["datum"]: [
            row[layer["encoding"]["y"]["field"]] for row in layer["data"]["values"]
        ]
        for layer in monthly_figure(months).panels[0]["layer"]
    }
    assert drawn == {"Produced": [30], "No reference": [50, 70], "Expected": [32]}


def test_of_a_large_site_the_inverters_with_the_lowest_index_are_drawn():
    def day_at(kwh):
        return {date(2024, 6, 1): EnergySums(accounted_energy_kwh=kwh, expected_kwh=100.0)}

    figure = index_figure([("unknown", {}), *((f"inv {n}", day_at(99 - n)) for n in range(60))])
    assert [cell["index"] for cell in figure.panels[0]["data"]["values"]] == list(range(79, 39, -1))
    assert "The 40 lowest of 61" in figure.caption
