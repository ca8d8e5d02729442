"""Draw an inverter's performance over time, with its events."""

from collections.abc import Sequence

import numpy as np

from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event, Trend
from pvfleet.report.figures import marks, vega
from pvfleet.report.figures.curves import levels_panel
from pvfleet.report.figures.vega import Figure, Spec
from pvfleet.report.formatting import title_of

#: The events that happen on one day, and those that span a period of low values.
_STEPS = (EventKind.STEP, EventKind.SENSOR_STEP, EventKind.EQUIPMENT_CHANGE)
_PERIODS = (
    EventKind.OUTAGE,
    EventKind.SOILING,
    EventKind.INITIAL_LOSS,
    EventKind.SNOW,
    EventKind.EXCLUDED,
)
_LANE_HEIGHT = 34


def history_figure(trend: Trend, events: Sequence[Event]) -> Figure:
    """Draw each event in a lane for its kind, and also on the curve if it affects the curve."""
    first, last = trend.periods[0], trend.periods[-1]
    spans = [mark for event in events if (mark := _event_mark(event, first, last))]
    curve = levels_panel(trend, height=280, labelled=not spans)
    if np.isnan(trend.fitted).all():
        caption = "Each month's performance ratio, after the quality masks. No line is fitted."
    else:
        caption = (
            "The fitted line is the gradual loss alone. Steps, passing losses and a drifting "
            "sensor stay out of it, so it can part from the observed months."
        )
    if not spans:
        return Figure("Performance over time", caption, [curve])
    x = vega.time_axis(first, last, labelled=False)
    behind = [
        _layer(spans, _PERIODS, {"type": "rect", "opacity": 0.18}, x=x, x2={"field": "until"}),
        _layer(spans, _STEPS, {"type": "rule", "strokeWidth": 1.5}, x=x),
    ]
    panel = {"height": curve.pop("height"), "layer": [*vega.with_data(behind), curve]}
    return Figure("Performance over time", caption, [panel, _lanes(spans, first, last)])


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
        "colour": marks.event_colour(event.kind),
        "detail": f"{event.starts_on}: {event.detail}",
    }


def _layer(spans: Sequence[Spec], kinds: Sequence[str], mark: Spec, **encoding: Spec) -> Spec:
    # Use fill and stroke, since the colour channel belongs to the curves and their legend.
    paint = {"fill" if mark["type"] == "rect" else "stroke": {"field": "colour", "scale": None}}
    return vega.rows([each for each in spans if each["kind"] in kinds]) | {
        "mark": mark,
        "encoding": encoding | paint | {"tooltip": {"field": "detail"}},
    }


def _lanes(spans: Sequence[Spec], first: np.datetime64, last: np.datetime64) -> Spec:
    lanes = sorted({mark["lane"] for mark in spans})
    # Lane names go inside the panel, so that they take no width on a phone.
    names = {"labelAlign": "left", "labelPadding": -2, "labelOffset": -6, "labelColor": marks.INK}
    axis = vega.FIXED_WIDTH | names | {"title": "Events", "ticks": False, "zindex": 1}
    # Round caps make a one-day event visible. They are clipped, or they would narrow the panel.
    bar = {"type": "rule", "strokeWidth": 7, "strokeCap": "round", "yOffset": 5, "clip": True}
    return vega.rows(spans) | {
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
