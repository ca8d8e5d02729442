"""Run a method so that it always gives a `Rate`: finite and ordered, or with a reason for none."""

import logging
import math
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.performance.series import PerformanceSeries
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.analysis.weather.irradiance_sources import NO_IRRADIANCE
from pvfleet.model.failure import Failure
from pvfleet.model.results import FailedRate, InsufficientDataError, Rate, Status

logger = logging.getLogger(__name__)

#: By mask: how to end the sentence that says that it removed most of the daylight readings.
_REMEDIES = {
    "no_irradiance": "have no irradiance; ingest weather for them",
    "impossible_light": "have impossible irradiance; check its unit",
    "impossible_power": "are impossible for the capacity; check it and the unit of power",
    "outage_day": "fall on outage days; check the clock, or raise outage_irradiance_w_m2",
    "dead_sensor": "show power without light; check the irradiance sensor and the clock",
    "frozen": "are frozen; check the logger",
    "clipping": "are at the inverter's limit",
    "other_sensor": "come from a second irradiance sensor that cannot be matched to the first",
    "excluded": "are excluded",
}


@runtime_checkable
class SeriesMethod(Protocol):
    def from_series(self, series: PerformanceSeries, /) -> Rate:
        """Rate a PR series. Lacking the other two, it gets an inverter's monthly in-service PR."""


@runtime_checkable
class ReadingsMethod(Protocol):
    def from_readings(self, inverter: InverterData, /) -> Rate:
        """Rate an inverter from its 15-minute grids and their aggregates."""


@runtime_checkable
class DiagnosisMethod(Protocol):
    def from_diagnosis(self, diagnosis: Diagnosis, /) -> Rate:
        """Rate an inverter after the sensor check. The registry must set `needs_diagnosis`."""


def run_method(name: str, data: PerformanceSeries | InverterData | Diagnosis) -> Rate:
    """Run a registered method. Any error that it raises is returned as the reason for no rate."""
    try:
        module = METHODS[name].load()
        with strict_arithmetic():
            return _checked(_call(module, data))
    except Exception as error:  # noqa: BLE001 - one method's failure must stop no other
        return no_rate(name, error, data if isinstance(data, InverterData) else None)


def _call(module: object, data: PerformanceSeries | InverterData | Diagnosis) -> Rate:
    if isinstance(data, Diagnosis) and isinstance(module, DiagnosisMethod):
        return module.from_diagnosis(data)
    if isinstance(data, InverterData) and isinstance(module, ReadingsMethod):
        return module.from_readings(data)
    if isinstance(data, InverterData) and isinstance(module, SeriesMethod):
        rate = module.from_series(_in_service_series(data))
        return replace(rate, warnings=(*rate.warnings, *data.in_service.warnings))
    if isinstance(data, PerformanceSeries) and isinstance(module, SeriesMethod):
        return module.from_series(data)
    raise TypeError(f"the method takes no {type(data).__name__}")


def strict_arithmetic() -> np.errstate:
    """Make NumPy raise on overflow, division by zero and invalid values, where it would warn."""
    return np.errstate(divide="raise", over="raise", invalid="raise")


def no_rate(method: str, error: Exception, inverter: InverterData | None = None) -> Rate:
    """Turn an error into a result. If one mask left the inverter short of data, say which."""
    if isinstance(error, InsufficientDataError):
        cause = None if inverter is None else _dominant_mask_note(inverter)
        reason = f"{error}. {cause}" if cause else str(error)
        return Rate(method=method, status=Status.INSUFFICIENT_DATA, reason=reason)
    logger.debug("%s failed", method, exc_info=error)
    failure = Failure.of(error)
    reason = f"{failure.kind}: {error}" if str(error) else failure.kind
    return FailedRate(method=method, reason=reason, failure=failure)


def _in_service_series(inverter: InverterData) -> PerformanceSeries:
    """Take the in-service performance ratio of the months that have enough usable days."""
    if inverter.weather.irradiance is None and inverter.weather.fetched is None:
        raise InsufficientDataError(NO_IRRADIANCE)
    monthly, usable = inverter.monthly, inverter.usable_months
    return PerformanceSeries(monthly.month, np.where(usable, monthly.pr_in_service_pct, np.nan))


def _checked(rate: Rate) -> Rate:
    for name, value in vars(rate).items():
        if isinstance(value, float) and not math.isfinite(value):
            raise ArithmeticError(f"{name} came out as {value}")
    if rate.status is Status.OK:
        low, value, high = rate.ci_low, rate.rate_pct_per_year, rate.ci_high
        if low is None or value is None or high is None or not low <= value <= high:
            raise ArithmeticError(f"the rate {value} is not within {low} to {high}")
    return rate


def _dominant_mask_note(inverter: InverterData) -> str | None:
    """Write a sentence on the mask that removed over half of the readings, if one did."""
    filtered = inverter.filtered
    removed = {name: filtered.removed.get(name, 0) for name in _REMEDIES}
    remaining = filtered.valid_power if inverter.weather.irradiance is None else filtered.for_rates
    worst = max(removed, key=removed.__getitem__)
    share = removed[worst] / max(sum(removed.values()) + int(np.count_nonzero(remaining)), 1)
    return f"{100 * share:.0f} % of the readings {_REMEDIES[worst]}" if share > 0.5 else None
