"""Stages 5 to 8 for a table with a row a day or a month: one group's rows become totals in kWh."""

import numpy as np

from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.periods import RowPeriod
from pvfleet.ingest.layout.time_zones import zone_of_cells
from pvfleet.ingest.layout.total_columns import left_out_notes
from pvfleet.ingest.matching.columns import Output, is_alike, match_outputs
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.readings.assemble import ColumnUse, GroupReadings
from pvfleet.ingest.readings.classify import TableLayout
from pvfleet.ingest.readings.row_groups import RowGroup, SpooledRows
from pvfleet.ingest.resampling.totals import ColumnTotals, TotalsCalendar, to_totals
from pvfleet.ingest.results import SourceTotals
from pvfleet.ingest.tables.arrow import Floats
from pvfleet.ingest.units.energy_totals import convert_totals, is_counter
from pvfleet.model.fleet import RegisteredInverter
from pvfleet.system import time_zone


def assemble_totals(
    rows: SpooledRows, group: RowGroup, layout: TableLayout, each_row: RowPeriod
) -> GroupReadings:
    """Date the rows, match the columns to inverters, and convert each inverter's to kWh."""
    site = group.owner.site
    zone, site_zone = layout.zone, time_zone(site.location.timezone)
    if layout.zone_column is not None:
        header = layout.plan.header.names[layout.zone_column]
        zone = zone_of_cells(group.zone_cells, header, site_zone) if each_row.has_clock else None

    def counts(column: Column, values: Floats) -> bool:
        inverter = column.inverter or group.owner.sole_inverter
        systems = [each.system for each in ([inverter] if inverter else site.inverters)]
        capacities_kw = [each.dc_capacity_kw or each.ac_capacity_kw or 0 for each in systems]
        capacity_kw = sum(capacities_kw) if all(capacities_kw) else 0
        return is_counter(column, values, each_row.period, capacity_kw)

    calendar = TotalsCalendar(each_row, site_zone, zone, layout.label, rows.is_descending)
    series = to_totals(rows.spool, group.number, group.columns, calendar, counts)
    unused = {c.index: why for c in group.columns if (why := _why_unused(c, group, series))}
    matching = match_outputs(
        [c for c in group.columns if c.index not in unused], series, group.owner
    )
    named = [group.owner.inverter, *(inverter for inverter, _ in matching.outputs)]
    result = GroupReadings(
        unused=(*unused.items(), *matching.unused),
        unmatched=matching.unmatched,
        named=tuple(filter(None, named)),
        notes=(*series.notes, *left_out_notes(layout.columns), *matching.notes),
    )
    for inverter, output in matching.outputs:
        result += _energy(output, site.key, inverter, series)
    return result


def _why_unused(column: Column, group: RowGroup, series: ColumnTotals) -> str | None:
    if column.is_headed_as_import:
        return "it is headed as import, and totals cannot show that it follows the sun"
    if column.index not in series.counters or column.stated.quantity:
        return None
    # A counter loses its first day and those around each gap, and has fewer digits.
    for other in group.columns:
        is_twin = other.index not in series.counters and other.inverter is column.inverter
        counted, given = series.grids[column.index], series.grids[other.index]
        is_twin &= _numbers(other) == _numbers(column) and bool(np.any(given > 0))
        if is_twin and is_alike(counted, given, within=1.02):
            return f"it counts what {other.header!r} gives"
    return None


def _numbers(column: Column) -> list[str]:
    return [word for word in column.terms.unknown if word.isdigit()]


def _energy(
    output: Output, site_key: str, inverter: RegisteredInverter, series: ColumnTotals
) -> GroupReadings:
    """Return an inverter's totals, as the sum of its columns."""
    parts, result = [], GroupReadings()
    for column in output:
        values, counts = series.grids[column.index], column.index in series.counters
        kwh, conversion = convert_totals(
            column, values, series.periods, inverter.system, len(output)
        )
        use = ColumnUse(column, Quantity.AC_ENERGY, inverter, counts, conversion)
        result += GroupReadings(uses=(use,), notes=conversion.notes)
        parts.append(kwh)
    if output[0].is_part:  # An input that is not connected may be blank.
        parts = [part for part in parts if not np.isnan(part).all()] or parts
    span = series.spans[output[0].index]
    totals = SourceTotals(
        site_key=site_key,
        inverter_key=inverter.key,
        periods=series.periods[span],
        energy_kwh=np.sum(parts, axis=0)[span],
    )
    return result + GroupReadings(totals=(totals,) if len(totals.periods) else ())
