"""Recorded changes: the capacity in force on each day, and the step that `robust` allows."""

from datetime import date

import numpy as np
import pytest

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.fleet import EquipmentChange
from pvfleet.simulate import Fault, FaultKind
from tests.analysis.planted import robust, site_with
from tests.analysis.plants import analyzed, plant, rates_of

DAY = date(2020, 6, 16)


def grown(toy, factor, day=DAY):
    toy.power[toy.days >= np.datetime64(day)] *= factor
    return toy


@pytest.mark.parametrize("factor", [0.5, 3])
def test_a_new_capacity_in_mid_month_keeps_every_ratio_and_rate(factor):
    plain, toy = analyzed(plant(rate=-1)), grown(plant(rate=-1), factor)
    analysis = analyzed(toy, changes=(EquipmentChange(DAY, 10 * factor),))
    assert rates_of(analysis) == pytest.approx(rates_of(plain), abs=0.01)
    for column in ("performance_ratio_pct", "pr_in_service_pct"):
        assert getattr(analysis.monthly, column) == pytest.approx(
            getattr(plain.monthly, column), abs=0.02
        )
    assert analysis.monthly.energy_kwh.sum() == pytest.approx(toy.power.sum() / 4)
    assert [event.kind for event in analysis.events] == ["equipment_change"]
    assert not any(rate.warnings for rate in analysis.rates)


def test_a_months_ratio_weighs_each_day_by_its_capacity():
    toy = plant("2020-06-01", days=30)
    lit = np.where(toy.poa >= 20, toy.poa, 0).sum(axis=1)
    monthly = analyzed(toy, changes=(EquipmentChange(DAY, 20.0),)).monthly
    expected = 80 * lit.sum() / (lit[:15].sum() + 2 * lit[15:].sum())
    assert monthly.performance_ratio_pct[0] == pytest.approx(expected)


def test_a_spike_is_judged_by_the_capacity_of_its_day():
    toy = grown(plant("2020-06-01", days=30), 4)
    toy.power[3, 48] = 0
    expected_kwh = toy.power.sum() / 4
    toy.power[3, 48] = 30
    analysis = analyzed(toy, changes=(EquipmentChange(DAY, 40.0),))
    assert analysis.monthly.energy_kwh[0] == pytest.approx(expected_kwh)


def test_each_inverter_limit_holds_in_its_own_period():
    toy = plant(rate=-1).described(ac_capacity_kw=5.0)
    limit_kw = np.where(toy.days < np.datetime64(DAY), 5, 6.5)[:, None]
    toy.power = np.minimum(toy.power, limit_kw)
    analysis = analyzed(toy, changes=(EquipmentChange(DAY, ac_capacity_kw=6.5),))
    at_limit = np.count_nonzero(toy.power >= 0.98 * limit_kw)
    assert analysis.masked["clipping"] == pytest.approx(at_limit, rel=0.001)
    assert rates_of(analysis)["yoy"] == pytest.approx(-1, abs=0.02)


def test_an_unknown_first_capacity_is_matched_to_the_stated_one():
    toy = grown(plant(rate=-1), 2).described(dc_capacity_kw=None)
    analysis = analyzed(toy, changes=(EquipmentChange(DAY, 20.0),))
    assert analysis.capacity_estimated
    assert analysis.dc_capacity_kw == pytest.approx(10, rel=0.02)
    assert rates_of(analysis)["robust"] == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize(
    "days",
    [
        ["2015-01-01"],
        ["2019-01-01"],
        ["2019-01-03"],
        ["2021-12-31"],
        ["2030-01-01"],
        ["2020-06-16", "2020-06-16", "2020-06-17", "2020-06-25"],
    ],
)
def test_changes_at_the_ends_and_close_together_leave_the_rate(days):
    toy, changes = plant(rate=-1), []
    for number, day in enumerate(map(date.fromisoformat, days), 1):
        # The array grows by a little less than was recorded.
        grown(toy, 1.45, day)
        changes.append(EquipmentChange(day, 10 * 1.5**number))
    analysis = analyzed(toy, changes=tuple(changes))
    assert rates_of(analysis)["robust"] == pytest.approx(-1, abs=0.02)
    assert [event.kind for event in analysis.events] == ["equipment_change"] * len(days)


def test_a_repair_is_no_unexplained_step_and_the_other_methods_warn_of_it():
    analysis = analyzed(grown(plant(rate=-1), 1.08), changes=(EquipmentChange(DAY),))
    (event,) = analysis.events
    assert (event.kind, event.size) == ("equipment_change", pytest.approx(8, abs=0.1))
    assert robust(analysis).rate_pct_per_year == pytest.approx(-1, abs=0.02)
    assert "stepped" not in str(robust(analysis).warnings)
    assert "stepped by +8.0 % at the change of 2020-06-16" in str(analysis.rates[-1].warnings)


@pytest.mark.parametrize("kind", [FaultKind.STEP, FaultKind.SENSOR_STEP])
def test_work_on_a_whole_site_is_not_put_down_to_the_sensor_or_to_drift(kind):
    fault = Fault(kind, 7, date(2018, 3, 1))
    site = site_with(own=((fault,), (fault,))) if kind is FaultKind.STEP else site_with(fault)

    def analyses(site):
        changes = (EquipmentChange(fault.starts_on),)
        records = [InverterRecord("", i.system, i.readings, (), changes) for i in site.inverters]
        return list(analyze_site(site.weather, records, AnalysisSettings()))

    untouched, analysis = analyses(site_with())[0], analyses(site)[0]
    assert rates_of(analysis)["robust"] == pytest.approx(rates_of(untouched)["robust"], abs=0.05)
    assert [event.kind for event in analysis.events] == ["equipment_change"]
