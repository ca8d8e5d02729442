"""Analyse a site's inverters. This module is the one place that knows the order of the stages.

    1. Exclude, correct   drop excluded periods, undo clock jumps           quality/
    2. Weather            irradiance on the array, and cell temperature     weather/
    3. Filter             capacity, unit and quality masks                  performance/
    4. Aggregate          daily and monthly performance                     performance/
    5. Decompose          trend, season, change points, transient losses    decomposition/
    6. Check the sensor   against the clear sky and the other inverters     sensor_check/
    7. Report             a rate by every method, events and warnings       methods/, events/

Stages 1 to 5 need an inverter's 15-minute grids, and take one inverter at a time. Stage 6 needs
several inverters, but only their summaries. So the part of stage 7 that reads grids runs before 6,
the grids are dropped, and a site of any size takes about the memory of one inverter.

No stage sees an excluded reading. Only the monthly totals count them, from a second pass.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np

from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.events.changes import change_events
from pvfleet.analysis.events.equipment import equipment_events
from pvfleet.analysis.events.outages import outage_events
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.methods.run import no_rate, run_method, strict_arithmetic
from pvfleet.analysis.methods.warnings import add_inverter_warnings
from pvfleet.analysis.performance.excluded_months import with_excluded_months
from pvfleet.analysis.performance.filtering import KeptPart, filter_readings
from pvfleet.analysis.performance.inverter_data import InverterData, InverterRecord, aggregate
from pvfleet.analysis.performance.monthly import no_months
from pvfleet.analysis.quality.exclusions import Periods, without_periods
from pvfleet.analysis.quality.time_shifts import (
    ClockCorrection,
    clock_events,
    correct_clocks,
    events_during,
    solar_noon_slot,
    undo_shifts,
)
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit, fit_clear_sky_index
from pvfleet.analysis.sensor_check.diagnosis import InverterFit, diagnose, fit_inverter
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.weather.site_weather import SiteWeather, Weather
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Readings
from pvfleet.model.results import Event, InverterAnalysis, Rate
from pvfleet.system import System

__all__ = ["InverterRecord", "analyze_site", "not_analyzed"]

#: Chosen to bound memory: an inverter's peers are the others of its group and of the one before.
_GROUP_SIZE = 8
#: Chosen to bound memory: the site's own exclusions, and those of the inverter at hand.
_CACHED_EXCLUSIONS = 2


@dataclass(frozen=True)
class _Summary:
    """What remains of an inverter once its grids are dropped."""

    #: Complete if there is no fit. Otherwise it lacks the rates and events that need a diagnosis.
    analysis: InverterAnalysis
    fit: InverterFit | None = None
    uses_site_sensor: bool = False
    changes: tuple[EquipmentChange, ...] = ()
    #: Faults of the whole record, for every rate's warnings or reason.
    notes: tuple[str, ...] = ()


def analyze_site(
    weather: Readings, inverters: Iterable[InverterRecord], settings: AnalysisSettings
) -> Iterator[InverterAnalysis]:
    """Yield each inverter's analysis, in order, with a rate or a reason for every method.

    An error in one inverter or one method becomes that reason, and stops no other.
    """
    summaries = map(_stages_on_grids, inverters, repeat(_SiteCache(weather)), repeat(settings))
    previous: list[_Summary] = []
    while group := list(islice(summaries, _GROUP_SIZE)):
        for summary in group:
            analysis = _stages_on_summaries(summary, _peers(summary, previous + group))
            if summary.changes:
                fitted = summary.fit.decomposition if summary.fit else None
                analysis = _extended(analysis, {}, equipment_events(summary.changes, fitted))
            yield add_inverter_warnings(analysis, settings, summary.notes)
        previous = group


def _stages_on_grids(
    record: InverterRecord, site: "_SiteCache", settings: AnalysisSettings
) -> _Summary:
    try:
        # 1. Drop excluded periods, and correct clocks.
        system, changes = record.system, record.changes
        kept, dropped = _without_excluded(record)
        site_clock, site_weather = site.corrected(system, dropped)
        clock = correct_clocks(kept, site_clock.noon_slot)
        readings = clock.readings
        # 2. Weather.
        weather = site_weather.for_inverter(system, readings)
        # 3. Filter.
        masked = () if dropped else record.excluded
        filtered = filter_readings(readings, weather, system, masked, settings, changes)
        # 4. Aggregate.
        inverter = whole = aggregate(readings, weather, filtered, system, settings)
        if dropped:
            whole = _with_excluded(record, inverter, site.whole(site_clock), clock)
            inverter = replace(
                inverter, filtered=replace(filtered, removed=_removed(inverter, whole))
            )
        # 7. Report what needs the grids, while they are at hand.
        shifts = clock_events(site_clock.shifts | clock.shifts, system.timezone)
        analysis = _report_on_grids(record.key, inverter, whole, shifts)
    except Exception as error:  # noqa: BLE001 - one inverter's failure must stop no other
        return _Summary(not_analyzed(record, error), changes=record.changes)
    summary = _Summary(analysis, changes=changes, notes=filtered.notes)
    try:
        with strict_arithmetic():
            # 5. Decompose.
            fit = fit_inverter(inverter, site.clear_sky_fit(weather), changes)
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        rates = {name: no_rate(name, error, inverter) for name in _methods(needs_diagnosis=True)}
        return replace(summary, analysis=_extended(analysis, rates))
    has_own_sensor = bool(kept.channels.keys() & {Channel.POA, Channel.GHI})
    return replace(summary, fit=fit, uses_site_sensor=not (has_own_sensor or fit.modelled))


def _without_excluded(record: InverterRecord) -> tuple[Readings, Periods]:
    """Return the readings to analyse, and the periods that were dropped from them.

    If no output would remain there is no rate to protect, and the periods are only masked.
    """
    if record.excluded:
        kept = without_periods(record.readings, record.excluded, record.system.timezone)
        if np.any(kept.channels.get(Channel.AC_POWER, 0) > np.float32(0)):
            return kept, record.excluded
    return record.readings, ()


def _with_excluded(
    record: InverterRecord, kept: InverterData, site_weather: SiteWeather, clock: ClockCorrection
) -> InverterData:
    """Run stages 2 to 4 on the whole record, by the clocks and the size of the kept part."""
    system, settings = record.system, kept.settings
    readings = undo_shifts(record.readings, clock.shifts)
    weather = site_weather.for_inverter(system, readings)
    part = KeptPart(kept.filtered.size, kept.calendar.days[kept.filtered.wrong_days])
    filtered = filter_readings(
        readings, weather, system, record.excluded, settings, record.changes, part
    )
    whole = aggregate(readings, weather, filtered, system, settings)
    monthly = with_excluded_months(kept.monthly, whole.monthly, whole.calendar, record.excluded)
    return replace(whole, monthly=monthly)


def _removed(kept: InverterData, whole: InverterData) -> dict[str, int]:
    """Add the excluded readings to the masks' counts. Those of the night count as night."""
    removed = dict(kept.filtered.removed)
    dropped = int(
        np.count_nonzero(whole.filtered.present) - np.count_nonzero(kept.filtered.present)
    )
    if "night" in removed:
        dark = min(max(whole.filtered.removed.get("night", 0) - removed["night"], 0), dropped)
        removed["night"] += dark
        dropped -= dark
    return removed | {"excluded": dropped}


