"""Group the days with a loss into spells, so that one cause gives one event."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from pvfleet.model.event_kinds import EventKind
from pvfleet.model.readings import Days
from pvfleet.model.results import Event, Floats


@dataclass(frozen=True)
class Spell:
    #: None if the loss was still there on the record's last day.
    ends_on: date | None
    #: Those of its days that had a loss.
    days: Days
    #: The mean on the days with a loss, so negative.
    pct: float

    def event(self, kind: EventKind, detail: str) -> Event:
        return Event(
            kind=kind,
            starts_on=self.days[0].item(),
            ends_on=self.ends_on,
            size=self.pct,
            size_unit="%",
            detail=detail,
        )


def spells(days: Days, lost_share: Floats, max_gap_days: int) -> Iterator[Spell]:
    """Join days with a loss that are at most this far apart. NaN means that it is unknown."""
    known, lossy = np.flatnonzero(~np.isnan(lost_share)), np.flatnonzero(lost_share > 0)
    for spell in np.split(
        lossy, np.flatnonzero(np.diff(days[lossy]).astype(int) > max_gap_days) + 1
    ):
        if len(spell):
            last = spell[-1]
            yield Spell(
                ends_on=None if last == known[-1] else days[last].item(),
                days=days[spell],
                pct=-100 * float(lost_share[spell].mean()),
            )
