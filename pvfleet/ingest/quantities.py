"""The quantities that a column can hold, and their units."""

from dataclasses import dataclass
from enum import StrEnum

from pvfleet.model.channels import Channel


class Quantity(StrEnum):
    """The value is the quantity's name in a mapping."""

    AC_POWER = "ac_power"
    AC_ENERGY = "ac_energy"
    GHI = "ghi"
    POA = "poa"
    AMBIENT_TEMP = "ambient_temp"
    MODULE_TEMP = "module_temp"
    WIND_SPEED = "wind_speed"

    @property
    def channel(self) -> Channel:
        return Channel.AC_POWER if self.is_output else Channel[self.name]

    @property
    def is_output(self) -> bool:
        return self in (Quantity.AC_POWER, Quantity.AC_ENERGY)

    @property
    def is_irradiance(self) -> bool:
        return self in (Quantity.GHI, Quantity.POA)

    @property
    def is_temperature(self) -> bool:
        return self in (Quantity.AMBIENT_TEMP, Quantity.MODULE_TEMP)


@dataclass(frozen=True)
class Unit:
    """stored value = value × scale + offset, per hour if the unit measures an amount."""

    scale: float
    offset: float = 0.0
    #: An amount that builds up over an interval, such as kWh, and not a rate, such as kW.
    is_amount: bool = False


_IRRADIANCE = {
    "W/m2": Unit(1),
    "kW/m2": Unit(1e3),
    "Wh/m2": Unit(1, is_amount=True),
    "kWh/m2": Unit(1e3, is_amount=True),
    "J/m2": Unit(1 / 3600, is_amount=True),
    "kJ/m2": Unit(1e3 / 3600, is_amount=True),
    "MJ/m2": Unit(1e6 / 3600, is_amount=True),
    "J/cm2": Unit(1e4 / 3600, is_amount=True),
    "MJ/m2/h": Unit(1e6 / 3600),
}
_POWER = {"kW": Unit(1), "W": Unit(1e-3), "MW": Unit(1e3)}
_HOURS = {"h": 1, "min": 1 / 60, "s": 1 / 3600}
_TEMPERATURE = {"C": Unit(1), "F": Unit(5 / 9, -32 * 5 / 9), "K": Unit(1, -273.15)}

#: Each quantity's units by name. The first is that of the standard columns.
UNITS = {
    Quantity.AC_POWER: _POWER,
    Quantity.AC_ENERGY: {
        power + time: Unit(unit.scale * hours, is_amount=True)
        for time, hours in _HOURS.items()
        for power, unit in _POWER.items()
    },
    Quantity.GHI: _IRRADIANCE,
    Quantity.POA: _IRRADIANCE,
    Quantity.AMBIENT_TEMP: _TEMPERATURE,
    Quantity.MODULE_TEMP: _TEMPERATURE,
    Quantity.WIND_SPEED: {
        "m/s": Unit(1),
        "km/h": Unit(1 / 3.6),
        "mph": Unit(0.44704),
        "knots": Unit(1852 / 3600),
    },
}


def standard_unit(quantity: Quantity) -> str:
    return next(iter(UNITS[quantity]))


def usual_units(quantity: Quantity) -> dict[str, Unit]:
    """Return the units that output may be in without saying so. They are 1000 apart."""
    return dict(list(UNITS[quantity].items())[: len(_POWER)])


def output_factor(written: str, unit: str) -> float | None:
    """Return how many of `unit` make one of `written`, if both are of power, or both of energy."""
    written = written.replace("KW", "kW").replace("kw", "kW").replace("w", "W").replace("H", "h")
    for units in (UNITS[Quantity.AC_POWER], UNITS[Quantity.AC_ENERGY]):
        if written in units and unit in units:
            return units[written].scale / units[unit].scale
    return None
