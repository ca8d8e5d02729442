"""Analyse a site's inverters. This module and `preparation` know the order of the stages.

    1. Exclude, correct   drop excluded periods, undo clock jumps           quality/
    2. Weather            irradiance on the array, and cell temperature     weather/
    3. Filter             capacity, unit and quality masks                  performance/
    4. Aggregate          daily and monthly performance                     performance/
    5. Screen             snow, curtailment and losses by sun position      faults/
    6. Decompose          trend, season, change points, transient losses    decomposition/
    7. Check the sensor   against the clear sky and the other inverters     sensor_check/
    8. Report             a rate by every method, events and warnings       methods/, events/

Stages 1 to 6 need an inverter's 15-minute grids, and take one inverter at a time. Stage 7 needs
several inverters, but only their summaries. So the part of stage 8 that reads grids runs before 7,
the grids are dropped, and a site of any size takes about the memory of one inverter.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np

from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.events.changes import change_events
from pvfleet.analysis.events.equipment import equipment_events
from pvfleet.analysis.events.faults import fault_events, without_explained
from pvfleet.analysis.events.outages import outage_events
from pvfleet.analysis.faults.screen import Screening, screen
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.methods.run import no_rate, run_method, strict_arithmetic
from pvfleet.analysis.methods.warnings import add_inverter_warnings
from pvfleet.analysis.performance.inverter_data import InverterRecord
from pvfleet.analysis.performance.monthly import no_months
from pvfleet.analysis.preparation import Prepared, prepare
from pvfleet.analysis.sensor_check.diagnosis import InverterFit, diagnose, fit_inverter
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site_cache import SiteCache
from pvfleet.analysis.warranty import assess_warranty
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Days, Readings
from pvfleet.model.results import Event, InverterAnalysis, Rate
from pvfleet.system import System

__all__ = ["InverterRecord", "analyze_site", "not_analyzed"]

#: Chosen to bound memory: an inverter's peers are the others of its group and of the one before.
_GROUP_SIZE = 8


@dataclass(frozen=True)
class _Summary:
    """What remains of an inverter once its grids are dropped."""

    #: Complete if there is no fit. Otherwise it lacks the rates and events that need a diagnosis.
    analysis: InverterAnalysis
    system: System
    changes: tuple[EquipmentChange, ...]
    notes: tuple[str, ...] = ()
    screening: Screening | None = None
    fit: InverterFit | None = None
    uses_site_sensor: bool = False


def analyze_site(
    weather: Readings, inverters: Iterable[InverterRecord], settings: AnalysisSettings
) -> Iterator[InverterAnalysis]:
    """Yield each inverter's analysis, in order, with a rate or a reason for every method.

    An error in one inverter or one method becomes that reason, and stops no other.
    """
    summaries = map(_stages_on_grids, inverters, repeat(SiteCache(weather)), repeat(settings))
    previous: list[_Summary] = []
    while group := list(islice(summaries, _GROUP_SIZE)):
        for summary in group:
            analysis = _stages_on_summaries(summary, previous + group, settings)
            yield add_inverter_warnings(analysis, settings, summary.notes)
        previous = group


def _stages_on_grids(
    record: InverterRecord, site: SiteCache, settings: AnalysisSettings
) -> _Summary:
    try:
        prepared = prepare(record, site, settings)
        # 8. Report what needs the grids, while they are at hand.
        analysis = _report_on_grids(record.key, prepared)
    except Exception as error:  # noqa: BLE001 - one inverter's failure must stop no other
        return _Summary(not_analyzed(record, error), record.system, record.changes)
    inverter = prepared.inverter
    summary = _Summary(analysis, record.system, record.changes, prepared.notes)
    try:
        with strict_arithmetic():
            # 5. Screen.
            screening = screen(inverter)
            summary = replace(summary, screening=screening)
            # 6. Decompose.
            sensor = site.clear_sky_fit(inverter.weather)
            fit = fit_inverter(inverter, screening, sensor, record.changes)
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        rates = {name: no_rate(name, error, inverter) for name in _methods(needs_diagnosis=True)}
        return replace(summary, analysis=_extended(analysis, rates))
    return replace(summary, fit=fit, uses_site_sensor=not (prepared.has_own_sensor or fit.modelled))


def _stages_on_summaries(
    summary: _Summary, others: Sequence[_Summary], settings: AnalysisSettings
) -> InverterAnalysis:
    analysis, fitted = summary.analysis, summary.fit.decomposition if summary.fit else None
    peers = _peers(summary, others)
    if summary.fit is not None:
        analysis = _diagnosed(summary, summary.fit, peers, settings)
    events = [*analysis.events, *equipment_events(summary.changes, fitted)]
    if screening := summary.screening:
        found = fault_events(screening, summary.system.tracking, _days_of_most(peers))
        events = [*without_explained(events, screening), *found]
    return replace(analysis, events=tuple(sorted(events, key=lambda event: event.starts_on)))


def _diagnosed(
    summary: _Summary, fit: InverterFit, peers: Sequence[Decomposition], settings: AnalysisSettings
) -> InverterAnalysis:
    analysis, methods = summary.analysis, _methods(needs_diagnosis=True)
    try:
        with strict_arithmetic():
            # 7. Check the sensor.
            diagnosis = diagnose(fit, peers)
            # 8. Report the rest.
            events = change_events(diagnosis)
            warranty = assess_warranty(diagnosis, summary.system, settings)
            analysis = replace(analysis, warranty=warranty)
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        return _extended(analysis, {name: no_rate(name, error) for name in methods})
    return _extended(analysis, {name: run_method(name, diagnosis) for name in methods}, events)


def _days_of_most(peers: Sequence[Decomposition]) -> Days:
    """List the days on which most peers worked well. Snow would have covered them too."""
    every = np.concatenate([np.array([], "datetime64[D]"), *(peer.periods for peer in peers)])
    days, counts = np.unique(every, return_counts=True)
    return days[2 * counts > len(peers)]


def _report_on_grids(key: str, prepared: Prepared) -> InverterAnalysis:
    inverter, whole = prepared.inverter, prepared.whole
    return InverterAnalysis(
        key=key,
        dc_capacity_kw=inverter.filtered.size.capacity_kw,
        capacity_estimated=inverter.filtered.size.estimated,
        monthly=whole.monthly,
        rates=tuple(run_method(name, inverter) for name in _methods(needs_diagnosis=False)),
        events=(*prepared.events, *outage_events(inverter)),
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
    """Add the remaining rates in the registry's order, and any more events."""
    by_method = {**{rate.method: rate for rate in analysis.rates}, **rates}
    return replace(
        analysis,
        rates=tuple(by_method[name] for name in METHODS),
        events=(*analysis.events, *events),
    )
