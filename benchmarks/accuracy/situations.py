"""Plants as they really are: each situation alone, on simulated plants with a known rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from benchmarks.accuracy.fleet import site_outcomes
from benchmarks.accuracy.fleet_tables import InverterOutcome, share, table
from pvfleet.model.channels import Channel
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.readings import Readings
from pvfleet.simulate import (
    CLIMATES,
    FaultKind,
    SimulatedSite,
    SitePlan,
    simulate_fleet,
    simulate_site,
)

#: The event that names each situation's cause.
CAUSES = {
    FaultKind.STALLED_TRACKERS: EventKind.TRACKER_FAULT,
    FaultKind.TREES: EventKind.SHADING,
    FaultKind.PEELING_THERMOMETER: EventKind.THERMOMETER_FAULT,
    FaultKind.FALLEN_THERMOMETER: EventKind.THERMOMETER_FAULT,
    FaultKind.OVER_VOLTAGE: EventKind.CURTAILMENT,
    FaultKind.SETPOINTS: EventKind.CURTAILMENT,
    FaultKind.EXPORT_CAP: EventKind.CURTAILMENT,
    FaultKind.ZERO_EXPORT: EventKind.CURTAILMENT,
    FaultKind.NEGATIVE_PRICES: EventKind.CURTAILMENT,
    FaultKind.BATTERY: EventKind.BATTERY,
    FaultKind.EXTENSION: EventKind.STEP,
    FaultKind.RULED_GAPS: EventKind.DATA_GAP,
    FaultKind.SNOW: EventKind.SNOW,
}
_ACCUSATIONS = {*CAUSES.values(), EventKind.SOILING, EventKind.OUTAGE}
_YEARS = (5, 5)
_SNOWY = {name: climate for name, climate in CLIMATES.items() if climate.has_snow}


@dataclass(frozen=True)
class Situation:
    name: str
    #: None for a sound plant.
    cause: EventKind | None
    outcomes: Sequence[InverterOutcome]


def situations(
    plants: int, seed: int, *, power_only: bool, with_sound: bool = True
) -> Iterator[Situation]:
    sensors = () if power_only else None

    def outcomes(sites: Iterator[SimulatedSite]) -> list[InverterOutcome]:
        return [o for site in sites for o in site_outcomes(site, None, location_only=False)]

    def fleet(*kinds: FaultKind) -> Iterator[SimulatedSite]:
        climates = _SNOWY if FaultKind.SNOW in kinds else CLIMATES
        return simulate_fleet(
            plants,
            seed=seed,
            years=_YEARS,
            per_site=(1, 1),
            sensors=sensors,
            faults=kinds,
            climates=climates,
        )

    for kind, cause in CAUSES.items():
        if not (power_only and cause is EventKind.THERMOMETER_FAULT):
            yield Situation(kind.value, cause, outcomes(fleet(kind)))
    if not with_sound:
        return
    yield Situation("sound", None, outcomes(fleet()))
    yield Situation("sound, heavy clipping", None, outcomes(fleet(FaultKind.CLIPPING)))
    yield Situation("sound, winter shade", None, outcomes(fleet(FaultKind.WINTER_SHADE)))
    yield Situation("sound, east and west", None, outcomes(_east_west(plants, seed, power_only)))


def report(found: Sequence[Situation]) -> str:
    faulty = [each for each in found if each.cause]
    groups = [[each] for each in faulty] + [faulty] + [[each] for each in found if not each.cause]
    header = ["Situation", "Error", "`yoy`", "Holds", "`yoy`", "Width", "No rate"]
    return table([*header, "Named or accused"], map(_row, groups))


def _row(group: Sequence[Situation]) -> list[str]:
    outcomes = [outcome for each in group for outcome in each.outcomes]
    rated = [
        [(o.true_rate, estimate) for o in outcomes if (estimate := o.estimates[method])]
        for method in ("robust", "yoy")
    ]
    named = [
        any(e.kind == each.cause if each.cause else e.kind in _ACCUSATIONS for e in outcome.events)
        for each in group
        for outcome in each.outcomes
    ]
    return [
        group[0].name if len(group) == 1 else "all of these",
        *(_mean([abs(e.rate - true) for true, e in pairs]) for pairs in rated),
        *(share([e.holds(true) for true, e in pairs]) for pairs in rated),
        _mean([e.width for _, e in rated[0]]),
        str(len(outcomes) - len(rated[0])),
        share(named),
    ]


def _mean(values: Sequence[float]) -> str:
    return f"{fmean(values):.2f}" if values else ""


def _east_west(plants: int, seed: int, power_only: bool) -> Iterator[SimulatedSite]:
    """Add up the two halves of a roof under one sky. Its plane is not registered."""
    climates, sensors = list(CLIMATES.values()), (Channel.GHI, Channel.AMBIENT_TEMP)
    for number in range(plants):
        plan = SitePlan(
            seed=1000 * seed + number,
            climate=climates[number % len(climates)],
            sensors=() if power_only else sensors,
        )
        east, west = (simulate_site(replace(plan, turned=turned)) for turned in (-90, 90))
        halves = [site.inverters[0].readings.channels[Channel.AC_POWER] for site in (east, west)]
        [one] = east.inverters
        readings = Readings(one.readings.days, {Channel.AC_POWER: (halves[0] + halves[1]) / 2})
        roof = replace(one, readings=readings, system=replace(one.system, tilt=None, azimuth=None))
        yield replace(east, inverters=(roof,))
