"""Faults that are still there on a record's last day, each on the night that it is due."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.accuracy import alerts
from benchmarks.accuracy.plants import as_records
from benchmarks.replay import analyses_on, nights_between, replay
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import EquipmentChange
from pvfleet.simulate import CLIMATES, Fault, FaultKind, InverterPlan, SitePlan, simulate_site

START = date(2015, 4, 1)
THERMOMETERS = (Channel.POA, Channel.AMBIENT_TEMP, Channel.MODULE_TEMP)
WITNESSES = {"sensor": {}, "peers": {"sensors": (), "inverters": 2}}


def day(number):
    return START + timedelta(number)


def site(*own, shared=(), inverters=1, **plan):
    plans = [InverterPlan(name=f"inv{n}", faults=() if n else own) for n in range(inverters)]
    plan = {"seed": 11, "years": 0.4, "starts_on": START} | plan
    simulated = simulate_site(SitePlan(**plan, faults=shared, inverters=plans))
    return simulated.weather, as_records(simulated)


def faults_on(night, weather, records):
    analyses = analyses_on(night, weather, records)
    return [fault for each in analyses for fault in each.open_faults if not fault.is_marginal]


def told(faults):
    return [(fault.kind, fault.since) for fault in faults]


@pytest.mark.parametrize("age", [30, 900])
@pytest.mark.parametrize("witness", WITNESSES)
@pytest.mark.parametrize(("size", "kind", "due"), [(-100, "down", 1), (-15, "underperforming", 5)])
def test_a_loss_is_one_fault_from_its_deadline_until_it_is_mended(size, kind, due, witness, age):
    loss = Fault(FaultKind.PARTIAL_OUTAGE, size, day(age), day(age + 9))
    plant = site(loss, years=(age + 20) / 365, **WITNESSES[witness])
    assert not faults_on(day(age - 1), *plant)
    [fault] = faults_on(day(age + due - 1), *plant)
    assert (fault.kind, fault.since) == (kind, day(age))
    # 100 kW give about 480 kWh a day in Denver.
    assert fault.at_stake_kwh_per_day == pytest.approx(-size / 100 * 480, rel=0.3)
    assert 0.3 < fault.lost_kwh / (due * fault.at_stake_kwh_per_day) < 1.5
    assert not faults_on(day(age + 15), *plant)


def test_half_an_array_that_fails_in_a_month_never_seen_before_is_no_curtailment():
    first = date(2015, 7, 1)
    plant = site(Fault(FaultKind.STEP, -50, first), climate=CLIMATES["Seville"])
    [analysis] = analyses_on(first + timedelta(14), *plant)
    assert told(analysis.open_faults) == [("underperforming", first)]
    assert [event.kind for event in analysis.events] == ["outage"]


def test_a_lost_string_shows_through_the_shade_of_every_winter():
    first = date(2017, 12, 10)
    faults = Fault(FaultKind.WINTER_SHADE, -45), Fault(FaultKind.STEP, -35, first)
    plant = site(*faults, climate=CLIMATES["Phoenix"], years=2.8)
    assert told(faults_on(first + timedelta(4), *plant)) == [("underperforming", first)]


def test_a_lone_inverter_without_weather_is_down_but_its_loss_is_unknown():
    [fault] = faults_on(day(40), *site(Fault(FaultKind.OUTAGE, -100, day(40)), sensors=()))
    assert (fault.kind, fault.lost_kwh) == ("down", None)


def test_without_a_thermometer_a_stop_in_winter_is_snow_for_ten_days_only():
    stop = date(2015, 12, 5)
    plant = site(Fault(FaultKind.OUTAGE, -100, stop), sensors=(), years=0.8)
    assert not faults_on(stop + timedelta(5), *plant)
    assert told(faults_on(stop + timedelta(9), *plant)) == [("down", stop)]


def test_a_loss_below_the_threshold_opens_nothing_but_would_keep_an_alert_open():
    [analysis] = analyses_on(day(70), *site(Fault(FaultKind.STEP, -7.5, day(50))))
    assert [(f.kind, f.is_marginal) for f in analysis.open_faults] == [("underperforming", True)]


def test_an_inverter_that_trips_every_day_underperforms():
    faults = faults_on(day(60), *site(Fault(FaultKind.TRIPS, 100, day(50))))
    assert [fault.kind for fault in faults] == ["underperforming"]


def test_recorded_work_and_an_exclusion_each_silence_a_loss():
    weather, [record] = site(Fault(FaultKind.STEP, -20, day(50)))
    assert told(faults_on(day(70), weather, [record])) == [("underperforming", day(50))]
    assert not faults_on(day(70), weather, [replace(record, changes=(EquipmentChange(day(50)),))])
    assert not faults_on(day(70), weather, [replace(record, excluded=((day(60), day(99)),))])


@pytest.mark.parametrize(
    ("fault", "plan"),
    [
        (Fault(FaultKind.SNOW, -100), {"climate": CLIMATES["Ottawa"]}),
        (Fault(FaultKind.WINTER_SHADE, -60), {}),
        (Fault(FaultKind.CURTAILMENT, 30, day(100)), {}),
        (Fault(FaultKind.NEGATIVE_PRICES, 40, day(60)), {}),
        (Fault(FaultKind.RULED_GAPS, 2.5), {}),
    ],
    ids=lambda value: value.kind.value if isinstance(value, Fault) else "",
)
def test_a_first_year_of_nuisances_raises_nothing(fault, plan):
    plant = site(shared=[fault], years=1, **plan)
    assert not replay(*plant, nights_between(day(30), day(360), every=15))


@pytest.mark.parametrize(
    ("fault", "instrument", "seen"),
    [
        (Fault(FaultKind.DEAD_SENSOR, -100, day(60)), Channel.POA, "been dark for 3 days"),
        (Fault(FaultKind.STUCK_SENSOR, 40, day(60)), Channel.POA, "been stuck for 3 days"),
        (Fault(FaultKind.DEAD_THERMOMETER, -100, day(60)), Channel.MODULE_TEMP, "no readings"),
    ],
)
def test_a_sensor_that_fails_is_the_sites_fault_after_three_days(fault, instrument, seen):
    plant = site(shared=[fault], sensors=THERMOMETERS)
    assert not faults_on(day(61), *plant)
    [found] = faults_on(day(62), *plant)
    assert (found.kind, found.instrument, found.since) == ("sensor", instrument, day(60))
    assert found.of_site
    assert seen in found.detail


def test_a_fallen_thermometer_is_one_fault_and_blames_no_array():
    plant = site(shared=[Fault(FaultKind.FALLEN_THERMOMETER, -95, day(60))], sensors=THERMOMETERS)
    [fault] = faults_on(day(80), *plant)
    assert (fault.kind, fault.instrument) == ("sensor", Channel.MODULE_TEMP)


def test_a_weather_logger_that_stops_is_one_fault():
    weather, records = site(sensors=THERMOMETERS)
    weather = weather.without(weather.slot_starts().astype("datetime64[D]") >= day(60))
    [fault] = faults_on(day(65), weather, records)
    assert "The weather has had no readings" in fault.detail


def test_a_drifting_sensor_is_found_and_a_sound_one_is_not():
    drifting = site(shared=[Fault(FaultKind.SENSOR_DRIFT, -1.5)], years=6, inverters=1)
    [fault] = [each for each in faults_on(day(2100), *drifting) if each.kind == "sensor"]
    assert "drifts by about -1." in fault.detail
    assert not [each for each in faults_on(day(2100), *site(years=6)) if each.kind == "sensor"]


def test_the_first_days_of_an_outage_on_a_dusty_plant_are_not_soiling():
    plan = {"shared": [Fault(FaultKind.SOILING, -0.1)], "climate": CLIMATES["Atlanta"], "years": 3}
    plant = site(Fault(FaultKind.PARTIAL_OUTAGE, -70, day(900)), **plan)
    alerts = replay(*plant, nights_between(day(900), day(904)))
    assert [alert.fault.kind for alert in alerts] == ["underperforming"]


def test_dust_is_soiling_and_not_underperformance():
    dust = Fault(FaultKind.SOILING, -0.25)
    plant = site(shared=[dust], climate=CLIMATES["Phoenix"], years=3.3)
    alerts = replay(*plant, nights_between(day(1100), day(1190), every=30))
    assert {alert.fault.kind for alert in alerts} == {"soiling"}


@pytest.mark.parametrize(
    ("seed", "number", "witnesses", "ages", "night"),
    [
        (3, 25, 1, (30, 200), date(2016, 9, 30)),
        (6, 26, 2, (30, 200), date(2016, 2, 12)),
        (4, 24, 0, (30, 200), date(2016, 3, 12)),
        (1, 119, 3, (30, 200), date(2016, 12, 15)),
        (2, 247, 3, (30, 200), date(2016, 1, 1)),
        (4, 23, 3, (500, 700), date(2018, 9, 17)),
    ],
    ids=[
        "shade that sets in fast",
        "shade on most of a first winter's hours",
        "snow that seems to fall from a fair sky",
        "thin snow on a shaded array beside its peers",
        "snow that comes and goes without a thermometer",
        "an export cap with power alone",
    ],
)
def test_a_sound_plant_that_looks_faulty_raises_nothing(seed, number, witnesses, ages, night):
    simulated = simulate_site(alerts.draw_sound(alerts.WITNESSES[witnesses], ages, number, seed)[0])
    assert not faults_on(night, simulated.weather, as_records(simulated))


def test_a_lost_string_shows_in_the_shade_of_a_first_winter():
    first = date(2015, 12, 10)
    faults = Fault(FaultKind.WINTER_SHADE, -45), Fault(FaultKind.STEP, -30, first)
    plant = site(*faults, climate=CLIMATES["Phoenix"], years=0.8)
    assert told(faults_on(first + timedelta(4), *plant)) == [("underperforming", first)]


def test_a_first_dry_season_shows_against_clean_peers():
    plant = site(Fault(FaultKind.SOILING, -0.15), climate=CLIMATES["Phoenix"], **WITNESSES["peers"])
    assert [fault.kind for fault in faults_on(day(120), *plant)] == ["soiling"]


def test_temperatures_that_are_cut_off_at_zero_are_no_stuck_thermometer():
    weather, records = site(climate=CLIMATES["Ottawa"], years=0.9)
    air_c = weather.channels[Channel.AMBIENT_TEMP]
    np.maximum(air_c, 0, out=air_c)
    assert not air_c[weather.days >= np.datetime64("2016-01-01")][:9].any()
    assert not faults_on(date(2016, 1, 7), weather, records)
