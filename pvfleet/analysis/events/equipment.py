"""Report the owner's recorded changes as events, each with the step that was fitted there."""

from collections.abc import Sequence

from pvfleet.analysis.decomposition.change_points import Shape
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.observations import percent
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.results import Event


def equipment_events(
    changes: Sequence[EquipmentChange], decomposition: Decomposition | None
) -> list[Event]:
    """Make an event for each change. Of several with no reading between, the last has the step."""
    recorded = [] if decomposition is None else decomposition.steps_of(Shape.RECORDED_STEP)
    steps = {step.index: step.size for step in recorded}
    events = []
    for change in reversed(changes):
        step = None if decomposition is None else steps.pop(decomposition.index_of(change.on), None)
        size = None if step is None else percent(step)
        capacities = {"DC": change.dc_capacity_kw, "AC": change.ac_capacity_kw}
        stated = [f"{kw:,g} kW {side}" for side, kw in capacities.items() if kw is not None]
        detail = "The owner recorded work on the array"
        detail += f", which now has {' and '.join(stated)}." if stated else "."
        if size is not None:
            detail += f" Output per kW {'rose' if size > 0 else 'fell'} by {abs(size):.1f} %."
        events.append(
            Event(
                kind=EventKind.EQUIPMENT_CHANGE,
                starts_on=change.on,
                ends_on=None,
                size=size,
                size_unit=None if size is None else "%",
                detail=detail,
            )
        )
    return events[::-1]
