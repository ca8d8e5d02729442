"""Read published plants from a folder that has `metadata.csv` and `readings/`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvfleet.analysis.site import InverterRecord
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.model.channels import Channel
from pvfleet.model.readings import DayGrid, Readings
from pvfleet.system import System


def read_records(
    folder: Path, timezone: str | None = None, only: str | None = None
) -> Iterator[InverterRecord]:
    """Read each inverter from the file of its name. A `timezone` replaces the sheet's."""
    for row in read_sheet(folder / "metadata.csv").rows:
        if only not in (None, row.inverter):
            continue
        facts: dict[str, Any] = dict(row.facts)
        system = System(**facts)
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
