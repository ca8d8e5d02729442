"""Analyse a site's inverters. This module and `preparation` know the order of the stages.

    1. Exclude, correct   drop excluded periods, undo clock jumps           quality/
    2. Weather            irradiance on the array, and cell temperature     weather/
    3. Filter             capacity, unit and quality masks                  performance/
    4. Aggregate          daily and monthly performance                     performance/
    5. Screen             snow, curtailment and losses by sun position      faults/
    6. Decompose          trend, season, change points, transient losses    decomposition/
    7. Check the sensor   against the clear sky and the other inverters     sensor_check/
    8. Account            expected energy, and lost energy by cause         losses/
    9. Report             rates, events, open faults and the warranty       methods/, events/

Stages 1 to 6 need an inverter's 15-minute grids, and take one inverter at a time. Stages 7 and 8
need several inverters, but only their summaries. So the part of stage 9 that reads grids runs
before 7, the grids are dropped, and a site of any size takes about the memory of one group.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np

from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.events.changes import change_events
from pvfleet.analysis.events.equipment import equipment_events
from pvfleet.analysis.events.faults import fault_events
from pvfleet.analysis.events.losses import loss_events, with_energy
from pvfleet.analysis.faults.screen import Screening, screen
from pvfleet.analysis.losses.accounting import Accounting, account_for, energy_account
from pvfleet.analysis.losses.hourly_record import HourlyRecord, hourly_record
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.methods.run import no_rate, run_method, strict_arithmetic
from pvfleet.analysis.methods.warnings import add_inverter_warnings
from pvfleet.analysis.open_faults.array import array_faults
from pvfleet.analysis.open_faults.combine import one_for_each_cause
from pvfleet.analysis.open_faults.sensors import dead_sensors, wrong_sensors
from pvfleet.analysis.performance.inverter_data import InverterData, InverterRecord
from pvfleet.analysis.performance.monthly import no_months
from pvfleet.analysis.preparation import Prepared, prepare
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis, InverterFit, diagnose
from pvfleet.analysis.sensor_check.inverter_fit import fit_inverter
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site_cache import SiteCache
from pvfleet.analysis.warranty import assess_warranty, breach_fault
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.model.readings import Readings
from pvfleet.model.results import Event, InverterAnalysis, Rate

__all__ = ["InverterRecord", "analyze_site", "not_analyzed"]

#: Chosen to bound memory: an inverter's peers are the others of its group and of the one before.
_GROUP_SIZE = 8


@dataclass(frozen=True)
class _Summary:
    """What remains of an inverter once its grids are dropped."""

    #: It lacks the rates, events and account that need the other inverters.
    analysis: InverterAnalysis
    record: InverterRecord
    notes: tuple[str, ...] = ()
    #: None if the readings could not be prepared.
    hourly: HourlyRecord | None = None
    own_channels: frozenset[Channel] = frozenset()
    #: The channel that gives its irradiance, if any does.
    light: Channel | None = None
    screening: Screening | None = None
    fit: InverterFit | None = None

    @property
    def uses_site_sensor(self) -> bool:
        has_own_sensor = self.own_channels & {Channel.POA, Channel.GHI}
        return self.fit is not None and not (has_own_sensor or self.fit.finest.modelled)


def analyze_site(
    weather: Readings,
    inverters: Iterable[InverterRecord],
    settings: AnalysisSettings,
    fetched: FetchedWeather | None = None,
) -> Iterator[InverterAnalysis]:
    """Yield each inverter's analysis, in order, with a rate or a reason for every method.

    An error in one inverter or one method becomes that reason, and stops no other.
    """
    summaries = map(
        _stages_on_grids, inverters, repeat(SiteCache(weather, fetched)), repeat(settings)
    )
    previous: list[_Summary] = []
    while group := list(islice(summaries, _GROUP_SIZE)):
        for summary in group:
            analysis = _stages_on_summaries(summary, previous + group, settings)
            yield add_inverter_warnings(analysis, settings, summary.notes)
        previous = group


def _stages_on_grids(
    record: InverterRecord, site: SiteCache, settings: AnalysisSettings
) -> _Summary:
    facts = replace(record, readings=Readings())
    try:
        prepared = prepare(record, site, settings)
        # 9. Report what needs the grids, while they are at hand.
        analysis = _report_on_grids(record.key, prepared)
    except Exception as error:  # noqa: BLE001 - one inverter's failure must stop no other
        return _Summary(not_analyzed(record, error), facts)
    inverter, sensor = prepared.inverter, prepared.inverter.weather.irradiance
    light = sensor.source.channel if sensor else None
    summary = _Summary(analysis, facts, prepared.notes, None, prepared.own_channels, light)
    try:
        with strict_arithmetic():
            hourly = hourly_record(prepared.whole, record.system, record.changes, prepared.excluded)
            summary = replace(summary, hourly=hourly)
            # 5. Screen.
            screening = screen(inverter)
            summary = replace(summary, screening=screening)
            # 6. Decompose.
            clear_sky = site.clear_sky_fit(inverter.weather)
            return replace(
                summary, fit=fit_inverter(inverter, screening, clear_sky, record.changes)
            )
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        return replace(summary, analysis=_without_diagnosis(analysis, error, inverter))


def _stages_on_summaries(
    summary: _Summary, group: Sequence[_Summary], settings: AnalysisSettings
) -> InverterAnalysis:
    analysis, fit, system = summary.analysis, summary.fit, summary.record.system
    others = [other for other in group if other is not summary]
    events = equipment_events(summary.record.changes, fit.decomposition if fit else None)
    if summary.screening:
        events += fault_events(summary.screening, system.tracking)
    analysis, diagnosis = _extended(analysis, events=events), None
    try:
        with strict_arithmetic():
            if fit is not None:
                # 7. Check the sensor.
                diagnosis = diagnose(fit, _sharing_the_sensor(summary, others))
                rates = {
                    name: run_method(name, diagnosis) for name in _methods(needs_diagnosis=True)
                }
                analysis = _extended(analysis, rates, change_events(diagnosis))
            if summary.hourly is None:
                return analysis
            if diagnosis is not None:
                first_day = min(
                    summary.hourly.first_day, diagnosis.fit.decomposition.periods[0].item()
                )
                warranty = assess_warranty(diagnosis, system, settings, first_day)
                analysis = replace(analysis, warranty=warranty)
            # 8. Account.
            peers = [other.hourly for other in others if other.hourly]
            sunlit_w_m2 = settings.outage_irradiance_w_m2
            accounting = account_for(
                summary.hourly, peers, summary.screening, diagnosis, sunlit_w_m2
            )
            # 9. Report the rest.
            return _with_account(analysis, summary, accounting, diagnosis, settings)
    except Exception as error:  # noqa: BLE001 - the rates that are already found must stay
        return _without_diagnosis(analysis, error)


def _with_account(
    analysis: InverterAnalysis,
    summary: _Summary,
    accounting: Accounting,
    diagnosis: Diagnosis | None,
    settings: AnalysisSettings,
) -> InverterAnalysis:
    if (account := energy_account(accounting)) is None:
        return analysis
    events = with_energy(_extended(analysis, events=loss_events(accounting)).events, accounting)
    faults = [*array_faults(accounting, account, settings), *analysis.open_faults]
    if summary.light is not None:
        faults += wrong_sensors(
            events, diagnosis and diagnosis.finest, summary.light, summary.own_channels
        )
    if breach := breach_fault(analysis.warranty, account):
        faults.append(breach)
    open_faults = one_for_each_cause(faults, account.day[-1].item())
    return replace(analysis, account=account, events=tuple(events), open_faults=open_faults)


def _report_on_grids(key: str, prepared: Prepared) -> InverterAnalysis:
    inverter, whole = prepared.inverter, prepared.whole
    return InverterAnalysis(
        key=key,
        dc_capacity_kw=inverter.filtered.size.capacity_kw,
        capacity_estimated=inverter.filtered.size.estimated,
        monthly=whole.monthly,
        rates=tuple(run_method(name, inverter) for name in _methods(needs_diagnosis=False)),
        events=tuple(prepared.events),
        readings=int(np.count_nonzero(whole.filtered.present)),
        masked=inverter.filtered.removed,
        open_faults=tuple(dead_sensors(whole, prepared.own_channels)),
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


def _sharing_the_sensor(summary: _Summary, others: Sequence[_Summary]) -> list[Decomposition]:
    """Collect the decompositions of the other inverters that use the site's irradiance sensor."""
    return [
        other.fit.finest.decomposition
        for other in others
        if other.fit is not None and summary.uses_site_sensor and other.uses_site_sensor
    ]


def _without_diagnosis(
    analysis: InverterAnalysis, error: Exception, inverter: InverterData | None = None
) -> InverterAnalysis:
    """Give the error as the result of the methods that share these stages, so that it shows."""
    methods = _methods(needs_diagnosis=True)
    return _extended(analysis, {name: no_rate(name, error, inverter) for name in methods})


def _extended(
    analysis: InverterAnalysis,
    rates: Mapping[str, Rate] | None = None,
    events: Sequence[Event] = (),
) -> InverterAnalysis:
    """Add rates in the registry's order, and events in order of date."""
    by_method = {rate.method: rate for rate in analysis.rates} | dict(rates or {})
    return replace(
        analysis,
        rates=tuple(by_method[name] for name in METHODS if name in by_method),
        events=tuple(sorted((*analysis.events, *events), key=lambda event: event.starts_on)),
    )
