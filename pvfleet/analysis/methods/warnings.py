"""Add warnings to rates that could be computed but may mislead. All thresholds are chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pvfleet.analysis.losses.lasting import MIN_REPORTED_STEP, PLAUSIBLE_PCT_PER_YEAR
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.weather.irradiance_sources import IrradianceSource
from pvfleet.messages import format_list
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event, Floats, InverterAnalysis, Rate, Status
from pvfleet.physics.limits import PLAUSIBLE_PR_PCT

#: More than a typical rate itself: the choice of method then decides the answer.
_DISAGREEMENT_PCT_PER_YEAR = 1.0
#: The events that explain why a method differs from `robust`, which alone leaves them out.
_BIASING_KINDS = {
    EventKind.EQUIPMENT_CHANGE,
    EventKind.STEP,
    EventKind.SENSOR_STEP,
    EventKind.SENSOR_DRIFT,
    EventKind.INITIAL_LOSS,
    EventKind.SOILING,
    EventKind.CURTAILMENT,
    EventKind.SHADING,
    EventKind.TRACKER_FAULT,
}
#: Logger spikes are rarer than this, so more means that real power is being cut off.
_IMPOSSIBLE_POWER_SHARE = 0.02
#: A share of all readings, nights included, so about a tenth of the record.
_OTHER_SENSOR_SHARE = 0.05


def add_inverter_warnings(
    analysis: InverterAnalysis, settings: AnalysisSettings, notes: Sequence[str] = ()
) -> InverterAnalysis:
    """Add every warning that applies. Call this once, when the analysis has all its rates.

    `notes` name faults of the whole record. They join each rate's warnings, or else its reason.
    """
    shared = (*notes, *_inverter_warnings(analysis))
    causes = sorted({event.kind for event in analysis.events if _biases(event)})
    rates = list(add_warnings(analysis.rates, settings, shared, causes))
    for index, rate in enumerate(rates):
        if rate.status is Status.OK:
            rates[index] = replace(
                rate, warnings=(*rate.warnings, *_method_warnings(rate, analysis))
            )
        elif rate.status is Status.INSUFFICIENT_DATA and notes:
            sentences = [note[0].upper() + note[1:] for note in notes]
            rates[index] = replace(rate, reason=". ".join([str(rate.reason), *sentences]))
    return replace(analysis, rates=tuple(rates))


def _biases(event: Event) -> bool:
    is_partial_outage = event.kind == EventKind.OUTAGE and event.size != -100
    return is_partial_outage or event.kind in _BIASING_KINDS


def _method_warnings(rate: Rate, analysis: InverterAnalysis) -> Iterator[str]:
    if analysis.capacity_estimated and "PR" in (rate.abs_unit or ""):
        yield "the capacity is estimated, which scales the absolute rate but not the relative"
    for event in analysis.events:
        is_step = (
            event.kind == EventKind.EQUIPMENT_CHANGE
            and abs(event.size or 0) >= MIN_REPORTED_STEP * 100
        )
        if is_step and not METHODS[rate.method].needs_diagnosis:
            yield (
                f"output per kW stepped by {event.size:+.1f} % at the change of {event.starts_on}, "
                "and this method takes that for part of the rate"
            )


def add_warnings(
    rates: Sequence[Rate],
    settings: AnalysisSettings,
    shared: Sequence[str],
    causes: Sequence[str] = (),
) -> tuple[Rate, ...]:
    """Add `shared` and its own warnings to each `ok` rate. All must be of the same record.

    `causes` are the kinds of the record's events that only `robust` keeps out of its rate.
    """

    def warned(rate: Rate) -> Rate:
        own = (*_rate_warnings(rate, settings), *_disagreement(rate, rates, causes))
        return replace(rate, warnings=(*rate.warnings, *shared, *own))

    return tuple(warned(rate) if rate.status is Status.OK else rate for rate in rates)


def pr_level_warnings(pr_pct: Floats) -> Iterator[str]:
    known = pr_pct[~np.isnan(pr_pct)]
    if len(known) == 0:
        return
    level = np.median(known)
    if level < PLAUSIBLE_PR_PCT[0]:
        yield f"the performance ratio is only {level:.0f} %: the capacity is probably wrong"
    elif level > PLAUSIBLE_PR_PCT[1]:
        yield (
            f"a performance ratio of {level:.0f} % is impossible: "
            "check the capacity, the array's plane and the irradiance sensor"
        )


def _inverter_warnings(analysis: InverterAnalysis) -> Iterator[str]:
    yield from pr_level_warnings(analysis.monthly.pr_in_service_pct)
    readings = analysis.readings - analysis.masked.get("excluded", 0)
    share = analysis.masked.get("impossible_power", 0) / max(readings, 1)
    if share > _IMPOSSIBLE_POWER_SHARE:
        yield f"{100 * share:.0f} % of the power readings are impossible for this capacity"
    if analysis.masked.get("other_sensor", 0) > _OTHER_SENSOR_SHARE * readings:
        yield "part of the record is left out: its irradiance sensor cannot be matched to the rest"
    if {IrradianceSource.GHI, IrradianceSource.FETCHED_GHI} & {*analysis.monthly.irradiance_source}:
        yield "irradiance is horizontal and not transposed: register position, tilt and azimuth"


def _rate_warnings(rate: Rate, settings: AnalysisSettings) -> Iterator[str]:
    value, low, high = rate.rate_pct_per_year, rate.ci_low, rate.ci_high
    if value is None or low is None or high is None:
        return
    if value > PLAUSIBLE_PCT_PER_YEAR[1]:
        yield f"a gain of {value:.1f} %/year is implausible: suspect the sensor or a repair"
    elif value < PLAUSIBLE_PCT_PER_YEAR[0]:
        yield f"a loss of {-value:.1f} %/year is implausible as ageing: suspect a fault"
    if high - low > settings.wide_interval_pct_per_year:
        yield f"the interval is {high - low:.1f} %/year wide, too wide to mean much"


def _disagreement(rate: Rate, rates: Sequence[Rate], causes: Sequence[str]) -> Iterator[str]:
    value = rate.rate_pct_per_year or 0.0
    others = {r.method: r.rate_pct_per_year for r in rates if r is not rate}
    known = {method: other for method, other in others.items() if other is not None}
    if causes and rate.method == "robust":
        return
    if causes and abs(value - known.get("robust", value)) > _DISAGREEMENT_PCT_PER_YEAR:
        yield (
            f"this method takes the events of kind {format_list(map(str, causes))} for ageing: "
            f"without them, robust gives {known['robust']:+.1f} %/year"
        )
    elif known and not (causes and "robust" in known):
        middle = np.median(list(known.values()))
        if abs(value - middle) > _DISAGREEMENT_PCT_PER_YEAR:
            yield f"the methods disagree: the others' median is {middle:+.1f} %/year"
