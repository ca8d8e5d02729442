"""An inverter's change of output, against what its warranty allows."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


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

    def allowed_change_pct(self, age_years: float) -> float:
        """Give the change that is allowed at this age. Year one's is allowed from its first day."""
        return -min(self.first_year_pct + self.annual_pct * max(age_years - 1, 0), 100.0)


@dataclass(frozen=True, kw_only=True)
class ChangeCurve:
    """The change since the first reading in %, for consecutive months. NaN is no value."""

    first_month: date
    #: The month's median, without the season, recorded work and what the sensor did.
    observed_pct: NDArray[np.float64]
    fitted_pct: NDArray[np.float64]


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
    #: With its 95 % interval.
    change_pct: float
    ci_low: float
    ci_high: float
    #: The part of `change_pct` that came in lasting steps.
    step_change_pct: float
    projected_change_year_25_pct: float | None
    #: In a breach, the day since which the fitted curve has been below the allowance.
    breach_since: date | None
    curve: ChangeCurve
