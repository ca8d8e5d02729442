"""Draw forest plots: one row for each estimate and its interval, on a shared axis of rates."""

from collections.abc import Sequence
from dataclasses import dataclass

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.model.results import Rate
from pvfleet.report.content import InverterSummary
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import method_title, rate_with_interval, signed

_ROW_HEIGHT = 38
#: Chosen for legibility. The site's table lists them all.
_MAX_INVERTERS = 20
#: In pixels, narrower on a phone. Drawing to a file has no window, and gets the wider value.
_LABEL_WIDTH = {"expr": "windowSize()[0] < 600 ? 136 : 210"}


@dataclass(frozen=True, kw_only=True)
class IntervalRow:
    label: str
    #: A second line under the label.
    note: str
    value: float | None
    low: float | None
    high: float | None
    tooltip: str
    colour: str = marks.BLUE
    #: Draw an open point, for a cohort that is too small to compare.
    hollow: bool = False
    #: The ends of a box behind the estimate, and single values to scatter over it.
    box: tuple[float, float] | None = None
    scatter: Sequence[float] = ()


def rates_figure(rates: Sequence[Rate]) -> Figure:
    rows = [_rate_row(method_title(rate.method), rate) for rate in rates]
    caption = (
        "Each method's rate and 95 % interval. An interval from a line through a smoothed trend "
        "ignores the smoothing, and is too narrow."
    )
    return Figure("The methods side by side", caption, [interval_panel(rows, vega.RATE_TITLE)])


def inverters_figure(inverters: Sequence[InverterSummary]) -> Figure | None:
    """Compare the rates of a site's inverters, or return None if none has one."""
    rated = [each for each in inverters if each.rate.rate_pct_per_year is not None]
    rated.sort(key=lambda each: each.rate.rate_pct_per_year or 0)
    caption = "Each inverter's rate and 95 % interval. A loss is negative."
    if len(rated) > _MAX_INVERTERS:
        caption += f" The {_MAX_INVERTERS} lowest of {len(rated):,} are drawn."
    rows = [_rate_row(each.name, each.rate) for each in rated[:_MAX_INVERTERS]]
    return Figure("Rates", caption, [interval_panel(rows, vega.RATE_TITLE)]) if rows else None


def _rate_row(label: str, rate: Rate) -> IntervalRow:
    return IntervalRow(
        label=label,
        note="no rate" if rate.reason else f"{signed(rate.rate_pct_per_year)} %/year",
        value=rate.rate_pct_per_year,
        low=rate.ci_low,
        high=rate.ci_high,
        tooltip=rate.reason or rate_with_interval(rate),
        colour=marks.BLUE if rate.method == DEFAULT_METHOD else marks.SLATE,
    )


def interval_panel(
    rows: Sequence[IntervalRow], title: str, domain: tuple[float, float] | None = None
) -> Spec:
    # The index keeps rows with equal labels distinct. The axis's `labelExpr` removes it.
    names = [f"{n}\n{' '.join(row.label.split())}\n{row.note}" for n, row in enumerate(rows)]
    axis = {
        "title": None,
        "ticks": False,
        "labelExpr": r"slice(split(datum.value, '\n'), 1)",
        "labelLimit": _LABEL_WIDTH,
        "labelColor": marks.INK,
        "labelFontSize": 12,
        "labelLineHeight": 14,
        "labelOffset": -7,
        "labelPadding": 8,
    }
    y = {"field": "name", "type": "nominal", "axis": axis}
    y["scale"] = {"type": "band", "domain": names}
    scale = {"domain": list(domain), "nice": False} if domain else {"padding": 8, "zero": True}

    def layer(values: Sequence[Spec], mark: Spec, x: str, **more: Spec) -> Spec:
        position = vega.quantity(x, title, scale=scale, axis={"tickCount": 6})
        encoding = {"x": position, "y": y, **more}
        return vega.rows(values) | {"mark": mark | {"clip": bool(domain)}, "encoding": encoding}

    pairs = list(zip(names, rows, strict=True))
    boxes = [{"name": name, "from": row.box[0], "to": row.box[1]} for name, row in pairs if row.box]
    # Golden-ratio jitter spreads the dots evenly, and is the same in every report.
    dots = [
        {"name": name, "value": round(value, 3), "lift": round(20 * ((0.5 + 0.618 * n) % 1) - 10)}
        for name, row in pairs
        for n, value in enumerate(row.scatter)
    ]
    estimates = [
        {field: getattr(row, field) for field in ("value", "low", "high", "tooltip", "colour")}
        | {"name": name, "fill": "white" if row.hollow else row.colour}
        for name, row in pairs
    ]
    dot = {"type": "circle", "size": 14, "color": marks.SLATE, "opacity": 0.45}
    paint: Spec = {"stroke": {"field": "colour", "scale": None}, "tooltip": {"field": "tooltip"}}
    box = {"type": "bar", "height": 24, "color": marks.GREY, "opacity": 0.22, "cornerRadius": 2}
    layers = [
        layer(boxes, box, "from", x2={"field": "to"}),
        vega.zero_line("x"),
        layer(dots, dot | {"yOffset": {"expr": "datum.lift"}}, "value"),
        layer(estimates, marks.INTERVAL, "low", x2={"field": "high"}, **paint),
        layer(estimates, marks.ESTIMATE, "value", fill={"field": "fill", "scale": None}, **paint),
    ]
    return {"height": _ROW_HEIGHT * len(rows), "layer": vega.with_data(layers)}
