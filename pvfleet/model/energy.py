"""An inverter's energy account: what it could have given, and where the rest went."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import Days


class LossCause(StrEnum):
    """Why energy was lost. docs/losses.md defines each."""

    DEGRADATION = "degradation"
    STEP = "step"
    OUTAGE = "outage"
    SOILING = "soiling"
    SNOW = "snow"
    SHADING = "shading"
    CURTAILMENT = "curtailment"
    CLIPPING = "clipping"
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True, kw_only=True)
class EnergyAccount:
    """Parallel arrays over the consecutive local days from the first reading to the last.

    On a day with a reference, the books balance: it equals the energy plus every loss. On a day
    without, every loss is NaN too.
    """

    day: Days
    #: NaN on a day without readings. A month's days add up to its `Monthly.energy_kwh`.
    energy_kwh: NDArray[np.float64]
    #: What the array would have given when the record began: clean, whole and unlimited.
    reference_kwh: NDArray[np.float64]
    #: For every cause. A loss is positive.
    lost_kwh: Mapping[LossCause, NDArray[np.float64]]
    insolation_kwh_m2: NDArray[np.float64]
    #: Output over the output if clean. NaN where that is unknown.
    soiling_ratio: NDArray[np.float64]
    #: The share of the day's daylight that has readings of power.
    coverage_pct: NDArray[np.float64]
    #: What washing the array on the last day would bring back in the next 30, if it does not rain.
    washing_kwh: float | None
    #: A day's energy around the record's end. It is at stake while the inverter is silent.
    usual_kwh_per_day: float

    @property
    def expected_kwh(self) -> NDArray[np.float64]:
        """What a sound array of this age gives: the reference, less degradation and clipping."""
        unavoidable = self.lost_kwh[LossCause.DEGRADATION] + self.lost_kwh[LossCause.CLIPPING]
        return self.reference_kwh - unavoidable
