"""The results of the analysis. Arrays use NaN for a missing value; scalars use None."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pvfleet.errors import PvfleetError
from pvfleet.model.alerts import OpenFault
from pvfleet.model.energy import EnergyAccount
from pvfleet.model.failure import Failure
from pvfleet.model.warranty import Warranty

Floats = NDArray[np.float64]


class InsufficientDataError(PvfleetError):
    """Data is lacking. The message becomes a rate's `reason`, so it says what is needed."""


class Status(StrEnum):
    OK = "ok"
    INSUFFICIENT_DATA = "insufficient_data"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class Trend:
    """The curves behind a rate, over consecutive periods: data, smoothed trend and fitted line."""

    #: `datetime64[M]`, or `datetime64[D]` for a daily series of performance ratios.
    periods: NDArray[np.datetime64]
    observed: Floats
    trend: Floats
    fitted: Floats
    unit: str
    #: Further curves of the method's own, such as "season" and "slope".
    components: Mapping[str, Floats] = field(default_factory=dict)
    #: The weather at which the curves hold, by channel, if the method fixes it.
    conditions: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Rate:
    """One method's degradation rate with its 95 % interval, or the reason why there is none.

    A loss is negative. `rate_pct_per_year`, `ci_low` and `ci_high` are in percent of the initial
    performance per year, and the `abs_` fields in `abs_unit`. Without a rate they are None.
    """

    method: str
    status: Status
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    rate_pct_per_year: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    abs_rate_per_year: float | None = None
    abs_ci_low: float | None = None
    abs_ci_high: float | None = None
    abs_unit: str | None = None
    r_squared: float | None = None
    adj_r_squared: float | None = None
    months_used: int | None = None
    trend: Trend | None = None

    @classmethod
    def from_slope(
        cls, method: str, interval: tuple[float, float, float], initial: float, unit: str
    ) -> Self:
        """Make an `ok` rate from the low, central and high change per year of a value."""
        low, rate, high = interval
        return cls(
            method=method,
            status=Status.OK,
            rate_pct_per_year=100 * rate / initial,
            ci_low=100 * low / initial,
            ci_high=100 * high / initial,
            abs_rate_per_year=rate,
            abs_ci_low=low,
            abs_ci_high=high,
            abs_unit=unit,
        )

    def as_row(self) -> dict[str, object]:
        """Return the fields that are columns of `reporting.degradation`."""
        row = {
            name: value for name, value in vars(self).items() if name not in ("trend", "failure")
        }
        return row | {"status": self.status.value, "warnings": "; ".join(self.warnings) or None}


@dataclass(frozen=True, kw_only=True)
class FailedRate(Rate):
    """The result of a method that raised an unexpected error, with where that happened."""

    status: Status = Status.FAILED
    failure: Failure


@dataclass(frozen=True, kw_only=True)
class Monthly:
    """Aggregates by local calendar month, as parallel arrays. docs/methods.md defines each."""

    #: `datetime64[M]`.
    month: NDArray[np.datetime64]
    month_age: NDArray[np.int64]
    energy_kwh: Floats
    insolation_kwh_m2: Floats
    irradiance_source: tuple[str | None, ...]
    performance_ratio_pct: Floats
    pr_in_service_pct: Floats
    pr_corrected_pct: Floats
    coverage_pct: Floats
    availability_pct: Floats
    usable_days: NDArray[np.int64]
    #: The DC capacity in force on the month's last day.
    capacity_kw: Floats
    #: The two sums of `performance_ratio_pct`: the energy in the intervals that it counts, and
    #: the DC capacity times their insolation.
    pr_energy_kwh: Floats
    pr_nameplate_kwh: Floats


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something other than gradual loss that the record shows. Dates are local and inclusive."""

    kind: str
    starts_on: date
    #: None for a permanent change, or one that had not ended with the record.
    ends_on: date | None
    size: float | None
    size_unit: str | None
    #: One sentence for a person, without any name.
    detail: str
    #: The energy that it has cost, negative for a gain. None if it costs none, or that is unknown.
    lost_kwh: float | None = None
    #: Whether it is a fault that is still going on at the record's end.
    is_open: bool = False


@dataclass(frozen=True, kw_only=True)
class InverterAnalysis:
    """The whole result for one inverter, with a rate for every method."""

    key: str
    #: The metadata's, else an estimate; None when neither exists.
    dc_capacity_kw: float | None
    capacity_estimated: bool
    monthly: Monthly
    rates: tuple[Rate, ...]
    events: tuple[Event, ...]
    #: The number of readings with power, before any mask.
    readings: int
    #: How many of them each quality mask removed, in the order of applying.
    masked: Mapping[str, int]
    #: None without readings of power.
    account: EnergyAccount | None = None
    open_faults: tuple[OpenFault, ...] = ()
    #: None without a `robust` rate.
    warranty: Warranty | None = None


@dataclass(frozen=True, kw_only=True)
class FactorEffect:
    """How one brand or zone differs from the fleet, once the other factor is accounted for."""

    #: "module_brand" or "climate_zone".
    factor: str
    level: str
    inverters: int
    sites: int
    effect_pct_per_year: float | None
    ci_low: float | None
    ci_high: float | None
    #: The factor's share of the variance between inverters, from 0 to 1.
    variance_share: float | None
    #: Why there is no effect or interval, such as that brand and zone cannot be told apart.
    note: str | None