def _stages_on_summaries(summary: _Summary, peers: Sequence[Decomposition]) -> InverterAnalysis:
    if summary.fit is None:
        return summary.analysis
    methods = _methods(needs_diagnosis=True)
    try:
        with strict_arithmetic():
            # 6. Check the sensor.
            diagnosis = diagnose(summary.fit, peers)
            # 7. Report the rest.
            events = change_events(diagnosis)
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        return _extended(summary.analysis, {name: no_rate(name, error) for name in methods})
    rates = {name: run_method(name, diagnosis) for name in methods}
    return _extended(summary.analysis, rates, events)


def _report_on_grids(
    key: str, inverter: InverterData, whole: InverterData, shifts: list[Event]
) -> InverterAnalysis:
    """`whole` has the excluded readings too, and gives only the totals."""
    days = inverter.calendar.days[inverter.filtered.present.any(axis=1)]
    shifts = events_during(shifts, days[0].item(), days[-1].item()) if len(days) else []
    return InverterAnalysis(
        key=key,
        dc_capacity_kw=inverter.filtered.size.capacity_kw,
        capacity_estimated=inverter.filtered.size.estimated,
        monthly=whole.monthly,
        rates=tuple(run_method(name, inverter) for name in _methods(needs_diagnosis=False)),
        events=tuple(shifts + outage_events(inverter)),
        readings=int(np.count_nonzero(whole.filtered.present)),
        masked=inverter.filtered.removed,
    )


