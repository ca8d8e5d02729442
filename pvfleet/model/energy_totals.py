"""Energy that was recorded only as a total for each day or month."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import Days


class TotalPeriod(StrEnum):
    """What a total covers, by the site's calendar. The value is its name in mappings and in SQL."""

    DAY = "day"
    MONTH = "month"

    @property
    def dtype(self) -> np.dtype[np.datetime64]:
        return np.dtype("datetime64[D]" if self is TotalPeriod.DAY else "datetime64[M]")

    @property
    def most_days(self) -> int:
        return 1 if self is TotalPeriod.DAY else 31

    @classmethod
    def of(cls, periods: NDArray[np.datetime64]) -> "TotalPeriod":
        return cls.DAY if periods.dtype == cls.DAY.dtype else cls.MONTH


def days_in(periods: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """Return the length in days of each day or month."""
    first_days, next_days = (each.astype("datetime64[D]") for each in (periods, periods + 1))
    return np.asarray(next_days - first_days).astype(np.int64)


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
