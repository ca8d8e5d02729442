"""Measure the energy account against the simulator's true losses, and against RdTools."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy import plants
from benchmarks.accuracy.plants import WITH_GHI, WITH_POA, Sensors
from benchmarks.rdtools_peer import RdTools, rdtools_peer
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import analyze_site
from pvfleet.model.energy import EnergyAccount, LossCause
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats
from pvfleet.simulate import (
    CLIMATES,
    SENSOR_SETS,
    Fault,
    FaultKind,
    SimulatedSite,
    SitePlan,
    TrueLosses,
    simulate_site,
    true_losses,
)
from pvfleet.simulate.faults import LOGGER_KINDS, draw_fault
from pvfleet.system import Tracking


@dataclass(frozen=True)
class PlantedLoss:
    name: str
    cause: LossCause
    #: Each plant gets one of these. Every plant degrades.
    kinds: tuple[FaultKind, ...]
    #: The error that is allowed, if one is set.
    limit_pct: float | None


@dataclass(frozen=True)
class PlantSetup:
    name: str
    sensor_sets: Sequence[Sensors]
    #: Each plant has one of these numbers. The loss is planted on the first inverter, or the site.
    inverters: tuple[int, ...]
    #: Whether two to four other faults are planted too.
    is_mixed: bool = False
    sensor_dies: bool = False

    @property
    def has_sensor(self) -> bool:
        """Whether the irradiance is measured throughout."""
        return all(self.sensor_sets) and not self.sensor_dies


_OTHER_LIMITS = (
    FaultKind.SETPOINTS,
    FaultKind.EXPORT_CAP,
    FaultKind.OVER_VOLTAGE,
    FaultKind.NEGATIVE_PRICES,
)
PLANTED = (
    PlantedLoss("standstills", LossCause.OUTAGE, (FaultKind.OUTAGE,), 3),
    PlantedLoss("trips", LossCause.OUTAGE, (FaultKind.TRIPS,), 3),
    PlantedLoss("partial outages", LossCause.OUTAGE, (FaultKind.PARTIAL_OUTAGE,), 10),
    PlantedLoss("steps", LossCause.STEP, (FaultKind.STEP,), 15),
    PlantedLoss("curtailment", LossCause.CURTAILMENT, (FaultKind.CURTAILMENT,), 15),
    PlantedLoss("moving limits", LossCause.CURTAILMENT, _OTHER_LIMITS, 15),
    PlantedLoss("degradation", LossCause.DEGRADATION, (), 20),
    PlantedLoss("soiling", LossCause.SOILING, (FaultKind.SOILING,), 20),
    PlantedLoss("shading", LossCause.SHADING, (FaultKind.TREES, FaultKind.STALLED_TRACKERS), None),
    PlantedLoss("snow", LossCause.SNOW, (FaultKind.SNOW,), None),
    PlantedLoss("clipping", LossCause.CLIPPING, (FaultKind.CLIPPING,), None),
)
SETUPS = (
    PlantSetup("POA", WITH_POA, (1,)),
    PlantSetup("GHI", WITH_GHI, (1,)),
    PlantSetup("peers", SENSOR_SETS, (3,)),
    PlantSetup("mixed", SENSOR_SETS, (1, 3), is_mixed=True),
    PlantSetup("dead sensor", SENSOR_SETS, (3,), sensor_dies=True),
    PlantSetup("power alone", [()], (3,)),
)
_MIXED_IN = (
    FaultKind.OUTAGE,
    FaultKind.PARTIAL_OUTAGE,
    FaultKind.STEP,
    FaultKind.CURTAILMENT,
    FaultKind.SOILING,
    FaultKind.SNOW,
    FaultKind.WINTER_SHADE,
    FaultKind.INITIAL_LOSS,
    FaultKind.BEND,
    FaultKind.SENSOR_DRIFT,
    FaultKind.SENSOR_STEP,
    *LOGGER_KINDS,
)
_DAYS = (3 * 365, 7 * 365)
_CLIPPING_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class LossOutcome:
    """The first inverter of one plant. Sums are over the days that have readings."""

    planted: PlantedLoss
    setup: PlantSetup
    number: int
    plan: SitePlan
    energy_kwh: float
    true_kwh: float
    #: A day without a figure adds nothing.
    found_kwh: float
    share_of_days_without_figure: float
    #: What was booked to each cause that took nothing.
    unplanted_kwh: dict[LossCause, float]
    unexplained_kwh: float
    #: Weighted by insolation.
    true_soiling_ratio: float
    found_soiling_ratio: float | None
    #: RdTools' answers to the questions that it was asked. None is a refusal.
    rdtools: dict[str, float | None]


WITH_METER, WITHOUT_METER, SRR = "RdTools with a meter", "RdTools without a meter", "RdTools' SRR"


def measure(
    count: int, seed: int, *, with_rdtools: bool, only: Sequence[str] = ()
) -> list[LossOutcome]:
    """Analyse `count` plants for each loss and setup. `only` names some losses or setups."""
    losses = [each for each in PLANTED if each.name in only] or PLANTED
    setups = [each for each in SETUPS if each.name in only] or SETUPS
    cells = [(planted, setup) for planted in losses for setup in setups]
    work = partial(_measure_cell, count=count, seed=seed, with_rdtools=with_rdtools)
    return [outcome for outcomes in plants.on_every_core(work, cells) for outcome in outcomes]


def draw(planted: PlantedLoss, setup: PlantSetup, number: int, seed: int) -> SitePlan:
    """Draw one plant. The same arguments give it again, for a closer look."""
    rng = plants.plant_rng(seed, f"{planted.name}/{setup.name}/{number}")
    plan = plants.draw_plant(
        rng,
        days=int(rng.integers(*_DAYS)),
        inverters=plants.pick(setup.inverters, rng),
        sensor_sets=setup.sensor_sets,
        towns=plants.SNOWY if planted.cause is LossCause.SNOW else tuple(CLIMATES),
    )
    drawn = partial(draw_fault, first_day=plan.starts_on, days=plan.days, rng=rng)
    faults = [drawn(plants.pick(planted.kinds, rng))] if planted.kinds else []
    if any(fault.kind is FaultKind.STALLED_TRACKERS for fault in faults):
        plan = replace(plan, tracking=Tracking.SINGLE_AXIS, tilt=0, turned=0)
    if setup.sensor_dies:
        # It dies shortly before the loss begins, so that the two overlap.
        begins_on = faults[0].starts_on if faults else None
        begins_on = begins_on or plan.starts_on + timedelta(int(rng.integers(plan.days)))
        dies_on = begins_on - timedelta(int(rng.integers(30)))
        repaired_on = dies_on + timedelta(int(rng.integers(60, 240)))
        faults.append(Fault(FaultKind.DEAD_SENSOR, -100, dies_on, repaired_on))
    if setup.is_mixed:
        kinds = [kind for kind in _MIXED_IN if kind not in planted.kinds]
        kinds = [kind for kind in kinds if kind is not FaultKind.SNOW or plan.climate.has_snow]
        faults += [
            drawn(kinds[index]) for index in rng.permutation(len(kinds))[: rng.integers(2, 5)]
        ]
    if FaultKind.CLIPPING not in planted.kinds and rng.random() < _CLIPPING_SHARE:
        plan = plants.with_fault(plan, drawn(FaultKind.CLIPPING), on_site=True)
    return reduce(plants.with_fault, faults, plan)


def _measure_cell(
    cell: tuple[PlantedLoss, PlantSetup], count: int, seed: int, with_rdtools: bool
) -> list[LossOutcome]:
    asks = with_rdtools and _questions(*cell)
    with rdtools_peer() if asks else nullcontext() as peer:
        return [_outcome(*cell, number, seed, peer) for number in range(count)]


def _questions(planted: PlantedLoss, setup: PlantSetup) -> list[str]:
    """Ask RdTools only what it is made for. It has no remedy for a sensor or logger that fails."""
    if not setup.has_sensor or setup.is_mixed:
        return []
    if planted.cause is LossCause.OUTAGE:
        return [WITHOUT_METER, WITH_METER] if min(setup.inverters) > 1 else [WITHOUT_METER]
    return [SRR] if planted.cause is LossCause.SOILING else []


def _ask(peer: RdTools, question: str, site: SimulatedSite) -> float | None:
    first, *others = site.inverters
    readings = first.readings.combine_first(site.weather)
    if question == SRR:
        return peer.soiling_ratio(readings, first.system)
    metered = [each.readings for each in others] if question == WITH_METER else []
    return peer.lost_kwh(readings, first.system, metered)


def _outcome(
    planted: PlantedLoss, setup: PlantSetup, number: int, seed: int, peer: RdTools | None
) -> LossOutcome:
    plan = draw(planted, setup, number, seed)
    site = simulate_site(plan)
    [true] = true_losses(replace(plan, inverters=plan.inverters[:1]))
    account = next(analyze_site(site.weather, plants.as_records(site), AnalysisSettings())).account
    read = np.ones(plan.days, np.bool_)
    for fault in site.inverters[0].faults:
        if fault.kind is FaultKind.GAP:
            read &= ~fault.active(true.day)
    found = {
        cause: _on_days(true.day, account, partial(_lost_kwh, cause=cause)) for cause in LossCause
    }
    counted = read & _days_of(planted, true)
    ratio = _on_days(true.day, account, lambda account: account.soiling_ratio)
    return LossOutcome(
        planted=planted,
        setup=setup,
        number=number,
        plan=plan,
        energy_kwh=true.energy_kwh[read].sum(),
        true_kwh=true.lost_kwh[planted.cause][counted].sum(),
        found_kwh=np.nansum(found[planted.cause][counted]),
        share_of_days_without_figure=np.isnan(found[planted.cause][read]).mean(),
        unplanted_kwh={
            cause: np.nansum(found[cause][read])
            for cause in LossCause
            if cause is not LossCause.UNEXPLAINED and not true.lost_kwh[cause].any()
        },
        unexplained_kwh=np.nansum(found[LossCause.UNEXPLAINED][read]),
        true_soiling_ratio=_weighted(true.soiling_ratio[read], true.insolation_kwh_m2[read]) or 1,
        found_soiling_ratio=_weighted(ratio[read], true.insolation_kwh_m2[read]),
        rdtools={ask: _ask(peer, ask, site) for ask in _questions(planted, setup)} if peer else {},
    )


def _days_of(planted: PlantedLoss, true: TrueLosses) -> NDArray[np.bool_]:
    """Mask the days to count. The two outages share a cause, so each skips the other's days."""
    if FaultKind.PARTIAL_OUTAGE in planted.kinds:
        return np.asarray(true.standstill_kwh == 0)
    if planted.cause is LossCause.OUTAGE:
        return np.asarray((true.partial_outage_kwh < 1e-6) | (true.standstill_kwh > 0))
    return np.ones(len(true.day), np.bool_)


def _lost_kwh(account: EnergyAccount, cause: LossCause) -> Floats:
    return account.lost_kwh[cause]


def _on_days(
    days: Days, account: EnergyAccount | None, column: Callable[[EnergyAccount], Floats]
) -> Floats:
    values = np.full(len(days), np.nan)
    if account is not None:
        _, to_rows, from_rows = np.intersect1d(days, account.day, return_indices=True)
        values[to_rows] = column(account)[from_rows]
    return values


def _weighted(ratio: Floats, insolation: Floats) -> float | None:
    known = np.isfinite(ratio)
    return float(np.average(ratio[known], weights=insolation[known])) if known.any() else None
