from datetime import date

import numpy as np
import pytest

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.analysis.pr_series import estimate_series
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import analyze_site
from pvfleet.model.channels import Channel
from pvfleet.model.results import Status
from pvfleet.simulate import CLIMATES, Fault, FaultKind, simulate_fleet
from tests.analysis.planted import RATE, analyses_of, analysis_with, events, robust, site_with
from tests.analysis.plants import plant

MID_2018 = date(2018, 6, 12)
NO_METADATA = dict.fromkeys(["tilt", "azimuth", "dc_capacity_kw", "ac_capacity_kw"])


def width(rate):
    return rate.ci_high - rate.ci_low


def of_series(periods, values):
    return estimate_series(periods, values, ["robust"])[0]


def months(count):
    return np.datetime64("2012-01") + np.arange(count), np.arange(count) / 12


def test_robust_is_the_default():
    assert DEFAULT_METHOD == "robust"


@pytest.mark.parametrize(
    "fault",
    [
        Fault(FaultKind.SOILING, -0.15),
        Fault(FaultKind.SNOW, -90),
        Fault(FaultKind.WINTER_SHADE, -50),
        Fault(FaultKind.OUTAGE, -100, date(2019, 3, 1), date(2019, 8, 1)),
        Fault(FaultKind.PARTIAL_OUTAGE, -20, date(2020, 1, 1), date(2020, 9, 1)),
        Fault(FaultKind.STEP, -8, MID_2018),
        Fault(FaultKind.STEP, 6, MID_2018),
        Fault(FaultKind.INITIAL_LOSS, -4),
        Fault(FaultKind.BEND, -2, MID_2018),
        Fault(FaultKind.CLIPPING, 65),
        Fault(FaultKind.CURTAILMENT, 40, MID_2018),
        Fault(FaultKind.SENSOR_DRIFT, -1.2),
        Fault(FaultKind.SENSOR_STEP, 5, MID_2018),
        Fault(FaultKind.DEAD_SENSOR, -100, date(2015, 3, 1), date(2015, 11, 1)),
        Fault(FaultKind.GAP, -100, date(2017, 1, 1), date(2018, 5, 1)),
        Fault(FaultKind.FROZEN, 8),
        Fault(FaultKind.SPIKES, 0.5),
    ],
    ids=lambda fault: f"{fault.kind}{fault.size:+g}",
)
def test_a_fault_leaves_the_planted_rate_in_place(fault):
    rate = robust(analysis_with(fault))
    assert rate.rate_pct_per_year == pytest.approx(RATE, abs=0.3)


def test_intervals_hold_the_true_rates_of_a_mixed_fleet():
    errors, held = [], []
    for site in simulate_fleet(30, seed=77, years=(4, 6), per_site=(1, 1)):
        rate, truth = robust(analyses_of(site)[0]), site.inverters[0].true_rate_pct_per_year
        errors.append(abs(rate.rate_pct_per_year - truth))
        held.append(rate.ci_low <= truth <= rate.ci_high)
    assert np.median(errors) < 0.15
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("size", [-45, -20, 25])
def test_a_large_step_in_a_short_record_is_not_taken_for_a_transient_loss(size):
    rate = robust(analysis_with(Fault(FaultKind.STEP, size, date(2016, 2, 10)), years=2.5))
    assert rate.rate_pct_per_year == pytest.approx(RATE, abs=0.6)


def test_a_winter_under_snow_does_not_cast_doubt_on_the_summers():
    analysis = analysis_with(Fault(FaultKind.SNOW, -85), climate=CLIMATES["Ottawa"])
    assert robust(analysis).rate_pct_per_year == pytest.approx(RATE, abs=0.2)
    assert not events(analysis, "step")


def test_drift_is_corrected_through_the_transposition_of_horizontal_irradiance():
    drifting = Fault(FaultKind.SENSOR_DRIFT, -1.2)
    rate = robust(analysis_with(drifting, sensors=[Channel.GHI, Channel.AMBIENT_TEMP], tilt=35))
    assert rate.rate_pct_per_year == pytest.approx(RATE, abs=0.3)
    assert any("corrected for a sensor drift" in warning for warning in rate.warnings)


def test_clear_and_dull_years_are_not_taken_for_drift():
    site = site_with(climate=CLIMATES["Seville"])
    (inverter,) = site.inverters
    # Light and power alike, with a chance trend of −0.7 %/year.
    sky = np.interp(np.arange(len(site.weather.days)) / 365, range(7), [1, 4, -1, 2, -3, 0, -3])
    for grid in site.weather.channels[Channel.POA], inverter.readings.channels[Channel.AC_POWER]:
        grid *= 1 + sky[:, None] / 100
    analysis = analyses_of(site)[0]
    # A drift remains possible, and moves the mean by its share.
    assert robust(analysis).rate_pct_per_year == pytest.approx(RATE, abs=0.3)
    assert analysis.events == ()


