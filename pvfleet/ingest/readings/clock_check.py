"""The Resample stage: one group's rows become UTC grids, and their clock is checked by the sun.

This finds a whole file's wrong time zone, or a logger that ignores daylight saving. Shifts within a
stored record are found later, by `analysis.quality.time_shifts`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.layout.column import Column, Rank
from pvfleet.ingest.layout.time_zones import zone_of_cells
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.readings.classify import TableLayout
from pvfleet.ingest.readings.interval_label import MATTERS_FROM_S, label_by_sun, spans_to_midnight
from pvfleet.ingest.readings.row_groups import RowGroup, SpooledRows
from pvfleet.ingest.resampling.grids import ColumnGrids, OrderingCounts, to_grids
from pvfleet.ingest.tables.arrow import Floats
from pvfleet.ingest.timestamps.to_utc import Clock
from pvfleet.ingest.units.day_shape import DayShape, Pattern, day_shape
from pvfleet.ingest.units.daylight import (
    SunHeights,
    rises_and_falls,
    standard_time_evidence,
)
from pvfleet.messages import format_count
from pvfleet.model.readings import SLOT_SECONDS, DayGrid
from pvfleet.physics.signals import robust_peak
from pvfleet.system import time_zone

_SET_ZONE = "Check the site's position and time zone, or give the file's own with --timezone."
_IGNORE_OFFSETS = (
    "Check the site's position. If the offsets from UTC are wrong, set ignore_offsets = true in a "
    "mapping file."
)
_LABEL_ASSUMED = (
    "Nothing shows whether timestamps mark the start or the end of each interval, so the start is "
    "assumed. If that is wrong, set label in a mapping file."
)


@dataclass(frozen=True)
class ClockCheckedSeries:
    series: ColumnGrids
    #: The clock on which timestamps without an offset were read.
    clock: Clock
    sun: SunHeights
    #: Of each column of output or irradiance, by its index.
    shapes: Mapping[int, DayShape]
    notes: tuple[str, ...] = ()


def resample(
    rows: SpooledRows, group: RowGroup, layout: TableLayout, mapping: FileMapping
) -> ClockCheckedSeries:
    """Resample one group's rows, and again whenever their span or the sun corrects their clock.

    Raises InputError if the daylight in them falls at night, and no time zone was given.
    """
    location, columns = group.owner.site.location, layout.used
    zone = layout.zone or time_zone(location.timezone)
    if layout.zone_column is not None:
        zone = zone_of_cells(group.zone_cells, layout.plan.header.names[layout.zone_column], zone)
    interval_s = round(60 * mapping.interval_minutes) if mapping.interval_minutes else None

    def read(clock: Clock, *notes: str) -> ClockCheckedSeries:
        series = to_grids(rows.spool, group.number, columns, clock, interval_s)
        sun = SunHeights(series.days, location)
        shapes = {c.index: day_shape(series.grids[c.index], sun) for c in columns if c.is_daylight}
        return ClockCheckedSeries(series, clock, sun, shapes, notes)

    def relabelled(read_so: ClockCheckedSeries, why: str) -> ClockCheckedSeries:
        note = f'{why}. To overrule this, set label = "start" in a mapping file.'
        return read(replace(read_so.clock, label="end"), *read_so.notes, note)

    now = read(
        Clock(zone, mapping.clock == "standard", layout.label or "start", rows.is_descending)
    )
    _check_repeats(now.series.counts)
    # A counter is read at an instant, whatever the timestamps mark.
    means = [c for c in columns if c.is_daylight and c.index not in now.series.counters]
    is_label_open = layout.label is None and bool(means)
    if is_label_open and spans_to_midnight(now.series, zone):
        now, is_label_open = relabelled(now, "Its rows start after midnight and end on it"), False
    if now.series.counts.local and mapping.clock is None:
        daylight, series = next(_daylight(columns, now), None), now.series
        if why := standard_time_evidence(
            now.sun, daylight, zone, series.counts.dst, series.interval_s
        ):
            note = (
                f"Read as standard time all year, without the daylight saving of {zone}: "
                f'{why}. To overrule this, set clock = "local" in a mapping file.'
            )
            now = read(replace(now.clock, standard=True), *now.notes, note)
    if is_label_open and now.series.interval_s >= MATTERS_FROM_S:
        label = label_by_sun(_noon_delays_min(means, now), now.series.interval_s)
        if label == "end":
            now = relabelled(now, "Its daylight would be centred one interval after solar noon")
        elif label is None:
            now = replace(now, notes=(*now.notes, _LABEL_ASSUMED))
    may_refuse = bool(now.series.counts.local) and mapping.timezone is None
    remedy = _SET_ZONE if now.series.counts.local else _IGNORE_OFFSETS
    daylight = next(_daylight(columns, now), None)
    notes = _check_follows_sun(daylight, now.sun, remedy, may_refuse=may_refuse)
    return replace(now, notes=(*now.notes, *notes, *_notes(now.series, now.clock)))


def _daylight(columns: Sequence[Column], checked: ClockCheckedSeries) -> Iterator[DayGrid]:
    """Yield the grids of irradiance or output that show daylight, from that with the most days."""
    shapes = [
        (checked.series.grids[column.index], shape)
        for column in columns
        if (shape := checked.shapes.get(column.index))
        and shape.pattern is Pattern.SUNLIKE
        and not column.is_headed_as_import
        and (column.rank > Rank.HINTED or not column.is_output or len(checked.shapes) == 1)
    ][:8]
    grids = [(-grid if shape.is_negative else grid, shape.peak) for grid, shape in shapes]
    if len(grids) > 1:
        grids.sort(key=lambda pair: -np.count_nonzero((pair[0] > 0.2 * pair[1]).any(axis=1)))
    return (grid for grid, peak in grids if rises_and_falls(grid, peak))


def _noon_delays_min(columns: Sequence[Column], checked: ClockCheckedSeries) -> list[Floats]:
    grids = () if checked.sun.height is None else _daylight(columns, checked)
    delays = (checked.sun.noon_offset_min(grid, robust_peak(grid)) for grid in grids)
    return [each[~np.isnan(each)] for each in delays]


def _check_repeats(counts: OrderingCounts) -> None:
    is_throughout = counts.repeated >= 0.45 * counts.rows
    if is_throughout and counts.conflicting >= max(20, counts.rows / 10):
        raise InputError(
            f"{counts.conflicting:,} rows repeat a timestamp with other values, as when a file "
            "holds several inverters, or its times lack AM and PM. Set inverter_column in a "
            "mapping file, or export it again."
        )


def _check_follows_sun(
    daylight: DayGrid | None, sun: SunHeights, remedy: str, *, may_refuse: bool
) -> Iterator[str]:
    if daylight is None or sun.height is None:
        return
    peak = robust_peak(daylight)
    dark = sun.dark_share(daylight, peak)
    offset_min = sun.noon_offset_min(daylight, peak)
    offset_min = offset_min[~np.isnan(offset_min)]
    # In a day or two, clouds can move the centre, but they put no light into the night.
    if len(offset_min) < (1 if dark > 0.05 else 3):
        return
    usual_min = float(np.median(offset_min))
    # Only a steady offset points to a wrong time zone. Scattered ones are not sunlight at all.
    is_shifted = np.mean(np.abs(offset_min - usual_min) < 90) > 0.7 and abs(usual_min) > 45
    if is_shifted:
        side = "after" if usual_min > 0 else "before"
        finding = (
            f"daylight is centred {abs(usual_min) / 60:.1f} hours {side} the site's solar noon"
        )
        if dark > 0.25 and may_refuse:
            raise InputError(f"its {finding}, so {dark:.0%} of it falls at night. {remedy}")
        yield f"The file's {finding}. {remedy}"
    elif dark > 0.05:
        yield (
            f"{dark:.0%} of the file's light or output falls at night. A battery would explain "
            f"that. {remedy}"
        )


def _notes(series: ColumnGrids, clock: Clock) -> Iterator[str]:
    counts, interval_s = series.counts, series.interval_s
    if clock.label != "start":
        yield f"Timestamps mark the {clock.label} of each interval, and are shifted to its start."
    if interval_s != SLOT_SECONDS:
        every = f"{interval_s / 60:.3g} min" if interval_s >= 60 else f"{interval_s} s"
        how = "fill the slots they cover" if interval_s > SLOT_SECONDS else "are averaged"
        yield f"Rows come every {every}, and {how}."
    if counts.repeated > counts.conflicting:
        yield f"Merged {format_count(counts.repeated - counts.conflicting, 'repeated row')}."
    if counts.conflicting:
        duplicates = format_count(counts.conflicting, "conflicting duplicate")
        yield f"Found {duplicates}; the later row is kept."
    if counts.dst.skipped_rows:
        rows = format_count(counts.dst.skipped_rows, "row")
        yield f"Set aside {rows} in the hour that clocks skip in spring."
    if counts.coarse:
        yield f"Set aside {format_count(counts.coarse, 'row')} spaced more than an hour apart."
    if counts.dead_clock:
        yield f"Set aside {format_count(counts.dead_clock, 'row')} dated by a clock that was reset."
