"""Decompose an inverter's performance, then correct its rate for what the sensor did."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import recorded_steps_on
from pvfleet.analysis.decomposition.daily_input import DailyInput, against_clear_sky, daily_input
from pvfleet.analysis.decomposition.decompose import Decomposition, decompose
from pvfleet.analysis.decomposition.leftovers import left_by_screening
from pvfleet.analysis.decomposition.observations import percent_per_year
from pvfleet.analysis.decomposition.posterior import Posterior, convolve
from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.sensor_check.attribution import SensorCheck, check_sensor
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.analysis.sensor_check.peers import sensor_odds
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Days
from pvfleet.model.results import InsufficientDataError


@dataclass(frozen=True, kw_only=True)
class InverterFit:
    """The decomposition of one inverter's own readings. It holds no grid."""

    decomposition: Decomposition
    months: Days
    months_used: int
    #: Whether a clear-sky model stood in for the sensor.
    modelled: bool
    screening: Screening
    #: None if there is no sensor, or it cannot be checked against the sky.
    sensor: ClearSkyFit | None
    #: The rate from power alone, where the sensor leaves much doubt.
    without_sensor: Posterior | None = None
    #: The fit that gave it.
    power_alone: "InverterFit | None" = None


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """An inverter's fit, with the result of checking its sensor."""

    fit: InverterFit
    #: None if there is no sensor.
    check: SensorCheck | None
    #: The average change of log performance per year, corrected for the sensor.
    rate: Posterior
    #: The share of that which comes from power alone, in place of the sensor.
    share_without_sensor: float = 0.0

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


def fit_inverter(
    inverter: InverterData,
    screening: Screening,
    sensor: ClearSkyFit | None,
    changes: Sequence[EquipmentChange] = (),
) -> InverterFit:
    """Decompose the daily performance. Raises `InsufficientDataError` if it is too short."""
    change_days = np.array([each.on for each in changes], "datetime64[D]")

    def fitted(daily: DailyInput) -> InverterFit:
        recorded = recorded_steps_on(change_days, daily.days)
        return InverterFit(
            decomposition=decompose(daily.days, replace(daily.observations, recorded=recorded)),
            months=inverter.calendar.months,
            months_used=daily.months_used,
            modelled=daily.modelled,
            screening=daily.screening,
            sensor=None if daily.modelled else sensor,
        )

    fit = fitted(daily_input(inverter, screening))
    if not fit.modelled and inverter.weather.sky is not None and _doubt(diagnose(fit, ()).rate):
        with suppress(InsufficientDataError):
            alone = fitted(against_clear_sky(inverter, screening))
            return replace(fit, without_sensor=diagnose(alone, ()).rate, power_alone=alone)
    return fit


def diagnose(fit: InverterFit, peers: Sequence[Decomposition]) -> Diagnosis:
    """Check the sensor. `peers` are other inverters that were measured against the same one."""
    decomposition = fit.decomposition
    rate = convolve(decomposition.rate, left_by_screening(fit.screening))
    if fit.modelled:
        return Diagnosis(fit=fit, check=None, rate=rate)
    odds = np.array([sensor_odds(decomposition, step, peers) for step in decomposition.steps])
    check = check_sensor(decomposition, fit.sensor, odds)
    rate, share = convolve(rate, check.drift), 0.0
    if fit.without_sensor is not None:
        # Both rest on the same power, so their quantiles are averaged, which narrows nothing.
        ratio = rate.std() / fit.without_sensor.std()
        share = _doubt(rate) * float(np.interp(ratio, priors.WITNESS_RATIOS, (0, 1)))
        rate = rate + share * (fit.without_sensor - rate)
    return Diagnosis(fit=fit, check=check, rate=rate, share_without_sensor=share)


def _doubt(rate: Posterior) -> float:
    """From 0 where power alone could not do better than this, to 1 where it may."""
    return float(np.interp(rate.std(), priors.DOUBTFUL_SD, (0, 1)))
