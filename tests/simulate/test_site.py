from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition

from pvfleet.model.channels import Channel
from pvfleet.simulate import CLIMATES, Fault, FaultKind, InverterPlan, SitePlan, simulate_site

# Seville's solar days are UTC days, so rows are dates.
PLAN = SitePlan(seed=3, years=2, climate=CLIMATES["Seville"], sensors=tuple(Channel))
JUNE_1, JUNE_30 = date(2015, 6, 1), date(2015, 6, 30)
JUNE = slice(151, 181)


def power(plan):
    return simulate_site(plan).inverters[0].readings.channels[Channel.AC_POWER]


def with_own(*faults, rate=-0.7):
    return replace(PLAN, inverters=[InverterPlan(true_rate_pct_per_year=rate, faults=faults)])


def energy_ratio(plan):
    """Each day's energy over that of the same site without faults."""
    return power(plan).sum(axis=1) / power(PLAN).sum(axis=1)


@pytest.mark.parametrize("place", ["Denver", "Christchurch", "Alice Springs"])
def test_irradiance_comes_when_pvlib_says_the_sun_is_up(place):
    climate = CLIMATES[place]
    weather = simulate_site(replace(PLAN, climate=climate, years=0.1)).weather
    middles = pd.DatetimeIndex(weather.slot_starts().ravel(), tz="UTC") + pd.Timedelta("450s")
    sun = solarposition.get_solarposition(middles, climate.latitude, climate.longitude)
    ghi = weather.channels[Channel.GHI].ravel()
    assert np.nanmax(ghi[sun.elevation < 0]) == 0
    assert np.nanmin(ghi[sun.elevation > 3]) > 0


@pytest.mark.parametrize(("place", "kwh_m2"), [("Phoenix", 2100), ("Cologne", 1050)])
def test_a_year_of_irradiation_is_near_the_climates_normal(place, kwh_m2):
    weather = simulate_site(replace(PLAN, climate=CLIMATES[place])).weather
    assert np.nansum(weather.channels[Channel.GHI]) / 4000 / 2 == pytest.approx(kwh_m2, rel=0.1)


def test_output_falls_at_the_planted_rate():
    ratio = power(with_own(rate=-2)).sum(axis=1) / power(with_own(rate=0)).sum(axis=1)
    assert np.polyfit(np.arange(730) / 365.25, ratio, 1)[0] == pytest.approx(-0.02, abs=5e-4)


def test_a_partial_outage_takes_its_share_on_its_dates_alone():
    ratio = energy_ratio(with_own(Fault(FaultKind.PARTIAL_OUTAGE, -25, JUNE_1, JUNE_30)))
    assert ratio[JUNE] == pytest.approx(0.75, abs=0.01)
    assert np.delete(ratio, JUNE) == pytest.approx(1)


def test_a_bend_leaves_the_average_rate_as_planted():
    ratio = energy_ratio(with_own(Fault(FaultKind.BEND, -4, date(2016, 1, 1))))
    assert ratio[[0, 365, -1]] == pytest.approx([1, 1.02, 1], abs=0.002)


def test_a_first_year_drop_is_over_within_the_year():
    ratio = energy_ratio(with_own(Fault(FaultKind.INITIAL_LOSS, -3)))
    assert ratio[0] == pytest.approx(1)
    assert ratio[365:] == pytest.approx(0.97, abs=0.004)


@pytest.mark.parametrize(
    "fault",
    [
        Fault(FaultKind.SOILING, -0.2),
        Fault(FaultKind.SNOW, -100),
        Fault(FaultKind.WINTER_SHADE, -50),
        Fault(FaultKind.CURTAILMENT, 40),
    ],
    ids=lambda fault: fault.kind,
)
def test_a_transient_loss_takes_output_on_some_days_and_none_on_others(fault):
    ratio = energy_ratio(replace(PLAN, faults=[fault]))
    assert ratio.min() < 0.9
    assert 0.99 < ratio.max() <= 1


def test_clipping_holds_power_at_the_stated_ac_capacity():
    inverter = simulate_site(with_own(Fault(FaultKind.CLIPPING, 65))).inverters[0]
    assert inverter.system.ac_capacity_kw == 65
    assert inverter.readings.channels[Channel.AC_POWER].max() == pytest.approx(65, rel=0.01)


def test_a_drifting_sensor_misreads_irradiance_and_leaves_power_alone():
    drifting = replace(PLAN, faults=[Fault(FaultKind.SENSOR_DRIFT, -1.5)])
    read, true = (simulate_site(plan).weather.channels[Channel.POA] for plan in (drifting, PLAN))
    assert read[-1].sum() / true[-1].sum() == pytest.approx(0.97, abs=1e-3)
    assert np.array_equal(power(drifting), power(PLAN))


def test_a_clock_fault_of_the_site_moves_every_channel_and_an_inverters_only_power():
    jump = Fault(FaultKind.CLOCK_JUMP, 60, JUNE_1, JUNE_30)
    healthy, whole, own = map(simulate_site, (PLAN, replace(PLAN, faults=[jump]), with_own(jump)))
    poa = [site.weather.channels[Channel.POA][JUNE] for site in (healthy, whole, own)]
    assert np.array_equal(poa[1][:, 4:], poa[0][:, :-4])
    assert np.array_equal(poa[2], poa[0])
    assert np.array_equal(power(with_own(jump))[JUNE, 4:], power(PLAN)[JUNE, :-4])


def test_a_trip_stops_the_inverter_for_hours_and_changes_nothing_else():
    tripping, sound = power(with_own(Fault(FaultKind.TRIPS, 100, JUNE_1, JUNE_30))), power(PLAN)
    stopped = tripping != sound
    assert not tripping[stopped].any()
    hours = stopped.sum(axis=1) / 4
    assert 1 <= hours[JUNE].min() < hours[JUNE].max() <= 5
    assert not np.delete(hours, JUNE).any()


@pytest.mark.parametrize(
    ("kind", "size", "channel", "reads"),
    [
        (FaultKind.STUCK_SENSOR, 43, Channel.POA, 430),
        (FaultKind.STUCK_THERMOMETER, 21, Channel.MODULE_TEMP, 21),
        (FaultKind.DEAD_THERMOMETER, -100, Channel.MODULE_TEMP, np.nan),
    ],
)
def test_a_failed_instrument_gives_one_value_on_its_dates(kind, size, channel, reads):
    failed = simulate_site(replace(PLAN, faults=[Fault(kind, size, JUNE_1, JUNE_30)])).weather
    expected = simulate_site(PLAN).weather.channels[channel]
    expected[JUNE] = reads
    assert np.array_equal(failed.channels[channel], expected, equal_nan=True)
