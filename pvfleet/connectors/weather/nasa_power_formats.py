"""Read the formats that NASA POWER answers in: JSON, which pvfleet asks for, CSV and SAM."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.connectors.weather.errors import WeatherError

_END_OF_HEADER = "-END HEADER-"
# The format of the System Advisor Model fixes its columns' names and units.
_SAM_COLUMNS = {
    "ghi": ("ALLSKY_SFC_SW_DWN", "W/m^2"),
    "tdry": ("T2M", "C"),
    "wspd": ("WS10M", "m/s"),
}


@dataclass(frozen=True)
class NasaColumn:
    """One parameter of a reply. None stands for a null and for the reply's fill value."""

    unit: str | None
    stamps: NDArray[np.datetime64]
    values: Sequence[float | None]
    hours_ahead_of_utc: int = 0


def read(body: bytes) -> dict[str, NasaColumn]:
    """Read a reply's columns, by parameter. Raises WeatherError if its hours are unclear."""
    text = body.decode()
    if text.startswith("Source,"):
        return _read_sam(text.splitlines())
    return _read_csv(text) if _END_OF_HEADER in text else _read_json(text)


def _read_json(text: str) -> dict[str, NasaColumn]:
    reply = json.loads(text)
    _check_utc(reply["header"]["time_standard"] == "UTC")
    return {
        name: NasaColumn(
            reply["parameters"].get(name, {}).get("units"),
            _stamps(values),
            _without(reply["header"]["fill_value"], values.values()),
        )
        for name, values in reply["properties"]["parameter"].items()
    }


def _read_csv(text: str) -> dict[str, NasaColumn]:
    header, _, table = text.partition(_END_OF_HEADER)
    _check_utc(" in UTC" in header)
    [fill_value] = re.findall(r"missing.*: (\S+)", header)
    rows = list(csv.DictReader(table.split()))
    stamps = _stamps(_stamp_text(row, ("YEAR", "MO", "DY", "HR")) for row in rows)
    return {
        name: NasaColumn(unit, stamps, _without(float(fill_value), (float(r[name]) for r in rows)))
        for name, unit in re.findall(r"^([A-Z0-9_]+) .*\((.*)\)\s*$", header, re.MULTILINE)
    }


def _read_sam(lines: list[str]) -> dict[str, NasaColumn]:
    [site] = csv.DictReader(lines[:2])
    rows = list(csv.DictReader(lines[2:]))
    stamps = _stamps(_stamp_text(row, ("year", "month", "day", "hour")) for row in rows)
    offset = round(float(site["Time Zone"]))
    return {
        name: NasaColumn(unit, stamps, [float(row[heading]) for row in rows], offset)
        for heading, (name, unit) in _SAM_COLUMNS.items()
    }


def _check_utc(is_utc: bool) -> None:
    if not is_utc:
        raise WeatherError("sent its hours in another time than UTC")


def _stamp_text(row: dict[str, str], parts: Sequence[str]) -> str:
    return "".join(row[part].zfill(2) for part in parts if part in row)


def _stamps(texts: Iterable[str]) -> NDArray[np.datetime64]:
    """Read stamps of the form YYYYMMDDHH."""
    stamps = list(texts)
    if any(len(stamp) == len("YYYYMMDD") for stamp in stamps):
        raise WeatherError("sent a value a day. PVFLEET_NASA_POWER_URL must name the hourly API")
    return np.array([f"{s[:4]}-{s[4:6]}-{s[6:8]}T{s[8:]}" for s in stamps], "datetime64[h]")


def _without(fill_value: float, values: Iterable[float | None]) -> list[float | None]:
    return [None if value == fill_value else value for value in values]
