"""Whether a rate holds still on real records, for which nobody knows the true one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.accuracy.fleet import as_estimate, as_stored
from benchmarks.accuracy.fleet_tables import Estimate, share, table
from benchmarks.real_records import has_sensor, power_alone, read_records, with_gain
from pvfleet.analysis.pr_series import estimate_series
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.readings import Days, Readings
from pvfleet.model.results import Rate

METHODS = ("robust", "yoy")
#: The records on which constants were tuned. The others were first seen when those were fixed.
TUNED_ON = ("eurac", "pfaffstaetten", "stf-drifting", "stf-sound", "nevada-1", "sb2100")
#: The same standard time, with or without daylight saving.
_OTHER_ZONE = {
    "Europe/Berlin": "Etc/GMT-1",
    "Europe/Rome": "Etc/GMT-1",
    "Europe/Vienna": "Etc/GMT-1",
}
_FIRST_MONTH = 48
_JUMP, _SMALL_MOVE = 0.3, 0.2
_STEP_AT, _STEP_GAIN = (0.3, 0.6), 0.95


@dataclass(frozen=True)
class Answer:
    estimates: Mapping[str, Estimate | None]
    has_bend: bool
    #: None for a series of ratios, which has no events.
    step_days: Sequence[np.datetime64] | None = None


@dataclass(frozen=True)
class History:
    """One record's answer at the end of each month, and after each change to the whole record."""

    name: str
    by_month: Sequence[Answer]
    disturbed: Sequence[Answer] = ()
    stepped: Sequence[tuple[np.datetime64, Answer]] = ()


def plant_variants(folder: Path) -> Iterator[tuple[InverterRecord, InverterRecord | None]]:
    """Yield each record with and without weather, beside itself in the zone's other spelling."""
    for record in read_records(folder):
        other = None
        if zone := _OTHER_ZONE.get(record.system.timezone):
            (other,) = read_records(folder, zone, only=record.key)
        yield record, other
        if has_sensor(record):
            alone = replace(power_alone(record), key=f"{record.key}, power alone")
            # Two records of one array differ only in their sensors.
            if record.key != "stf-sound":
                yield alone, other and power_alone(other)


def plant_history(record: InverterRecord, in_other_zone: InverterRecord | None) -> History:
    days = record.readings.days
    rounded = replace(record, system=as_stored(record.system, location_only=False))
    thinned = (_on(record, kept) for kept in _thinned(days))
    return replace(
        months_only(record),
        disturbed=[_analyse(each) for each in (*thinned, rounded, in_other_zone) if each],
        stepped=[(day, _analyse(with_gain(record, gain))) for day, gain in _steps(days)],
    )


def months_only(record: InverterRecord) -> History:
    days = record.readings.days
    return History(record.key, [_analyse(_on(record, days < end)) for end in _month_ends(days)])


def _on(record: InverterRecord, kept: np.ndarray) -> InverterRecord:
    channels = {name: grid[kept] for name, grid in record.readings.channels.items()}
    return replace(record, readings=Readings(record.readings.days[kept], channels))


def series_history(file: Path) -> History:
    """Follow a file of daily performance ratios: a header, then a date and a value in each row."""
    rows = np.loadtxt(file, [("day", "M8[D]"), ("pr", float)], delimiter=",", skiprows=1)
    days, values = rows["day"], rows["pr"]

    def answer(kept: np.ndarray, gain: np.ndarray | float = 1.0) -> Answer:
        return _answer(estimate_series(days[kept], (values * gain)[kept], METHODS))

    return History(
        file.stem,
        [answer(days < end) for end in _month_ends(days)],
        [answer(kept) for kept in _thinned(days)],
        [(day, answer(values > 0, gain)) for day, gain in _steps(days)],
    )


def _month_ends(days: Days) -> Days:
    first, last = days[[0, -1]].astype("datetime64[M]")
    return np.arange(min(first + _FIRST_MONTH, last + 1), last + 2).astype("datetime64[D]")


def _thinned(days: Days) -> Iterator[np.ndarray]:
    return (np.random.default_rng(seed).random(len(days)) > 0.02 for seed in range(3))


def _steps(days: Days) -> Iterator[tuple[np.datetime64, np.ndarray]]:
    for day in days[(np.array(_STEP_AT) * len(days)).astype(int)]:
        yield day, np.where(days >= day, _STEP_GAIN, 1).astype(np.float32)


def _analyse(record: InverterRecord) -> Answer:
    (analysis,) = analyze_site(Readings(), [record], AnalysisSettings())
    steps = [np.datetime64(e.starts_on) for e in analysis.events if e.kind == "step"]
    return replace(_answer(analysis.rates), step_days=steps)


def _answer(rates: Sequence[Rate]) -> Answer:
    has_bend = any("not linear" in warning for rate in rates for warning in rate.warnings)
    return Answer({rate.method: as_estimate(rate) for rate in rates}, has_bend)


def report(histories: Sequence[History]) -> str:
    tuned = [each for each in histories if each.name.split(",")[0] in TUNED_ON]
    groups = {"tuning": tuned, "others": [each for each in histories if each not in tuned]}
    columns = {
        f"`{method}`, {name}": summary(group, method)
        for name, group in groups.items()
        for method in METHODS
        if group
    }
    measures = next(iter(columns.values()))
    rows = ([measure, *(each[measure] for each in columns.values())] for measure in measures)
    by_record = (
        [
            each.name,
            *(_shown(each.by_month[-1].estimates[method]) for method in METHODS),
            *(summary([each], "robust")[key] for key in ("Jumps", "Median width")),
        ]
        for each in histories
    )
    header = ["Record", "`robust`", "`yoy`", "Jumps of `robust`", "Its median width"]
    return f"{table(['', *columns], rows)}\n\n{table(header, by_record)}"


def summary(histories: Sequence[History], method: str) -> dict[str, str]:
    jumps, apart, inside, widths, moves, small, held, found = ([] for _ in range(8))
    for history in histories:
        months = [e for answer in history.by_month if (e := answer.estimates[method])]
        if not months:
            continue
        last = months[-1]
        widths += [each.width for each in months]
        for before, after in pairwise(months):
            jumps.append(abs(after.rate - before.rate) > max(_JUMP, after.width / 4))
            apart.append(after.low > before.high or after.high < before.low)
        if not history.by_month[-1].has_bend:
            inside += [each.holds(last.rate) for each in months[:-1]]
        for answer in history.disturbed:
            if each := answer.estimates[method]:
                moves.append(abs(each.rate - last.rate))
                small.append(moves[-1] <= max(_SMALL_MOVE, last.width / 4))
        for day, answer in history.stepped:
            if each := answer.estimates[method]:
                held.append(abs(each.rate - last.rate) <= _JUMP or each.holds(last.rate))
                if method == "robust" and answer.step_days is not None:
                    found.append(
                        any(abs(step - day).astype(int) <= 45 for step in answer.step_days)
                    )
    return {
        "Jumps": share(jumps),
        "Consecutive intervals that do not overlap": share(apart),
        "Earlier intervals that hold the last rate": share(inside),
        "Median width": f"{median(widths):.2f}" if widths else "",
        "Disturbed: the move is small": share(small),
        "Disturbed: median and largest move": f"{median(moves):.2f}, {max(moves):.2f}"
        if moves
        else "",
        "Planted step: the rate holds": share(held),
        "Planted step: an event dates it": share(found),
    }


def _shown(estimate: Estimate | None) -> str:
    return f"{estimate.rate:+.2f} [{estimate.low:+.2f}, {estimate.high:+.2f}]" if estimate else ""
