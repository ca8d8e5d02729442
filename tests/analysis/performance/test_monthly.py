from dataclasses import asdict
from datetime import date

import numpy as np
import pytest

from tests.analysis.plants import plant


@pytest.fixture
def june():
    return plant("2019-06-01", days=30)


def only_month(toy, **options):
    return {name: column[0] for name, column in asdict(toy.data(**options).monthly).items()}


def test_a_sound_month_has_the_planted_figures(june):
    june.module = np.full(june.poa.shape, 50.0)
    assert only_month(june) == {
        "month": np.datetime64("2019-06"),
        "month_age": 0,
        "energy_kwh": pytest.approx(june.power.sum() / 4),
        "insolation_kwh_m2": pytest.approx(june.poa[june.poa >= 20].sum() / 4000),
        "irradiance_source": "poa",
        "performance_ratio_pct": pytest.approx(80),
        "pr_in_service_pct": pytest.approx(80),
        "pr_corrected_pct": pytest.approx(80 / (1 - 0.004 * 25)),
        "coverage_pct": 100,
        "availability_pct": 100,
        "usable_days": 30,
        "capacity_kw": 10,
        "pr_energy_kwh": pytest.approx(june.power[june.poa >= 20].sum() / 4),
        "pr_nameplate_kwh": pytest.approx(10 * june.poa[june.poa >= 20].sum() / 4000),
    }


def test_the_stated_temperature_coefficient_is_used(june):
    june.module = np.full(june.poa.shape, 50.0)
    month = only_month(june.described(temp_coefficient_pct=-0.2))
    assert month["pr_corrected_pct"] == pytest.approx(80 / 0.95)


def test_there_is_no_corrected_ratio_without_a_temperature(june):
    assert np.isnan(only_month(june)["pr_corrected_pct"])


def test_an_outage_counts_against_the_ratio_but_not_the_ratio_in_service(june):
    june.power[:10] = 0
    month = only_month(june)
    served = june.poa[10:].sum() / june.poa.sum()
    assert month["performance_ratio_pct"] == pytest.approx(80 * served, abs=0.02)
    assert month["pr_in_service_pct"] == pytest.approx(80)
    available = np.count_nonzero(june.poa[10:] >= 200) / np.count_nonzero(june.poa >= 200)
    assert month["availability_pct"] == pytest.approx(100 * available)
    assert month["usable_days"] == 20


def test_night_draw_and_error_codes_add_no_energy(june):
    june.power[5, 48] = 0
    expected_kwh = june.power.sum() / 4
    june.power[june.poa == 0] = -0.02
    june.power[5, 48] = 9999
    assert only_month(june)["energy_kwh"] == pytest.approx(expected_kwh)


@pytest.mark.parametrize("position", [{}, {"latitude": None, "longitude": None}])
def test_leaving_out_the_night_rows_changes_nothing(june, position):
    june = june.described(**position)
    june.module = 20 + june.poa / 40
    night = june.poa == 0
    june.poa[night] = 3
    with_nights = only_month(june)
    june.power[night] = june.poa[night] = np.nan
    assert only_month(june) == with_nights
    assert with_nights["coverage_pct"] == 100


@pytest.mark.parametrize("reading", [0, np.nan])
def test_irradiance_stuck_or_missing_for_weeks_does_not_lift_the_ratio(june, reading):
    june.poa[:21] = reading
    month = only_month(june)
    assert month["performance_ratio_pct"] == pytest.approx(80)
    assert month["energy_kwh"] == pytest.approx(june.power.sum() / 4)
    assert month["coverage_pct"] == pytest.approx(30, abs=3)


def test_an_excluded_period_counts_as_energy_but_not_as_service(june):
    june.power[:15] /= 2
    month = only_month(june, excluded=((date(2019, 6, 1), date(2019, 6, 15)),))
    assert month["energy_kwh"] == pytest.approx(june.power.sum() / 4)
    assert month["performance_ratio_pct"] == pytest.approx(60, abs=2)
    assert month["pr_in_service_pct"] == pytest.approx(80)


def test_a_missing_month_keeps_its_place_and_has_no_figures():
    toy = plant("2019-01-29", days=62).described(commissioned_on=date(2018, 11, 20))
    toy.power[toy.during("2019-02-01", "2019-02-28")] = np.nan
    monthly = toy.data().monthly
    assert monthly.month_age.tolist() == [2, 3, 4]
    assert monthly.usable_days.tolist() == [3, 0, 31]
    assert monthly.irradiance_source == ("poa", None, "poa")
    assert np.isnan(monthly.energy_kwh).tolist() == [False, True, False]
    np.testing.assert_allclose(monthly.coverage_pct, [10, 0, 100], atol=1)


def test_a_missing_capacity_is_estimated_from_power_and_irradiance(june):
    size = june.described(dc_capacity_kw=None).data().filtered.size
    assert size.estimated
    assert size.capacity_kw == pytest.approx(10, rel=0.1)


def test_coverage_does_not_count_the_days_after_the_last_reading():
    assert only_month(plant("2019-06-01", days=10))["coverage_pct"] == 100


def test_coverage_counts_the_days_on_which_only_the_weather_was_logged():
    toy = plant("2019-06-01", days=20)
    toy.power[10:] = np.nan
    assert only_month(toy)["coverage_pct"] == pytest.approx(50, abs=1)
