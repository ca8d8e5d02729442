"""Reads a sheet's mapping: TOML that says which field each column fills, and how it is written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pvfleet.ingest.mapping import (
    FILE_SETTINGS,
    FileMapping,
    checked_settings,
    load_toml,
    one_of,
)

_SHARED = ("site", "encoding", "delimiter", "worksheet", "header_line", "decimal", "missing")
SHEET_SETTINGS = {
    **{name: FILE_SETTINGS[name] for name in (*_SHARED, "date_order")},
    "azimuth_from": one_of("north", "south"),
}
SHEET_COLUMN_SETTINGS = {"field": FILE_SETTINGS["site"], "unit": one_of("W", "kW", "MW")}


@dataclass(frozen=True)
class SheetMapping:
    """The settings for a sheet, as in docs/mappings.md."""

    #: Those that it shares with a file of readings.
    file: FileMapping = field(default_factory=FileMapping)
    azimuth_from: str | None = None
    #: By header, the `field` and `unit` that are stated.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def load_sheet_mapping(path: Path) -> SheetMapping:
    """Read a sheet's mapping. Raises InputError if it is unreadable or has a wrong setting."""
    return load_toml(path, parse_sheet_mapping)


def parse_sheet_mapping(toml: str) -> SheetMapping:
    settings, columns = checked_settings(toml, SHEET_SETTINGS, SHEET_COLUMN_SETTINGS)
    azimuth_from = settings.pop("azimuth_from", None)
    return SheetMapping(FileMapping(**settings), azimuth_from, columns)
