"""Draw the plants on which losses and alerts are measured, and analyse them on every core."""

import sys
import zlib
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.fleet import as_stored
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.site import InverterRecord
from pvfleet.model.channels import Channel
from pvfleet.simulate import CLIMATES, SENSOR_SETS, Fault, InverterPlan, SimulatedSite, SitePlan
from pvfleet.simulate.faults import SITE_KINDS
from pvfleet.system import Tracking

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

Sensors = Collection[Channel]
WITH_POA = [each for each in SENSOR_SETS if Channel.POA in each]
WITH_GHI = [each for each in SENSOR_SETS if Channel.GHI in each]
SNOWY = [name for name, climate in CLIMATES.items() if climate.has_snow]

#: Chosen around the published median of −0.75. An error relative to a rate near 0 means nothing.
_RATES_PCT_PER_YEAR = (-1.2, -0.4)
_TRACKER_SHARE = 0.2


def plant_rng(seed: int, name: str) -> np.random.Generator:
    """Give each named plant its own random numbers, so that it can be drawn again alone."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def pick(options: Sequence[_Result], rng: np.random.Generator) -> _Result:
    return options[int(rng.integers(len(options)))]


def draw_plant(
    rng: np.random.Generator,
    *,
    days: int,
    inverters: int,
    sensor_sets: Sequence[Sensors],
    towns: Sequence[str] = tuple(CLIMATES),
) -> SitePlan:
    """Draw a site that only ages. It is named after its town, and starts in any season."""
    town = pick(towns, rng)
    climate = CLIMATES[town]
    tracks = rng.random() < _TRACKER_SHARE
    return SitePlan(
        seed=int(rng.integers(2**63)),
        name=town,
        climate=climate,
        starts_on=date(2015, 1, 1) + timedelta(int(rng.integers(365))),
        years=days / 365.25,
        tilt=0 if tracks else round(rng.uniform(8, abs(climate.latitude) + 3)),
        turned=0 if tracks else round(rng.normal(0, 25)),
        tracking=Tracking.SINGLE_AXIS if tracks else Tracking.FIXED,
        sensors=pick(sensor_sets, rng),
        inverters=[
            InverterPlan(name=f"inv{n}", true_rate_pct_per_year=rng.uniform(*_RATES_PCT_PER_YEAR))
            for n in range(1, inverters + 1)
        ],
    )


def with_fault(plan: SitePlan, fault: Fault, *, on_site: bool | None = None) -> SitePlan:
    """Plant a fault on the site or on its first inverter. By default its kind decides."""
    if fault.kind in SITE_KINDS if on_site is None else on_site:
        return replace(plan, faults=(*plan.faults, fault))
    first, *others = plan.inverters
    return replace(plan, inverters=(replace(first, faults=(*first.faults, fault)), *others))


def describe(plan: SitePlan) -> str:
    """Say in a line what the site is, and what is wrong with its first inverter."""
    mounting = f"tilt {plan.tilt:g}" if plan.tracking is Tracking.FIXED else "tracker"
    sensors = "+".join(channel.name for channel in plan.sensors) or "power alone"
    faults = [
        f"{fault.kind} {fault.size:.3g}"
        + (f" from {fault.starts_on}" if fault.starts_on else "")
        + (f" to {fault.ends_on}" if fault.ends_on else "")
        for fault in (*plan.faults, *plan.inverters[0].faults)
    ]
    site = f"{plan.name}, {mounting}, {sensors}, {plan.days} days from {plan.starts_on}"
    return "; ".join([f"{site}, {len(plan.inverters)} inv.", *faults])


def as_records(site: SimulatedSite) -> list[InverterRecord]:
    return [
        InverterRecord(each.name, as_stored(each.system, location_only=False), each.readings)
        for each in site.inverters
    ]


def on_every_core(work: Callable[[_Job], _Result], jobs: Sequence[_Job]) -> list[_Result]:
    """Map `work` over `jobs` in worker processes, with a count on standard error."""
    results: list[_Result] = []
    with ProcessPoolExecutor(initializer=_use_one_thread) as pool:
        for result in pool.map(work, jobs):
            results.append(result)
            if sys.stderr.isatty():
                print(f"{len(results)} of {len(jobs)}", end="\r", file=sys.stderr)
    return results


def _use_one_thread() -> None:
    for method in METHODS.values():
        method.load()  # The limit affects only the libraries that are already loaded.
    threadpool_limits(1)
