"""Report what the screening found: curtailment, growing shade and stalled trackers."""

from collections.abc import Iterator

from pvfleet.analysis.events.spells import spells
from pvfleet.analysis.faults.ceiling import MAX_GAP_DAYS, MIN_CURTAILED_DAYS
from pvfleet.analysis.faults.screen import Screening
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event
from pvfleet.system import Tracking


def fault_events(screening: Screening, tracking: Tracking) -> list[Event]:
    return [*_curtailment(screening), *_by_sun_position(screening, tracking)]


def _curtailment(screening: Screening) -> Iterator[Event]:
    for spell in spells(screening.days, screening.curtailed, MAX_GAP_DAYS):
        if len(spell.days) >= MIN_CURTAILED_DAYS:
            yield spell.event(
                EventKind.CURTAILMENT,
                f"On {len(spell.days)} days output was held down around noon, by "
                f"{-spell.pct:.0f} % of a day's energy. "
                "Check export limits, setpoints and the grid's voltage.",
            )


def _by_sun_position(screening: Screening, tracking: Tracking) -> Iterator[Event]:
    if (loss := screening.growing_loss) is None:
        return
    size, both = 100 * loss.trend, loss.mornings and loss.evenings
    if loss.at_noon:
        kind = EventKind.CURTAILMENT
        seen = f"Noon {'gains' if size > 0 else 'loses'} {abs(size):.1f} %/year against the "
        seen += (
            "rest of the day. Check export limits, the grid's voltage and the inverter's cooling."
        )
    else:
        when = "Mornings and evenings" if both else "Mornings" if loss.mornings else "Evenings"
        seen = f"{when} lose {-size:.1f} %/year more than noon. "
        if both and tracking is not Tracking.FIXED:
            kind, seen = EventKind.TRACKER_FAULT, seen + "Check for tracker rows that stand still."
        else:
            kind, seen = EventKind.SHADING, seen + "Check for growing trees or new buildings."
    first = screening.days[0].item()
    yield Event(
        kind=kind, starts_on=first, ends_on=None, size=size, size_unit="%/year", detail=seen
    )
