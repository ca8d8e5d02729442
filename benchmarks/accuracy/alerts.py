"""Replay simulated plants night by night: which faults are alerted in time, and what else is?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import cycle, islice, product

import numpy as np

from benchmarks.accuracy import plants
from benchmarks.accuracy.plants import WITH_GHI, WITH_POA, Sensors
from benchmarks.replay import ReplayedAlert, nights_between, replay
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.model.alerts import AlertKind
from pvfleet.model.channels import Channel
from pvfleet.model.energy import LossCause
from pvfleet.simulate import (
    SENSOR_SETS,
    Fault,
    FaultKind,
    SimulatedInverter,
    SimulatedSite,
    SitePlan,
    simulate_site,
    true_losses,
)
from pvfleet.simulate.faults import LOGGER_KINDS, draw_fault


@dataclass(frozen=True)
class AlertCase:
    name: str
    fault: FaultKind
    alert: AlertKind
    #: The whole days of the fault after which the alert must be open. None: the delay is reported.
    deadline_days: int | None
    #: The days of the fault that are replayed, and the days from one replayed night to the next.
    days: int = 10
    every: int = 1

    @property
    def is_slow(self) -> bool:
        return self.every > 1


@dataclass(frozen=True)
class Witnesses:
    """What an inverter can be compared with."""

    name: str
    sensor_sets: Sequence[Sensors]
    inverters: int


CASES = (
    AlertCase("standstill", FaultKind.OUTAGE, AlertKind.DOWN, 1, days=7),
    AlertCase("loss of 12 to 50 %", FaultKind.PARTIAL_OUTAGE, AlertKind.UNDERPERFORMING, 5),
    # Its first day is the one on which the true ratio falls clearly below the threshold.
    AlertCase("soiling", FaultKind.SOILING, AlertKind.SOILING, 1, days=7),
    AlertCase("dead sensor", FaultKind.DEAD_SENSOR, AlertKind.SENSOR, 3, days=7),
    AlertCase("dead thermometer", FaultKind.DEAD_THERMOMETER, AlertKind.SENSOR, 3, days=7),
    AlertCase("stuck sensor", FaultKind.STUCK_SENSOR, AlertKind.SENSOR, None),
    AlertCase("stuck thermometer", FaultKind.STUCK_THERMOMETER, AlertKind.SENSOR, None),
    AlertCase("fallen thermometer", FaultKind.FALLEN_THERMOMETER, AlertKind.SENSOR, None, 120, 7),
    AlertCase(
        "peeling thermometer", FaultKind.PEELING_THERMOMETER, AlertKind.SENSOR, None, 730, 45
    ),
    AlertCase("drifting sensor", FaultKind.SENSOR_DRIFT, AlertKind.SENSOR, None, 1460, 90),
)
WITNESSES = (
    Witnesses("POA", WITH_POA, 1),
    Witnesses("GHI", WITH_GHI, 1),
    Witnesses("peers", SENSOR_SETS, 3),
    Witnesses("power alone", [()], 3),
)
#: Alerts are promised from this day of a record.
FIRST_DAY = 30
#: A plant's age in days when its fault begins. The plants of a case take these ranges in turn.
_AGES = ((FIRST_DAY, 90), (730, 1600), (90, 730))
#: Likewise when a sound plant's replayed year begins. Old plants take longest, so there are fewer.
_SOUND_AGES = ((FIRST_DAY, FIRST_DAY + 1), (500, 700), (FIRST_DAY, 200), (800, 1200))
_YEAR = 365
_LOSS_PCT = (12, 50)
_CLEARLY_SOILED = 0.93
_LOOSE = (FaultKind.FALLEN_THERMOMETER, FaultKind.PEELING_THERMOMETER)
_GRID_LIMITS = (
    FaultKind.CURTAILMENT,
    FaultKind.SETPOINTS,
    FaultKind.EXPORT_CAP,
    FaultKind.OVER_VOLTAGE,
    FaultKind.NEGATIVE_PRICES,
)
#: The share of plants with each thing that deserves no alert.
_NUISANCE_SHARE = 0.3
_LONGEST_GAP_DAYS = 20


@dataclass(frozen=True)
class FaultReplay:
    case: AlertCase
    witnesses: Witnesses
    number: int
    plan: SitePlan
    first_day: date
    #: The alerts that the fault should raise, of which there should be one, and all the others.
    right: list[ReplayedAlert]
    wrong: list[ReplayedAlert]

    @property
    def in_time(self) -> bool:
        assert self.case.deadline_days is not None
        deadline = self.first_day + timedelta(self.case.deadline_days - 1)
        return any(alert.is_open_on(deadline) for alert in self.right)

    @property
    def delay_days(self) -> int | None:
        """The whole days of the fault before its alert opened."""
        return (self.right[0].opened - self.first_day).days + 1 if self.right else None


@dataclass(frozen=True)
class SoundReplay:
    witnesses: Witnesses
    number: int
    plan: SitePlan
    is_young: bool
    alerts: list[ReplayedAlert]


def replay_faults(count: int, seed: int, only: Sequence[str] = ()) -> list[FaultReplay]:
    """Replay `count` plants for each case and witness, or a third as many if the fault is slow."""
    jobs = [
        (case, witnesses, number)
        for case in [each for each in CASES if each.name in only] or CASES
        for witnesses in [each for each in WITNESSES if each.name in only] or WITNESSES
        if case.alert is not AlertKind.SENSOR or all(witnesses.sensor_sets)
        for number in range(max(count // 3, 1) if case.is_slow else count)
    ]
    return plants.on_every_core(partial(_replay_fault, seed=seed), jobs)


def replay_sound(sites: int, seed: int, every: int) -> list[SoundReplay]:
    """Replay a year of each site. They have two inverters on average."""
    jobs = list(enumerate(islice(cycle(product(_SOUND_AGES, WITNESSES)), sites)))
    return plants.on_every_core(partial(_replay_sound, seed=seed, every=every), jobs)


def draw_faulty(
    case: AlertCase, witnesses: Witnesses, number: int, seed: int
) -> tuple[SitePlan, date]:
    """Draw one plant, with its fault's first day. The same arguments give it again."""
    rng = plants.plant_rng(seed, f"{case.name}/{witnesses.name}/{number}")
    while True:
        age = int(rng.integers(*_AGES[number % len(_AGES)]))
        is_soiling = case.fault is FaultKind.SOILING
        plan = _draw_plant(witnesses, age + case.days + is_soiling * _YEAR // 4, rng)
        first_day = plan.starts_on + timedelta(age)
        size = draw_fault(case.fault, plan.starts_on, plan.days, rng).size
        if case.fault is FaultKind.PARTIAL_OUTAGE:
            size = -rng.uniform(*_LOSS_PCT)
        if case.fault in _LOOSE and Channel.MODULE_TEMP not in plan.sensors:
            plan = replace(plan, sensors=(*plan.sensors, Channel.MODULE_TEMP))
        fault = Fault(case.fault, size, None if is_soiling else first_day)
        # Peers can show only the soiling that they do not share.
        plan = plants.with_fault(plan, fault, on_site=None if plan.sensors else False)
        if due_from := _due_from(case, plan, age):
            return plan, due_from


def _due_from(case: AlertCase, plan: SitePlan, age: int) -> date | None:
    """Return the fault's first day, or None if the truth shows that it deserves no alert."""
    if case.fault is FaultKind.SOILING:
        is_soiled = true_losses(plan)[0].soiling_ratio < _CLEARLY_SOILED
        begins = np.flatnonzero(is_soiled[1:] & ~is_soiled[:-1]) + 1
        begins = begins[(begins >= age) & (begins <= plan.days - case.days)]
        return plan.starts_on + timedelta(int(begins[0])) if len(begins) else None
    if case.fault is FaultKind.PARTIAL_OUTAGE:
        # An inverter that clips hides a part of its array's loss.
        true, days = true_losses(plan)[0], slice(age, age + (case.deadline_days or 0))
        lost_kwh = true.lost_kwh[LossCause.OUTAGE][days].sum()
        if 100 * lost_kwh < _LOSS_PCT[0] * (lost_kwh + true.energy_kwh[days].sum()):
            return None
    return plan.starts_on + timedelta(age)


def _replay_fault(job: tuple[AlertCase, Witnesses, int], seed: int) -> FaultReplay:
    case, witnesses, number = job
    plan, first_day = draw_faulty(case, witnesses, number, seed)
    site = simulate_site(plan)
    records = plants.as_records(site)
    first_night = first_day + timedelta(case.every - 1)
    nights = nights_between(first_night, first_day + timedelta(case.days - 1), case.every)
    soils_all = any(fault.kind is FaultKind.SOILING for fault in plan.faults)
    of_thermometer = "thermometer" in case.fault.value
    right, wrong = [], []
    for alert in _without_true_breaches(replay(site.weather, records, nights), site):
        fault = alert.fault
        if fault.kind is not case.alert or ("temp" in fault.instrument) != of_thermometer:
            wrong.append(alert)
        elif alert.inverter == records[0].key or fault.of_site:
            right.append(alert)
        elif not soils_all:
            wrong.append(alert)
    return FaultReplay(case, witnesses, number, plan, first_day, right, wrong)


def draw_sound(
    witnesses: Witnesses, ages: tuple[int, int], number: int, seed: int
) -> tuple[SitePlan, date]:
    """Draw one plant that deserves no alert, with the first night of its last year."""
    rng = plants.plant_rng(seed, f"sound/{number}")
    age = int(rng.integers(*ages)) - 1
    plan = _draw_plant(witnesses, age + _YEAR, rng)
    first_night = plan.starts_on + timedelta(age)
    for kind in _nuisances(plan, rng):
        fault = draw_fault(kind, first_night, _YEAR, rng)
        if kind is FaultKind.GAP and fault.starts_on:
            days = int(rng.integers(_LONGEST_GAP_DAYS))
            fault = replace(fault, ends_on=fault.starts_on + timedelta(days))
        on_site = kind not in LOGGER_KINDS or rng.random() < 0.5
        plan = plants.with_fault(plan, fault, on_site=on_site)
    return plan, first_night


def _nuisances(plan: SitePlan, rng: np.random.Generator) -> Iterator[FaultKind]:
    if plan.climate.has_snow:
        yield FaultKind.SNOW
    for kind in (FaultKind.INITIAL_LOSS, plants.pick(_GRID_LIMITS, rng), *LOGGER_KINDS):
        if rng.random() < _NUISANCE_SHARE:
            yield kind


def _replay_sound(
    job: tuple[int, tuple[tuple[int, int], Witnesses]], seed: int, every: int
) -> SoundReplay:
    number, (ages, witnesses) = job
    plan, first_night = draw_sound(witnesses, ages, number, seed)
    site = simulate_site(plan)
    nights = nights_between(first_night, first_night + timedelta(_YEAR - 1), every)
    alerts = _without_true_breaches(replay(site.weather, plants.as_records(site), nights), site)
    is_young = ages[1] < _YEAR
    return SoundReplay(witnesses, number, plan, is_young, alerts)


def _without_true_breaches(
    alerts: Sequence[ReplayedAlert], site: SimulatedSite
) -> list[ReplayedAlert]:
    """Drop the warranty alerts of arrays whose ageing alone does exceed the default terms."""
    terms, inverters = AnalysisSettings(), {each.name: each for each in site.inverters}

    def is_breach(inverter: SimulatedInverter, night: date) -> bool:
        assert inverter.system.commissioned_on is not None
        years = (night - inverter.system.commissioned_on).days / 365.25
        initial = [fault.size for fault in inverter.faults if fault.kind is FaultKind.INITIAL_LOSS]
        allowed_pct = terms.warranty_first_year_pct + terms.warranty_annual_pct * max(years - 1, 0)
        return -(inverter.true_rate_pct_per_year * years + sum(initial)) > allowed_pct

    return [
        each
        for each in alerts
        if each.fault.kind is not AlertKind.WARRANTY
        or not is_breach(inverters[each.inverter], each.opened)
    ]


def _draw_plant(witnesses: Witnesses, days: int, rng: np.random.Generator) -> SitePlan:
    """Draw a sound plant. Some clip, and on some the first inverter has winter shade."""
    plan = plants.draw_plant(
        rng, days=days, inverters=witnesses.inverters, sensor_sets=witnesses.sensor_sets
    )
    for kind in (FaultKind.CLIPPING, FaultKind.WINTER_SHADE):
        if rng.random() < _NUISANCE_SHARE:
            fault = draw_fault(kind, plan.starts_on, days, rng)
            plan = plants.with_fault(plan, fault, on_site=kind is FaultKind.CLIPPING)
    return plan
