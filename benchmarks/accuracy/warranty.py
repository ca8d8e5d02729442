"""Warranty verdicts on simulated fleets, beside what a limit on the rate would have said."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.accuracy.fleet import as_stored
from benchmarks.accuracy.fleet_tables import share, table
from benchmarks.real_records import read_records, with_gain
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.readings import Readings
from pvfleet.model.warranty import Verdict, Warranty
from pvfleet.simulate import FaultKind, SimulatedInverter, simulate_fleet

_SETTINGS = AnalysisSettings()
#: The faults that take their share of the output for good.
_LASTING = (FaultKind.STEP, FaultKind.INITIAL_LOSS)
#: A breach by this many points or more should be found.
_CLEAR_BREACH_PCT = 2.0
_HEADER = (
    "Plants",
    "Called a breach by",
    "Wrong, of those called",
    "Called, of the sound",
    "Found, of breaches by 2 points",
    "Interval holds",
    "Median width",
)
_HALF_YEAR_DAYS, _PLANTED_STEP = 183, -0.1
_REAL_HEADER = (
    "Record",
    "Age",
    "Change",
    "Allowed",
    "Verdict",
    "Breaches at earlier ends",
    "With a step of -10 %",
)


@dataclass(frozen=True)
class WarrantyOutcome:
    warranty: Warranty
    true_change_pct: float
    #: Whether `rates --worse-than` lists it, given the loss that is allowed in each later year.
    rate_is_worse: bool

    @property
    def true_margin_pct(self) -> float:
        return self.true_change_pct - self.warranty.allowed_change_pct


def report(inverters: int, seed: int) -> str:
    """Judge a fleet with sensors, and one half as large that has only power and a position."""
    fleets = {
        "With a sensor": list(outcomes(inverters, seed, power_only=False)),
        "Power alone": list(outcomes(inverters // 2, seed, power_only=True)),
    }
    fleets["All"] = [outcome for each in fleets.values() for outcome in each]
    worse_than = f"`--worse-than {-_SETTINGS.warranty_annual_pct:g}`"
    rows = []
    for name, found in fleets.items():
        verdicts = _scores(found, lambda each: each.warranty.verdict is Verdict.BREACH)
        rows.append([name, "`warranty`", *verdicts, *_intervals(found)])
        rows.append([name, worse_than, *_scores(found, lambda each: each.rate_is_worse), "", ""])
    return table(_HEADER, rows)


def real_report(folders: Sequence[Path]) -> str:
    """Judge published plants by the default terms: whole, at earlier ends, and with a loss added.

    Their true changes are unknown. But a breach that the whole record denies was wrong, and a
    planted loss should add its own size to the change.
    """
    records = (record for folder in folders for record in read_records(folder))
    return table(_REAL_HEADER, filter(None, map(_real_row, records)))


def _real_row(record: InverterRecord) -> list[str] | None:
    def judged(record: InverterRecord) -> Warranty | None:
        return next(analyze_site(Readings(), [record], _SETTINGS)).warranty

    days, channels = record.readings.days, record.readings.channels
    shorter = (
        Readings(days[:count], {channel: grid[:count] for channel, grid in channels.items()})
        for count in range(len(days) - _HALF_YEAR_DAYS, 4 * _HALF_YEAR_DAYS, -_HALF_YEAR_DAYS)
    )
    earlier = filter(None, (judged(replace(record, readings=each)) for each in shorter))
    whole = judged(record)
    gain = np.where(days < days[len(days) // 2], 1, 1 + _PLANTED_STEP).astype(np.float32)
    stepped = judged(with_gain(record, gain))
    if not (whole and stepped) or whole.change_pct is None or stepped.change_pct is None:
        return None
    added_pct = 100 * (100 + stepped.change_pct) / (100 + whole.change_pct) - 100
    return [
        f"`{record.key}`",
        f"{whole.age_years:.1f}",
        f"{whole.change_pct:+.1f} [{whole.ci_low:+.1f}, {whole.ci_high:+.1f}]",
        f"{whole.allowed_change_pct:+.1f}",
        whole.verdict,
        share([each.verdict is Verdict.BREACH for each in earlier]),
        f"{added_pct:+.1f}, {stepped.verdict}",
    ]


def outcomes(inverters: int, seed: int, *, power_only: bool) -> Iterator[WarrantyOutcome]:
    for site in simulate_fleet(inverters, seed=seed, sensors=() if power_only else None):
        records = [
            InverterRecord(i.name, as_stored(i.system, location_only=power_only), i.readings)
            for i in site.inverters
        ]
        analyses = analyze_site(site.weather, records, _SETTINGS)
        for inverter, analysis in zip(site.inverters, analyses, strict=True):
            if warranty := analysis.warranty:
                [high] = (rate.ci_high for rate in analysis.rates if rate.method == "robust")
                is_worse = high is not None and high < -_SETTINGS.warranty_annual_pct
                yield WarrantyOutcome(warranty, true_change_pct_of(inverter, warranty), is_worse)


def true_change_pct_of(inverter: SimulatedInverter, warranty: Warranty) -> float:
    assert inverter.system.commissioned_on is not None
    years = (warranty.measured_to - inverter.system.commissioned_on).days / 365.25
    left_pct = 100 + inverter.true_rate_pct_per_year * years
    for fault in inverter.faults:
        if fault.kind in _LASTING:
            left_pct *= 1 + fault.size / 100
    return left_pct - 100


def _scores(
    found: Sequence[WarrantyOutcome], is_called: Callable[[WarrantyOutcome], bool]
) -> list[str]:
    return [
        share([each.true_margin_pct >= 0 for each in found if is_called(each)]),
        share([is_called(each) for each in found if each.true_margin_pct >= 0]),
        share([is_called(each) for each in found if each.true_margin_pct <= -_CLEAR_BREACH_PCT]),
    ]


def _intervals(found: Sequence[WarrantyOutcome]) -> list[str]:
    measured = [
        (low, each.true_change_pct, high)
        for each in found
        if (low := each.warranty.ci_low) is not None and (high := each.warranty.ci_high) is not None
    ]
    widths = [high - low for low, _, high in measured]
    holds = share([low <= true <= high for low, true, high in measured])
    return [holds, f"{median(widths):.1f}" if widths else ""]
