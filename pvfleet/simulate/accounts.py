"""Work out the energy that each planted cause took, by applying the causes one after another."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvfleet.model.energy import LossCause
from pvfleet.model.readings import SLOT_HOURS, DayGrid, Days
from pvfleet.simulate.faults import FaultKind
from pvfleet.simulate.losses import unshaded_share
from pvfleet.simulate.output import PlantedArray
from pvfleet.simulate.site import SitePlan, build_site
from pvfleet.simulate.weather import Floats


@dataclass(frozen=True, kw_only=True)
class TrueLosses:
    """One simulated inverter's true energy account, as arrays over each local `day` of the plan.

    `reference_kwh` is what the array would have given new, clean, whole and unlimited, with its
    winter shade. It equals `energy_kwh`, which reached the meter, plus `lost_kwh` of every cause.
    A loss is positive. Only a battery's is unexplained. The outages are also given in their two
    parts, `standstill_kwh` and `partial_outage_kwh`.

    `soiling_ratio` is the share of light that passes the dirt, and `insolation_kwh_m2` the light in
    the plane of the array. Faults of sensors and loggers change none of these.
    """

    day: Days
    reference_kwh: Floats
    energy_kwh: Floats
    lost_kwh: Mapping[LossCause, Floats]
    standstill_kwh: Floats
    partial_outage_kwh: Floats
    soiling_ratio: Floats
    insolation_kwh_m2: Floats


def true_losses(plan: SitePlan) -> tuple[TrueLosses, ...]:
    """Return the true account of each inverter that `simulate_site(plan)` gives, in order.

    Each cause takes from what the earlier ones left, under the same weather and noise. The order is
    degradation, clipping, step, shading, soiling, snow, partial outage, standstill and curtailment.
    So clipping is that of a sound array of this age, and a later loss counts only below the limit.
    """
    _, _, arrays = build_site(plan)
    return tuple(map(_account, arrays))


def _account(array: PlantedArray) -> TrueLosses:
    weather, modules = array.weather, array.modules
    fixed_shade = [fault for fault in array.faults if fault.kind is FaultKind.WINTER_SHADE]
    sound_w_m2 = modules.direct * unshaded_share(weather, fixed_shade) + modules.diffuse
    stepped = array.ageing * array.steps
    soiled = stepped * array.cover.soiling
    covered = soiled * array.cover.snow
    generated_kw = array.generated_kw()
    stages = [
        (LossCause.DEGRADATION, array.output_kw(sound_w_m2, array.ageing, clips=False)),
        (LossCause.CLIPPING, array.output_kw(sound_w_m2, array.ageing)),
        (LossCause.STEP, array.output_kw(sound_w_m2, stepped)),
        (LossCause.SHADING, array.output_kw(array.effective_w_m2, stepped)),
        (LossCause.SOILING, array.output_kw(array.effective_w_m2, soiled)),
        (LossCause.SNOW, array.output_kw(array.effective_w_m2, covered)),
        (LossCause.OUTAGE, generated_kw),
    ]
    for fault, left_kw in array.past_each_fault(generated_kw):
        is_battery = fault.kind is FaultKind.BATTERY
        stages.append((LossCause.UNEXPLAINED if is_battery else LossCause.CURTAILMENT, left_kw))

    reference_kwh = _daily(array.output_kw(sound_w_m2, np.ones_like(stepped), clips=False))
    lost_kwh = {cause: np.zeros_like(reference_kwh) for cause in LossCause}
    left_kwh = reference_kwh
    for cause, left_kw in stages:
        before_kwh, left_kwh = left_kwh, _daily(left_kw)
        lost_kwh[cause] += before_kwh - left_kwh

    running_kw = array.output_kw(array.effective_w_m2, covered * array.partial_outages)
    standstill_kwh = _daily(running_kw) - _daily(generated_kw)
    return TrueLosses(
        day=weather.days,
        reference_kwh=reference_kwh,
        energy_kwh=left_kwh,
        lost_kwh=lost_kwh,
        standstill_kwh=standstill_kwh,
        partial_outage_kwh=lost_kwh[LossCause.OUTAGE] - standstill_kwh,
        soiling_ratio=array.cover.soiling,
        insolation_kwh_m2=_daily(weather.sun.on_grid(modules.poa_global)) / 1000,
    )


def _daily(power: DayGrid) -> Floats:
    return np.asarray(power.sum(axis=1, dtype=np.float64) * SLOT_HOURS)
