"""Decompose an inverter's performance, then correct its rate for what the sensor did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvfleet.analysis.decomposition.change_points import (
    is_near_recorded,
    recorded_steps_on,
    steps_on,
)
from pvfleet.analysis.decomposition.daily_input import daily_input
from pvfleet.analysis.decomposition.decompose import Decomposition, decompose
from pvfleet.analysis.decomposition.observations import percent_per_year
from pvfleet.analysis.decomposition.posterior import Posterior, convolve, interval, zero_mean_normal
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.sensor_check.attribution import SensorCheck, check_sensor
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.analysis.sensor_check.peers import sensor_odds
from pvfleet.analysis.weather.haze import sky_trend_sd
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Days


@dataclass(frozen=True, kw_only=True)
class InverterFit:
    """The decomposition of one inverter's own readings. It holds no grid."""

    decomposition: Decomposition
    months: Days
    months_used: int
    #: Whether a clear-sky model stood in for the sensor.
    modelled: bool
    #: None if there is no sensor, or it cannot be checked against the sky.
    sensor: ClearSkyFit | None


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """An inverter's fit, with the result of checking its sensor."""

    fit: InverterFit
    #: None if there is no sensor.
    check: SensorCheck | None
    #: The average change of log performance per year, corrected for the sensor.
    rate: Posterior

    @property
    def drift(self) -> float:
        """The median drift in log irradiance per year, or zero unless more likely than not."""
        if self.check is None or self.check.drift_probability < 0.5:
            return 0.0
        return interval(self.check.drift)[1]

    @property
    def sensor_drift_pct_per_year(self) -> float:
        """The drift in the sensor's own readings, before any transposition."""
        transposition_gain = 1.0 if self.check is None else self.check.transposition_gain
        return percent_per_year(self.drift / transposition_gain, self.fit.decomposition.span_years)


def fit_inverter(
    inverter: InverterData, sensor: ClearSkyFit | None, changes: Sequence[EquipmentChange] = ()
) -> InverterFit:
    """Decompose the daily performance. Raises `InsufficientDataError` if it is too short."""
    daily = daily_input(inverter)
    sensor = None if daily.modelled else sensor
    suspected = () if sensor is None else steps_on(sensor.step_days, daily.days)
    recorded = recorded_steps_on(np.array([each.on for each in changes], "M8[D]"), daily.days)
    suspected = (*recorded, *(s for s in suspected if not is_near_recorded(s.years, recorded)))
    return InverterFit(
        decomposition=decompose(daily.days, daily.observations, suspected),
        months=inverter.calendar.months,
        months_used=daily.months_used,
        modelled=daily.modelled,
        sensor=sensor,
    )


def diagnose(fit: InverterFit, peers: Sequence[Decomposition]) -> Diagnosis:
    """Check the sensor. `peers` are other inverters that were measured against the same one."""
    decomposition = fit.decomposition
    if fit.modelled:
        sky_trend = zero_mean_normal(sky_trend_sd(decomposition.haze_trend))
        return Diagnosis(fit=fit, check=None, rate=convolve(decomposition.rate, sky_trend))
    odds = np.array([sensor_odds(decomposition, step, peers) for step in decomposition.steps])
    check = check_sensor(decomposition, fit.sensor, odds)
    return Diagnosis(fit=fit, check=check, rate=convolve(decomposition.rate, check.drift))
