"""Random sequences of ordinary steps store what a plain model says that they should.

For a long run: `pytest tests/sequences --hypothesis-profile long --hypothesis-seed N`.
"""

import os
import shutil
from copy import deepcopy
from datetime import UTC, date, datetime, timedelta
from itertools import count

import psycopg
import pytest
from hypothesis import HealthCheck, event, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from pvfleet import InputError
from pvfleet.service.loading.inbox import load_inbox
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from tests.sequences.model import Column, Model, Owner
from tests.support.fleets import write

START, SLOT = datetime(2024, 6, 1, 22, tzinfo=UTC), timedelta(minutes=15)
#: The files span 22:00 to 02:00 UTC. At these sites, 2 June starts in slot 4, before UTC's in 8.
TIMEZONE = "Europe/London"
SLOTS_OF_DAY = {date(2024, 6, 1): range(4), date(2024, 6, 2): range(4, 16)}

# So few names that most steps meet what an earlier one left.
sites = st.sampled_from(["Barn", "Mill"])
inverters = st.sampled_from(["east", "west"])
days = st.sampled_from(sorted(SLOTS_OF_DAY))
values = st.lists(st.sampled_from([None, 0.0, 1.5, 3.0, 4.5, 6.0]), max_size=2)
any_of = st.integers(0, 11)
usually = st.sampled_from([True, True, False])


def columns(inverter):
    # Two values in a row show the file's interval, and that it is neither empty nor all zero.
    cells = st.tuples(values, st.sampled_from([(2.0, 2.5), (5.0, 7.0)]), values)
    first_slots = st.sampled_from([0, 2, 6, 10])
    column = st.builds(
        Column, sites, inverter, first_slots, cells.map(lambda c: sum(map(tuple, c), ()))
    )
    return st.lists(column, min_size=1, max_size=4, unique_by=lambda c: (c.site, c.inverter))


sheets = st.lists(st.tuples(sites, inverters), min_size=2, unique=True)
contents = st.one_of(columns(inverters), columns(inverters), columns(st.none()))


def write_file(path, content):
    lines = ["site,inverter,Timestamp,AC_power (kW)"]
    if content[0].inverter is None:
        lines = ["site,Timestamp,Ambient_temp (C)"]
    for column in content:
        names = ",".join(filter(None, (column.site, column.inverter)))
        for slot, value in column.by_slot.items():
            lines.append(f"{names},{START + slot * SLOT:%FT%TZ},{'' if value is None else value}")
    return write(path, "\n".join(lines) + "\n")


