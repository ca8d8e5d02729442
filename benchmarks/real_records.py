"""Read published plants from a folder that has `metadata.csv` and `readings/`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pvfleet.analysis.site import InverterRecord
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.results import SheetRow
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.model.readings import DayGrid, Readings
from pvfleet.system import System


@dataclass(frozen=True)
class RealSite:
    name: str
    weather: Readings
    records: Sequence[InverterRecord]


def read_sites(folder: Path, only: str | None = None) -> Iterator[RealSite]:
    """Read each site as `ingest` would, from the files named after it or after its inverters."""
    rows = read_sheet(folder / "metadata.csv").rows
    for name in dict.fromkeys(row.site for row in rows):
        if only is None or only.lower() == name.lower():
            yield _read_site(folder, name, [row for row in rows if row.site == name])


def _read_site(folder: Path, name: str, rows: Sequence[SheetRow]) -> RealSite:
    inverters = tuple(
        RegisteredInverter(key=row.inverter, name=row.inverter, system=_system(row)) for row in rows
    )
    site = RegisteredSite(key=name, name=name, location=inverters[0].system, inverters=inverters)
    stems = {each.lower() for each in (name, *(row.inverter for row in rows))}
    paths = [path for path in sorted((folder / "readings").iterdir()) if path.stem.lower() in stems]
    read: defaultdict[str | None, Readings] = defaultdict(Readings)
    for file in find_files(paths):
        for source in read_readings(file, [site], ReadOptions()).sources:
            earlier = read[source.inverter_key].combine_first(source.partial)
            read[source.inverter_key] = source.readings.combine_first(earlier)
    records = [InverterRecord(each.key, each.system, read[each.key]) for each in inverters]
    return RealSite(name, read[None], records)


def _system(row: SheetRow) -> System:
    facts: dict[str, Any] = dict(row.facts)
    return System(**facts)


def read_records(
    folder: Path, timezone: str | None = None, only: str | None = None
) -> Iterator[InverterRecord]:
    """Read each inverter from the file of its name. A `timezone` replaces the sheet's."""
    for row in read_sheet(folder / "metadata.csv").rows:
        if only not in (None, row.inverter):
            continue
        system = _system(row)
        system = replace(system, timezone=timezone or system.timezone)
        (file,) = find_files(list((folder / "readings").glob(f"{row.inverter}.*")))
        readings = read_standalone(file, system, ReadOptions()).readings
        yield InverterRecord(row.inverter, system, readings)


def has_sensor(record: InverterRecord) -> bool:
    return bool(record.readings.channels.keys() & {Channel.POA, Channel.GHI})


def power_alone(record: InverterRecord) -> InverterRecord:
    power = {Channel.AC_POWER: record.readings.channels[Channel.AC_POWER]}
    return replace(record, readings=Readings(record.readings.days, power))


def with_gain(record: InverterRecord, gain_by_day: DayGrid) -> InverterRecord:
    """Multiply the power by a factor for each UTC day."""
    channels = dict(record.readings.channels)
    channels[Channel.AC_POWER] = channels[Channel.AC_POWER] * gain_by_day[:, None]
    return replace(record, readings=Readings(record.readings.days, channels))
