"""Energy that was recorded only as a total for each day or month."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import Days


@dataclass(frozen=True)
class EnergyTotals:
    """An inverter's AC energy by local day and by local month, as its portal added it up.

    Both series ascend without repeats, may have gaps, and hold no NaN. They are never spread over
    15-minute slots. Where records of two resolutions cover the same time, the finer one counts.
    """

    days: Days = field(default_factory=lambda: np.empty(0, "datetime64[D]"))
    daily_kwh: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    #: `datetime64[M]`.
    months: NDArray[np.datetime64] = field(default_factory=lambda: np.empty(0, "datetime64[M]"))
    monthly_kwh: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    def __bool__(self) -> bool:
        return bool(len(self.days) or len(self.months))
