"""What fetched weather adds to a plant without a sensor, and to one with."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.analysis.weather.site_weather import SiteWeather
from pvfleet.model.channels import Channel
from pvfleet.model.energy import LossCause
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.model.readings import Readings
from pvfleet.simulate import Fault, FaultKind, SitePlan, simulate_site, true_losses
from pvfleet.simulate.services import fetched_weather
from tests.analysis.plants import ON_SERIES, PR_PCT, plant, rates_of


def hourly(toy, gain=1.0):
    ghi = (gain * toy.poa).reshape(len(toy.days), 24, 4).mean(axis=2)
    return FetchedWeather(toy.days, {Channel.GHI: ghi.astype("f4")})


def analysis(weather, record, fetched):
    return next(analyze_site(weather, [record], AnalysisSettings(), fetched))


@pytest.mark.parametrize("place", [(40.0, 0.0, "UTC"), (27.5, 85.5, "Asia/Kathmandu")])
def test_an_hour_is_shared_among_its_quarters_as_the_sun_would(place):
    toy = plant(days=70, place=place, cloudy=False)
    weather = SiteWeather(Readings(), hourly(toy)).for_inverter(toy.system, toy.readings("power"))
    true_w_m2 = weather.calendar.localize(toy.days, toy.poa.astype("f4"))
    assert np.nanmax(np.abs(weather.fetched.channels[Channel.GHI] - true_w_m2)) < 8


def test_a_plant_without_a_sensor_gets_a_ratio_and_the_methods_that_need_one():
    toy = plant(rate=-1.0)
    result = analysis(Readings(), toy.record(), hourly(toy))
    assert set(result.monthly.irradiance_source) == {"fetched"}
    assert result.monthly.performance_ratio_pct[0] == pytest.approx(PR_PCT, abs=0.5)
    for rate in result.rates:
        if rate.method in ("robust", *ON_SERIES):
            assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.1), rate.method
            assert "rests on fetched weather" in rate.warnings[0]


def test_without_the_plane_the_ratio_says_that_it_is_horizontal():
    toy = plant().described(tilt=None)
    result = analysis(Readings(), toy.record(), hourly(toy))
    assert set(result.monthly.irradiance_source) == {"fetched_ghi"}
    assert "not transposed" in "".join(result.rates[2].warnings)


def test_it_stands_in_for_a_dead_sensor_on_the_sensor_s_scale_and_replaces_nothing():
    toy = plant(rate=-1.0)
    fetched = hourly(toy, gain=1.2)
    toy.poa[toy.during("2020-06-01", "2020-06-30")] = 0
    toy.poa[toy.during("2020-07-01", "2020-07-31")] = np.nan
    toy.power[toy.during("2020-07-10", "2020-07-19")] = 0
    before, after = (analysis(toy.weather, toy.record(), each) for each in (None, fetched))
    gap = np.isin(np.arange(36), [17, 18])
    assert set(np.array(after.monthly.irradiance_source)[gap]) == {"fetched"}
    assert after.monthly.performance_ratio_pct[17] == pytest.approx(0.985 * PR_PCT, abs=0.5)
    for column in ("performance_ratio_pct", "insolation_kwh_m2"):
        old, new = (getattr(each.monthly, column)[~gap] for each in (before, after))
        assert new == pytest.approx(old)
    assert rates_of(after)["ols"] == rates_of(before)["ols"]
    down = toy.during("2020-07-10", "2020-07-19")
    lost_kwh = after.account.lost_kwh[LossCause.OUTAGE][down].sum()
    assert lost_kwh == pytest.approx(plant(rate=-1.0).power[down].sum() / 4, rel=0.02)


def test_it_shows_a_drifting_sensor_under_a_sky_that_is_never_clear():
    toy = plant(days=5 * 365, rate=-1.0, cloudy=False)
    cloud = np.random.default_rng(3).uniform(0.3, 1, toy.poa.shape)
    toy = replace(toy, poa=toy.poa * cloud, power=toy.power * cloud)
    fetched = hourly(toy)
    toy.poa *= 1 - 0.015 * np.arange(len(toy.days))[:, None] / 365.25
    before, after = (analysis(toy.weather, toy.record(), each) for each in (None, fetched))
    assert rates_of(before)["robust"] > 0
    assert rates_of(after)["robust"] == pytest.approx(-1, abs=0.15)
    assert "sensor_drift" in {event.kind for event in after.events}


def test_noisy_weather_narrows_the_rate_prices_an_outage_and_invents_no_loss():
    outage = Fault(FaultKind.OUTAGE, -100, date(2017, 6, 1), date(2017, 7, 15))
    plan = SitePlan(seed=4, sensors=(), faults=[outage])
    (inverter,) = simulate_site(plan).inverters
    record = InverterRecord("", inverter.system, inverter.readings)
    before, after = (analysis(Readings(), record, each) for each in (None, fetched_weather(plan)))
    old, new = before.rates[0], after.rates[0]
    assert new.ci_low < inverter.true_rate_pct_per_year < new.ci_high
    assert new.ci_high - new.ci_low < old.ci_high - old.ci_low
    lost = {cause: np.nansum(kwh) for cause, kwh in after.account.lost_kwh.items()}
    (true,) = true_losses(plan)
    assert lost[LossCause.OUTAGE] == pytest.approx(true.lost_kwh[LossCause.OUTAGE].sum(), rel=0.1)
    for cause in (LossCause.CURTAILMENT, LossCause.SNOW, LossCause.STEP, LossCause.CLIPPING):
        assert abs(lost[cause]) < 0.003 * true.energy_kwh.sum(), cause
