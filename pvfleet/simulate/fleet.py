"""Draw the sites of a fleet at random, with their climates, brands, sensors and faults."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import count

import numpy as np

from pvfleet.model.channels import Channel
from pvfleet.simulate.climates import CLIMATES, Climate
from pvfleet.simulate.faults import (
    INVERTER_KINDS,
    SENSOR_KINDS,
    SITE_KINDS,
    Fault,
    FaultKind,
    draw_fault,
    draw_kinds,
)
from pvfleet.simulate.site import InverterPlan, SimulatedSite, SitePlan, simulate_site
from pvfleet.system import Tracking

#: Fictional module brands, with what each adds to the true rate in %/year.
BRANDS = {"Aurelia": 0.25, "Borealux": 0.1, "Cirrosol": -0.05, "Dunewatt": -0.3}

SENSOR_SETS = (
    (Channel.POA, Channel.AMBIENT_TEMP, Channel.WIND_SPEED),
    (Channel.POA, Channel.AMBIENT_TEMP, Channel.MODULE_TEMP),
    (Channel.POA, Channel.AMBIENT_TEMP),
    (Channel.GHI, Channel.AMBIENT_TEMP, Channel.WIND_SPEED),
    (Channel.GHI, Channel.AMBIENT_TEMP),
)
_LAST_DAY = date(2025, 12, 30)
_CAPACITIES_KW = (6.0, 12.0, 30.0, 60.0, 125.0, 250.0, 800.0)
_TRACKER_SHARE = 0.15


@dataclass(frozen=True, kw_only=True)
class RateModel:
    """How `simulate_fleet` draws true rates, in %/year.

    A site's rate is normal around `typical_pct_per_year`, with standard deviation
    `site_spread_pct_per_year`. The default, −0.75, is the median of NREL's PV Fleet study (2022).
    The effects in `BRANDS` and `CLIMATES` are then added, multiplied by `brand_effect` and
    `climate_effect`; 0 removes one. Each inverter's rate is normal around its site's, with standard
    deviation `inverter_spread_pct_per_year`.

    `brand_follows_climate` confounds the two factors. It is the share of sites that get the brand
    whose effect is closest to their climate's, instead of a random brand.
    """

    typical_pct_per_year: float = -0.75
    brand_effect: float = 1.0
    climate_effect: float = 1.0
    brand_follows_climate: float = 0.0
    site_spread_pct_per_year: float = 0.15
    inverter_spread_pct_per_year: float = 0.15


def simulate_fleet(
    inverters: int,
    *,
    seed: int,
    years: tuple[float, float] = (4, 9),
    fault_share: float = 0.75,
    per_site: tuple[int, int] = (1, 4),
    sensors: Collection[Channel] | None = None,
    faults: Sequence[FaultKind] | None = None,
    rates: RateModel | None = None,
    climates: Mapping[str, Climate] = CLIMATES,
) -> Iterator[SimulatedSite]:
    """Yield random sites, one at a time, until they have `inverters` inverters in total.

    The same `seed` and arguments give the same fleet. `years` is the range of the records' lengths,
    and `per_site` that of the inverters on a site, both ends included. Each site lies near one of
    `climates`, and its true rates are drawn from `rates`, by default `RateModel()`.

    Each site has the weather channels of one of `SENSOR_SETS`, or else those in `sensors`; pass
    `()` for power alone. About `fault_share` of the inverters get a random mix of faults. If
    `faults` is given, every inverter gets exactly those kinds instead, with random sizes and dates.
    """
    yield from map(
        simulate_site,
        plan_fleet(
            inverters,
            seed=seed,
            years=years,
            fault_share=fault_share,
            per_site=per_site,
            sensors=sensors,
            faults=faults,
            rates=rates,
            climates=climates,
        ),
    )


def plan_fleet(
    inverters: int,
    *,
    seed: int,
    years: tuple[float, float] = (4, 9),
    fault_share: float = 0.75,
    per_site: tuple[int, int] = (1, 4),
    sensors: Collection[Channel] | None = None,
    faults: Sequence[FaultKind] | None = None,
    rates: RateModel | None = None,
    climates: Mapping[str, Climate] = CLIMATES,
    ends_on: date | None = None,
) -> Iterator[SitePlan]:
    """Yield the plans behind `simulate_fleet`. With `ends_on`, every record ends on that day."""
    for number in count(1):
        if inverters <= 0:
            return
        rng = np.random.default_rng([seed, number])
        size = min(int(rng.integers(*per_site, endpoint=True)), inverters)
        inverters -= size
        plan = _draw_site(f"site-{number:03}", list(climates.values()), years, rng)
        if ends_on is not None:
            plan = replace(plan, starts_on=ends_on - timedelta(plan.days - 1))
        plan = _fit_for(faults or (), plan)
        plan = replace(
            plan,
            sensors=plan.sensors if sensors is None else sensors,
            inverters=_draw_inverters(plan, size, rates or RateModel(), rng),
        )
        yield _with_faults(plan, faults, fault_share, rng)


def _draw_site(
    name: str, climates: Sequence[Climate], years: tuple[float, float], rng: np.random.Generator
) -> SitePlan:
    climate = climates[int(rng.integers(len(climates)))]
    # Offset from the town, so that the service's rounding of positions to 0.5° has an effect.
    latitude = round(climate.latitude + rng.uniform(-0.1, 0.1), 3)
    longitude = round(climate.longitude + rng.uniform(-0.1, 0.1), 3)
    plan = SitePlan(
        seed=int(rng.integers(2**63)),
        name=name,
        climate=replace(climate, latitude=latitude, longitude=longitude),
        years=rng.uniform(*years),
        tilt=round(rng.uniform(8, abs(latitude) + 3)),
        turned=round(rng.normal(0, 15)),
        sensors=SENSOR_SETS[rng.integers(len(SENSOR_SETS))],
    )
    if rng.random() < _TRACKER_SHARE:
        plan = replace(plan, tracking=Tracking.SINGLE_AXIS, tilt=0, turned=0)
    return replace(plan, starts_on=_LAST_DAY - timedelta(plan.days + int(rng.integers(365))))


def _fit_for(kinds: Sequence[FaultKind], plan: SitePlan) -> SitePlan:
    """Give the site the trackers or the thermometer that these faults need."""
    if FaultKind.STALLED_TRACKERS in kinds:
        plan = replace(plan, tracking=Tracking.SINGLE_AXIS, tilt=0, turned=0)
    if {FaultKind.PEELING_THERMOMETER, FaultKind.FALLEN_THERMOMETER} & set(kinds):
        plan = replace(plan, sensors=(*plan.sensors, Channel.MODULE_TEMP))
    return plan


def _draw_inverters(
    site: SitePlan, size: int, model: RateModel, rng: np.random.Generator
) -> list[InverterPlan]:
    climate_effect = site.climate.effect_pct_per_year
    brand = list(BRANDS)[rng.integers(len(BRANDS))]
    if rng.random() < model.brand_follows_climate:
        brand = min(BRANDS, key=lambda name: abs(BRANDS[name] - climate_effect))
    site_rate = rng.normal(model.typical_pct_per_year, model.site_spread_pct_per_year)
    site_rate += model.brand_effect * BRANDS[brand] + model.climate_effect * climate_effect
    capacity_kw = float(rng.choice(_CAPACITIES_KW))
    return [
        InverterPlan(
            name=f"{site.name}-inv{number}",
            module_brand=brand,
            true_rate_pct_per_year=rng.normal(site_rate, model.inverter_spread_pct_per_year),
            dc_capacity_kw=capacity_kw,
        )
        for number in range(1, size + 1)
    ]


def _with_faults(
    plan: SitePlan, given: Sequence[FaultKind] | None, share: float, rng: np.random.Generator
) -> SitePlan:
    # Faults are drawn for the site and for the inverter, so each draw needs a lower probability.
    chance = 1 - np.sqrt(1 - share)

    def draw(possible: Sequence[FaultKind], asked: Sequence[FaultKind]) -> list[Fault]:
        if given is None and rng.random() < chance:
            asked = draw_kinds(possible, rng)
        return [draw_fault(kind, plan.starts_on, plan.days, rng) for kind in asked]

    has_irradiance = Channel.POA in plan.sensors or Channel.GHI in plan.sensors
    site_kinds = [FaultKind.SOILING]
    site_kinds += SENSOR_KINDS if has_irradiance else ()
    site_kinds += [FaultKind.SNOW] if plan.climate.has_snow else []
    own_kinds = [kind for kind in given or () if kind not in SITE_KINDS]
    return replace(
        plan,
        faults=draw(site_kinds, [kind for kind in given or () if kind in SITE_KINDS]),
        inverters=[replace(one, faults=draw(INVERTER_KINDS, own_kinds)) for one in plan.inverters],
    )
