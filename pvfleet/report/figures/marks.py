"""The colours and marks of all figures. Each means one thing wherever it is drawn.

Grey is what was observed. Blue is the result: energy produced, and the default method's fit or
estimate. A dashed black line is what the result is held against. Every other colour is a cause of
loss.
"""

from typing import Any

from pvfleet.model.energy import LossCause
from pvfleet.model.event_kinds import EventKind

INK, SLATE, GREY, PALE_GREY, MIST = "#1b2733", "#566373", "#8d98a5", "#d5dce3", "#e7ebef"
BLUE, PALE_BLUE = "#0072b2", "#b3d4e8"
#: Okabe and Ito's (2008) palette, which holds up under common colour blindness, and three more.
CAUSE_COLOURS = {
    LossCause.DEGRADATION: "#8c613c",
    LossCause.STEP: "#882255",
    LossCause.OUTAGE: "#d55e00",
    LossCause.SOILING: "#e69f00",
    LossCause.SNOW: "#56b4e9",
    LossCause.SHADING: "#009e73",
    LossCause.CURTAILMENT: "#cc79a7",
    LossCause.CLIPPING: "#7a6a9b",
    LossCause.UNEXPLAINED: "#b9c2cc",
}
#: Most events that cost energy are named after their cause.
_EVENT_COLOURS = {cause.value: colour for cause, colour in CAUSE_COLOURS.items()} | dict.fromkeys(
    (EventKind.INITIAL_LOSS.value, EventKind.SEGMENT.value), CAUSE_COLOURS[LossCause.DEGRADATION]
)

FITTED: dict[str, Any] = {"color": BLUE, "strokeWidth": 2.5}
SMOOTHED: dict[str, Any] = {"color": SLATE, "strokeWidth": 1.5}
YARDSTICK: dict[str, Any] = {"color": INK, "strokeWidth": 1.5, "strokeDash": [4, 2]}
ESTIMATE: dict[str, Any] = {"type": "point", "size": 75, "strokeWidth": 2, "opacity": 1}
#: Always a 95 % interval.
INTERVAL: dict[str, Any] = {"type": "rule", "strokeWidth": 2}


def event_colour(kind: str) -> str:
    """Return the colour of the loss that this kind of event causes, or grey if it causes none."""
    return _EVENT_COLOURS.get(kind, SLATE)
