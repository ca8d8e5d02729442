"""The accuracy benchmark's outcomes, as Markdown tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from pvfleet.model.results import Event
from pvfleet.simulate import Fault, FaultKind

RDTOOLS = "RdTools"
_WITHIN_DAYS = 31
#: The event that each kind of fault should give, and the least size at which it is looked for.
_EXPECTED = {
    FaultKind.STEP: ("step", 5),
    FaultKind.SENSOR_STEP: ("sensor_step", 0),
    FaultKind.SENSOR_DRIFT: ("sensor_drift", 0),
    FaultKind.OUTAGE: ("outage", 0),
    FaultKind.PARTIAL_OUTAGE: ("outage", 0),
    FaultKind.SOILING: ("soiling", 0),
    FaultKind.CLOCK_JUMP: ("clock_shift", 0),
    FaultKind.DAYLIGHT_SAVING: ("clock_shift", 0),
    FaultKind.INITIAL_LOSS: ("initial_loss", 0),
    FaultKind.BEND: ("segment", 0),
}


@dataclass(frozen=True)
class Estimate:
    """A rate and its 95 % interval, in %/year."""

    rate: float
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def holds(self, rate: float) -> bool:
        return self.low <= rate <= self.high


@dataclass(frozen=True)
class InverterOutcome:
    """One inverter's true rate and faults, with the estimates and events found for it."""

    true_rate: float
    faults: Sequence[Fault]
    #: By method. None where the method gave no rate.
    estimates: Mapping[str, Estimate | None]
    events: Sequence[Event]


def report(outcomes: Sequence[InverterOutcome]) -> str:
    methods = [m for m in outcomes[0].estimates if any(o.estimates[m] for o in outcomes)]
    groups = {"all": outcomes, "no fault": [o for o in outcomes if not o.faults]}
    groups |= {
        kind.value: [o for o in outcomes if any(fault.kind is kind for fault in o.faults)]
        for kind in FaultKind
    }
    sections = {
        "Mean absolute error, %/year": _by_fault(groups, methods, "error", "{:.3f}"),
        "The 95 % interval holds the true rate": _by_fault(groups, methods, "covers", "{:.0%}"),
        "Mean width of the interval, %/year": _by_fault(groups, methods, "width", "{:.2f}"),
        "Inverters given a rate": table(
            methods, [[str(sum(bool(o.estimates[m]) for o in outcomes)) for m in methods]]
        ),
        "Events": _detection(outcomes, groups["no fault"]),
    }
    return "\n\n".join(f"### {title}\n\n{table}" for title, table in sections.items())


def _scores(outcome: InverterOutcome, estimate: Estimate) -> dict[str, float]:
    return {
        "error": abs(estimate.rate - outcome.true_rate),
        "covers": estimate.holds(outcome.true_rate),
        "width": estimate.width,
    }


def _by_fault(
    groups: Mapping[str, Sequence[InverterOutcome]], methods: Sequence[str], score: str, style: str
) -> str:
    """Tabulate a mean score by fault and method. An inverter counts under each of its faults."""

    def cell(group: Sequence[InverterOutcome], method: str) -> str:
        values = [_scores(o, estimate)[score] for o in group if (estimate := o.estimates[method])]
        return style.format(fmean(values)) if values else ""

    rows = (
        [name, str(len(group)), *(cell(group, method) for method in methods)]
        for name, group in groups.items()
        if group
    )
    return table(["Fault", "Inverters", *methods], rows)


def _detection(outcomes: Sequence[InverterOutcome], fault_free: Sequence[InverterOutcome]) -> str:
    rows = []
    for kind, (event_kind, least_size) in _EXPECTED.items():
        found = [
            any(event.kind == event_kind and _in_time(event, fault) for event in outcome.events)
            for outcome in outcomes
            for fault in outcome.faults
            if fault.kind is kind and abs(fault.size) >= least_size
        ]
        alarms = [any(event.kind == event_kind for event in each.events) for each in fault_free]
        name = f"{kind.value} of {least_size} % or more" if least_size else kind.value
        rows.append([name, event_kind, share(found), share(alarms)])
    lasting = {"step", "sensor_step", "sensor_drift"}
    alarms = [any(event.kind in lasting for event in outcome.events) for outcome in fault_free]
    rows.append(["", "any step or drift", "", share(alarms)])
    return table(["Fault", "Event", "Found within a month", "Given to a fault-free inverter"], rows)


def _in_time(event: Event, fault: Fault) -> bool:
    """Check the event's date, unless the fault is a slope change or has no start date."""
    if fault.starts_on is None or fault.kind is FaultKind.BEND:
        return True
    return abs((event.starts_on - fault.starts_on).days) <= _WITHIN_DAYS


def share(flags: Sequence[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}" if flags else ""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
