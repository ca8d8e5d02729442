"""Measure `robust` on plants without a sensor or readings, with and without fetched weather."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from benchmarks.accuracy.fleet import as_estimate
from benchmarks.accuracy.fleet_tables import Estimate, table
from benchmarks.accuracy.plants import as_records, on_every_core
from benchmarks.accuracy.warranty import true_change_pct_of
from benchmarks.totals import as_months, joined_halfway
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import Readings
from pvfleet.model.warranty import Verdict
from pvfleet.simulate import FaultKind, SimulatedSite, SitePlan, simulate_site
from pvfleet.simulate.fleet import plan_fleet
from pvfleet.simulate.services import daily_energy, fetched_weather

_WEATHER = ("None", "Reanalysis", "Satellite")
#: As on one real roof, the totals before the join read this share of the readings after it.
_COUNTER_SHARE = 0.98
_BY_FAULT = ("A sensor", "Power alone", "Daily totals")


@dataclass(frozen=True)
class Outcome:
    true_rate: float
    faults: frozenset[FaultKind]
    #: By kind of record and of fetched weather.
    estimates: Mapping[tuple[str, str], Estimate | None]
    #: Likewise, where the warranty was called a breach: whether that was wrong.
    wrong_breaches: Mapping[tuple[str, str], bool]


def report(inverters: int, seed: int) -> str:
    """Each inverter has a site of its own, so that their errors are independent."""
    outcomes = on_every_core(_outcome, list(plan_fleet(inverters, seed=seed, per_site=(1, 1))))
    kinds = list(dict.fromkeys(kind for kind, _ in outcomes[0].estimates))
    by_record = table(
        ["Record", *(f"{name}: error, interval holds" for name in _WEATHER), "Wrong breaches"],
        (
            [
                kind,
                *(_summary(outcomes, kind, name) for name in _WEATHER),
                _wrong_breaches(outcomes, kind),
            ]
            for kind in kinds
        ),
    )
    groups = {"no fault": [each for each in outcomes if not each.faults]}
    groups |= {kind.value: [each for each in outcomes if kind in each.faults] for kind in FaultKind}
    by_fault = table(
        ["Fault", "Inverters", *_BY_FAULT],
        (
            [name.replace("_", " "), str(len(group)), *(_change(group, kind) for kind in _BY_FAULT)]
            for name, group in groups.items()
            if group
        ),
    )
    return f"{by_record}\n\nThe error without and with a reanalysis:\n\n{by_fault}"


def _outcome(plan: SitePlan) -> Outcome:
    services = (None, fetched_weather(plan), fetched_weather(plan, misplaces_clouds=False))
    site, estimates, wrong_breaches = simulate_site(plan), {}, {}
    (inverter,) = site.inverters
    for kind, weather, record in _records(site, *daily_energy(plan)):
        for name, fetched in zip(_WEATHER, services, strict=True):
            (analysis,) = analyze_site(weather, [record], AnalysisSettings(), fetched)
            (rate,) = (rate for rate in analysis.rates if rate.method == "robust")
            estimates[kind, name] = as_estimate(rate)
            if (warranty := analysis.warranty) and warranty.verdict is Verdict.BREACH:
                true_pct = true_change_pct_of(inverter, warranty)
                wrong_breaches[kind, name] = true_pct >= warranty.allowed_change_pct
    faults = frozenset(fault.kind for fault in inverter.faults)
    return Outcome(inverter.true_rate_pct_per_year, faults, estimates, wrong_breaches)


def _records(
    site: SimulatedSite, totals: EnergyTotals
) -> Iterator[tuple[str, Readings, InverterRecord]]:
    (record,), nothing = as_records(site), Readings()
    low_totals = replace(totals, daily_kwh=_COUNTER_SHARE * totals.daily_kwh)
    yield "A sensor", site.weather, record
    yield "Power alone", nothing, record
    yield "Daily totals", nothing, replace(record, readings=nothing, totals=totals)
    yield "Daily totals, a sensor", site.weather, replace(record, readings=nothing, totals=totals)
    yield "Totals, then power", nothing, joined_halfway(record, low_totals)
    yield "Monthly totals", nothing, replace(record, readings=nothing, totals=as_months(totals))


def _wrong_breaches(outcomes: Sequence[Outcome], kind: str) -> str:
    called = (
        [each.wrong_breaches[key] for each in outcomes if key in each.wrong_breaches]
        for key in ((kind, weather) for weather in _WEATHER[:2])
    )
    return " → ".join(f"{sum(wrong)} of {len(wrong)}" for wrong in called)


def _errors(outcomes: Sequence[Outcome], kind: str, weather: str) -> list[tuple[float, bool]]:
    return [
        (abs(estimate.rate - each.true_rate), estimate.holds(each.true_rate))
        for each in outcomes
        if (estimate := each.estimates[kind, weather])
    ]


def _summary(outcomes: Sequence[Outcome], kind: str, weather: str) -> str:
    error, held = np.mean(errors := _errors(outcomes, kind, weather), axis=0)
    lacking = len(outcomes) - len(errors)
    return f"{error:.3f}, {100 * held:.0f} %" + (f" ({lacking} without a rate)" if lacking else "")


def _change(outcomes: Sequence[Outcome], kind: str) -> str:
    before, after = (
        fmean(error for error, _ in _errors(outcomes, kind, weather)) for weather in _WEATHER[:2]
    )
    return f"{before:.3f} → {after:.3f}"
