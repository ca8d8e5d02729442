import math
import sys
import weakref
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvfleet.analysis import preparation, site
from pvfleet.analysis.methods import METHODS, Method, ols, robust, run
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.channels import Channel
from pvfleet.model.readings import Readings
from pvfleet.model.results import Rate, Status
from pvfleet.system import System
from tests.analysis.plants import CHANNELS, plant, seasonal_air


def analyze(toy, *records):
    return list(analyze_site(toy.weather, records or [toy.record()], AnalysisSettings()))


def by_method(toy, *records):
    return {rate.method: rate for rate in analyze(toy, *records)[0].rates}


def warnings_of(toy, method="ols"):
    return " | ".join(by_method(toy)[method].warnings)


def test_a_sound_inverter_has_every_methods_rate_and_no_warning():
    rates = by_method(plant(days=1461, rate=-1))
    assert list(rates) == list(METHODS)
    for rate in rates.values():
        assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.03), rate
        assert rate.warnings == ()


def test_an_excluded_period_leaves_every_rate():
    toy = plant(days=1461, rate=-1)
    toy.power[toy.during("2022-03-01", "2022-10-31")] *= 0.7
    record = toy.record(excluded=((date(2022, 3, 1), date(2022, 10, 31)),))
    for rate in by_method(toy, record).values():
        assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.03), rate


def test_an_inverter_without_readings_has_a_reason_under_every_method():
    (analysis,) = analyze(plant(days=9), InverterRecord("new", System(), Readings()))
    assert [rate.method for rate in analysis.rates] == list(METHODS)
    assert all("no power readings" in rate.reason for rate in analysis.rates)
    assert (analysis.readings, len(analysis.monthly.month)) == (0, 0)


def test_the_reason_names_the_mask_that_took_the_readings():
    rate = by_method(plant().described(dc_capacity_kw=0.01))["ols"]
    assert "100 % of the readings are impossible for the capacity" in rate.reason


def test_one_methods_failure_stops_no_other(monkeypatch):
    monkeypatch.setattr(ols, "from_series", lambda series: 1 / 0)
    rates = by_method(plant())
    assert (rates["ols"].status, rates["csd"].status) == ("failed", "ok")
    assert "ZeroDivisionError" in rates["ols"].reason


def test_robust_is_found_through_the_registry(monkeypatch):
    answer = Rate(method="robust", status=Status.INSUFFICIENT_DATA, reason="from the registry")
    stand_in, load = SimpleNamespace(from_diagnosis=lambda diagnosis: answer), Method.load
    monkeypatch.setattr(Method, "load", lambda m: stand_in if m.name == "robust" else load(m))
    assert by_method(plant())["robust"] is answer


def test_a_method_of_any_name_can_take_the_diagnosis(monkeypatch):
    registry = {"other": Method("other", "", "", needs_diagnosis=True), "ols": METHODS["ols"]}
    monkeypatch.setitem(sys.modules, "pvfleet.analysis.methods.other", robust)
    monkeypatch.setattr(site, "METHODS", registry)
    monkeypatch.setattr(run, "METHODS", registry)
    rates = analyze(plant(rate=-1))[0].rates
    assert [rate.rate_pct_per_year for rate in rates] == pytest.approx([-1, -1], abs=0.03)


@pytest.mark.parametrize(
    ("module", "stage"), [(site, "fit_inverter"), (site, "diagnose"), (robust, "from_diagnosis")]
)
def test_a_failure_on_the_way_to_robust_stops_no_other_method(monkeypatch, module, stage):
    monkeypatch.setattr(module, stage, lambda *arguments: np.float64(1) / 0)
    rates = by_method(plant())
    assert "FloatingPointError" in rates.pop("robust").reason
    assert {rate.status for rate in rates.values()} == {"ok"}


def test_an_inverters_grids_are_dropped_before_its_sensor_is_checked(monkeypatch):
    grids, alive, aggregate, diagnose = [], [], preparation.aggregate, site.diagnose

    def watched_aggregate(*arguments):
        alive.extend(grid() is not None for grid in grids)
        inverter = aggregate(*arguments)
        grids.append(weakref.ref(inverter.filtered.power_kw))
        return inverter

    def watched_diagnose(*arguments):
        alive.extend(grid() is not None for grid in grids)
        return diagnose(*arguments)

    monkeypatch.setattr(preparation, "aggregate", watched_aggregate)
    monkeypatch.setattr(site, "diagnose", watched_diagnose)
    toy = plant()
    analyze(toy, toy.record("first"), toy.record("second"))
    assert alive == [False] * 5


