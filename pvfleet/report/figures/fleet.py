"""Draw the fleet page's figures: the histogram, cohorts, factor effects and method agreement."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.messages import format_count
from pvfleet.model.results import FactorEffect
from pvfleet.report.agreement import Agreement
from pvfleet.report.content import Cohort
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.intervals import IntervalRow, interval_panel
from pvfleet.report.figures.vega import Figure
from pvfleet.report.formatting import interval, method_title, signed

# Limits chosen for legibility. The tables under the figures list every row.
_MAX_ROWS = 20
_MAX_DOTS = 200
_BIN_WIDTHS = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
_MAX_BINS = 45

_Group = TypeVar("_Group", Cohort, FactorEffect)


def rate_domain(fleet: Cohort) -> tuple[float, float]:
    """Return the axis range that the fleet and its cohorts share, leaving out extreme outliers."""
    margin = 5 * max(fleet.q75 - fleet.q25, 0.5)
    low, high = max(min(fleet.rates), fleet.q25 - margin), min(max(fleet.rates), fleet.q75 + margin)
    return float(np.floor(2 * min(low, 0) - 0.1) / 2), float(np.ceil(2 * max(high, 0) + 0.1) / 2)


def histogram(fleet: Cohort) -> Figure:
    low, high = domain = rate_domain(fleet)
    width = next((w for w in _BIN_WIDTHS if (high - low) / w <= _MAX_BINS), (high - low) / 40)
    edges = width * np.arange(np.floor(low / width), np.ceil(high / width) + 1)
    rates = np.array(fleet.rates)
    shown = rates[(rates >= low) & (rates <= high)]
    counts, _ = np.histogram(shown, edges)
    scale = {"domain": list(domain), "nice": False}
    ticks = {"tickCount": min(int(counts.max()), 4), "format": ",d"}
    bars = vega.columns(start=edges[:-1], end=edges[1:], count=counts) | {
        "mark": {"type": "rect", "color": marks.GREY, "stroke": "white", "clip": True},
        "encoding": {
            "x": vega.quantity("start", vega.RATE_TITLE, scale=scale, axis={"tickCount": 8}),
            "x2": {"field": "end"},
            "y": vega.quantity("count", "Inverters", axis=ticks),
            "y2": {"datum": 0},
            "tooltip": vega.quantity("count", "Inverters"),
        },
    }
    caption = "A loss is negative."
    if beyond := len(rates) - len(shown):
        caption += f" Beyond the axis: {format_count(beyond, 'inverter')}."
    return Figure("Rates across the fleet", caption, [bars | {"height": 150}])


def cohorts_figure(title: str, cohorts: Sequence[Cohort], domain: tuple[float, float]) -> Figure:
    shown, caption = _largest(cohorts)
    rows = [
        IntervalRow(
            label=cohort.label,
            note=f"n = {cohort.inverters:,}{'' if cohort.comparable else ', small'}",
            value=cohort.mean_pct_per_year,
            low=cohort.ci_low,
            high=cohort.ci_high,
            tooltip=_tooltip("Mean", cohort.mean_pct_per_year, cohort),
            hollow=not cohort.comparable,
            box=(cohort.q25, cohort.q75),
            scatter=sorted(cohort.rates)[:: -(-len(cohort.rates) // _MAX_DOTS)],
        )
        for cohort in shown
    ]
    if any(len(cohort.rates) > _MAX_DOTS for cohort in shown):
        caption += " The dots of a large cohort are an even sample."
    ends = [end for row in rows for end in (row.low, row.high, *row.scatter) if end is not None]
    if min(ends) < domain[0] or max(ends) > domain[1]:
        caption += " Some rates or intervals run beyond the axis."
    return Figure(title, caption.strip(), [interval_panel(rows, vega.RATE_TITLE, domain)])


def effects_figure(title: str, effects: Sequence[FactorEffect]) -> Figure | None:
    """Draw the effects of one factor's levels, or return None if none was estimated."""
    estimated = [effect for effect in effects if effect.effect_pct_per_year is not None]
    if not estimated:
        return None
    shown, caption = _largest(estimated)
    rows = [
        IntervalRow(
            label=effect.level,
            note=f"{signed(effect.effect_pct_per_year)} %/year",
            value=effect.effect_pct_per_year,
            low=effect.ci_low,
            high=effect.ci_high,
            tooltip=_tooltip("Effect", effect.effect_pct_per_year, effect),
        )
        for effect in shown
    ]
    if (share := estimated[0].variance_share) is not None:
        caption = f"Explains {100 * share:.0f} % of the variance between inverters. {caption}"
    panel = interval_panel(rows, "Difference from average (%/year)")
    return Figure(title, caption.strip(), [panel])


def agreement_figure(agreements: Sequence[Agreement]) -> Figure:
    rows = []
    for each in agreements:
        q25, median, q75 = each.differences
        rows.append(
            IntervalRow(
                label=method_title(each.method),
                note=f"n = {each.inverters:,}",
                value=median,
                low=None,
                high=None,
                tooltip=f"Median difference {signed(median)} %/year",
                colour=marks.SLATE,
                box=(q25, q75),
            )
        )
    title = f"Difference from the {DEFAULT_METHOD} rate of the same inverter"
    caption = "The point is the median, and the box the middle half of the inverters."
    return Figure(title, caption, [interval_panel(rows, "Difference (%/year)")])


def _tooltip(what: str, value: float | None, group: Cohort | FactorEffect) -> str:
    low, high = group.ci_low, group.ci_high
    ends = "no interval" if low is None else f"95 % interval {interval(low, high)}"
    return f"{what} {signed(value)} %/year, {ends}"


def _largest(groups: Sequence[_Group]) -> tuple[list[_Group], str]:
    """Return the largest groups in their given order, and a caption if any is left out."""
    by_size = sorted(range(len(groups)), key=lambda n: -groups[n].inverters)
    shown = [groups[n] for n in sorted(by_size[:_MAX_ROWS])]
    is_cut = len(groups) > _MAX_ROWS
    return shown, f"The {_MAX_ROWS} largest of {len(groups):,} are drawn." if is_cut else ""
