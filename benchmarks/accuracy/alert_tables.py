"""Turn the replays of the alerts benchmark into Markdown tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from scipy.stats import chi2

from benchmarks.accuracy.alerts import FaultReplay, SoundReplay
from benchmarks.accuracy.fleet_tables import share, table
from benchmarks.accuracy.plants import describe

_OLD_DAYS = 730


def faults_report(replays: Sequence[FaultReplay], *, listed: bool) -> str:
    """With `listed`, also name each fault that was missed or raised more than its one alert."""
    timed = [each for each in replays if each.case.deadline_days]
    groups: dict[str, list[FaultReplay]] = {}
    for each in replays:
        groups.setdefault(each.case.name, []).append(each)
    groups["all with a deadline"] = timed
    for each in timed:
        groups.setdefault(f"of these, {each.witnesses.name}", []).append(each)
    for each in timed:
        is_old = (each.first_day - each.plan.starts_on).days >= _OLD_DAYS
        groups.setdefault(f"of these, {'over' if is_old else 'under'} two years", []).append(each)
    header = ["Fault", "In time", "At all", "Median days", "Longest", "With a second alert"]
    text = table(header, [_fault_row(name, group) for name, group in groups.items() if group])
    return "\n".join([text, "", *_misses(replays)]) if listed else text


def _fault_row(name: str, group: Sequence[FaultReplay]) -> list[str]:
    delays = [each.delay_days for each in group if each.delay_days is not None]
    return [
        name,
        share([each.in_time for each in group if each.case.deadline_days]),
        share([bool(each.right) for each in group]),
        f"{median(delays):g}" if delays else "",
        str(max(delays, default="")),
        share([_has_second_alert(each) for each in group]),
    ]


def _has_second_alert(replay: FaultReplay) -> bool:
    return bool(replay.wrong) or len(replay.right) > 1


def _misses(replays: Sequence[FaultReplay]) -> Iterator[str]:
    for each in replays:
        is_late = each.case.deadline_days and not each.in_time
        verdict = "missed" if not each.right else "late" if is_late else "in time"
        if verdict != "in time" or _has_second_alert(each):
            name = f"{each.case.name}/{each.witnesses.name}/{each.number}"
            yield f"- {name}: {verdict}, first day {each.first_day}. {describe(each.plan)}"
            yield from (f"  - {alert}" for alert in (*each.right, *each.wrong))


def sound_report(replays: Sequence[SoundReplay], *, listed: bool) -> str:
    """With `listed`, also name each false alert."""
    groups = {"all": list(replays)}
    for each in replays:
        groups.setdefault(each.witnesses.name, []).append(each)
    for each in replays:
        groups.setdefault("young" if each.is_young else "old", []).append(each)
    header = ["Plants", "Inverter-years", "False alerts", "In 20 years", "At most (95 %)", "Kinds"]
    lines = [table(header, [_sound_row(name, group) for name, group in groups.items()]), ""]
    for each in replays:
        if listed and each.alerts:
            lines.append(f"- sound/{each.number}. {describe(each.plan)}")
            lines += [f"  - {alert}" for alert in each.alerts]
    return "\n".join(lines).rstrip()


def _sound_row(name: str, group: Sequence[SoundReplay]) -> list[str]:
    years = sum(len(each.plan.inverters) for each in group)
    kinds = Counter(alert.fault.kind for each in group for alert in each.alerts)
    # The one-sided limit of a Poisson mean. It is too low where alerts come in bursts.
    most = chi2.ppf(0.95, 2 * kinds.total() + 2) / 2
    return [
        name,
        str(years),
        str(kinds.total()),
        f"{20 * kinds.total() / years:.2f}",
        f"{20 * most / years:.2f}",
        ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()),
    ]
