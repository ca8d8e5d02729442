"""Draw an inverter's performance over time, with its events."""

from collections.abc import Sequence

import numpy as np

from pvfleet.model.results import Event, Trend
from pvfleet.report.figures import vega
from pvfleet.report.figures.curves import levels_panel
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import title_of

#: Colours of the events that happen on one day, and of those that span a period of low values.
_STEPS = {"step": vega.INK, "sensor_step": vega.GREEN, "equipment_change": vega.BLUE}
_PERIODS = {
    "outage": vega.PURPLE,
    "soiling": vega.ORANGE,
    "initial_loss": vega.SKY,
    "snow": vega.SKY,
    "excluded": vega.GREY,
}
_LANE_HEIGHT = 34


def history_figure(trend: Trend, events: Sequence[Event]) -> Figure:
    """Draw each event in a lane for its kind, and also on the curve if it affects the curve."""
    first, last = trend.periods[0], trend.periods[-1]
    marks = [mark for event in events if (mark := _event_mark(event, first, last))]
    curve = levels_panel(trend, height=280, labelled=not marks)
    if np.isnan(trend.fitted).all():
        caption = "Each month's performance ratio, after the quality masks. No line is fitted."
    else:
        caption = (
            "The fitted line is the gradual loss alone. Steps, passing losses and a drifting "
            "sensor stay out of it, so it can part from the observed months."
        )
    if not marks:
        return Figure("Performance over time", caption, [curve])
    x = vega.time_axis(first, last, labelled=False)
    behind = [
        _layer(marks, _PERIODS, {"type": "rect", "opacity": 0.18}, x=x, x2={"field": "until"}),
        _layer(marks, _STEPS, {"type": "rule", "strokeDash": [2, 2]}, x=x),
    ]
    panel = {"height": curve.pop("height"), "layer": [*vega.with_data(behind), curve]}
    return Figure("Performance over time", caption, [panel, _lanes(marks, first, last)])


def _event_mark(event: Event, first: np.datetime64, last: np.datetime64) -> Spec | None:
    """Clip the event to the time axis. Returns None if it lies wholly outside."""
    start, end = vega.milliseconds(first), vega.milliseconds(last + 1)
    begins = vega.milliseconds(np.datetime64(event.starts_on))
    ends = vega.milliseconds(np.datetime64(event.ends_on) + 1) if event.ends_on else end
    if begins >= end or ends <= start:
        return None
    return {
        "kind": event.kind,
        "lane": title_of(event.kind),
        "date": max(begins, start),
        "until": max(begins, start) if event.kind in _STEPS else min(ends, end),
        "colour": (_STEPS | _PERIODS).get(event.kind, vega.SLATE),
        "detail": f"{event.starts_on}: {event.detail}",
    }


def _layer(marks: Sequence[Spec], kinds: dict[str, str], mark: Spec, **encoding: Spec) -> Spec:
    # Use fill and stroke, since the colour channel belongs to the curves and their legend.
    paint = {"fill" if mark["type"] == "rect" else "stroke": {"field": "colour", "scale": None}}
    return vega.rows([each for each in marks if each["kind"] in kinds]) | {
        "mark": mark,
        "encoding": encoding | paint | {"tooltip": {"field": "detail"}},
    }


def _lanes(marks: Sequence[Spec], first: np.datetime64, last: np.datetime64) -> Spec:
    lanes = sorted({mark["lane"] for mark in marks})
    # Lane names go inside the panel, so that they take no width on a phone.
    names = {"labelAlign": "left", "labelPadding": -2, "labelOffset": -6, "labelColor": vega.INK}
    axis = vega.FIXED_WIDTH | names | {"title": "Events", "ticks": False, "zindex": 1}
    # Round caps make a one-day event visible. They are clipped, or they would narrow the panel.
    bar = {"type": "rule", "strokeWidth": 7, "strokeCap": "round", "yOffset": 5, "clip": True}
    return vega.rows(marks) | {
        "height": max(_LANE_HEIGHT * len(lanes), 40),
        "mark": bar,
        "encoding": {
            "x": vega.time_axis(first, last),
            "x2": {"field": "until"},
            "y": {"field": "lane", "type": "nominal", "axis": axis},
            "color": {"field": "colour", "scale": None},
            "tooltip": {"field": "detail"},
        },
    }
