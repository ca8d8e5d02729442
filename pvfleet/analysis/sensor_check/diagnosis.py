"""Correct an inverter's rate for what its sensor did, and combine it with its other rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.daily_input import Reference, Resolution
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.leftovers import left_by_screening
from pvfleet.analysis.decomposition.observations import percent_per_year
from pvfleet.analysis.decomposition.posterior import Posterior, convolve, pool
from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.sensor_check.attribution import SensorCheck, check_sensor
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.analysis.sensor_check.peers import sensor_odds
from pvfleet.model.readings import Days


@dataclass(frozen=True, kw_only=True)
class InverterFit:
    """The decomposition of one inverter's own readings. It holds no grid."""

    decomposition: Decomposition
    months: Days
    months_used: int
    reference: Reference
    resolution: Resolution
    screening: Screening
    #: None if there is no sensor, or it cannot be checked against the sky.
    sensor: ClearSkyFit | None
    #: The same output against another reference, unless this one leaves little doubt.
    witness: "InverterFit | None" = None
    #: The part of the record that has a finer resolution.
    finer: "InverterFit | None" = None

    @property
    def modelled(self) -> bool:
        """Whether a model stood in for the sensor."""
        return self.reference is not Reference.SENSOR

    @property
    def finest(self) -> "InverterFit":
        return self if self.finer is None else self.finer.finest


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """An inverter's fit, with the result of checking its sensor."""

    fit: InverterFit
    #: None if there is no sensor.
    check: SensorCheck | None
    #: The average change of log performance per year, corrected for the sensor.
    rate: Posterior
    #: The diagnoses of the fit's `witness` and `finer`, and the share of the rate that each has.
    witness: "Diagnosis | None" = None
    witness_share: float = 0.0
    finer: "Diagnosis | None" = None
    finer_share: float = 0.0

    @property
    def finest(self) -> "Diagnosis":
        return self if self.finer is None else self.finer.finest

    @property
    def drift(self) -> float:
        """The mean drift in log irradiance per year, or zero unless more likely than not."""
        if self.check is None or self.check.drift_probability < 0.5:
            return 0.0
        return float(self.check.drift.mean())

    @property
    def sensor_drift_pct_per_year(self) -> float:
        """The drift in the sensor's own readings, before any transposition."""
        transposition_gain = 1.0 if self.check is None else self.check.transposition_gain
        return percent_per_year(self.drift / transposition_gain, self.fit.decomposition.span_years)


def diagnose(fit: InverterFit, peers: Sequence[Decomposition]) -> Diagnosis:
    """Check the sensor. `peers` are other inverters that were measured against the same one."""
    decomposition, check = fit.decomposition, None
    rate = convolve(decomposition.rate, left_by_screening(fit.screening))
    if not fit.modelled:
        odds = np.array([sensor_odds(decomposition, step, peers) for step in decomposition.steps])
        check = check_sensor(decomposition, fit.sensor, odds)
        rate = convolve(rate, check.drift)
    found = Diagnosis(fit=fit, check=check, rate=rate)
    if fit.witness is not None:
        witness = diagnose(fit.witness, ())
        rate, share = _with_witness(found, witness.rate)
        found = replace(found, rate=rate, witness=witness, witness_share=share)
    if fit.finer is not None:
        finer = diagnose(fit.finer, peers)
        # However sure, the finer part speaks only for its own years.
        its_share = min(fit.finer.decomposition.span_years / decomposition.span_years, 1)
        rate, share = pool(rate, finer.rate, priors.SHARED_ERROR, its_share)
        found = replace(found, rate=rate, finer=finer, finer_share=share)
    return found


def _with_witness(found: Diagnosis, witness: Posterior) -> tuple[Posterior, float]:
    if found.check is None:
        return pool(found.rate, witness, priors.SHARED_ERROR)
    # The sensor was itself checked against the witness's reference, so averaging narrows nothing.
    ratio = found.rate.std() / witness.std()
    share = doubt(found.rate) * float(np.interp(ratio, priors.WITNESS_RATIOS, (0, 1)))
    return found.rate + share * (witness - found.rate), share


def doubt(rate: Posterior) -> float:
    """From 0 where a rate without the sensor could not do better than this, to 1 where it may."""
    return float(np.interp(rate.std(), priors.DOUBTFUL_SD, (0, 1)))
