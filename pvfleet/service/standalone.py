"""Rates for one series, or rates, events and losses for one inverter, with no database."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvfleet.analysis.methods import DEFAULT_METHOD, methods_named
from pvfleet.analysis.pr_series import estimate_series
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.metadata.geolookup import timezone_at
from pvfleet.ingest.readings.dataframe import readings_from_frame
from pvfleet.ingest.readings.energy_series import check_is_no_energy
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.results import InverterReadings
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.model.readings import Readings
from pvfleet.model.results import InverterAnalysis, Rate
from pvfleet.model.rows import Rows
from pvfleet.report.analysis_frame import AnalysisFrame
from pvfleet.report.rate_frame import RateFrame
from pvfleet.system import System, states_timezone

_COLUMNS = ("method", "is_default", *(f.name for f in fields(Rate)[1:] if f.name != "trend"))


def estimate(series: pd.Series, method: str = "all") -> RateFrame:
    """Estimate degradation rates from monthly or daily performance ratios, with no database.

    `series` is indexed by date or period, holds percentages or fractions, and may have gaps.
    `method` is a method's name, such as "robust", or "all" for every method but "mbym", which needs
    readings.

    Returns a DataFrame with a row for each method: `rate_pct_per_year` in % of initial performance,
    negative for a loss, its 95 % interval `ci_low` to `ci_high`, and any `warnings`. Use the row
    with `is_default` if in doubt. Where `status` is not "ok", as with under two years of data,
    there is no rate and `reason` says why. The frame's `plot()` draws the curves behind the rates.

    Raises InputError for an unknown method, or a series that is not numeric, is neither monthly nor
    daily, mixes percentages with fractions, or is plainly energy, which `analyze` takes.
    """
    rates = _rates_from_series(series, method)
    return RateFrame.of(rate_rows(rates).to_frame(), rates)


def analyze(
    frame: pd.DataFrame, system: System | Mapping[str, Any] | None = None, method: str = "all"
) -> AnalysisFrame:
    """Find one inverter's degradation rates, events and losses from its readings, with no database.

    `frame` has a DatetimeIndex or a `Timestamp` column, and any columns that `pvfleet ingest`
    recognises. The standard ones are `AC_power` (kW), `POA` and `GHI` (W/m²), `Ambient_temp` and
    `Module_temp` (°C) and `Wind_speed` (m/s). `system` is a `System` or a dict of its fields;
    with a position and no `timezone`, it gets the position's zone. Timestamps without an offset
    are in the system's zone. Without irradiance, only "robust" and "yoy" give a rate, and they need
    the position. A frame with a row a day or a month holds totals: its `AC_energy` (kWh) is that
    of each local date or month, and it may have a PeriodIndex.

    `method` is a method's name or "all". The result is like that of `estimate`, under the default
    analysis settings. Whatever the method, it also has three DataFrames, named like the views:
    `events`, `losses` in kWh by month and cause, and `daily` with each day's energy, reference and
    losses. Its `washing_kwh` is what washing the array would now recover in 30 days.

    Raises InputError for an unknown method, an invalid system, or a frame whose timestamps or
    columns cannot be understood.
    """
    system = _with_timezone(system) if isinstance(system, System) else system_from(system or {})
    analysis = _analysis_of(readings_from_frame(frame, system), system, method)
    rows = rate_rows(analysis.rates)
    return AnalysisFrame.of(rows.to_frame(), analysis.rates).with_analysis(analysis)


def estimate_file(
    path: Path, system: System, options: ReadOptions, method: str
) -> tuple[Sequence[Rate], Sequence[str]]:
    """Return the rates from a file of performance ratios, readings or totals, and any notes."""
    file, *others = find_files([path])
    if others:
        raise InputError(f"{path} holds several files, and `estimate` takes one.")
    ratios = read_ratios(file, options)
    if ratios is None:
        read = read_standalone(file, system, options)
        return _analysis_of(read, system, method).rates, read.notes
    try:
        return _rates_from_series(ratios, method), ()
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def system_from(facts: Mapping[str, Any]) -> System:
    """Build a System from its fields. As in a sheet, the time zone defaults to the position's."""
    known = [field.name for field in fields(System)]
    if unknown := [name for name in facts if name not in known]:
        raise InputError(f"A system has no {unknown[0]!r}. It has {', '.join(known)}.")
    stated = {name: value for name, value in facts.items() if value is not None}
    return _with_timezone(System(**stated))


def _with_timezone(system: System) -> System:
    if states_timezone(system) or system.latitude is None or system.longitude is None:
        return system
    return replace(system, timezone=timezone_at(system.latitude, system.longitude) or "UTC")


def rate_rows(rates: Sequence[Rate]) -> Rows:
    marked = (rate.as_row() | {"is_default": rate.method == DEFAULT_METHOD} for rate in rates)
    return Rows.from_records(_COLUMNS, marked)


def _rates_from_series(series: pd.Series, method: str) -> Sequence[Rate]:
    if not isinstance(series, pd.Series):
        raise InputError("estimate takes a pandas Series, such as frame['PR'].")
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.inferred_type not in ("datetime64", "datetime", "date"):
        raise InputError("The series must be indexed by date. Convert it with pandas.to_datetime.")
    try:
        values = series.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("The series holds values that are not numbers.") from None
    periods = pd.DatetimeIndex(index).tz_localize(None).to_numpy()
    methods = None if method.casefold() == "all" else methods_named(method)
    doubts = check_is_no_energy(series.name, values)
    rates = estimate_series(periods, values, methods)
    return [
        rate if rate.reason else replace(rate, warnings=rate.warnings + doubts) for rate in rates
    ]


def _analysis_of(read: InverterReadings, system: System, method: str) -> InverterAnalysis:
    """Analyse one inverter, and keep only the rates of `method`."""
    wanted = methods_named(method)
    records = [InverterRecord("", system, read.readings, totals=read.totals)]
    (analysis,) = analyze_site(Readings(), records, AnalysisSettings())
    return replace(analysis, rates=tuple(r for r in analysis.rates if r.method in wanted))
