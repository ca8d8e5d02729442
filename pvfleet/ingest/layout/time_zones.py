"""Finds the time zone that a file states: in its header, its titles or a column of its own."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo

from pvfleet.errors import InputError
from pvfleet.ingest.errors import in_column
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.timestamps.intervals import HOUR_S
from pvfleet.ingest.timestamps.parse import ZONE_HOURS, TimeFormat
from pvfleet.ingest.timestamps.to_utc import zone_names
from pvfleet.ingest.vocabulary import meanings_of, sheet_fields, title_pattern
from pvfleet.messages import format_list
from pvfleet.system import time_zone

_ZONE_IN_TITLE = re.compile(r"\W*(?i:time ?zone|zeitzone)\W+(UTC|\w+/[\w/+-]+)")
_ZONE_IN_HEADER = re.compile(r"\b[A-Z][a-z]{3,}/[A-Z][\w/-]+")
_OFFSET = r"(?:UTC|GMT) ?([-+]) ?(\d{1,2})(?::?(\d\d)|(\.\d+))?"
_OFFSET_IN_HEADER = re.compile(_OFFSET, re.IGNORECASE)
#: Not "time zone UTC+1", which portals also write above clocks that follow daylight saving.
_OFFSET_IN_TITLE = re.compile(rf"time (?:reference|standard)\W+{_OFFSET}", re.IGNORECASE)
_LONGITUDE = re.compile(r"longitude\s+(-?\d+(?:\.\d+)?)", re.IGNORECASE)
#: No zone has this many spellings, so more of a column's different cells need not be kept.
MOST_ZONE_CELLS = 10
_OFFSET_COLUMN_NAME = re.compile(r"(utc|gmt|tz|timezone)offset(h|hours)?")
#: Not 120 or -330, which count minutes, and with either sign.
_OFFSET_IN_CELL = re.compile(
    r"(?:UTC|GMT)? ?([-+]?)(\d{1,2})(?:(?::|(?<=\d\d))([0-5]\d)|([.,]\d+))?"
)
_WINDOWS_ZONE = re.compile(r"\(((?:UTC|GMT)[^)]*)\).*")


def stated_zone(header: Header, form: TimeFormat) -> tzinfo | None:
    """Return the zone that the time columns' headers, the titles or the vendor give, if any."""
    name = " ".join(header.names[index] for index in form.columns)
    titles = header.title_lines
    if offset := _OFFSET_IN_HEADER.search(name) or _OFFSET_IN_TITLE.search("\n".join(titles)):
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + float(offset[4] or 0)
        return _fixed_zone(hours if offset[1] == "+" else -hours)
    if "utc" in meanings_of(name) or any(map(title_pattern("utc").search, titles)):
        return time_zone("UTC")
    if (zone := _zone_by_vendor(header, "\n".join(titles))) is not None:
        return zone
    in_titles = [named[1] for title in titles if (named := _ZONE_IN_TITLE.fullmatch(title))]
    for zone_name in [*_ZONE_IN_HEADER.findall(name), *in_titles]:
        with suppress(InputError):
            return time_zone(zone_name)
    return time_zone(header.vendor.timezone) if header.vendor.timezone else None


def _zone_by_vendor(header: Header, titles: str) -> tzinfo | None:
    if header.vendor.is_solar_time and (longitude := _LONGITUDE.search(titles)):
        return _fixed_zone(round(float(longitude[1]) / 15))
    for above, row in zip(header.titles, header.titles[1:], strict=False):
        if (title := header.vendor.offset_title) and title in above.cells:
            value = row.cell(above.cells.index(title))
            if re.fullmatch(r"-?\d+(\.\d+)?", value):
                return _fixed_zone(float(value) / (HOUR_S if "seconds" in title else 1))
    return None


def _fixed_zone(hours: float) -> tzinfo:
    if abs(hours) > 14:
        raise InputError(f"the header puts its time {hours:g} hours from UTC. Use --timezone.")
    return timezone(timedelta(hours=hours))


def find_zone_column(header: Header) -> int | None:
    for index, name in enumerate(map(plain_name, header.names)):
        if sheet_fields().get(name) == "timezone" or _OFFSET_COLUMN_NAME.fullmatch(name):
            return index
    return None


def zone_of_cells(cells: Collection[str], column: str, site_zone: tzinfo) -> tzinfo:
    """Return the zone of one site's rows, from their distinct cells in the column of zones."""
    zones = {_zone_in_cell(cell, site_zone) for cell in cells}
    own = {timezone(timedelta(seconds=s)) for s in zone_names(site_zone).values()}
    # Portals write CET or UTC+1 all year beside clocks that follow daylight saving. The site's
    # zone reads both kinds, since a clock on standard time is noticed later.
    if zones <= {site_zone, *own}:
        return site_zone
    if len(zones) == 1 and (zone := zones.pop()):
        return zone
    raise in_column(
        column,
        f"it holds {format_list(sorted(cells))}, which is neither the site's time zone nor one "
        "other that pvfleet knows. Give the timestamps' zone with --timezone.",
    )


def _zone_in_cell(cell: str, site_zone: tzinfo) -> tzinfo | None:
    if bracketed := _WINDOWS_ZONE.fullmatch(cell):
        cell = bracketed[1]
    elif cell.upper() in ("UTC", "Z"):
        return time_zone("UTC")
    if (offset_s := _offset_s(cell, site_zone)) is not None:
        return timezone(timedelta(seconds=offset_s)) if abs(offset_s) <= 14 * HOUR_S else None
    with suppress(InputError):
        return time_zone(cell)
    return None


def _offset_s(cell: str, site_zone: tzinfo) -> float | None:
    if offset := _OFFSET_IN_CELL.fullmatch(cell):
        sign, hours, minutes, fraction = offset.groups(default="")
        size_h = float(hours + fraction.replace(",", ".")) + int(minutes or 0) / 60
        return size_h * (-HOUR_S if sign == "-" else HOUR_S)
    known = {name: hours * HOUR_S for name, hours in ZONE_HOURS.items()} | zone_names(site_zone)
    return known.get(cell.upper())
