"""What the conversions of power and of weather have in common."""

from dataclasses import dataclass

import numpy as np

from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.messages import format_count
from pvfleet.model.readings import DayGrid

SET_UNIT = "Set the column's unit in a mapping file"


@dataclass(frozen=True)
class Conversion:
    """How a column was converted to its stored unit."""

    unit: str
    #: How the unit was found, unless the header or the mapping gives it.
    inferred: str = ""
    #: Whether the column logs generation as negative.
    is_negative: bool = False
    notes: tuple[str, ...] = ()


def scaled(grid: DayGrid, quantity: Quantity, unit: str) -> DayGrid:
    """Convert values in `unit` to the quantity's stored unit."""
    by = UNITS[quantity][unit]
    if (by.scale, by.offset) == (1, 0):
        return grid
    return (grid.astype(np.float64) * by.scale + by.offset).astype(np.float32)


def within_limits(
    grid: DayGrid, column: Column, low: float, high: float
) -> tuple[DayGrid, tuple[str, ...]]:
    """Replace values outside the limits by NaN, with a note if there are any."""
    is_outside = (grid < low) | (grid > high)
    if not (count := int(np.count_nonzero(is_outside))):
        return grid, ()
    note = f"Took {format_count(count, 'impossible value')} of {column.header!r} as missing."
    return np.where(is_outside, np.float32("nan"), grid), (note,)