def test_drift_in_an_excluded_period_has_no_bearing_on_the_rate():
    site = site_with(Fault(FaultKind.SENSOR_DRIFT, -3, None, date(2017, 12, 31)), years=7)
    analysis = analyses_of(site, excluded=((date(2015, 1, 1), date(2017, 12, 31)),))[0]
    assert robust(analysis).rate_pct_per_year == pytest.approx(RATE, abs=0.25)
    assert not events(analysis, "sensor_drift")


def test_a_sensor_that_cannot_be_checked_widens_the_interval():
    site = site_with()
    checked = robust(analyses_of(site)[0])
    unchecked = robust(analyses_of(site, latitude=None, longitude=None)[0])
    assert width(unchecked) > 2 * width(checked)
    assert "cannot be checked" in unchecked.warnings[0]


def test_power_alone_gives_a_rate_with_a_wider_interval():
    site = site_with(sensors=(), turned=50)
    rate = robust(analyses_of(site, latitude=39.5, **NO_METADATA)[0])
    assert rate.ci_low < RATE < rate.ci_high
    assert width(robust(analysis_with())) < width(rate) < 2
    assert "clear-sky model" in rate.warnings[0]


def test_power_without_a_position_asks_for_one():
    rate = robust(analyses_of(site_with(sensors=(), years=3), latitude=None, longitude=None)[0])
    assert rate.status is Status.INSUFFICIENT_DATA
    assert "register latitude and longitude" in rate.reason


def test_two_years_suffice_and_less_is_refused_with_the_need():
    assert robust(analysis_with(years=2)).status is Status.OK
    assert "needs 24" in robust(analysis_with(years=1.8)).reason


def test_the_same_readings_give_the_same_rate():
    first, second = (robust(analysis_with(years=3)) for _ in range(2))
    assert first.as_row() == second.as_row()


def test_the_absolute_rate_is_in_points_of_the_starting_performance():
    toy = plant(rate=-1.5)
    rate = robust(next(analyze_site(toy.weather, [toy.record()], AnalysisSettings())))
    assert rate.rate_pct_per_year == pytest.approx(-1.5, abs=0.02)
    assert rate.abs_rate_per_year == pytest.approx(-1.5 * 0.8, abs=0.02)


def test_the_monthly_trend_has_the_step_and_the_fitted_line_does_not():
    trend = robust(analysis_with(Fault(FaultKind.STEP, -10, date(2018, 1, 1)))).trend
    assert trend.periods[36] == np.datetime64("2018-01")
    assert trend.trend[36] / trend.trend[35] == pytest.approx(0.9, abs=0.01)
    assert np.diff(trend.fitted, 2) == pytest.approx(0, abs=0.01)
    assert trend.observed == pytest.approx(trend.trend + trend.components["season"], rel=0.02)


@pytest.mark.parametrize("planted", [0, -1.8, -5])
def test_the_rate_of_a_series_is_linear_not_compound(planted):
    periods, years = months(108)
    rate = of_series(periods, 85 * (1 + planted / 100 * years) * (1 + 0.04 * np.cos(6.283 * years)))
    assert rate.rate_pct_per_year == pytest.approx(planted, abs=0.03)
    assert not any("not linear" in warning for warning in rate.warnings)


def test_a_step_in_a_series_is_left_out_and_told():
    periods, years = months(72)
    noise = np.random.default_rng(1).normal(0, 0.4, 72)
    rate = of_series(periods, 85 * (1 - 0.008 * years) * np.where(years < 3, 1, 0.9) + noise)
    assert rate.rate_pct_per_year == pytest.approx(-0.8, abs=0.15)
    assert "at 2015-01 is left out" in rate.warnings[0]


def test_an_even_drop_over_the_first_year_stays_out_of_a_series():
    periods, years = months(96)
    rate = of_series(periods, 85 * (1 - 0.005 * years) * (1 - 0.03 * np.minimum(years, 1)))
    assert rate.rate_pct_per_year == pytest.approx(-0.5, abs=0.03)


def test_a_daily_series_with_gaps_stays_daily():
    rng = np.random.default_rng(2)
    day = np.flatnonzero(rng.random(1500) < 0.7)
    values = 85 * (1 - 0.01 * day / 365.25) + rng.normal(0, 1.5, len(day))
    rate = of_series(np.datetime64("2019-03-05") + day, values)
    assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.15)
    assert rate.trend.periods.dtype == "datetime64[D]"
