"""Ingest stores what was measured, so the analysis meets spikes and stretches in other units."""

from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.planted import events, robust
from tests.analysis.plants import analyzed, plant, rates_of

CAPACITIES = pytest.mark.parametrize("capacity_kw", [10.0, None])


def assert_as_if_missing(toy, damaged):
    """The damaged readings must count for no more than if they had never been logged."""
    missing = analyzed(replace(toy, power=np.where(damaged == toy.power, toy.power, np.nan)))
    analysis = analyzed(replace(toy, power=damaged))
    assert analysis.dc_capacity_kw == pytest.approx(missing.dc_capacity_kw, rel=0.001)
    assert rates_of(analysis) == pytest.approx(rates_of(missing), abs=0.01)
    for column in ("energy_kwh", "performance_ratio_pct"):
        found, expected = (np.nan_to_num(getattr(a.monthly, column)) for a in (analysis, missing))
        np.testing.assert_allclose(found, expected, rtol=1e-4)
    assert analysis.events == ()
    return analysis


@CAPACITIES
def test_a_counter_that_jumps_every_day_spoils_nothing(capacity_kw):
    toy = plant(rate=-1).described(dc_capacity_kw=capacity_kw)
    damaged = toy.power.copy()
    damaged[:, 50], damaged[::2, 1], damaged[5, 40] = 60, 4e5, 3e38
    assert_as_if_missing(toy, damaged)


@pytest.mark.parametrize(
    ("capacity_kw", "factor", "word"),
    [(10.0, 1000, "larger"), (None, 1000, "larger"), (10.0, 0.001, "smaller")],
)
def test_months_in_another_unit_are_left_out_and_named(capacity_kw, factor, word):
    toy = plant(rate=-1).described(dc_capacity_kw=capacity_kw)
    months = toy.during("2019-11-01", "2020-02-29")[:, None]
    analysis = assert_as_if_missing(toy, toy.power * np.where(months, factor, 1))
    note = f"between 2019-11-01 and 2020-02-29 is hundreds of times {word}"
    assert all(note in str(rate.warnings) for rate in analysis.rates)


@CAPACITIES
def test_the_dawn_of_a_few_days_in_watts_is_not_taken_for_power(capacity_kw):
    toy = plant(days=200).described(dc_capacity_kw=capacity_kw)
    damaged = toy.power.copy()
    damaged[100:104] *= 1000
    assert_as_if_missing(toy, damaged)


@pytest.mark.parametrize("first_day", [100, 548, 700])
def test_two_units_and_no_capacity_give_a_reason_that_names_them(first_day):
    toy = plant().described(dc_capacity_kw=None)
    toy.power[first_day:] *= 1000
    assert all("change of unit" in rate.reason for rate in analyzed(toy).rates)


def test_the_capacity_says_which_unit_is_right_even_if_it_is_the_rarer():
    toy = plant(days=1826, rate=-1)
    toy.power[800:] *= 1000
    assert robust(analyzed(toy)).rate_pct_per_year == pytest.approx(-1, abs=0.03)


@pytest.mark.parametrize("with_sensor", [True, False])
def test_a_tenth_of_the_true_capacity_gives_a_reason_and_no_partial_energy(with_sensor):
    toy = plant(place=(58.0, 0.0, "UTC")).described(dc_capacity_kw=1.0)
    analysis = analyzed(toy if with_sensor else replace(toy, poa=None))
    assert all("a capacity of 1 kW cannot give" in rate.reason for rate in analysis.rates)
    assert np.isnan(analysis.monthly.energy_kwh).all()


def test_ten_times_the_true_capacity_earns_a_warning_without_a_sensor_too():
    toy = replace(plant(), poa=None).described(dc_capacity_kw=100.0)
    assert "capacity or the unit of power is probably wrong" in str(robust(analyzed(toy)).warnings)


@CAPACITIES
@pytest.mark.parametrize("offset_kw", [0, 0.01])
def test_an_idle_meters_noise_is_an_outage_and_not_another_unit(capacity_kw, offset_kw):
    toy = plant(days=300).described(dc_capacity_kw=capacity_kw)
    toy.power[100:] = np.random.default_rng(0).normal(offset_kw, 0.002, (200, 96))
    analysis = analyzed(toy)
    assert len(events(analysis, "outage")) == 1
    assert analysis.masked["impossible_power"] == 0
