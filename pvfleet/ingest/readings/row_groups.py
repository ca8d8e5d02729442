"""The Parse stage: a table's rows as numbers, spooled to disk in groups by site and inverter."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.time_zones import MOST_ZONE_CELLS
from pvfleet.ingest.limits import MAX_COLUMN_DAYS, MAX_NAMES
from pvfleet.ingest.matching.rows import guessed_owner, owners_of_rows
from pvfleet.ingest.name_index import SiteOrInverter
from pvfleet.ingest.readings.classify import TableLayout
from pvfleet.ingest.readings.identify import Identity
from pvfleet.ingest.resampling.grids import TIME_FIELDS
from pvfleet.ingest.resampling.parse_rows import ParseCounts, parse_rows
from pvfleet.ingest.resampling.spool import Spool, open_spool
from pvfleet.ingest.timestamps.parse import DAY_S


@dataclass(frozen=True)
class RowGroup:
    """The rows of one site or inverter."""

    #: What the spool files them under.
    number: int
    owner: SiteOrInverter
    #: The columns to take. From the rows of an unregistered device, that is only the weather.
    columns: Sequence[Column]
    #: What a column of time zones says of the rows that state no offset.
    zone_cells: Collection[str]
    #: Such a device's name, and the columns that would be its output.
    unknown_name: str = ""
    other_outputs: Collection[int] = ()


@dataclass(frozen=True)
class SpooledRows:
    spool: Spool
    groups: Sequence[RowGroup]
    #: The names in rows that fit no registered inverter.
    unmatched: Sequence[str]
    #: Whether the table lists its newest row first.
    is_descending: bool
    counts: ParseCounts
    #: On rows whose owner was guessed.
    notes: Sequence[str]


@contextmanager
def spool_rows(layout: TableLayout, identity: Identity) -> Iterator[SpooledRows]:
    """Parse the whole table into a spool, which is deleted when the block ends."""
    numbers: dict[tuple[str, str], int] = {}
    zone_cells: defaultdict[int, set[str]] = defaultdict(set)
    net_steps_forward = 0
    with open_spool(TIME_FIELDS + len(layout.used)) as spool:
        for batch in parse_rows(layout.plan):
            wall_s, offset_s = batch.rows.T[:TIME_FIELDS]
            net_steps_forward += int(np.sign(np.diff(wall_s)).sum())
            group_of_label = np.zeros(len(batch.labels), np.int64)
            for label in np.flatnonzero(np.bincount(batch.label_of_row)):
                names = layout.names.site_and_inverter(batch.labels[label])
                group_of_label[label] = numbers.setdefault(names, len(numbers))
            _check_names(len(numbers))
            if layout.zone_column is not None:
                for label in np.unique(batch.label_of_row[np.isnan(offset_s)]):
                    cells = zone_cells[int(group_of_label[label])]
                    if (cell := batch.labels[label][-1].strip()) and len(cells) < MOST_ZONE_CELLS:
                        cells.add(cell)
            days = wall_s.astype(np.int64) // DAY_S
            spool.add(group_of_label[batch.label_of_row], days, batch.rows)
        _check_size(sum(len(spool.days(n)[0]) for n in numbers.values()), len(layout.used))
        row_names = list(numbers)
        groups, unmatched = _match_groups(row_names, zone_cells, layout, identity)
        guesses = (guessed_owner(identity.fleet, row_names[g.number], g.owner) for g in groups)
        notes = list(filter(None, guesses))
        yield SpooledRows(spool, groups, unmatched, net_steps_forward < 0, batch.counts, notes)


def _match_groups(
    names: Sequence[tuple[str, str]],
    zone_cells: defaultdict[int, set[str]],
    layout: TableLayout,
    identity: Identity,
) -> tuple[list[RowGroup], list[str]]:
    """Find whose each group is, and return the groups to read and the names that fit nobody."""
    file_owner, stated_inverter = identity.owner, identity.mapping.inverter
    named = {column.inverter.key for column in layout.used if column.is_output and column.inverter}
    if file_owner and len(named) > 1 and stated_inverter is None:
        file_owner = SiteOrInverter(file_owner.site)  # Whatever its name, this is the site's file.
    is_long = bool(layout.names.indices)
    owners = owners_of_rows(identity.fleet, names, file_owner) if is_long else [file_owner]
    weather = [column for column in layout.used if not column.is_output]
    outputs = {column.index for column in layout.used if column.is_output}
    groups, unmatched = [], []
    for number, owner in enumerate(owners):
        if owner and (owner.inverter or layout.names.inverter is None):
            groups.append(RowGroup(number, owner, layout.used, zone_cells[number]))
            continue
        name = "/".join(filter(None, names[number])) or "(blank)"
        if owner and weather and not stated_inverter:
            groups.append(RowGroup(number, owner, weather, zone_cells[number], name, outputs))
        else:
            unmatched.append(name)
    return groups, unmatched


def _check_names(count: int) -> None:
    if count > MAX_NAMES:
        raise InputError(
            f"its rows name more than the limit of {MAX_NAMES:,} inverters. Split it, or set "
            "inverter_column in a mapping file to the right column."
        )


def _check_size(days: int, columns: int) -> None:
    if days * columns > MAX_COLUMN_DAYS:
        raise InputError(
            f"{days:,} days of {columns:,} columns are over the limit of {MAX_COLUMN_DAYS:,} "
            "column-days. Split it by year or by site."
        )
