"""The energy account, against the simulator's true losses and a toy plant worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvfleet.model.channels import Channel
from pvfleet.model.energy import LossCause
from pvfleet.model.fleet import EquipmentChange
from pvfleet.simulate import (
    CLIMATES,
    Fault,
    FaultKind,
    InverterPlan,
    SitePlan,
    simulate_site,
    true_losses,
)
from pvfleet.simulate.faults import draw_fault
from tests.analysis.planted import analyses_of, events
from tests.analysis.plants import analyzed, plant

SUMMER = date(2016, 6, 1), date(2016, 7, 31)
OTTAWA, PHOENIX = CLIMATES["Ottawa"], CLIMATES["Phoenix"]


def planted(*own, site=(), inverters=1, **plan):
    """Analyse the first inverter of a site of four years, and give its true losses."""
    plans = [InverterPlan(faults=own), *[InverterPlan()] * (inverters - 1)]
    plan = SitePlan(**{"seed": 11, "years": 4} | plan, faults=site, inverters=plans)
    return analyses_of(simulate_site(plan))[0], true_losses(plan)[0]


def lost(analysis, cause):
    return np.nansum(analysis.account.lost_kwh[cause])


@pytest.mark.parametrize(
    ("fault", "cause", "within", "plan"),
    [
        (Fault(FaultKind.OUTAGE, -100, *SUMMER), "outage", 0.03, {}),
        (Fault(FaultKind.TRIPS, 5), "outage", 0.03, {"climate": OTTAWA}),
        (Fault(FaultKind.PARTIAL_OUTAGE, -15, *SUMMER), "outage", 0.1, {}),
        (Fault(FaultKind.STEP, -8, SUMMER[0]), "step", 0.15, {}),
        (Fault(FaultKind.STEP, 8, SUMMER[0]), "step", 0.15, {}),
        (Fault(FaultKind.CURTAILMENT, 40, *SUMMER), "curtailment", 0.15, {}),
        (Fault(FaultKind.NEGATIVE_PRICES, 30), "curtailment", 0.15, {}),
        (Fault(FaultKind.SPIKES, 0.2), "degradation", 0.2, {"years": 6}),
        (Fault(FaultKind.SOILING, -0.15), "soiling", 0.25, {"climate": PHOENIX}),
        (Fault(FaultKind.SOILING, -0.2), "soiling", 0.2, {"climate": CLIMATES["Atlanta"]}),
        (Fault(FaultKind.SNOW, -90), "snow", 0.1, {"climate": OTTAWA}),
        (Fault(FaultKind.TREES, -60), "shading", 0.4, {"years": 6}),
        (Fault(FaultKind.CLIPPING, 62), "clipping", 0.3, {}),
    ],
    ids=lambda value: value.kind.value if isinstance(value, Fault) else "",
)
def test_a_planted_loss_is_booked_to_its_cause_and_to_no_other(fault, cause, within, plan):
    analysis, true = planted(fault, **plan)
    assert lost(analysis, cause) == pytest.approx(true.lost_kwh[cause].sum(), rel=within)
    for other in set(LossCause) - {cause, LossCause.DEGRADATION}:
        assert abs(lost(analysis, other)) < 0.005 * true.energy_kwh.sum(), other


@pytest.mark.parametrize(
    "fault", [Fault(FaultKind.SENSOR_DRIFT, -1.2), Fault(FaultKind.SENSOR_STEP, 6, SUMMER[0])]
)
def test_a_sensors_error_is_no_loss(fault):
    analysis, true = planted(site=[fault], inverters=2, years=6)
    assert np.nansum(analysis.account.reference_kwh) == pytest.approx(
        true.reference_kwh.sum(), rel=0.01
    )


@pytest.mark.parametrize("size", [-100, -25])
@pytest.mark.parametrize(
    "plan",
    [
        {"sensors": ()},
        {"site": [Fault(FaultKind.DEAD_SENSOR, -100, date(2016, 5, 1), date(2016, 9, 1))]},
    ],
    ids=["no sensor", "dead sensor"],
)
def test_peers_stand_in_for_the_sensor(size, plan):
    fault = Fault(FaultKind.PARTIAL_OUTAGE, size, *SUMMER)
    analysis, true = planted(fault, inverters=2, years=2.2, **plan)
    true_kwh = true.lost_kwh["outage"].sum()
    assert lost(analysis, "outage") == pytest.approx(true_kwh, rel=0.06)
    [outage] = events(analysis, "outage")
    assert (outage.starts_on, outage.ends_on, outage.is_open) == (*SUMMER, False)
    assert outage.lost_kwh == pytest.approx(true_kwh, rel=0.06)


def test_a_peers_outage_is_no_loss_and_no_fault_of_its_neighbour():
    plans = [InverterPlan(), InverterPlan(faults=[Fault(FaultKind.PARTIAL_OUTAGE, -30, *SUMMER)])]
    sound, _ = analyses_of(simulate_site(SitePlan(seed=11, years=3, sensors=(), inverters=plans)))
    summer = (sound.account.day >= SUMMER[0]) & (sound.account.day <= SUMMER[1])
    index = sound.account.energy_kwh[summer].sum() / sound.account.expected_kwh[summer].sum()
    assert index == pytest.approx(1, abs=0.02)
    assert not events(sound, "outage")


def test_a_twin_whose_clock_is_an_hour_off_is_still_a_measure():
    late = Fault(FaultKind.CLOCK_JUMP, 60, None, date(2015, 4, 1))
    plan = SitePlan(
        seed=11, years=0.6, sensors=(), inverters=[InverterPlan(), InverterPlan(faults=[late])]
    )
    for analysis in analyses_of(simulate_site(plan), latitude=None, longitude=None):
        index = analysis.account.energy_kwh[1:-1] / analysis.account.expected_kwh[1:-1]
        assert np.nanquantile(index, [0.1, 0.9]) == pytest.approx([1, 1], abs=0.03)


def test_with_power_alone_only_clear_days_have_a_reference():
    analysis, true = planted(sensors=(), years=3)
    account = analysis.account
    known = ~np.isnan(account.reference_kwh)
    assert 0.05 < known.mean() < 0.6
    assert account.reference_kwh[known].sum() == pytest.approx(
        true.reference_kwh[known].sum(), rel=0.03
    )
    assert np.isnan(account.soiling_ratio).all()
    assert account.washing_kwh is None


def test_a_run_of_dull_days_under_a_horizontal_sensor_is_no_outage():
    toy = plant(days=300, cloudy=False)
    dull = toy.during("2019-06-01", "2019-06-05")
    toy.poa[dull] *= 0.3
    toy.power[dull] *= 0.3 * 0.85
    assert not events(analyzed(toy), "outage")


def test_a_dead_sensor_without_peers_leaves_energy_but_no_guess():
    analysis, _ = planted(site=[Fault(FaultKind.DEAD_SENSOR, -100, *SUMMER)], years=2)
    dead = (analysis.account.day >= SUMMER[0]) & (analysis.account.day <= SUMMER[1])
    assert (analysis.account.energy_kwh[dead] > 0).all()
    assert np.isnan(analysis.account.reference_kwh[dead]).all()


def test_a_standstill_costs_what_the_light_would_have_given_and_a_gap_costs_nothing():
    toy = plant(days=200)
    stopped, gap = toy.during("2019-05-01", "2019-05-03"), toy.during("2019-06-01", "2019-06-10")
    true_kwh = toy.power[stopped].sum() / 4
    toy.power[stopped] = 0
    toy.power[gap] = toy.power[20, 48:] = np.nan
    account = analyzed(toy).account
    assert np.nansum(account.lost_kwh["outage"]) == pytest.approx(true_kwh, rel=0.002)
    assert np.nansum(np.abs(account.lost_kwh["unexplained"])) < 0.001 * np.nansum(toy.power) / 4
    assert np.isnan(account.reference_kwh[gap]).all()
    assert account.coverage_pct[[19, 20, 152]] == pytest.approx([100, 50, 0], abs=3)


def test_an_excluded_period_keeps_its_energy_but_has_no_reference():
    toy = plant(days=200)
    account = analyzed(toy, excluded=((date(2019, 5, 1), date(2019, 5, 9)),)).account
    excluded = toy.during("2019-05-01", "2019-05-09")
    assert account.energy_kwh == pytest.approx(toy.power.sum(axis=1) / 4, rel=1e-5)
    assert (np.isnan(account.reference_kwh) == excluded).all()


def test_a_recorded_extension_raises_the_reference_and_is_no_gain():
    toy = plant(days=200)
    toy.power[100:] *= 1.5
    account = analyzed(toy, changes=(EquipmentChange(toy.days[100].item(), 15.0),)).account
    assert account.reference_kwh == pytest.approx(toy.power.sum(axis=1) / 4, rel=0.005)


def test_a_day_ends_at_local_midnight_in_summer_time_too():
    toy = plant(start="2019-03-25", days=14, place=(40.0, 0.0, "Europe/Madrid"))
    toy.power[:] = 0
    toy.power[2, 90] = toy.power[10, 90] = (
        4  # 22:30 UTC: before midnight in winter, after in summer.
    )
    account = analyzed(toy).account
    assert account.day[account.energy_kwh > 0].tolist() == [date(2019, 3, 27), date(2019, 4, 5)]


def test_a_slow_loss_that_outlasts_the_rains_is_not_added_to_the_dust():
    plan = SitePlan(seed=11, climate=CLIMATES["Atlanta"], faults=[Fault(FaultKind.SOILING, -0.2)])
    site, true = simulate_site(plan), true_losses(plan)[0]
    [one] = site.inverters
    hollow = 1 - np.interp(
        np.arange(len(one.readings.days)), [600, 800, 1000, 1200], [0, 0.08, 0.08, 0]
    )
    power = one.readings.channels[Channel.AC_POWER] * hollow.astype("f4")[:, None]
    hollowed = replace(one, readings=replace(one.readings, channels={Channel.AC_POWER: power}))
    [analysis] = analyses_of(replace(site, inverters=(hollowed,)))
    found = analysis.account.soiling_ratio[800:1000].mean()
    assert found == pytest.approx(true.soiling_ratio[800:1000].mean(), abs=0.015)


def test_washing_recovers_todays_loss_of_the_coming_months_energy():
    plan = SitePlan(seed=11, years=4, climate=PHOENIX, faults=[Fault(FaultKind.SOILING, -0.2)])
    true = true_losses(plan)[0]
    last = 900 + int(true.soiling_ratio[900:-30].argmin())
    site = simulate_site(plan)
    [one] = site.inverters
    cut = one.readings.without(one.readings.slot_starts() > true.day[last])
    [analysis] = analyses_of(replace(site, inverters=(replace(one, readings=cut),)))
    by_day = true.energy_kwh + true.lost_kwh["soiling"]
    clean_kwh = np.mean([by_day[last - ago :][:30].sum() for ago in (365, 730)])
    true_kwh = (1 - true.soiling_ratio[last - 1]) * clean_kwh
    assert analysis.account.washing_kwh == pytest.approx(true_kwh, rel=0.2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10_000),
    years=st.sampled_from([0.01, 0.1, 0.7, 2.3]),
    kinds=st.sets(st.sampled_from(sorted(FaultKind)), max_size=4),
    sensors=st.sampled_from([(), (Channel.GHI,), (Channel.POA, Channel.AMBIENT_TEMP)]),
    climate=st.sampled_from(sorted(CLIMATES)),
)
def test_the_books_balance_and_the_days_add_up_to_the_months(seed, years, kinds, sensors, climate):
    plan = SitePlan(seed=seed, years=years, sensors=sensors, climate=CLIMATES[climate])
    rng = np.random.default_rng(seed)
    faults = [draw_fault(kind, plan.starts_on, plan.days, rng) for kind in sorted(kinds)]
    plan = replace(plan, faults=faults, inverters=[InverterPlan()] * (1 + seed % 2))
    for analysis in analyses_of(simulate_site(plan)):
        assert "failed" not in {rate.status for rate in analysis.rates}
        if (account := analysis.account) is None:
            assert analysis.readings == 0
            continue
        booked = account.energy_kwh + sum(account.lost_kwh.values())
        assert booked == pytest.approx(account.reference_kwh, nan_ok=True, abs=1e-3)
        month = np.searchsorted(analysis.monthly.month, account.day.astype("datetime64[M]"))
        by_month = np.bincount(
            month, np.nan_to_num(account.energy_kwh), len(analysis.monthly.month)
        )
        assert by_month == pytest.approx(np.nan_to_num(analysis.monthly.energy_kwh))
