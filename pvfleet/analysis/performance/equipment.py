"""Divide a record into the periods in which one pair of capacities was in force."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Days
from pvfleet.system import System


@dataclass(frozen=True)
class EquipmentPeriod:
    #: Its days, as rows of a grid.
    rows: slice
    #: None is unknown, which a capacity can be only until a change states it.
    dc_capacity_kw: float | None
    ac_capacity_kw: float | None


def equipment_periods(
    days: Days, system: System, changes: Sequence[EquipmentChange]
) -> list[EquipmentPeriod]:
    """Cover these consecutive days. A change that alters neither capacity starts no period."""
    periods = [EquipmentPeriod(slice(0, len(days)), system.dc_capacity_kw, system.ac_capacity_kw)]
    for change in changes:
        last, start = periods[-1], int(np.searchsorted(days, np.datetime64(change.on)))
        dc_kw = change.dc_capacity_kw or last.dc_capacity_kw
        ac_kw = change.ac_capacity_kw or last.ac_capacity_kw
        if start < len(days) and (dc_kw, ac_kw) != (last.dc_capacity_kw, last.ac_capacity_kw):
            periods[-1] = replace(last, rows=slice(last.rows.start, start))
            periods.append(EquipmentPeriod(slice(start, len(days)), dc_kw, ac_kw))
    return [period for period in periods if period.rows.start < period.rows.stop]


def by_dc_capacity(periods: Sequence[EquipmentPeriod]) -> list[tuple[slice, float | None]]:
    """Join the neighbours that differ in their AC capacity only."""
    joined: list[tuple[slice, float | None]] = []
    for period in periods:
        start = period.rows.start
        if joined and joined[-1][1] == period.dc_capacity_kw:
            start = joined.pop()[0].start
        joined.append((slice(start, period.rows.stop), period.dc_capacity_kw))
    return joined
