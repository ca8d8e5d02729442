"""What should be stored after any sequence of steps, in plain Python.

Readings are not kept but replayed from a list of writes and removals, so undoing a load only drops
it from the list. Owners are known by their keys.
"""

from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

_ticks = count()


class Column(NamedTuple):
    """One owner's rows in a file. With no inverter, they are the site's air temperature."""

    site: str
    inverter: str | None
    first_slot: int
    #: None is a blank.
    values: tuple[float | None, ...]

    @property
    def by_slot(self):
        return dict(enumerate(self.values, self.first_slot))

    def covered(self, erase_blanks):
        slots = [s for s, value in self.by_slot.items() if erase_blanks or value is not None]
        return set(range(min(slots), max(slots) + 1))


@dataclass
class Owner:
    name: str
    #: None for a site.
    site_key: str | None
    registered: int = field(default_factory=lambda: next(_ticks))


@dataclass
class Step:
    """A load or a removal: values by owner and slot, where None erases."""

    writes: dict
    covered: set = field(default_factory=set)
    #: Where it only fills gaps.
    yields: set = field(default_factory=set)
    load_id: int | None = None
    inbox_version: int | None = None
    time: int = field(default_factory=lambda: next(_ticks))


@dataclass
class InboxState:
    given: set = field(default_factory=set)
    all_matched: bool = False
    undone: bool = False
    first_read: int = field(default_factory=lambda: next(_ticks))


@dataclass
class Model:
    owners: dict = field(default_factory=dict)
    steps: list = field(default_factory=list)
    exclusions: set = field(default_factory=set)
    #: By the version of a file.
    inbox: dict = field(default_factory=dict)

    def key(self, site, inverter=None):
        keys = {(owner.site_key, owner.name): key for key, owner in self.owners.items()}
        site_key = keys.get((None, site))
        return keys.get((site_key, inverter)) if site_key and inverter else site_key

    def names(self, key):
        owner = self.owners[key]
        return (
            (self.owners[owner.site_key].name, owner.name) if owner.site_key else (owner.name, None)
        )

    def within(self, key):
        """The owner, and its inverters if it is a site."""
        return [each for each, owner in self.owners.items() if key in (each, owner.site_key)]

    def was_there(self, key, time):
        """A site is as old as its oldest inverter."""
        owners = [self.owners[each] for each in self.within(key)]
        return any(owner.site_key and owner.registered < time for owner in owners)

    def remove(self, key):
        for each in self.within(key):
            del self.owners[each]

    def remove_slots(self, key, slots):
        self.steps.append(Step({(each, slot): None for each in self.within(key) for slot in slots}))

    def matched(self, columns):
        return {key: c for c in columns if (key := self.key(c.site, c.inverter))}

    def load(self, columns, *, erase_blanks=False, **details):
        step = Step({}, **details)
        for key, column in columns.items():
            step.covered |= {(key, slot) for slot in column.covered(erase_blanks)}
            for slot, value in column.by_slot.items():
                if value is not None or erase_blanks:
                    step.writes[key, slot] = value
        self.steps.append(step)
        return step

    def night(self, files):
        """Load an inbox of (version, columns), oldest first. Returns the loads that store any."""
        before_tonight, loads = list(self.steps), []
        for version, columns in files:
            state = self.inbox.setdefault(version, InboxState())
            # A rename leaves the readings with their owner, whoever takes the old name.
            if state.all_matched and state.given <= self.owners.keys():
                continue
            matched = self.matched(columns)
            due = {
                key: column
                for key, column in matched.items()
                if key not in state.given
                and not (state.all_matched and self.was_there(key, state.first_read))
            }
            if due and not state.undone:
                since = (step for step in before_tonight if step.time > state.first_read)
                yields = {place for step in since for place in step.covered}
                loads.append(self.load(due, yields=yields, inbox_version=version))
                state.given |= set(due)
                state.all_matched |= len(matched) == len(columns)
        return loads

    def in_the_way_of(self, load):
        alive = {place for place in load.covered if place[0] in self.owners}
        return [step for step in self.steps if step.time > load.time and step.covered & alive]

    def undo(self, load):
        self.steps.remove(load)
        if load.inbox_version is not None:
            self.inbox[load.inbox_version].undone = True

    def readings(self):
        """Return (power, temperature) by inverter and slot, as `reporting.readings` has them."""
        stored = {}
        for step in self.steps:
            for place, value in step.writes.items():
                if place not in step.yields or stored.get(place) is None:
                    stored[place] = value
        rows = {
            (key, slot): (stored.get((key, slot)), stored.get((owner.site_key, slot)))
            for key, owner in self.owners.items()
            for slot in {slot for _, slot in stored}
            if owner.site_key
        }
        return {place: row for place, row in rows.items() if row != (None, None)}
