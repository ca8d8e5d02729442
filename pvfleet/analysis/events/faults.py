"""Report what the screening found: curtailment, snow, growing shade and stalled trackers.

All thresholds are chosen.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pvfleet.analysis.events.spells import spells
from pvfleet.analysis.faults.ceiling import MAX_GAP_DAYS
from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.messages import format_count
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.readings import Days
from pvfleet.model.results import Event
from pvfleet.system import Tracking

_MIN_CURTAILED_DAYS = 10
_SNOW_GAP_DAYS = 5
#: How much more a part of the day must lose than the rest: per year, over the record, and in
#: standard errors.
_MIN_TREND, _MIN_CHANGE, _MIN_ERRORS = 0.004, 0.025, 4


def fault_events(screening: Screening, tracking: Tracking, peers_worked: Days) -> list[Event]:
    """`peers_worked` are the days on which the site's other inverters had no snow."""
    curtailment = list(_curtailment(screening))
    by_sun_position = [
        event
        for event in _by_sun_position(screening, tracking)
        if not (curtailment and event.kind == EventKind.CURTAILMENT)
    ]
    return [*curtailment, *_snow(screening, peers_worked), *by_sun_position]


def _curtailment(screening: Screening) -> Iterator[Event]:
    for spell in spells(screening.days, screening.curtailed, MAX_GAP_DAYS):
        if len(spell.days) >= _MIN_CURTAILED_DAYS:
            yield spell.event(
                EventKind.CURTAILMENT,
                f"On {len(spell.days)} days output was held down around noon, by "
                f"{-spell.pct:.0f} % of a day's energy. "
                "Check export limits, setpoints and the grid's voltage.",
            )


def _snow(screening: Screening, peers_worked: Days) -> Iterator[Event]:
    for spell in spells(screening.days, screening.snowed, _SNOW_GAP_DAYS):
        days = format_count(len(spell.days), "day")
        seen = f"Output was down by {-spell.pct:.0f} % on {days} of frost"
        if np.isin(spell.days, peers_worked).mean() > 0.5:
            seen += ", while the site's other inverters worked. Check this one and its strings."
            yield spell.event(EventKind.OUTAGE, seen)
        else:
            seen += ", as under snow. Check the inverter if it does not come back with the thaw."
            yield spell.event(EventKind.SNOW, seen)


def _by_sun_position(screening: Screening, tracking: Tracking) -> Iterator[Event]:
    if screening.trends is None:
        return
    morning, noon, evening = screening.trends.parts.tolist()
    years = len(screening.days) / DAYS_PER_YEAR
    least = max(_MIN_TREND, _MIN_CHANGE / years, _MIN_ERRORS * screening.trends.error)
    if abs(noon) > least:
        trend, kind = noon, EventKind.CURTAILMENT
        seen = f"Noon {'gains' if noon > 0 else 'loses'} {abs(100 * noon):.1f} %/year against the "
        seen += (
            "rest of the day. Check export limits, the grid's voltage and the inverter's cooling."
        )
    # A drifting clock or a turning sensor gives to one end of the day what it takes from the other.
    elif morning + evening < -least and (trend := min(morning, evening)) < -least:
        both = max(morning, evening) < trend / 4
        when = "Mornings and evenings" if both else "Mornings" if morning < evening else "Evenings"
        seen = f"{when} lose {-100 * trend:.1f} %/year more than noon. "
        if both and tracking is not Tracking.FIXED:
            kind, seen = EventKind.TRACKER_FAULT, seen + "Check for tracker rows that stand still."
        else:
            kind, seen = EventKind.SHADING, seen + "Check for growing trees or new buildings."
    else:
        return
    first = screening.days[0].item()
    yield Event(
        kind=kind, starts_on=first, ends_on=None, size=100 * trend, size_unit="%/year", detail=seen
    )


def without_explained(events: Iterable[Event], screening: Screening) -> tuple[Event, ...]:
    """Drop the outages and the soiling of which snow or a ceiling accounts for most days."""
    dips = (EventKind.OUTAGE, EventKind.SOILING)
    return tuple(e for e in events if not (e.kind in dips and _is_explained(e, screening)))


def _is_explained(event: Event, screening: Screening) -> bool:
    days = screening.days >= np.datetime64(event.starts_on)
    days &= screening.days <= np.datetime64(event.ends_on or screening.days[-1])
    known = days & ~(np.isnan(screening.snowed) & np.isnan(screening.curtailed))
    return bool(2 * np.sum(known & ~screening.sound_days) > np.sum(known))
