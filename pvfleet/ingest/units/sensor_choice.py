"""Chooses which of several columns of one kind of weather measure the same thing."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.resampling.grids import ColumnGrids

_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}) ?[mM](?![A-Za-z/²2])")
#: Where weather stations measure, and so what models of module temperature expect.
_USUAL_HEIGHT_M = {Quantity.WIND_SPEED: 10, Quantity.AMBIENT_TEMP: 2}


def choose_sensors(
    sensors: Sequence[Column], quantity: Quantity, series: ColumnGrids, *, is_tracked: bool
) -> Sequence[Column]:
    """Keep the sensors that measure the quantity most directly, unless all of those are dead."""

    def height_off_m(column: Column) -> int:
        stated = _HEIGHT.search(column.header) if quantity in _USUAL_HEIGHT_M else None
        return abs(int(stated[1]) - _USUAL_HEIGHT_M[quantity]) if stated else 0

    def is_running_sum(column: Column) -> bool:
        is_named_so = column.named_counter and "total" not in column.terms.meanings
        return is_named_so or column.index in series.counters

    preferences: list[Callable[[Column], bool]] = [
        lambda column: column.rank > Rank.HINTED,
        lambda column: not is_running_sum(column),
        lambda column: not (column.is_daylight and column.is_instant),
        lambda column: ("tracking" in column.terms.words) == is_tracked,
        lambda column: height_off_m(column) == min(map(height_off_m, sensors)),
    ]
    for is_preferred in preferences:
        better = [c for c in sensors if c.rank is Rank.STATED or is_preferred(c)]
        if any(np.any(series.grids[column.index] > 0) for column in better):
            sensors = better
    return sensors