class Steps(RuleBasedStateMachine):
    def __init__(self, fleet, workspace, reader, folder):
        super().__init__()
        self.fleet, self.workspace, self.reader, self.folder = fleet, workspace, reader, folder
        fleet.restore(folder / "empty.zip", overwrite=True)
        shutil.rmtree(folder / "inbox", ignore_errors=True)
        (folder / "inbox").mkdir()
        self.model, self.backed_up = Model(), None
        self.inbox, self.versions = {}, count(1)

    def target(self, number):
        """Pick a site or an inverter. Returns its key, and its names as arguments."""
        key = list(self.model.owners)[number % len(self.model.owners)]
        return key, dict(zip(("site", "inverter"), self.model.names(key), strict=True))

    has_owners = precondition(lambda self: self.model.owners)

    @initialize(rows=sheets, first=contents, second=contents)
    def start(self, rows, first, second):
        self.register(rows, night=False)
        self.upload("1.csv", first, night=True)
        self.ingest(second, replace=False)

    @rule(rows=sheets, night=usually)
    def register(self, rows, night):
        lines = [f"{site},{inverter},{TIMEZONE},10\n" for site, inverter in rows]
        sheet = "site,inverter,timezone,dc_capacity_kw\n" + "".join(lines)
        for row in self.fleet.register(write(self.folder / "sheet.csv", sheet)).itertuples():
            assert self.model.key(row.site, row.inverter) in (None, row.inverter_key)
            self.model.owners.setdefault(row.site_key, Owner(row.site, None))
            self.model.owners.setdefault(row.inverter_key, Owner(row.inverter, row.site_key))
        self.night(night)

    @rule(content=contents, replace=st.booleans())
    def ingest(self, content, replace):
        file = write_file(self.folder / "data.csv", content)
        if matched := self.model.matched(content):
            [load_id] = self.fleet.ingest(file, replace=replace, workers=1)["load_id"]
            self.model.load(matched, erase_blanks=replace, load_id=load_id)
        else:
            with pytest.raises(InputError):
                self.fleet.ingest(file, replace=replace, workers=1)

    @rule(name=st.sampled_from(["1.csv", "2.csv", "3.csv"]), content=contents, night=usually)
    def upload(self, name, content, night):
        self.inbox[name] = (version := next(self.versions)), content
        os.utime(write_file(self.folder / "inbox" / name, content), (version, version))
        self.night(night)

    @rule(comes=st.just(True))
    def night(self, comes):
        if not (comes and self.model.owners):
            return
        results = load_inbox(self.workspace, self.folder / "inbox", settle_seconds=0, workers=1)
        load_ids = [result.load_id for result in results if result.load_id]
        stored = [load_id for load_id in load_ids if load_id in self.undoable_loads()]
        expected = self.model.night(sorted(self.inbox.values()))
        assert len(stored) == len(expected)
        for step, load_id in zip(expected, stored, strict=True):
            event(
                "an inbox file gave way to a later load" if step.yields & step.covered else "inbox"
            )
            step.load_id = load_id

    @has_owners
    @rule(number=any_of, site=sites, inverter=inverters, night=usually)
    def rename(self, number, site, inverter, night):
        key, names = self.target(number)
        new = inverter if names["inverter"] else site
        holder = self.model.key(names["site"], new) if names["inverter"] else self.model.key(new)
        if holder in (None, key):
            self.fleet.rename(new, **names)
            self.model.owners[key].name = new
        else:
            with pytest.raises(InputError, match="already named"):
                self.fleet.rename(new, **names)
        self.night(night)

    @has_owners
    @rule(number=any_of, day=days)
    def exclude_or_include(self, number, day):
        key, names = self.target(number)
        undo = (key, day) in self.model.exclusions
        self.fleet.exclude(**names, period=(day, day), reason="Roof work", undo=undo)
        self.model.exclusions ^= {(key, day)}

    @has_owners
    @rule(number=any_of, day=st.none() | days, night=usually)
    def remove(self, number, day, night):
        key, names = self.target(number)
        self.fleet.remove(**names, period=day and (day, day))
        if day:
            self.model.remove_slots(key, SLOTS_OF_DAY[day])
        else:
            self.model.remove(key)
        self.night(night)

    @precondition(lambda self: any(step.load_id for step in self.model.steps))
    @rule(number=any_of, night=usually)
    def undo(self, number, night):
        loads = [step for step in reversed(self.model.steps) if step.load_id]
        load = loads[number % len(loads)]
        if later := self.model.in_the_way_of(load):
            event("an undo was refused")
            with pytest.raises(InputError, match=rf"times: load {later[-1].load_id}\b"):
                self.fleet.undo(load.load_id)
        else:
            event("a load was undone")
            self.fleet.undo(load.load_id)
            self.model.undo(load)
        self.night(night)

    @has_owners
    @rule()
    def backup(self):
        (self.folder / "backup.zip").unlink(missing_ok=True)
        self.fleet.backup(self.folder / "backup.zip")
        self.backed_up = deepcopy(self.model)

    @precondition(lambda self: self.backed_up)
    @rule()
    def restore(self):
        event("a backup was restored")
        self.fleet.restore(self.folder / "backup.zip", overwrite=True)
        self.model = deepcopy(self.backed_up)

    def undoable_loads(self):
        return {
            id_
            for (id_,) in self.reader.execute("SELECT id FROM pvfleet.loads WHERE can_be_undone")
        }

    @invariant()
    def readings_are_the_models(self):
        rows = self.reader.execute(
            "SELECT inverter_key, measured_at, ac_power_kw, ambient_temp_c FROM reporting.readings"
        )
        found = {(key, (time - START) // SLOT): tuple(row) for key, time, *row in rows}
        expected = self.model.readings()
        assert found == expected
        spans = "SELECT inverter_key, first_reading_at, last_reading_at FROM reporting.inverters"
        for key, *span in self.reader.execute(spans):
            times = [
                START + slot * SLOT
                for (of, slot), (kw, _) in expected.items()
                if of == key and kw is not None
            ]
            assert span == [min(times, default=None), max(times, default=None)]

    @invariant()
    def loads_are_the_models(self):
        assert self.undoable_loads() == {s.load_id for s in self.model.steps if s.load_id}

    @invariant()
    def names_and_exclusions_are_the_models(self):
        model, status = self.model, self.fleet.status()
        full_name = {key: " / ".join(filter(None, model.names(key))) for key in model.owners}
        rates = self.fleet.rates()
        named = [" / ".join(pair) for pair in zip(rates["site"], rates["inverter"], strict=True)]
        assert sorted(named) == sorted(name for name in full_name.values() if "/" in name)
        excluded = status[status["topic"] == "excluded"]
        assert sorted(zip(excluded["subject"], excluded["detail"], strict=True)) == sorted(
            (full_name[key], f"{day} to {day}: Roof work")
            for key, day in model.exclusions
            if key in full_name
        )


def test_any_sequence_of_steps_stores_what_the_model_does(fleet, url, tmp_path):
    fleet.backup(tmp_path / "empty.zip")
    with open_workspace(Settings()) as workspace, psycopg.connect(url, autocommit=True) as reader:
        run_state_machine_as_test(
            lambda: Steps(fleet, workspace, reader, tmp_path),
            settings=settings(
                max_examples=settings().max_examples // 5,
                stateful_step_count=40,
                suppress_health_check=list(HealthCheck),
            ),
        )