def test_one_inverters_failure_stops_no_other():
    toy = plant()
    misshapen = Readings(toy.days, {Channel.AC_POWER: np.ones((3, 5), np.float32)})
    broken, sound = analyze(toy, InverterRecord("broken", toy.system, misshapen), toy.record())
    assert {rate.status for rate in broken.rates} == {"failed"}
    assert {rate.status for rate in sound.rates} == {"ok"}


def test_inverters_readings_are_let_go_as_the_site_is_worked_through():
    toy = plant(days=60)
    grids, most_alive = [], 0

    def records():
        nonlocal most_alive
        for number in range(12):
            record = toy.record(str(number))
            grids.append(weakref.ref(record.readings.channels[Channel.AC_POWER]))
            most_alive = max(most_alive, sum(grid() is not None for grid in grids))
            yield record

    analyses = list(analyze_site(toy.weather, records(), AnalysisSettings()))
    assert [analysis.key for analysis in analyses] == [str(number) for number in range(12)]
    assert most_alive <= 3


@pytest.mark.parametrize(
    ("metadata", "expected"),
    [
        ({"dc_capacity_kw": 20.0}, "only 40 %: the capacity is probably wrong"),
        ({"dc_capacity_kw": 6.4}, "125 % is impossible"),
        ({"dc_capacity_kw": 4.0}, "readings are impossible for this capacity"),
        ({"dc_capacity_kw": None}, "capacity is estimated"),
    ],
)
def test_a_doubtful_capacity_earns_a_warning(metadata, expected):
    assert expected in warnings_of(plant().described(**metadata))


@pytest.mark.parametrize(("rate", "expected"), [(2, "gain of 2.0"), (-8, "loss of 8.0")])
def test_an_implausible_rate_earns_a_warning(rate, expected):
    assert expected in warnings_of(plant(rate=rate))


def test_a_line_misled_by_the_seasons_is_wide_and_disagrees():
    toy = plant(days=730)
    toy.power *= 1 + 0.1 * np.sin(2 * np.pi * np.arange(730)[:, None] / 365)
    assert "too wide" in warnings_of(toy)
    assert "methods disagree" in warnings_of(toy)


def test_doubtful_irradiance_earns_a_warning():
    toy = plant(days=1461)
    toy.ghi = toy.poa.copy()
    assert "not transposed" in warnings_of(replace(toy, poa=None).described(tilt=None))
    toy.poa[1000:] = toy.ghi[:1000] = np.nan
    assert "cannot be matched" in warnings_of(toy)


DAMAGE = st.tuples(
    st.sampled_from(sorted(CHANNELS)),
    st.builds(slice, st.integers(0, 400), st.integers(0, 1200), st.sampled_from([1, 1, 2, 7])),
    st.sampled_from([np.nan, np.inf, -np.inf, 0, -1, 1e-30, 3, 700, 3e38]),
)


@given(
    days=st.sampled_from([1, 40, 800, 800]),
    latitude=st.sampled_from([-35.0, 0.0, 78.0]),
    absent=st.sets(st.sampled_from(["poa", "ghi", "air", "module", "wind"])),
    unknown=st.sets(st.sampled_from(["dc_capacity_kw", "tilt"])),
    damages=st.lists(DAMAGE, max_size=4),
)
def test_no_damage_makes_a_method_fail_or_a_number_broken(days, latitude, absent, unknown, damages):
    toy = plant(days=days, place=(latitude, 0.0, "UTC")).described(**dict.fromkeys(unknown))
    toy.ghi, toy.air, toy.wind = toy.poa.copy(), seasonal_air(toy), toy.poa / 300
    toy.module = toy.air + toy.poa / 30
    for name, rows, value in damages:
        getattr(toy, name)[rows] = value

    (analysis,) = analyze(replace(toy, **dict.fromkeys(absent)))

    assert not np.isinf(analysis.monthly.energy_kwh).any()
    for rate in analysis.rates:
        assert rate.status != "failed", rate
        assert all(math.isfinite(v) for v in vars(rate).values() if isinstance(v, float))
        assert rate.reason or rate.ci_low <= rate.rate_pct_per_year <= rate.ci_high


def test_an_inverter_gets_only_the_sites_clock_shifts_of_its_own_time():
    toy = plant(days=900, cloudy=False)
    toy.poa[200:400] = np.roll(toy.poa[200:400], 4, axis=1)

    def shifts(rows):
        readings = toy.readings("power").reindex(toy.days[rows])
        (analysis,) = analyze(toy, InverterRecord("one", toy.system, readings))
        return [(e.starts_on, e.ends_on) for e in analysis.events if e.kind == "clock_shift"]

    assert shifts(slice(500, None)) == shifts(slice(150)) == []
    assert shifts(slice(250, 350)) == [(toy.days[250].item(), toy.days[349].item())]
