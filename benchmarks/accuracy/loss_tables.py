"""Turn the outcomes of the losses benchmark into Markdown tables."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.accuracy.fleet_tables import share, table
from benchmarks.accuracy.losses import SRR, WITH_METER, WITHOUT_METER, LossOutcome
from benchmarks.accuracy.plants import describe
from pvfleet.model.energy import LossCause

Outcomes = Sequence[LossOutcome]

_ERRORS = ("Median error", "90th percentile", "Within the limit", "Error of the total")
#: The share of the energy, in %, that a cause which took nothing may be given.
_UNPLANTED_LIMIT_PCT = 0.5
#: Chosen: rain keeps many plants this clean, and 20 % of so little is within any sensor's noise.
_SLIGHT_SOILING_PCT = 1.0


def report(outcomes: Outcomes, *, worst: int = 0) -> str:
    """With `worst`, also list that many plants of each loss, and of the unplanted causes."""
    with_sensor = [each for each in outcomes if each.setup.has_sensor]
    sections = {
        "Lost kWh, on plants with a working sensor": _losses(with_sensor, by_setup=False),
        "Lost kWh, by setup": _losses(outcomes, by_setup=True),
        "Outages beside RdTools, on the same plants": _beside_rdtools(outcomes),
        "Soiling ratio, weighted by insolation": _soiling_ratios(outcomes),
        "The largest cause that was not planted, as a share of the energy": _unplanted(outcomes),
        "The worst plants": "\n".join(_worst(outcomes, worst)),
    }
    return "\n\n".join(f"### {title}\n\n{text}" for title, text in sections.items() if text)


def _grouped(outcomes: Outcomes, key: Callable[[LossOutcome], str]) -> dict[str, Outcomes]:
    return {name: [o for o in outcomes if key(o) == name] for name in map(key, outcomes)}


def _by_loss(outcomes: Outcomes) -> dict[str, Outcomes]:
    def name(outcome: LossOutcome) -> str:
        is_slight = 100 * outcome.true_kwh < _SLIGHT_SOILING_PCT * outcome.energy_kwh
        if outcome.planted.cause is LossCause.SOILING and is_slight:
            return f"soiling under {_SLIGHT_SOILING_PCT:g} %"
        return outcome.planted.name

    # A limit that never binds, or a fault within a gap, takes nothing.
    return _grouped([each for each in outcomes if each.true_kwh], name)


def _by_setup(outcomes: Outcomes) -> dict[str, Outcomes]:
    return _grouped(outcomes, lambda outcome: outcome.setup.name)


def _errors(outcomes: Outcomes, found_kwh: Sequence[float]) -> list[str]:
    true = np.array([each.true_kwh for each in outcomes])
    errors_pct = 100 * (np.array(found_kwh) / true - 1)
    limit_pct = outcomes[0].planted.limit_pct
    return [
        *(f"{error:.1f} %" for error in np.percentile(np.abs(errors_pct), [50, 90])),
        share(list(np.abs(errors_pct) <= limit_pct)) if limit_pct else "",
        # By size, so that a step up does not cancel a step down.
        f"{np.average(errors_pct, weights=np.abs(true)):+.1f} %",
    ]


def _losses(outcomes: Outcomes, *, by_setup: bool) -> str:
    rows = [
        [
            f"{loss}, {setup}" if by_setup else loss,
            f"{group[0].planted.limit_pct} %" if group[0].planted.limit_pct else "",
            *_errors(group, [each.found_kwh for each in group]),
            f"{100 * np.mean([each.share_of_days_without_figure for each in group]):.0f} %",
        ]
        for loss, of_loss in _by_loss(outcomes).items()
        for setup, group in (_by_setup(of_loss) if by_setup else {"": of_loss}).items()
    ]
    return table(["Loss", "Limit", *_ERRORS, "Days without a figure"], rows) if rows else ""


def _beside_rdtools(outcomes: Outcomes) -> str:
    rows = []
    for loss, of_loss in _by_loss(outcomes).items():
        for peer in (WITHOUT_METER, WITH_METER):
            if group := [each for each in of_loss if each.rdtools.get(peer) is not None]:
                rows += [
                    [loss, peer, *_errors(group, [each.rdtools[peer] or 0 for each in group])],
                    ["", "pvfleet", *_errors(group, [each.found_kwh for each in group])],
                ]
    return table(["Loss", "By", *_ERRORS], rows) if rows else ""


def _soiling_ratios(outcomes: Outcomes) -> str:
    def row(name: str, group: Outcomes, ratios: Sequence[float | None]) -> list[str]:
        pairs = zip(group, ratios, strict=True)
        errors = np.array([ratio - each.true_soiling_ratio for each, ratio in pairs if ratio])
        answered = share([ratio is not None for ratio in ratios])
        if not len(errors):
            return [name, answered, "", "", "", ""]
        sizes = np.abs(errors).mean(), *np.percentile(np.abs(errors), [50, 90])
        return [name, answered, *(f"{size:.4f}" for size in sizes), f"{errors.mean():+.4f}"]

    soiled = [each for each in outcomes if each.planted.cause is LossCause.SOILING]
    groups = _by_setup(soiled)
    if compared := [each for each in soiled if each.rdtools.get(SRR) is not None]:
        groups["where RdTools answers"] = compared
    rows = [
        row(f"pvfleet, {name}", group, [each.found_soiling_ratio for each in group])
        for name, group in groups.items()
    ]
    if asked := [each for each in soiled if SRR in each.rdtools]:
        rows.append(row(SRR, asked, [each.rdtools[SRR] for each in asked]))
    header = ["By", "Answers", "Mean error", "Median", "90th percentile", "Bias"]
    return table(header, rows) if rows else ""


def _largest_unplanted(outcome: LossOutcome) -> tuple[float, str]:
    return max(
        (100 * abs(kwh) / outcome.energy_kwh, cause.value)
        for cause, kwh in outcome.unplanted_kwh.items()
    )


def _unplanted(outcomes: Outcomes) -> str:
    rows = []
    for setup, group in _by_setup(outcomes).items():
        largest = [_largest_unplanted(each) for each in group]
        sizes_pct = [size for size, _ in largest]
        unexplained_pct = [100 * abs(each.unexplained_kwh) / each.energy_kwh for each in group]
        rows.append(
            [
                setup,
                *(f"{size:.2f} %" for size in np.percentile(sizes_pct, [50, 90])),
                "{:.2f} %, {}".format(*max(largest)),
                share([size < _UNPLANTED_LIMIT_PCT for size in sizes_pct]),
                f"{np.median(unexplained_pct):.2f} %",
            ]
        )
    limit = f"Under {_UNPLANTED_LIMIT_PCT} %"
    return table(["Setup", "Median", "90th percentile", "Worst", limit, "Median unexplained"], rows)


def _worst(outcomes: Outcomes, count: int) -> Iterator[str]:
    def line(outcome: LossOutcome, finding: str) -> str:
        name = f"{outcome.planted.name}/{outcome.setup.name}/{outcome.number}"
        return f"- {name}: {finding}. {describe(outcome.plan)}"

    for group in _by_loss(outcomes).values():
        for each in sorted(group, key=lambda o: -abs(o.found_kwh / o.true_kwh - 1))[:count]:
            yield line(each, f"{each.found_kwh:.0f} kWh for a true {each.true_kwh:.0f}")
    for each in sorted(outcomes, key=_largest_unplanted, reverse=True)[:count]:
        yield line(each, "{:.2f} % of unplanted {}".format(*_largest_unplanted(each)))
