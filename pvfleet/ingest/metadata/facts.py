"""Parses and checks the cells of a metadata sheet."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from zoneinfo import available_timezones

from pvfleet.errors import InputError
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.timestamps.date_text import ANY_ORDER, parse_timestamp_text
from pvfleet.ingest.timestamps.parse import TimestampKind, kind_of_number
from pvfleet.ingest.vocabulary import LANGUAGES, data
from pvfleet.system import RANGES, Tracking, time_zone

#: kW in each unit of capacity, by its plain spellings.
CAPACITY_UNITS = {
    f"{prefix}w{suffix}": scale
    for prefix, scale in (("", 1e-3), ("k", 1.0), ("m", 1e3))
    for suffix in ("", "p", "c", "dc", "ac")
} | {"watts": 1e-3, "watt": 1e-3, "kilowatts": 1.0, "megawatts": 1e3}
CLIMATE_ZONES = (
    *("Af", "Am", "As", "Aw", "BSh", "BSk", "BWh", "BWk", "EF", "ET"),
    *(f"C{rain}{heat}" for rain in "fsw" for heat in "abc"),
    *(f"D{rain}{heat}" for rain in "fsw" for heat in "abcd"),
)
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_COMPASS_WORDS = (
    "north",
    "northeast",
    "east",
    "southeast",
    "south",
    "southwest",
    "west",
    "northwest",
)
_POSITION = re.compile(
    r"(?P<degrees>\d+(?:[.,]\d+)?)\s*[°º]?\s*(?:(?P<minutes>\d+(?:[.,]\d+)?)\s*['’\u2032]\s*)?"
    r"(?:(?P<seconds>\d+(?:[.,]\d+)?)\s*(?:[\"″]|'')\s*)?(?P<side>[NSEW])"
)
_SUFFIXES = {"", "°", "o", "deg"}
POSITION = ("latitude", "longitude")
_POSITION_COLUMNS = ("coordinates", "lat_lon", "lat_long", "gps", "geom", "the_geom", "geometry")


class OddCellError(InputError):
    """A cell that cannot be used, but whose absence misleads nobody."""


@dataclass(frozen=True)
class Conventions:
    """How one sheet writes its numbers and dates."""

    decimal: str
    date_order: str | None
    #: "north" or "south", or None if angles could count from either.
    azimuth_from: str | None = "north"
    #: More cells that mean "no value".
    missing: Collection[str] = ()


def parse_fact(field: str, cell: str, conventions: Conventions, scale: float) -> object:
    """Parse a cell of a `System` field or the climate zone. `scale` is kW per the header's unit.

    Raises OddCellError if the cell can be left out. Raises InputError for an impossible position, a
    capacity in W or a misspelt time zone, which put the rest of the column in doubt too.
    """
    if field in RANGES:
        value = _number(field, cell, conventions.decimal, scale)
        if field == "azimuth" and number_in(cell):
            value = _from_north(cell, value, conventions.azimuth_from)
        return _in_range(field, cell, value)
    if field == "timezone":
        return _time_zone(cell)
    if field == "commissioned_on":
        return _date(cell, conventions.date_order)
    choices = _tracking_words() if field == "tracking" else {z.lower(): z for z in CLIMATE_ZONES}
    if plain_name(cell) not in choices:
        expected = (
            ", ".join(Tracking) if field == "tracking" else "the Köppen-Geiger zones, like Cfb"
        )
        raise OddCellError(f"{field} is {cell!r}. Use one of {expected}.")
    return choices[plain_name(cell)]


def position_in(texts: Mapping[str, str]) -> dict[str, object]:
    """Return the position in a column such as `coordinates`: "52.5, 13.4", or a GIS point."""
    for cell in (texts[name] for name in _POSITION_COLUMNS if name in texts):
        degrees = [float(number) for number in re.findall(r"-?\d{1,3}\.\d+", cell)]
        if len(degrees) == 2 and not re.search(r"[°'\d] ?[NSEW]\b", cell):
            latitude, longitude = degrees[::-1] if "point" in cell.lower() else degrees
            if abs(latitude) <= 90 and abs(longitude) <= 180:
                return {"latitude": latitude, "longitude": longitude}
    return {}


def _number(field: str, cell: str, decimal: str, scale: float) -> float:
    if field in ("latitude", "longitude") and (position := _POSITION.fullmatch(cell)):
        if position["side"] not in ("NS" if field == "latitude" else "EW"):
            raise InputError(f"{field} is {cell!r}. Check whether the two columns are swapped.")
        parts = [float((part or "0").replace(",", ".")) for part in position.groups()[:3]]
        return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (
            -1 if position["side"] in "SW" else 1
        )
    for points in (_COMPASS, _COMPASS_WORDS):
        if field == "azimuth" and plain_name(cell) in points:
            return 45.0 * points.index(plain_name(cell))
    number = number_in(cell)
    is_capacity = field.endswith("_kw")
    value = None
    if number:
        # Only a capacity runs into thousands, so elsewhere any mark is the decimal one.
        value = number.value(decimal if is_capacity else "," if "," in number.digits else ".")
        if is_capacity and number.suffix:
            scale = CAPACITY_UNITS.get(number.suffix.lower(), 0)
        elif number.suffix not in _SUFFIXES and not (
            field.endswith("pct") and "%" in number.suffix
        ):
            scale = 0
    if value is None or not scale:
        raise OddCellError(f"{field} is {cell!r}, which is not a number written like the others.")
    return value if scale == 1 else round(value * scale, 9)


def _from_north(cell: str, angle: float, origin: str | None) -> float:
    if origin is None:
        raise OddCellError(
            f"azimuth is {cell!r}, in a column with negative angles, but must count clockwise from "
            'north. If 0 is south, set azimuth_from = "south" in a mapping file.'
        )
    return (angle + 180) % 360 if origin == "south" and abs(angle) <= 360 else angle


def _in_range(field: str, cell: str, value: float) -> float:
    low, high = RANGES[field]
    if field == "temp_coefficient_pct" and -0.02 < value < 0:
        raise OddCellError(f"{field} is {cell}, a fraction. Give it in % per °C, such as -0.4.")
    if not low <= value <= high:
        hint = {
            "azimuth": " It counts clockwise from north, so south is 180.",
            "dc_capacity_kw": " Give it in kW, not W.",
            "ac_capacity_kw": " Give it in kW, not W.",
        }.get(field, "")
        is_grave = field in POSITION or (field.endswith("_kw") and value > high)
        kind = InputError if is_grave else OddCellError
        raise kind(f"{field} is {cell!r}, but must be from {low:g} to {high:,.0f}.{hint}")
    return value


def _time_zone(cell: str) -> str:
    try:
        time_zone(cell)
    except InputError as error:
        spelled = {name.casefold(): name for name in available_timezones()}
        if name := spelled.get(cell.casefold().replace(" ", "_")):
            return name
        raise (InputError if "/" in cell else OddCellError)(str(error)) from None
    return cell


def _date(cell: str, order: str | None) -> date:
    day = None
    if re.fullmatch(r"(19|20)\d\d", cell):
        raise OddCellError(f"commissioned_on is {cell}. Add the month, such as {cell}-06.")
    if spelled := parse_timestamp_text(cell):
        day = spelled.date.days.get(ANY_ORDER, spelled.date.days.get(order or ""))
    elif kind_of_number(cell) is TimestampKind.SERIAL:
        return date(1899, 12, 30) + timedelta(days=int(float(cell.replace(",", "."))))
    if day is None or not 0 < day < 100 * 365:
        remedy = ", or set date_order in a mapping file" if spelled and day is None else ""
        raise OddCellError(
            f"commissioned_on is {cell!r}. Write it as a date such as 2021-03-04{remedy}."
        )
    return date(1970, 1, 1) + timedelta(days=day)


@cache
def _tracking_words() -> dict[str, object]:
    return {
        plain_name(word): Tracking(kind)
        for language in LANGUAGES
        for kind, words in data(language)["tracking"].items()
        for word in [kind, *words.split(",")]
    }
