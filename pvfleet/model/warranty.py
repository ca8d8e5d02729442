"""An inverter's change of output, against what its warranty allows."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvfleet.model.readings import Days

_DAYS_PER_YEAR = 365.25


class Verdict(StrEnum):
    """On which side of the allowed change the whole interval lies, if on either."""

    BREACH = "breach"
    WITHIN = "within"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class WarrantyTerms:
    """A linear power warranty: the loss in % allowed in year one, and in each later year."""

    first_year_pct: float
    annual_pct: float

    def allowed_change_pct(self, age_years: ArrayLike) -> NDArray[np.float64]:
        """Give the change that is allowed at this age. Year one's is allowed from its first day."""
        later_years = np.maximum(np.subtract(age_years, 1), 0)
        return np.asarray(-np.minimum(self.first_year_pct + self.annual_pct * later_years, 100.0))


@dataclass(frozen=True, kw_only=True)
class ChangeCurve:
    """The change since the first reading in %, for consecutive months."""

    first_month: date
    #: The month's median, without the season, recorded work and what the sensor did; or NaN.
    observed_pct: NDArray[np.float64]
    fitted_pct: NDArray[np.float64]

    @property
    def months(self) -> Days:
        return np.datetime64(self.first_month, "M") + np.arange(len(self.fitted_pct))


@dataclass(frozen=True, kw_only=True)
class Warranty:
    """A verdict and its grounds. Changes are in % of the first output, and a loss is negative."""

    verdict: Verdict
    #: Why it is undecided, or what to know before acting on it.
    reason: str | None
    terms: WarrantyTerms
    #: The first and the last day that were measured.
    measured_from: date
    measured_to: date
    #: On `measured_to`.
    age_years: float
    allowed_change_pct: float
    #: With its 95 % interval. From here on, all is None if the record cannot show the change.
    change_pct: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    #: The change by lasting steps alone.
    step_change_pct: float | None = None
    #: If the gradual loss goes on at its average rate. None for an older array.
    projected_change_year_25_pct: float | None = None
    curve: ChangeCurve | None = None
    #: Only in a breach: the day since which the fitted curve has been below the allowance.
    breach_since: date | None = None

    def allowed_on(self, days: Days) -> NDArray[np.float64]:
        """Give the allowed change in % on each of these days."""
        years = (days - np.datetime64(self.measured_to)).astype(np.float64) / _DAYS_PER_YEAR
        return self.terms.allowed_change_pct(self.age_years + years)
