"""Render the evidence of a breach of warranty: one HTML file, with no script, for two sheets."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event, Rate
from pvfleet.model.warranty import Warranty
from pvfleet.report import pages
from pvfleet.report.content import ReportInfo
from pvfleet.report.figures import allowance, vega
from pvfleet.system import System

#: Chosen for layout: the figure's size in pixels, and the rows of events that a sheet has room for.
_WIDTH, _HEIGHT, _MOST_EVENTS = 620, 250, 10
#: The events that bear on the verdict itself. They are listed whatever their size.
_LASTING_KINDS = (
    EventKind.STEP,
    EventKind.EQUIPMENT_CHANGE,
    EventKind.SENSOR_STEP,
    EventKind.SENSOR_DRIFT,
    EventKind.INITIAL_LOSS,
    EventKind.SEGMENT,
)
_SOURCES = {
    "poa": "A sensor in the array's plane",
    "ghi_transposed": "Horizontal, transposed to the array",
    "ghi": "Horizontal",
    "fetched": "A weather service's estimate for the position",
    "fetched_ghi": "A weather service's estimate, horizontal",
    "clear_sky": "None: a clear-sky model stands in",
}


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the page shows. Names in it are already decrypted or anonymized."""

    key: str
    site: str
    inverter: str
    brand: str | None
    system: System
    dc_capacity_kw: float | None
    warranty: Warranty
    #: That of `robust`, which rests on the same fit.
    rate: Rate
    events: Sequence[Event]
    irradiance_sources: Sequence[str]
    readings: int
    readings_masked: int
    #: Whether the readings, metadata or settings have changed since the verdict.
    stale: bool


def evidence_page(evidence: Evidence, info: ReportInfo) -> str:
    import vl_convert

    panel = allowance.allowance_panel(evidence.warranty, height=_HEIGHT) | {"width": _WIDTH}
    shown = sorted(evidence.events, key=_importance, reverse=True)[:_MOST_EVENTS]
    return pages.template("evidence.html").render(
        e=evidence,
        w=evidence.warranty,
        info=info,
        # Neither the styles nor the figure hold any text of the user's.
        styles=Markup(pages.asset("report.css") + pages.asset("evidence.css")),
        figure=Markup(vl_convert.vegalite_to_svg(panel | {"config": vega.THEME})),
        caption=allowance.CAPTION,
        events=sorted(shown, key=lambda event: event.starts_on),
        irradiance=[_SOURCES.get(source, source) for source in evidence.irradiance_sources[:1]],
    )


def _importance(event: Event) -> tuple[bool, float, float]:
    return event.kind in _LASTING_KINDS, abs(event.lost_kwh or 0), abs(event.size or 0)
