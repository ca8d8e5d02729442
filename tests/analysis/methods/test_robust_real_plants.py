"""Nobody knows these plants' true rates, so each test plants a change and asks for it back."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.model.readings import Readings
from pvfleet.system import System
from tests.analysis.planted import days_between, events, robust

PLANTS = ["rtc-nevada", "serf-east", "devon-farm", "nist-roof"]


def read_power(path, system):
    return read_standalone(find_files([path])[0], system, ReadOptions()).readings


@pytest.fixture(scope="module")
def plants(field_data):
    """Each plant's site weather and record, with its position rounded as the service rounds it."""
    folder, found = field_data / "fleet", {}
    for row in read_sheet(folder / "metadata.csv").rows:
        rounded = {name: round(2 * row.facts[name]) / 2 for name in ("latitude", "longitude")}
        system = System(**dict(row.facts) | rounded)
        readings = read_power(folder / f"readings/{row.inverter}.csv", system)
        found[row.inverter] = Readings(), InverterRecord(row.inverter, system, readings)

    serf = found["serf-east"][1]
    inverter = RegisteredInverter(key="serf", name="serf-east", system=serf.system)
    site = RegisteredSite(key="golden", name="Golden", location=serf.system, inverters=(inverter,))
    golden = read_readings(find_files([folder / "readings/golden.csv"])[0], [site], ReadOptions())
    return found | {"serf-east": (golden.sources[0].readings, serf)}


def analysis_of(weather, record, daily_factor=1.0):
    channels = dict(record.readings.channels)
    channels[Channel.AC_POWER] = channels[Channel.AC_POWER] * np.float32(daily_factor).reshape(
        -1, 1
    )
    record = replace(record, readings=Readings(record.readings.days, channels))
    return next(analyze_site(weather, [record], AnalysisSettings()))


def rate_of(analysis):
    return robust(analysis).rate_pct_per_year


@pytest.mark.parametrize("name", PLANTS)
def test_an_extra_loss_moves_the_rate_by_as_much(plants, name):
    weather, record = plants[name]
    years = (record.readings.days - record.readings.days[0]).astype(float) / 365.25
    aged = analysis_of(weather, record, 1 - 0.005 * years)
    assert rate_of(aged) - rate_of(analysis_of(weather, record)) == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize("name", PLANTS)
def test_an_untouched_plant_shows_no_step_drift_or_clock_shift(plants, name):
    kinds = {event.kind for event in analysis_of(*plants[name]).events}
    assert kinds <= {"outage", "soiling", "snow", "data_gap"}


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_step_in_any_month_is_found_and_hardly_moves_the_rate(plants, factor):
    weather, record = plants["rtc-nevada"]
    untouched, moves = rate_of(analysis_of(weather, record)), []
    for month in np.arange("2016-06", "2017-10", dtype="datetime64[M]"):
        stepped = analysis_of(weather, record, np.where(record.readings.days < month, 1, factor))
        (step,) = events(stepped, "step")
        assert days_between(step.starts_on, month.item()) <= 7
        assert step.size == pytest.approx(100 * (factor - 1), abs=1.5)
        moves.append(abs(rate_of(stepped) - untouched))
    assert np.median(moves) < 0.25


@pytest.mark.parametrize("with_weather", [True, False])
def test_daylight_saving_under_a_fixed_offset_is_found_and_undone(plants, field_data, with_weather):
    weather, record = plants["serf-east"]
    weather = weather if with_weather else Readings()
    late = read_power(field_data / "exports/serf-east-clock-shifted.parquet", record.system)
    shifted = analysis_of(weather, replace(record, readings=late))
    shifts = events(shifted, "clock_shift")
    assert [shift.size for shift in shifts] == [60, 60, 60]
    # The United States' summer time of 2012.
    assert days_between(shifts[1].starts_on, date(2012, 3, 11)) <= 2
    assert days_between(shifts[1].ends_on, date(2012, 11, 3)) <= 2
    assert rate_of(shifted) == pytest.approx(rate_of(analysis_of(weather, record)), abs=0.1)
