"""Checks that the inverters which a file names got output from it."""

from collections.abc import Sequence

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header_rules import UNKNOWN_HEADER
from pvfleet.ingest.layout.periods import SET_PERIOD
from pvfleet.ingest.mapping import IGNORE
from pvfleet.ingest.readings.assemble import GroupReadings
from pvfleet.ingest.readings.classify import TableLayout, reasons
from pvfleet.ingest.results import SourceTotals
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.messages import format_list
from pvfleet.model.channels import Channel


def check_output(layout: TableLayout, groups: Sequence[GroupReadings]) -> list[str]:
    """Return a note on the named inverters that got no output. Raises InputError if none got any.

    A file in which nothing could be output is that inverter's own weather, and is no fault.
    """
    given = {
        source.inverter_key
        for group in groups
        for source in group.sources
        if Channel.AC_POWER in {*source.readings.channels, *source.partial.channels}
    }
    given |= {each.inverter_key for group in groups for each in group.totals if each.has_values}
    suspects = [column for column in layout.columns if _could_be_output(column, layout)]
    named = {each.key: each.name for group in groups for each in group.named}
    if not named:  # No column became output, but some may still be headed by an inverter's name.
        named = {c.inverter.key: c.inverter.name for c in suspects if c.inverter}
    if not (without := [name for key, name in named.items() if key not in given]):
        return []
    note = f"It holds no output for {format_list(without)}"
    unused = dict(pair for group in groups for pair in group.unused)
    if given or not suspects:
        return [f"{note}."]
    why = {c.header: unused.get(c.index, "it is blank" if c.is_output else c.why) for c in suspects}
    raise InputError(
        f"it holds no output for {format_list(without)}. {reasons(why)} Set the right column's "
        'quantity in a mapping file. To load only weather, set the others\' to "ignore".'
    )


def check_are_totals(layout: TableLayout, totals: Sequence[SourceTotals]) -> None:
    """Refuse a file of nothing but zeros at night, which is also what sparse readings are."""
    rows = layout.each_row
    is_open = rows and rows.has_clock and not rows.is_stated
    if is_open and not any(np.any(each.energy_kwh > 0) for each in totals):
        raise InputError(
            "its rows are all 0 and stamped at night, so they may be single readings. If they are "
            f"the totals of an inverter that stood still, {SET_PERIOD}."
        )


def _could_be_output(column: Column, layout: TableLayout) -> bool:
    if column.stated.quantity == IGNORE or (column.quantity and not column.is_output):
        return False
    if column.is_output or column.terms.meanings & {"power", "energy", "output"}:
        return True
    cells = layout.plan.header.cells(column.index)
    return column.why == UNKNOWN_HEADER and any(map(number_in, cells[:20]))
