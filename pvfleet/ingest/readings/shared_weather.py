"""Finds the weather that a long file repeats for every inverter, so that it is stored once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.readings.assemble import trimmed
from pvfleet.ingest.results import BlankSpan, SourceReadings
from pvfleet.ingest.units.sensor_merge import merge_sensors
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid, Readings


def share_weather(sources: Sequence[SourceReadings]) -> list[SourceReadings]:
    """Merge each inverter's readings, and give the site any weather on which they all agree."""
    by_site: dict[str, dict[str | None, SourceReadings]] = {}
    for source in _with_sensors_merged(sources):
        own = by_site.setdefault(source.site_key, {})
        earlier = own.get(source.inverter_key)
        own[source.inverter_key] = _combined(source, earlier) if earlier else source
    return [source for own in by_site.values() for source in _at_one_site(list(own.values()))]


def share_blanks(blanks: Sequence[BlankSpan], shared: Sequence[SourceReadings]) -> list[BlankSpan]:
    """Give the site the spans of the weather that `share_weather` gave it."""
    at_sites, at_inverters = set(), set()
    for source in shared:
        channels = {*source.readings.channels, *source.partial.channels}
        held = {(source.site_key, channel) for channel in channels}
        if source.inverter_key:
            at_inverters |= held
        else:
            at_sites |= held
    moved = at_sites - at_inverters
    return [
        replace(span, inverter_key=None) if (span.site_key, span.channel) in moved else span
        for span in blanks
    ]


def _with_sensors_merged(sources: Sequence[SourceReadings]) -> Iterator[SourceReadings]:
    """Merge the sensors that have rows of their own, as if they were columns."""
    sensors: dict[str, list[SourceReadings]] = {}
    for source in sources:
        if source.inverter_key:
            yield source
        else:
            sensors.setdefault(source.site_key, []).append(source)
    for own in sensors.values():
        whole, partial = ([each.readings for each in own], [each.partial for each in own])
        yield replace(own[0], readings=_merged(whole), partial=_merged(partial))


def _merged(sensors: Sequence[Readings]) -> Readings:
    days = np.unique(np.concatenate([each.days for each in sensors]))
    grids: dict[Channel, list[DayGrid]] = {}
    for each in sensors:
        for channel, grid in each.reindex(days).channels.items():
            grids.setdefault(channel, []).append(grid)
    return Readings(days, {c: merge_sensors(own, Quantity[c.name]) for c, own in grids.items()})


def _combined(source: SourceReadings, other: SourceReadings) -> SourceReadings:
    return replace(
        source,
        readings=source.readings.combine_first(other.readings),
        partial=source.partial.combine_first(other.partial),
    )


def _at_one_site(sources: Sequence[SourceReadings]) -> Sequence[SourceReadings]:
    if len(sources) == 1:
        return sources
    shared = replace(sources[0], inverter_key=None, readings=Readings(), partial=Readings())
    for source in sources:
        weather = _select(source, power=False)
        merged = shared.readings.combine_first(weather.readings).reindex(weather.readings.days)
        for channel, grid in weather.readings.channels.items():
            if np.any(np.abs(grid - merged.channels[channel]) > 1e-3):
                return sources
        shared = _combined(shared, weather)
    parts = [*(_select(source, power=True) for source in sources), shared]
    return [part for part in parts if part.readings.channels or part.partial.channels]


def _select(source: SourceReadings, *, power: bool) -> SourceReadings:
    """Keep only the power, or only the weather."""

    def of(readings: Readings) -> Readings:
        grids = {c: g for c, g in readings.channels.items() if (c is Channel.AC_POWER) == power}
        return trimmed(Readings(readings.days, grids)) if grids else Readings()

    return replace(source, readings=of(source.readings), partial=of(source.partial))
