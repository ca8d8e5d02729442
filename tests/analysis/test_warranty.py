"""The toy plant loses what it is told to, so each change can be worked out by hand."""

from datetime import date

import numpy as np
import pytest

from pvfleet.analysis.warranty import breach_fault
from pvfleet.model.energy import EnergyAccount
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.warranty import WarrantyTerms
from tests.analysis.plants import analyzed, plant

END = "2022-12-31"


def four_years(rate=-0.2):
    return plant(days=1461, rate=rate)


def stepped(toy, on, factor, grid="power"):
    getattr(toy, grid)[toy.during(on, END)] *= factor
    return toy


def test_the_allowance_is_the_first_years_loss_and_then_a_line():
    allowed = WarrantyTerms(2, 0.55).allowed_change_pct([0.5, 1, 11, 25, 500])
    assert list(allowed) == pytest.approx([-2, -2, -7.5, -15.2, -100])


@pytest.mark.parametrize(
    ("rate", "verdict"), [(-0.2, "within"), (-0.91, "undecided"), (-2, "breach")]
)
def test_the_verdict_is_the_side_on_which_the_whole_interval_lies(rate, verdict):
    found = analyzed(four_years(rate)).warranty
    assert found.verdict == verdict
    assert found.age_years == pytest.approx(4, abs=0.01)
    assert found.allowed_change_pct == pytest.approx(-3.65, abs=0.01)
    assert found.ci_low < 4 * rate < found.ci_high
    assert found.change_pct == pytest.approx(4 * rate, abs=0.15)
    assert found.projected_change_year_25_pct == pytest.approx(25 * rate, abs=1)


def test_the_sheets_terms_and_age_apply_and_unmeasured_years_count_as_no_loss():
    toy = four_years(-2).described(
        commissioned_on=date(2013, 1, 1), warranty_first_year_pct=3, warranty_annual_pct=0.8
    )
    found = analyzed(toy).warranty
    assert (found.age_years, found.allowed_change_pct) == pytest.approx((10, -10.2), abs=0.01)
    assert (found.verdict, found.change_pct) == ("within", pytest.approx(-8, abs=0.15))
    assert "counts as no loss" in found.reason


def test_an_initial_loss_and_a_lasting_step_count():
    toy = stepped(four_years(), "2021-03-01", 0.94)
    toy.power *= np.interp(np.arange(1461), [0, 180], [1, 0.985])[:, None]
    found = analyzed(toy).warranty
    assert found.change_pct == pytest.approx(100 * (0.992 * 0.94 * 0.985 - 1), abs=0.4)
    assert found.step_change_pct == pytest.approx(-6, abs=0.4)
    assert found.verdict == "breach"
    assert abs((found.breach_since - date(2021, 3, 1)).days) < 8
    assert "rule out strings" in found.reason


@pytest.mark.parametrize(("on", "verdict"), [("2022-11-25", "within"), ("2022-06-01", "undecided")])
def test_a_string_lost_within_the_last_year_is_no_breach(on, verdict):
    assert analyzed(stepped(four_years(), on, 0.88)).warranty.verdict == verdict


def test_dust_at_the_records_end_is_no_breach():
    toy = four_years()
    toy.power[-150:] *= np.linspace(1, 0.85, 150)[:, None]
    found = analyzed(toy).warranty
    assert found.verdict != "breach"
    assert found.ci_low < -0.8 < found.ci_high


def test_a_step_of_the_sensor_does_not_count():
    found = analyzed(stepped(four_years(), "2021-03-01", 1.08, "poa")).warranty
    assert (found.verdict, found.change_pct) == ("within", pytest.approx(-0.8, abs=0.5))


def test_the_curve_of_a_breach_is_the_arrays_and_not_the_sensors():
    curve = analyzed(stepped(four_years(-2), "2021-03-01", 1.08, "poa")).warranty.curve
    planted = -2 * (np.arange(48) + 0.5) / 12
    assert curve.observed_pct == pytest.approx(planted, abs=0.6)
    assert curve.fitted_pct == pytest.approx(planted, abs=0.6)


def test_neither_recorded_work_counts_nor_a_drop_that_it_repaired():
    work = (EquipmentChange(date(2021, 9, 1)),)
    derated = stepped(four_years(), "2021-09-01", 0.9)
    repaired = stepped(stepped(four_years(), "2019-11-01", 0.9), "2021-09-01", 1 / 0.9)
    for toy in (derated, repaired):
        found = analyzed(toy, changes=work).warranty
        assert (found.verdict, found.change_pct) == ("within", pytest.approx(-0.8, abs=0.5))


@pytest.mark.parametrize(
    ("toy", "reason"),
    [
        (lambda: four_years(2), "a gain of 2.0 %/year is implausible"),
        (lambda: four_years(-2).described(commissioned_on=date(2022, 1, 1)), "3.0 years before"),
    ],
)
def test_a_change_that_cannot_be_the_modules_is_withheld(toy, reason):
    found = analyzed(toy()).warranty
    assert (found.verdict, found.change_pct) == ("undecided", None)
    assert reason in found.reason
    assert breach_fault(found, None) is None


def test_a_breachs_alert_counts_only_the_energy_beyond_the_allowance():
    toy = four_years(-2).described(warranty_first_year_pct=2, warranty_annual_pct=0)
    daily = np.full(1461, 100.0)
    account = EnergyAccount(
        day=toy.days,
        energy_kwh=daily,
        reference_kwh=daily,
        lost_kwh={},
        insolation_kwh_m2=daily,
        soiling_ratio=daily / 100,
        coverage_pct=daily,
        washing_kwh=None,
        usual_kwh_per_day=92.0,
    )
    fault = breach_fault(analyzed(toy).warranty, account)
    # From its second year on, the excess grows from 0 to 6 kWh a day.
    assert abs((fault.since - date(2020, 1, 1)).days) < 20
    assert fault.lost_kwh == pytest.approx(3 * 1096, rel=0.05)
    assert fault.at_stake_kwh_per_day == pytest.approx(6, abs=0.2)
    assert "the warranty allows 2.0 %" in fault.detail
