"""Compute one inverter's power, with all of its planted losses or with only some of them."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import DayGrid
from pvfleet.simulate import losses
from pvfleet.simulate.array import (
    ArrayResponse,
    ModuleConditions,
    ac_power_kw,
    draw_response,
    loss_when_stalled,
)
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.grid import delivered
from pvfleet.simulate.weather import Floats, TrueWeather, red_noise
from pvfleet.system import System


@dataclass(frozen=True, kw_only=True)
class PlantedArray:
    """An array whose random numbers are all drawn, so that a loss can be left out and no other."""

    weather: TrueWeather
    modules: ModuleConditions
    system: System
    faults: tuple[Fault, ...]
    response: ArrayResponse
    #: For each daylight slot, after all shade and stalled trackers.
    effective_w_m2: Floats
    #: The array's own slow variation, as from weeds, droppings or power point tracking. Like the
    #: five fields after it, this is each day's share of output that is left.
    variation: Floats
    ageing: Floats
    steps: Floats
    cover: losses.GlassCover
    partial_outages: Floats
    standstills: Floats
    #: A day grid.
    is_tripped: NDArray[np.bool_]
    #: Only copies are drawn from, so the grid sets the same limits every time.
    grid_rng: np.random.Generator

    def output_kw(self, effective_w_m2: Floats, derate: Floats, *, clips: bool = True) -> DayGrid:
        """Return the inverter's power in this light, with this share of output on each day."""
        sun, module_c = self.weather.sun, self.modules.temp_module_c
        by_slot = (derate * self.variation)[sun.day]
        return sun.on_grid(
            ac_power_kw(effective_w_m2, module_c, by_slot, self.system, self.response, clips=clips)
        )

    def generated_kw(self) -> DayGrid:
        """Return the power after every loss of the array and the inverter, before the grid's."""
        derate = self.ageing * self.steps * self.cover.soiling * self.cover.snow
        power_kw = self.output_kw(
            self.effective_w_m2, derate * self.partial_outages * self.standstills
        )
        power_kw[self.is_tripped] = 0
        return power_kw

    def past_each_fault(self, power_kw: DayGrid) -> Iterator[tuple[Fault, DayGrid]]:
        """Take generated power to the meter, and yield what is left after each fault on the way."""
        capacity_kw, rng = self.system.dc_capacity_kw, deepcopy(self.grid_rng)
        assert capacity_kw is not None
        share = power_kw.astype(np.float64) / capacity_kw
        for fault in self.faults:
            left = delivered(share, self.weather, fault, rng)
            if left is not share:
                share = left
                yield fault, (capacity_kw * share).astype(np.float32)

    def metered_kw(self) -> DayGrid:
        """Return the power at the meter, before any fault of the logger."""
        generated_kw = self.generated_kw()
        stages = [generated_kw, *(left_kw for _, left_kw in self.past_each_fault(generated_kw))]
        return stages[-1]


def plant_array(
    weather: TrueWeather,
    modules: ModuleConditions,
    system: System,
    faults: Sequence[Fault],
    *,
    rate_pct_per_year: float,
    cover: losses.GlassCover,
    seed: list[int],
) -> PlantedArray:
    """Draw an array with these faults. The order of the draws fixes what each seed gives."""
    rng = np.random.default_rng(seed)
    variation = 1 + 0.002 * red_noise(len(weather.days), 45, rng)
    effective_w_m2 = modules.direct * losses.unshaded_share(weather, faults) + modules.diffuse
    for fault in faults:
        if fault.kind is FaultKind.STALLED_TRACKERS:
            stalled = fault.size / 100 * fault.progress(weather.days)[weather.sun.day]
            effective_w_m2 *= 1 - stalled * loss_when_stalled(weather, modules, system, rng)
    return PlantedArray(
        weather=weather,
        modules=modules,
        system=system,
        faults=tuple(faults),
        response=draw_response(len(effective_w_m2), rng),
        effective_w_m2=effective_w_m2,
        variation=variation,
        ageing=losses.ageing(weather, rate_pct_per_year, faults),
        steps=losses.sudden_share(weather, faults, FaultKind.STEP, FaultKind.EXTENSION),
        cover=cover,
        partial_outages=losses.sudden_share(weather, faults, FaultKind.PARTIAL_OUTAGE),
        standstills=losses.sudden_share(weather, faults, FaultKind.OUTAGE),
        is_tripped=losses.is_tripped(weather, faults, np.random.default_rng([*seed, 3])),
        grid_rng=rng,
    )
