"""Merging a file's readings into the stored ones, and saying what that overwrote."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from pvfleet.ingest.results import BlankSpan, FileReadings, SourceTotals
from pvfleet.messages import format_count
from pvfleet.model.energy_totals import TotalPeriod
from pvfleet.model.readings import Days, Readings
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet.catalog import RowIds
from pvfleet.store.readings import readings, slot_ranges
from pvfleet.store.readings.difference import compare
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.readings.slot_ranges import Ranges
from pvfleet.store.readings.undo import SourceWrite


@dataclass(frozen=True)
class FilePart:
    """All that a file says of one inverter, or of one site's weather."""

    site_key: str
    inverter_key: str | None
    values: Readings = field(default_factory=Readings)
    #: These only fill gaps.
    fillers: Readings = field(default_factory=Readings)
    blanks: Sequence[BlankSpan] = ()
    #: A part that has these has nothing else.
    totals: Sequence[SourceTotals] = ()

    @property
    def key(self) -> str:
        return self.inverter_key or self.site_key

    @property
    def period(self) -> TotalPeriod | None:
        return TotalPeriod.of(self.totals[0].periods) if self.totals else None

    @property
    def days(self) -> Days:
        """The UTC days that have readings, or the first and last local day of each total."""
        known = [each.periods[~np.isnan(each.energy_kwh)] for each in self.totals]
        firsts = [periods.astype("datetime64[D]") for periods in known]
        lasts = [(periods + 1).astype("datetime64[D]") - 1 for periods in known]
        return np.unique(np.concatenate([self.values.days, self.fillers.days, *firsts, *lasts]))


@dataclass(frozen=True)
class Merged:
    write: SourceWrite
    #: The start of the first and of the last slot that the file speaks for.
    first_at: datetime
    last_at: datetime
    #: Stored values that stay where the file is blank.
    left_in_blanks: int
    #: The file's values that gave way to those of a later load.
    held_back: int


def parts_of(content: FileReadings, *, erase_blanks: bool) -> list[FilePart]:
    """Split the file by owner. An owner with nothing but blanks counts only if blanks erase."""
    blanks = defaultdict(list)
    for span in content.blanks:
        blanks[span.site_key, span.inverter_key].append(span)
    parts = {owner: FilePart(*owner, blanks=blanks[owner]) for owner in blanks if erase_blanks}
    for source in content.sources:
        owner = source.site_key, source.inverter_key
        # An owner comes up twice if, say, each inverter's rows repeat the site's weather.
        part = parts.get(owner) or FilePart(*owner, blanks=blanks[owner])
        parts[owner] = replace(
            part,
            values=source.readings.combine_first(part.values),
            fillers=part.fillers.combine_first(source.partial),
        )
    for totals in content.totals:
        if totals.has_values or erase_blanks:
            owner = totals.site_key, totals.inverter_key
            part = parts.get(owner) or FilePart(*owner)
            parts[owner] = replace(part, totals=(*part.totals, totals))
    return list(parts.values())


def merge(
    transaction: Transaction, target: RowIds, part: FilePart, *, erase_blanks: bool, kept: Ranges
) -> Merged:
    """Store the part. Its values replace stored ones, except in the slots of `kept`."""
    covered = [*slot_ranges.covered_by(part.values), *slot_ranges.covered_by(part.fillers)]
    spans = [slot_ranges.of_range(span.slots) for span in part.blanks]
    table = ReadingsTable.of(target)
    first, last = (slot_ranges.start_of(slot).date() for slot in slot_ranges.ends(covered + spans))
    stored = readings.read(transaction, table, first, last)

    def merged_into(old: Readings) -> Readings:
        return part.values.combine_first(old).combine_first(part.fillers)

    new = merged_into(stored)
    left_in_blanks = held_back = 0
    if stored.days.size:
        emptied = stored
        for span, slots in zip(part.blanks, spans, strict=True):
            emptied = emptied.without(slot_ranges.mask([slots], stored.days), {span.channel})
        if erase_blanks:
            new = merged_into(emptied)
        elif kept:
            protected = stored.without(~slot_ranges.mask(kept, stored.days)).combine_first(new)
            new, held_back = protected, compare(new, protected).replaced
    difference = readings.write(transaction, table, stored, new)
    if difference.clearly_replaced and not erase_blanks:
        left_in_blanks = compare(new, merged_into(emptied)).erased
    write = SourceWrite(target, covered + spans if erase_blanks else covered, difference)
    first_at, last_at = map(slot_ranges.start_of, slot_ranges.ends(write.covered))
    return Merged(write, first_at, last_at, left_in_blanks, held_back)


def overwrite_notes(merged: Sequence[Merged], known_until: date | None) -> Iterator[str]:
    """Say what may surprise. An earlier version of this inbox file reached `known_until`."""
    differences = [each.write.difference for each in merged]
    if count := sum(difference.clearly_replaced for difference in differences):
        yield (
            f"It replaced {format_count(count, 'stored value')} with clearly different ones. If "
            "that is a mistake, `pvfleet undo` takes the load back."
        )
    if count := sum(difference.erased for difference in differences):
        yield f"Its blanks erased {format_count(count, 'stored value')}."
    if count := sum(each.left_in_blanks for each in merged):
        yield (
            f"Where it is blank, it left {format_count(count, 'stored value')} in place. If they "
            "are wrong too, load it with `pvfleet ingest --replace`."
        )
    if count := sum(each.held_back for each in merged):
        yield (
            f"It loaded late, so {format_count(count, 'value')} from files loaded since it arrived "
            "stayed in place of its own. To replace them, load it with `pvfleet ingest`."
        )
    days = np.unique(np.concatenate([difference.days for difference in differences]))
    if known_until and (old := days[days < np.datetime64(known_until)]).size:
        yield (
            f"The file has changed, and loading it again altered {format_count(old.size, 'day')} "
            f"before its earlier end, from {old[0]} to {old[-1]}. If those were corrected or "
            "removed on purpose, correct the file too."
        )
