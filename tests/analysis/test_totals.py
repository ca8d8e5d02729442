"""Daily and monthly totals, alone and joined to readings."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import analyze_site
from pvfleet.model.energy import LossCause
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Readings
from pvfleet.system import System
from tests.analysis.plants import CAPACITY_KW, ON_SERIES, PR_PCT, plant, rates_of

JOIN = np.datetime64("2021-01-01")


@pytest.fixture(scope="module")
def toy():
    return plant(days=4 * 365, rate=-1.0)


def daily_kwh(toy):
    return toy.power.sum(axis=1) / 4


def totals_of(toy, days=slice(None), gain=1.0):
    return EnergyTotals(toy.days[days], (gain * daily_kwh(toy))[days])


def analysis(toy, totals, *, readings=None, weather=False, **record):
    power = Readings() if readings is None else toy.readings("power").reindex(toy.days[readings])
    record = replace(toy.record(), readings=power, totals=totals, **record)
    return next(analyze_site(toy.weather if weather else Readings(), [record], AnalysisSettings()))


def kinds(result):
    return {event.kind for event in result.events}


@pytest.mark.parametrize("placed", [True, False])
def test_totals_alone_give_energy_and_a_rate_but_no_ratio(toy, placed):
    result = analysis(toy, totals_of(toy), system=toy.system if placed else System())
    assert result.monthly.energy_kwh[0] == pytest.approx(daily_kwh(toy)[:31].sum())
    assert np.isnan(result.monthly.performance_ratio_pct).all()
    assert np.isnan(result.account.reference_kwh).all()
    assert result.account.energy_kwh == pytest.approx(daily_kwh(toy))
    rates = rates_of(result)
    assert [rates["robust"], rates["yoy"]] == pytest.approx([-1, -1], abs=0.15)
    assert "daily totals" in result.rates[0].warnings[0]
    assert {rate.status for rate in result.rates[2:]} == {"insufficient_data"}
    assert not result.events


def test_with_a_sensor_totals_give_a_ratio_and_every_rate_but_mbym(toy):
    result = analysis(toy, totals_of(toy), weather=True)
    assert result.monthly.performance_ratio_pct[0] == pytest.approx(PR_PCT, abs=0.1)
    assert result.monthly.insolation_kwh_m2[0] == pytest.approx(toy.poa[:31].sum() / 4000, 1e-4)
    rates = rates_of(result)
    for method in ("robust", "yoy", *ON_SERIES):
        assert rates[method] == pytest.approx(-1, abs=0.1), method
    assert result.rates[-1].reason.startswith("needs readings of both power")


def test_days_without_energy_are_an_outage_that_costs_what_they_would_have_given(toy):
    down = toy.days >= toy.days[-200]
    result = analysis(toy, totals_of(toy, gain=~down), weather=True)
    lost_kwh = np.nansum(result.account.lost_kwh[LossCause.OUTAGE])
    assert lost_kwh == pytest.approx(daily_kwh(toy)[down].sum(), rel=0.01)
    assert [(fault.kind, fault.since) for fault in result.open_faults if fault.kind == "down"] == [
        ("down", toy.days[-200].item())
    ]


def test_readings_win_over_a_total_unless_they_miss_much_of_its_day(toy):
    toy = replace(toy, power=toy.power.copy())
    totals = totals_of(toy, gain=1.1)
    toy.power[40, :50] = np.nan
    energy_kwh = analysis(toy, totals, readings=slice(31, 59)).account.energy_kwh
    assert energy_kwh[39] == pytest.approx(totals.daily_kwh[39] / 1.1)
    assert energy_kwh[[30, 40, 59]] == pytest.approx(totals.daily_kwh[[30, 40, 59]])


def test_an_overlap_matches_totals_to_readings_for_every_method(toy):
    early = totals_of(toy, toy.days < JOIN + 30, gain=0.95)
    result = analysis(toy, early, readings=toy.days >= JOIN, weather=True)
    for rate in result.rates[:-1]:
        assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.1), rate.method
        assert rate.months_used == 48
    assert not result.events


def test_without_an_overlap_robust_allows_for_a_step_and_the_others_warn_of_it(toy):
    early = totals_of(toy, toy.days < JOIN, gain=0.97)
    result = analysis(toy, early, readings=toy.days >= JOIN, weather=True)
    assert rates_of(result)["robust"] == pytest.approx(-1, abs=0.1)
    assert not result.events
    assert not np.nansum(result.account.lost_kwh[LossCause.STEP])
    assert all("load both" in "".join(rate.warnings) for rate in result.rates[1:-1])


def test_a_step_is_found_once_in_the_totals_and_once_in_the_readings():
    toy = plant(start="2017-01-01", days=7 * 365, rate=-1.0)
    for day in ("2018-07-01", "2022-07-01"):
        toy.power[toy.days >= np.datetime64(day)] *= 0.85
    result = analysis(toy, totals_of(toy, toy.days < JOIN), readings=toy.days >= JOIN, weather=True)
    assert [(event.kind, event.starts_on) for event in result.events] == [
        ("step", date(2018, 7, 1)),
        ("step", date(2022, 7, 1)),
    ]
    account = result.account
    last = account.lost_kwh[LossCause.STEP][-1] / account.expected_kwh[-1]
    assert last == pytest.approx(1 - 0.85**2, abs=0.01)


def test_a_gap_that_a_portal_filled_evenly_is_energy_but_no_loss(toy):
    totals = totals_of(toy)
    totals.daily_kwh[-250:-180] = totals.daily_kwh[-250:-180].mean() / 2
    result = analysis(toy, totals, weather=True)
    assert np.nansum(result.monthly.energy_kwh) == pytest.approx(totals.daily_kwh.sum())
    assert not result.events


def test_a_total_that_makes_up_for_a_missing_day_is_in_no_rate(toy):
    kwh, late = daily_kwh(toy), np.arange(700, 1400, 3)
    kwh[late + 1] += kwh[late]
    result = analysis(toy, EnergyTotals(np.delete(toy.days, late), np.delete(kwh, late)))
    assert rates_of(result)["robust"] == pytest.approx(-1, abs=0.15)


def test_exclusions_and_recorded_changes_apply_to_totals(toy):
    gain = np.where(toy.days >= JOIN, 1.5, 1) * np.where(toy.days < toy.days[200], 0.7, 1)
    result = analysis(
        toy,
        totals_of(toy, gain=gain),
        weather=True,
        excluded=((toy.days[0].item(), toy.days[199].item()),),
        changes=(EquipmentChange(JOIN.item(), dc_capacity_kw=1.5 * CAPACITY_KW),),
    )
    rates = rates_of(result)
    assert [rates["robust"], rates["ols"]] == pytest.approx([-1, -1], abs=0.1)
    assert result.monthly.performance_ratio_pct[[0, 24]] == pytest.approx([56, 78.4], abs=0.2)


@pytest.mark.parametrize("weather", [False, True])
def test_monthly_totals_give_their_energy_and_a_rate(toy, weather):
    kwh = pd.Series(daily_kwh(toy), toy.days).resample("MS").sum()
    totals = EnergyTotals(months=kwh.index.to_numpy().astype("M8[M]"), monthly_kwh=kwh.to_numpy())
    result = analysis(toy, totals, weather=weather)
    assert result.monthly.energy_kwh == pytest.approx(kwh.to_numpy())
    robust = result.rates[0]
    assert robust.ci_low < -1 < robust.ci_high
    assert (robust.ci_high - robust.ci_low < 1) == weather
    # The first and the last total may be of a part of their month.
    ratio_pct = result.monthly.performance_ratio_pct
    assert np.isnan(ratio_pct[[0, -1]]).all()
    assert ratio_pct[1] == pytest.approx(PR_PCT if weather else np.nan, abs=0.2, nan_ok=True)
    assert (result.warranty.change_pct is not None) == weather


@pytest.mark.parametrize("days", [1, 3, 40])
@pytest.mark.parametrize("gain", [0.0, 1.0])
def test_a_few_totals_are_too_few_for_a_rate_and_fail_nothing(toy, days, gain):
    result = analysis(toy, totals_of(toy, slice(days), gain), weather=True)
    assert {rate.status for rate in result.rates} == {"insufficient_data"}
    assert np.nansum(result.monthly.energy_kwh) == pytest.approx(gain * daily_kwh(toy)[:days].sum())
