"""The metadata of an inverter and its array: location, capacity and orientation, but no names."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pvfleet.errors import InputError

#: Inclusive limits. Those of angles are geometric; the others are chosen to admit any real plant.
RANGES = {
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 180.0),
    "dc_capacity_kw": (0.01, 5e6),
    "ac_capacity_kw": (0.01, 5e6),
    "tilt": (0.0, 90.0),
    "azimuth": (0.0, 360.0),
    "temp_coefficient_pct": (-1.0, 0.0),
}
#: The commercial terms that a sheet may give, with limits chosen to admit any contract or currency.
TERM_RANGES = {
    "price_per_kwh": (0.0, 100_000.0),
    "warranty_first_year_pct": (0.0, 20.0),
    "warranty_annual_pct": (0.0, 5.0),
}


class Tracking(StrEnum):
    """How an array is mounted: at a fixed angle, or following the sun about one axis or two."""

    FIXED = "fixed"
    SINGLE_AXIS = "single_axis"
    DUAL_AXIS = "dual_axis"


class _Unstated(str):
    """The default time zone. It equals "UTC", but can be told from a UTC that was asked for."""


@dataclass(frozen=True, kw_only=True)
class System:
    """The location, capacity and orientation of one inverter's array. None means unknown.

    `timezone` is an IANA name. It sets the local days and months, applies to timestamps without an
    offset. If it is not given, `analyze` takes the position's zone, or UTC without a position.
    Angles are in degrees: `latitude` north, `longitude` east, `tilt` from horizontal and `azimuth`
    clockwise from north. For a single-axis tracker, the last two describe its axis, by default
    level and north to south. `tracking` may be given as text.

    `dc_capacity_kw` is the array's rated power, estimated from the readings if unknown;
    `ac_capacity_kw` is the inverter's. `temp_coefficient_pct` is the change of power in % per °C;
    if unknown, the analysis setting of that name applies (-0.4 by default). `commissioned_on` is
    where `month_age` and the warranty count from. `warranty_first_year_pct` is the loss in % that
    the warranty allows in year one, and `warranty_annual_pct` in each later year; if unknown, the
    settings of those names apply (2 and 0.55 by default).

    Raises InputError for a value outside `pvfleet.system.RANGES` or `TERM_RANGES`, an unknown time
    zone or kind of tracking, or only one of latitude and longitude.
    """

    timezone: str = _Unstated("UTC")
    latitude: float | None = None
    longitude: float | None = None
    dc_capacity_kw: float | None = None
    ac_capacity_kw: float | None = None
    tilt: float | None = None
    azimuth: float | None = None
    tracking: Tracking = Tracking.FIXED
    temp_coefficient_pct: float | None = None
    commissioned_on: date | None = None
    warranty_first_year_pct: float | None = None
    warranty_annual_pct: float | None = None

    def __post_init__(self) -> None:
        time_zone(self.timezone)
        for name, (low, high) in (RANGES | TERM_RANGES).items():
            value = getattr(self, name, None)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} is {value:g}, but must be from {low:g} to {high:g}.")
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("Give both latitude and longitude, or neither.")
        if self.tracking not in list(Tracking):
            raise InputError(f"tracking is {self.tracking!r}. Use one of {', '.join(Tracking)}.")
        object.__setattr__(self, "tracking", Tracking(self.tracking))


def states_timezone(system: System) -> bool:
    """Tell whether the system was given a time zone, or has UTC only by default."""
    return not isinstance(system.timezone, _Unstated)


def time_zone(name: str) -> ZoneInfo:
    """Return the time zone with this IANA name, such as "Europe/Berlin", or raise InputError."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Use an IANA name such as Europe/Berlin or UTC."
        ) from None
