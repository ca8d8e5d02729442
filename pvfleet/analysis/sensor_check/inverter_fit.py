"""Decompose an inverter's performance against the best reference, and against a second one.

Each resolution, from readings to monthly totals, has its own fit. A coarser one leads only where it
reaches further, and then keeps the finer one for the time that both cover.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pvfleet.analysis.decomposition.change_points import recorded_steps_on
from pvfleet.analysis.decomposition.daily_input import (
    DailyInput,
    Reference,
    Resolution,
    against_clear_sky,
    daily_input,
)
from pvfleet.analysis.decomposition.joins import decompose_joined
from pvfleet.analysis.decomposition.whole_day_input import (
    days_against,
    months_against,
    readings_against_fetched,
)
from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.performance.inverter_data import InverterData
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit
from pvfleet.analysis.sensor_check.diagnosis import InverterFit, diagnose, doubt
from pvfleet.analysis.weather.irradiance_sources import NO_IRRADIANCE
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Days
from pvfleet.model.results import InsufficientDataError

_Input = Callable[[], DailyInput]
#: Chosen: totals that lengthen a record by fewer months than this are not worth their noise.
_MIN_ADDED_MONTHS = 6


def fit_inverter(
    inverter: InverterData,
    screening: Screening,
    sensor: ClearSkyFit | None,
    changes: Sequence[EquipmentChange] = (),
) -> InverterFit:
    """Decompose the record. Raises `InsufficientDataError` if it is too short."""
    change_days = np.array([each.on for each in changes], "datetime64[D]")

    def fitted(daily: DailyInput) -> InverterFit:
        recorded = recorded_steps_on(change_days, daily.days.astype("datetime64[D]"))
        observations = replace(daily.observations, recorded=recorded)
        return InverterFit(
            decomposition=decompose_joined(daily.days, observations, daily.joins),
            months=inverter.calendar.months,
            months_used=daily.months_used,
            reference=daily.reference,
            resolution=daily.resolution,
            screening=daily.screening,
            sensor=sensor if daily.reference is Reference.SENSOR else None,
        )

    fit, reason = None, ""
    for adds, inputs in _by_resolution(inverter, screening):
        if fit is None or _months_beyond(adds, fit) >= _MIN_ADDED_MONTHS:
            try:
                fit = replace(_first_with_witness(inputs, fitted), finer=fit)
            except InsufficientDataError as error:
                reason = str(error)
    if fit is None:
        raise InsufficientDataError(reason)
    return fit


def _by_resolution(inverter: InverterData, screening: Screening) -> list[tuple[Days, list[_Input]]]:
    """List each resolution's periods, and its possible inputs in order of preference."""
    calendar, whole, weather = inverter.calendar, inverter.totals.whole_days, inverter.weather
    readings: list[_Input] = [partial(daily_input, inverter, screening)]
    if inverter.daily is not None and weather.sky is not None:
        readings.append(partial(against_clear_sky, inverter, screening))
    if weather.fetched is not None:
        readings.append(partial(readings_against_fetched, inverter, screening))
    found = [(calendar.days, readings)]
    if whole is None:
        return found
    for periods, against in (
        (calendar.days[whole.from_total], days_against),
        (calendar.months[~np.isnan(whole.monthly_total_kwh)], months_against),
    ):
        if len(periods):
            found.append((periods, [partial(against, inverter, each) for each in Reference]))
    return found


def _first_with_witness(
    inputs: Sequence[_Input],
    fitted: Callable[[DailyInput], InverterFit],
    after: Reference | None = None,
) -> InverterFit:
    """Fit the first input that suffices, with the rest as its witness. A sure sensor needs none."""
    reasons = []
    for number, build in enumerate(inputs):
        try:
            if (daily := build()).reference is after:
                continue
            fit = fitted(daily)
        except InsufficientDataError as error:
            reasons.append(str(error))
            continue
        # Months without weather are too noisy to tell anything to those with.
        rest = () if fit.resolution is Resolution.MONTHS else inputs[number + 1 :]
        if rest and (fit.modelled or doubt(diagnose(fit, ()).rate)):
            with suppress(InsufficientDataError):
                return replace(fit, witness=_first_with_witness(rest, fitted, fit.reference))
        return fit
    raise InsufficientDataError(next((r for r in reasons if r != NO_IRRADIANCE), NO_IRRADIANCE))


def _months_beyond(periods: Days, fit: InverterFit) -> int:
    first, last = fit.decomposition.periods[[0, -1]]
    beyond = periods[(periods < first) | (periods > last)]
    return len(np.unique(beyond.astype("datetime64[M]")))
