"""Plants as they really are: the rate of the modules, and an event that names the cause."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet.model.channels import Channel
from pvfleet.model.readings import Readings
from pvfleet.simulate import CLIMATES, Fault, FaultKind
from pvfleet.system import Tracking
from tests.analysis.planted import (
    RATE,
    analyses_of,
    analysis_with,
    days_between,
    events,
    robust,
    site_with,
)

MIDWAY = date(2018, 3, 1)
TRACKERS = {"tracking": Tracking.SINGLE_AXIS, "tilt": 0}
THERMOMETERS = {"sensors": (Channel.POA, Channel.AMBIENT_TEMP, Channel.MODULE_TEMP)}
OTTAWA = {"climate": CLIMATES["Ottawa"]}


def kinds(analysis):
    return {event.kind for event in analysis.events}


def assert_right(analysis, within):
    rate = robust(analysis)
    assert rate.rate_pct_per_year == pytest.approx(RATE, abs=within)
    assert rate.ci_low < RATE < rate.ci_high


@pytest.mark.parametrize(
    ("fault", "plan", "cause", "within"),
    [
        (Fault(FaultKind.STALLED_TRACKERS, 35), TRACKERS, "tracker_fault", 0.35),
        (Fault(FaultKind.TREES, -60), {}, "shading", 0.2),
        (Fault(FaultKind.PEELING_THERMOMETER, -45), THERMOMETERS, "thermometer_fault", 0.2),
        (Fault(FaultKind.FALLEN_THERMOMETER, -100, MIDWAY), THERMOMETERS, "thermometer_fault", 0.2),
        (Fault(FaultKind.OVER_VOLTAGE, -70), {}, "curtailment", 0.3),
        (Fault(FaultKind.SETPOINTS, 50), {}, "curtailment", 0.2),
        (Fault(FaultKind.EXPORT_CAP, 50, None, MIDWAY), {}, "curtailment", 0.5),
        (Fault(FaultKind.NEGATIVE_PRICES, 30, MIDWAY, date(2018, 10, 1)), {}, "curtailment", 0.2),
        (Fault(FaultKind.CURTAILMENT, 40, MIDWAY), {}, "curtailment", 0.2),
        (Fault(FaultKind.BATTERY, 100, date(2019, 3, 1)), {}, "battery", 0.3),
        (Fault(FaultKind.EXTENSION, 40, date(2017, 6, 1)), {}, "step", 0.2),
        (Fault(FaultKind.RULED_GAPS, 2), {}, "data_gap", 0.2),
        (Fault(FaultKind.SNOW, -100), OTTAWA, "snow", 0.2),
    ],
    ids=lambda value: value.kind if isinstance(value, Fault) else "",
)
def test_the_rate_stays_right_and_one_kind_of_event_names_the_cause(fault, plan, cause, within):
    analysis = analysis_with(fault, **plan)
    assert_right(analysis, within)
    assert kinds(analysis) == {cause}
    assert not any("disagree" in warning for warning in robust(analysis).warnings)
    if fault.starts_on:
        assert days_between(events(analysis, cause)[0].starts_on, fault.starts_on) < 100


def test_a_thermometer_that_was_a_little_loose_at_first_is_no_fault_and_no_step():
    analysis = analysis_with(
        Fault(FaultKind.FALLEN_THERMOMETER, -22, None, MIDWAY), tilt=35, **THERMOMETERS
    )
    assert not analysis.events
    assert_right(analysis, 0.3)


def test_trees_show_in_power_alone():
    analysis = analysis_with(Fault(FaultKind.TREES, -60), sensors=())
    assert_right(analysis, 0.4)
    assert events(analysis, "shading")[0].detail.startswith("Mornings lose")


def test_under_zero_export_the_interval_is_wide_and_holds_the_rate():
    analysis = analysis_with(Fault(FaultKind.ZERO_EXPORT, 0))
    rate = robust(analysis)
    assert rate.ci_low < RATE < rate.ci_high
    assert rate.ci_high - rate.ci_low > 1.5
    assert "curtailment" in kinds(analysis)


def test_a_battery_from_the_start_leaves_no_rate_but_the_energy_and_blames_no_clock():
    sound, stored = analysis_with(years=3), analysis_with(Fault(FaultKind.BATTERY, 100), years=3)
    assert all(rate.rate_pct_per_year is None for rate in stored.rates)
    assert "battery" in robust(stored).reason
    assert kinds(stored) == {"battery"}
    assert 0.95 < np.sum(stored.monthly.energy_kwh) / np.sum(sound.monthly.energy_kwh) < 1


@pytest.mark.parametrize(
    "fault", [Fault(FaultKind.CLOCK_JUMP, 360, MIDWAY), Fault(FaultKind.FROZEN, 8)]
)
def test_a_logger_that_shows_power_at_night_is_no_battery(fault):
    assert "battery" not in kinds(analysis_with(fault))


def test_a_first_melt_is_no_step():
    site = site_with(years=4, **OTTAWA)
    [one] = site.inverters
    gain = np.where(one.readings.days < np.datetime64("2015-03-10"), 0.4, 1).astype("f4")[:, None]
    power = {Channel.AC_POWER: one.readings.channels[Channel.AC_POWER] * gain}
    covered = replace(one, readings=Readings(one.readings.days, power))
    [analysis] = analyses_of(replace(site, inverters=(covered,)))
    assert kinds(analysis) == {"snow"}
    assert_right(analysis, 0.3)


@pytest.mark.parametrize("size", [-100, -60])
def test_a_loss_in_frost_is_no_snow_if_the_neighbours_work(size):
    outage = Fault(FaultKind.PARTIAL_OUTAGE, size, date(2016, 1, 10), date(2016, 1, 30))
    stopped, _ = analyses_of(site_with(own=((outage,), ()), years=3, **OTTAWA))
    assert kinds(stopped) == {"outage"}


@pytest.mark.parametrize("years", [0.02, 0.3, 0.9])
@pytest.mark.parametrize("plan", [THERMOMETERS, {"sensors": ()}])
def test_a_young_record_lacks_data_and_nothing_fails(years, plan):
    analysis = analysis_with(years=years, **plan)
    assert {rate.status for rate in analysis.rates} == {"insufficient_data"}


def test_missing_days_are_a_data_gap_and_no_outage():
    gap = Fault(FaultKind.GAP, -100, date(2015, 5, 1), date(2015, 5, 20))
    [event] = analysis_with(gap, years=1).events
    assert (event.kind, event.starts_on, event.ends_on) == ("data_gap", gap.starts_on, gap.ends_on)


@pytest.mark.parametrize("plan", [{"sensors": ()}, TRACKERS | THERMOMETERS, OTTAWA])
@pytest.mark.parametrize("faults", [(), (Fault(FaultKind.CLIPPING, 65),)], ids=["", "clipping"])
def test_a_sound_plant_is_accused_of_nothing(plan, faults):
    analysis = analysis_with(*faults, years=5, **plan)
    assert not analysis.events
    assert not any("seldom clean" in warning for warning in robust(analysis).warnings)


def test_a_method_that_takes_a_fault_for_ageing_says_which():
    analysis = analysis_with(Fault(FaultKind.STEP, -15, MIDWAY))
    [ols] = (rate for rate in analysis.rates if rate.method == "ols")
    assert any("events of kind 'step' for ageing" in warning for warning in ols.warnings)
    assert not any("disagree" in warning for rate in analysis.rates for warning in rate.warnings)