def not_analyzed(record: InverterRecord, error: Exception) -> InverterAnalysis:
    """Make the result of an inverter that has no aggregates: the error, under every method."""
    power_kw = record.readings.channels.get(Channel.AC_POWER)
    return InverterAnalysis(
        key=record.key,
        dc_capacity_kw=record.system.dc_capacity_kw,
        capacity_estimated=False,
        monthly=no_months(),
        rates=tuple(no_rate(method, error) for method in METHODS),
        events=(),
        readings=0 if power_kw is None else int(np.count_nonzero(np.isfinite(power_kw))),
        masked={},
    )


def _methods(*, needs_diagnosis: bool) -> list[str]:
    return [name for name, method in METHODS.items() if method.needs_diagnosis == needs_diagnosis]


def _peers(summary: _Summary, others: Sequence[_Summary]) -> list[Decomposition]:
    """Collect the decompositions of the other inverters that share the site's irradiance sensor."""
    return [
        other.fit.decomposition
        for other in others
        if other is not summary and other.fit is not None
        if summary.uses_site_sensor and other.uses_site_sensor
    ]


def _extended(
    analysis: InverterAnalysis, rates: Mapping[str, Rate], events: Sequence[Event] = ()
) -> InverterAnalysis:
    """Add the remaining rates in the registry's order, and the events in order of date."""
    by_method = {**{rate.method: rate for rate in analysis.rates}, **rates}
    return replace(
        analysis,
        rates=tuple(by_method[name] for name in METHODS),
        events=tuple(sorted((*analysis.events, *events), key=lambda event: event.starts_on)),
    )


class _SiteCache:
    """Results that a site's inverters share, computed when the first of them needs one."""

    def __init__(self, weather: Readings) -> None:
        self._stored = weather
        self._corrected: dict[Periods, tuple[ClockCorrection, SiteWeather]] = {}
        self._whole: tuple[ClockCorrection, SiteWeather] | None = None
        self._last_fit: tuple[Weather, ClearSkyFit | None] | None = None

    def corrected(self, system: System, excluded: Periods) -> tuple[ClockCorrection, SiteWeather]:
        """Give the weather without an inverter's excluded periods, its own and the site's."""
        if (found := self._corrected.pop(excluded, None)) is None:
            if len(self._corrected) == _CACHED_EXCLUSIONS:
                del self._corrected[next(iter(self._corrected))]
            kept = without_periods(self._stored, excluded, system.timezone)
            clock = correct_clocks(kept, solar_noon_slot(system))
            found = clock, SiteWeather(clock.readings)
        self._corrected[excluded] = found
        return found

    def whole(self, clock: ClockCorrection) -> SiteWeather:
        """Give all the weather, corrected for the shifts that were found in a part of it."""
        if self._whole is None or self._whole[0] is not clock:
            self._whole = clock, SiteWeather(undo_shifts(self._stored, clock.shifts))
        return self._whole[1]

    def clear_sky_fit(self, weather: Weather) -> ClearSkyFit | None:
        if self._last_fit is None or self._last_fit[0] is not weather:
            self._last_fit = weather, fit_clear_sky_index(weather)
        return self._last_fit[1]
