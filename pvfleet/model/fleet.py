"""The registered sites and inverters, as ingest needs them to match files and columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from pvfleet.system import System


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


@dataclass(frozen=True)
class EquipmentChange:
    on: date
    dc_capacity_kw: float | None = None
    ac_capacity_kw: float | None = None
