"""What is known of an inverter and its array, apart from names."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pvfleet.errors import InputError

#: The least and greatest value that a real system has.
RANGES = {
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 180.0),
    "dc_capacity_kw": (0.01, 5e6),
    "ac_capacity_kw": (0.01, 5e6),
    "tilt": (0.0, 90.0),
    "azimuth": (0.0, 360.0),
    "temp_coefficient_pct": (-1.0, 0.0),
}


class Tracking(StrEnum):
    FIXED = "fixed"
    SINGLE_AXIS = "single_axis"
    DUAL_AXIS = "dual_axis"


@dataclass(frozen=True, kw_only=True)
class System:
    """One inverter's place, size and geometry. None means unknown.

    Angles are in degrees, azimuth clockwise from north. For a single-axis tracker, tilt and
    azimuth are those of its axis. The temperature coefficient is in % of power per °C.
    """

    timezone: str = "UTC"
    latitude: float | None = None
    longitude: float | None = None
    dc_capacity_kw: float | None = None
    ac_capacity_kw: float | None = None
    tilt: float | None = None
    azimuth: float | None = None
    tracking: Tracking = Tracking.FIXED
    temp_coefficient_pct: float | None = None
    commissioned_on: date | None = None

    def __post_init__(self) -> None:
        time_zone(self.timezone)
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} is {value:g}, but must be from {low:g} to {high:g}.")
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("Give both latitude and longitude, or neither.")
        if self.tracking not in list(Tracking):
            raise InputError(f"tracking is {self.tracking!r}. Use one of {', '.join(Tracking)}.")
        object.__setattr__(self, "tracking", Tracking(self.tracking))


def time_zone(name: str) -> ZoneInfo:
    """The IANA time zone of this name."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Use an IANA name such as Europe/Berlin or UTC."
        ) from None
