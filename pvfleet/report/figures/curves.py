"""Draw one method's fit: the observed values, its trend and components, and the fitted line."""

from collections.abc import Mapping

import numpy as np

from pvfleet.analysis.methods import METHODS
from pvfleet.model.channels import Channel
from pvfleet.model.results import Floats, Rate, Trend
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import method_title, rate_with_interval, title_of

_OBSERVED, _PREDICTED, _FITTED = "Observed", "Predicted", "Fitted line"
_FAINT: Spec = {"color": marks.GREY, "strokeWidth": 1}
_STROKES: Mapping[str, Spec] = {
    _OBSERVED: _FAINT,
    _PREDICTED: _FAINT,
    _FITTED: marks.FITTED,
}
#: Methods whose trend has another name in the literature.
_TREND_NAMES = {"hw": "Level"}
_COMPONENT_ORDER = ("slope", "season", "residual")
_CONDITIONS: Mapping[str, str] = {
    Channel.POA: "{:.0f} W/m² on the array",
    Channel.GHI: "{:.0f} W/m² horizontal",
    Channel.AMBIENT_TEMP: "{:.1f} °C air",
    Channel.WIND_SPEED: "{:.1f} m/s wind",
}
#: Chosen for legibility: curves within this relative difference overlap, so only one is drawn.
_SAME_RTOL = 0.003
#: With more values than this, as in a daily series, dots must be small to stay apart.
_MANY_VALUES = 300


def method_figure(rate: Rate, trend: Trend) -> Figure:
    """Draw whichever curves the method returned, so that a new method needs no change here."""
    title = method_title(rate.method)
    if trend.conditions:
        title += f": power predicted at {_format_conditions(trend.conditions)}"
    caption = rate_with_interval(rate)
    if rate.r_squared is not None:
        caption += f", R² {rate.r_squared:.2f}"
    caption += "."
    if rate.method in METHODS and _is_monthly(trend):  # The descriptions speak of months.
        caption += f" {METHODS[rate.method].description}"
    if not trend.components:
        return Figure(title, caption, [levels_panel(trend, height=240)])

    name = _TREND_NAMES.get(rate.method, "Trend")
    known = [each for each in _COMPONENT_ORDER if each in trend.components]
    components = [*known, *sorted(trend.components.keys() - set(known))]
    panels = [
        _lines(trend, {_OBSERVED: trend.observed}, f"Observed ({trend.unit})", 96),
        _lines(trend, {name: trend.trend, _FITTED: trend.fitted}, f"{name} ({trend.unit})", 110),
        *(_component(trend, each, labelled=each == components[-1]) for each in components),
    ]
    return Figure(title, caption, panels)


def levels_panel(trend: Trend, *, height: int, labelled: bool = True) -> Spec:
    """Draw the observed values, the fitted line, and the trend if it differs from both."""
    observed = _PREDICTED if trend.conditions else _OBSERVED
    curves = {observed: trend.observed, "Trend": trend.trend, _FITTED: trend.fitted}
    others = (trend.observed, trend.fitted)
    if any(np.allclose(trend.trend, each, rtol=_SAME_RTOL, equal_nan=True) for each in others):
        del curves["Trend"]
    curves = {name: curve for name, curve in curves.items() if not np.isnan(curve).all()}
    titles = {"% PR": "Performance ratio (%)", "kW": "Power (kW)"}
    return _lines(trend, curves, titles.get(trend.unit, trend.unit), height, labelled=labelled)


def _lines(
    trend: Trend, curves: Mapping[str, Floats], title: str, height: int, *, labelled: bool = False
) -> Spec:
    strokes = {name: _STROKES.get(name, marks.SMOOTHED) for name in curves}
    colours = {name: stroke["color"] for name, stroke in strokes.items()}
    series = vega.legend(colours, symbolType="stroke", symbolStrokeWidth=2.5)
    layers = []
    for name, stroke in strokes.items():
        encoding = {
            "x": vega.time_axis(trend.periods[0], trend.periods[-1], labelled=labelled),
            "y": vega.quantity(name, title, scale={"zero": False}, axis=_value_axis(height)),
            "color": series[name],
        }
        layers.append({"mark": {"type": "line", **stroke}, "encoding": encoding})
        if stroke is _FAINT:
            layers.append(_dots(trend, name, encoding))
    return vega.dated_columns(trend.periods, **curves) | {"height": height, "layer": layers}


def _component(trend: Trend, name: str, *, labelled: bool) -> Spec:
    values, unit = trend.components[name], "points" if "%" in trend.unit else trend.unit
    if name == "slope":
        values, unit = values * (12 if _is_monthly(trend) else 365), f"{unit}/year"
    title = [title_of(name), f"({unit})"] if name in _COMPONENT_ORDER else [title_of(name)]
    # A title's second line needs 13 pixels, which are taken from the labels' width.
    axis = _value_axis(70) | {"title": title, "titleLineHeight": 13}
    axis |= dict.fromkeys(vega.FIXED_WIDTH, vega.FIXED_WIDTH["minExtent"] - 13 * (len(title) - 1))
    encoding = {
        "x": vega.time_axis(trend.periods[0], trend.periods[-1], labelled=labelled),
        "y": vega.quantity("value", axis=axis),
        "color": {"value": marks.SLATE},
    }
    line = {"mark": {"type": "line", "strokeWidth": 1.5}, "encoding": encoding}
    curve = _dots(trend, "value", encoding) if name == "residual" else line
    data = vega.dated_columns(trend.periods, value=values)
    return {"height": 70, "layer": [vega.zero_line("y"), data | curve]}


def _dots(trend: Trend, field: str, encoding: Spec) -> Spec:
    when = {"field": "date", "type": "temporal", "title": "Date", "formatType": "utc"}
    when["format"] = "%B %Y" if _is_monthly(trend) else "%Y-%m-%d"
    tooltip = [when, vega.quantity(field, title_of(field), format=".4~r")]
    size = 4 if len(trend.periods) > _MANY_VALUES else 20
    mark = {"type": "circle", "size": size, "opacity": 1}
    return {"mark": mark, "encoding": encoding | {"tooltip": tooltip}}


def _value_axis(height: int) -> Spec:
    return vega.FIXED_WIDTH | {"tickCount": max(height // 40, 3), "format": ",.5~r"}


def _is_monthly(trend: Trend) -> bool:
    return trend.periods.dtype == np.dtype("datetime64[M]")


def _format_conditions(conditions: Mapping[str, float]) -> str:
    known = [form.format(conditions[c]) for c, form in _CONDITIONS.items() if c in conditions]
    others = [f"{name} {value:g}" for name, value in conditions.items() if name not in _CONDITIONS]
    return ", ".join(known + others).replace("-", "−")
