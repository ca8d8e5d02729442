"""Compare each method's rates with the default method's, inverter by inverter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.model.results import Floats

#: Rates this close count as agreeing. Chosen as about a third of a typical rate.
CLOSE_PCT_PER_YEAR = 0.25


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """One method against the default, over only the inverters for which both have a rate."""

    method: str
    inverters: int
    median_pct_per_year: float
    #: The quartiles of this method's rate minus the default's, in %/year.
    differences: tuple[float, ...]
    close_share: float


def agreements(rates_by_method: Mapping[str, Floats]) -> list[Agreement]:
    found = []
    for method, rates in rates_by_method.items():
        differences = rates - rates_by_method[DEFAULT_METHOD]
        both = ~np.isnan(differences)
        if method != DEFAULT_METHOD and both.any():
            percentiles = np.percentile(differences[both], [25, 50, 75])
            found.append(
                Agreement(
                    method=method,
                    inverters=int(both.sum()),
                    median_pct_per_year=float(np.median(rates[both])),
                    differences=tuple(percentiles.tolist()),
                    close_share=float(np.mean(abs(differences[both]) <= CLOSE_PCT_PER_YEAR)),
                )
            )
    return found
