"""The registered sites and inverters, and the recorded changes of their equipment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from pvfleet.system import System


@dataclass(frozen=True)
class EquipmentChange:
    """Work on an array, such as an extension or a repair, in force from the local day `on`.

    None keeps the capacity that was in force before. The `System`'s hold until the first change.
    """

    on: date
    dc_capacity_kw: float | None = None
    ac_capacity_kw: float | None = None


@dataclass(frozen=True, kw_only=True)
class RegisteredInverter:
    key: str
    name: str
    system: System


@dataclass(frozen=True, kw_only=True)
class RegisteredSite:
    key: str
    name: str
    #: Only the time zone and position are set.
    location: System
    #: In order of registration, which is the order used to match columns by position.
    inverters: tuple[RegisteredInverter, ...]
    #: Saved mappings as TOML text, keyed by the digest of a file's header.
    mappings: Mapping[str, str] = field(default_factory=dict)
