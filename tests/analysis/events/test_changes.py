from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet.model.channels import Channel
from pvfleet.simulate import CLIMATES, Fault, FaultKind
from tests.analysis.planted import (
    analyses_of,
    analysis_with,
    days_between,
    events,
    robust,
    site_with,
)

DAY = date(2018, 6, 12)
STEP = Fault(FaultKind.STEP, -7, DAY)
SENSOR_STEP = Fault(FaultKind.SENSOR_STEP, 6, DAY)
NOWHERE = {"latitude": None, "longitude": None}


def kinds(analysis):
    return [event.kind for event in analysis.events]


@pytest.mark.parametrize("place", ["Phoenix", "Cologne", "Christchurch"])
def test_a_sound_inverter_has_no_event(place):
    assert kinds(analysis_with(climate=CLIMATES[place])) == []


@pytest.mark.parametrize("day", [date(2015, 4, 20), DAY, date(2020, 9, 15)], ids=str)
@pytest.mark.parametrize("size", [-7, 12])
def test_a_step_has_its_date_and_size_even_near_an_end(day, size):
    (step,) = analysis_with(Fault(FaultKind.STEP, size, day)).events
    assert (step.kind, step.ends_on, step.size_unit) == ("step", None, "%")
    assert days_between(step.starts_on, day) <= 3
    assert step.size == pytest.approx(size, abs=1.5)


def test_a_step_within_a_gap_is_dated_to_the_first_day_after_it():
    gap = Fault(FaultKind.GAP, -100, date(2018, 5, 1), date(2018, 7, 31))
    (step,) = events(analysis_with(STEP, gap), "step")
    assert days_between(step.starts_on, date(2018, 8, 1)) <= 2


@pytest.mark.parametrize("sensor", [Channel.POA, Channel.GHI])
def test_the_sky_tells_a_recalibrated_sensor_from_a_lost_string(sensor):
    (step,) = analysis_with(SENSOR_STEP, sensors=[sensor, Channel.AMBIENT_TEMP]).events
    assert step.kind == "sensor_step"
    assert step.size == pytest.approx(6, abs=1.5)


def test_without_a_sky_the_peers_tell_whose_step_it_is():
    shared = analyses_of(site_with(SENSOR_STEP, own=[(), (), ()]), **NOWHERE)
    assert [kinds(analysis) for analysis in shared] == [["sensor_step"]] * 3
    own = analyses_of(site_with(own=[[STEP], (), ()]), **NOWHERE)
    assert [kinds(analysis) for analysis in own] == [["step"], [], []]
    assert "sensor" not in own[0].events[0].detail


def test_with_neither_sky_nor_peers_a_step_admits_the_doubt():
    (step,) = analyses_of(site_with(SENSOR_STEP), **NOWHERE)[0].events
    assert step.kind == "step"
    assert "the sensor may be the cause" in step.detail


def test_a_step_of_every_inverter_is_theirs_if_the_sky_clears_the_sensor():
    assert [kinds(one) for one in analyses_of(site_with(STEP, own=[(), ()]))] == [["step"]] * 2


def test_the_last_inverter_of_a_large_site_has_peers_too():
    site = site_with(replace(SENSOR_STEP, starts_on=date(2016, 3, 1)), own=[()] * 9, years=2.5)
    assert kinds(analyses_of(site, **NOWHERE)[-1]) == ["sensor_step"]


@pytest.mark.parametrize("size", [-1.2, 1.5])
def test_drift_has_its_size(size):
    (drift,) = analysis_with(Fault(FaultKind.SENSOR_DRIFT, size)).events
    assert (drift.kind, drift.size_unit) == ("sensor_drift", "%/year")
    assert drift.size == pytest.approx(size, abs=0.4)


@pytest.mark.parametrize("sensors", [[Channel.POA], []], ids=["sensor", "power alone"])
def test_a_whole_outage_is_one_event_with_its_dates(sensors):
    outage = Fault(FaultKind.OUTAGE, -100, DAY, date(2018, 7, 20))
    (event,) = events(analysis_with(outage, sensors=sensors), "outage")
    assert (event.starts_on, event.ends_on, event.size) == (DAY, date(2018, 7, 20), -100)


def test_an_outage_is_reported_in_a_record_too_short_for_a_rate_and_open_while_it_lasts():
    (event,) = analysis_with(Fault(FaultKind.OUTAGE, -100, date(2015, 5, 10)), years=0.5).events
    assert (event.kind, event.starts_on, event.ends_on) == ("outage", date(2015, 5, 10), None)


def test_a_partial_outage_is_an_outage_and_not_two_steps():
    (event,) = analysis_with(Fault(FaultKind.PARTIAL_OUTAGE, -25, DAY, date(2018, 12, 1))).events
    assert event.kind == "outage"
    assert days_between(event.starts_on, DAY) <= 2
    assert days_between(event.ends_on, date(2018, 12, 1)) <= 2
    assert event.size == pytest.approx(-25, abs=2)


def test_each_spell_of_soiling_has_the_loss_that_it_reached():
    plan = {"climate": CLIMATES["Seville"]}
    clean, soiled = site_with(**plan), site_with(Fault(FaultKind.SOILING, -0.2), **plan)
    energy = [
        site.inverters[0].readings.channels[Channel.AC_POWER].sum(1) for site in (soiled, clean)
    ]
    loss_pct, days = 100 * (energy[0] / energy[1] - 1), clean.weather.days
    analysis = analyses_of(soiled)[0]
    assert set(kinds(analysis)) == {"soiling"}
    assert len(analysis.events) >= 5
    for spell in analysis.events:
        during = Fault(FaultKind.SOILING, 0, spell.starts_on, spell.ends_on).active(days)
        assert spell.size == pytest.approx(np.min(loss_pct[during]), abs=6)


def test_a_first_year_drop_is_an_initial_loss():
    (event,) = analysis_with(Fault(FaultKind.INITIAL_LOSS, -5)).events
    assert (event.kind, event.starts_on) == ("initial_loss", date(2015, 1, 1))
    assert event.ends_on <= date(2016, 1, 1)
    assert event.size == pytest.approx(-5, abs=1.5)


def test_a_slope_change_gives_a_warning_and_each_segments_rate():
    # Around an average of −1.5, a change of −2 halfway means −0.5 and then −2.5.
    analysis = analysis_with(Fault(FaultKind.BEND, -2, date(2019, 1, 1)), rate=-1.5, years=8)
    first, second = analysis.events
    assert [first.size, second.size] == pytest.approx([-0.5, -2.5], abs=0.3)
    assert (second.kind, (second.starts_on - first.ends_on).days) == ("segment", 1)
    assert days_between(second.starts_on, date(2019, 1, 1)) < 200
    assert "not linear" in robust(analysis).warnings[0]
