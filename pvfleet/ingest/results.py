"""The values that the readers of files and sheets return."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.readings import Readings


@dataclass(frozen=True, kw_only=True)
class SheetRow:
    """One inverter of a metadata sheet."""

    line: int
    site: str
    inverter: str
    #: Checked values for `System`'s fields, and `climate_zone`. Blank cells are left out.
    facts: Mapping[str, object]
    #: `module_brand`, `module_model` and every extra column, as text. Blank cells are left out.
    attributes: Mapping[str, str]
    #: By field, why its cell was left out. Such a cell is no blank, and clears nothing.
    odd_cells: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SourceReadings:
    """A file's readings for one inverter, or for a site's weather."""

    site_key: str
    #: None for the site's weather.
    inverter_key: str | None
    readings: Readings
    #: The file's first and last slot, if only partly covered. They never replace a stored value.
    partial: Readings


@dataclass(frozen=True, kw_only=True)
class SourceTotals:
    """A file's daily or monthly energy totals for one inverter."""

    site_key: str
    inverter_key: str
    #: Every local day, or every month, from its first row to its last. Never empty.
    periods: NDArray[np.datetime64]
    #: NaN where the file is blank.
    energy_kwh: NDArray[np.float64]

    @property
    def has_values(self) -> bool:
        return not np.isnan(self.energy_kwh).all()


@dataclass(frozen=True, kw_only=True)
class BlankSpan:
    """The period in which a file has rows for one channel, so that no value there means a blank.

    A channel may have several, as when each inverter's rows repeat the site's weather.
    """

    site_key: str
    #: None for the site's weather.
    inverter_key: str | None
    channel: Channel
    #: The UTC slots that the rows wholly cover, counted from the start of 1970. Never empty.
    slots: range


@dataclass(frozen=True, kw_only=True)
class ColumnReading:
    """What one column was read as, and why."""

    header: str
    #: Such as "time", "ac_power" or "poa"; None for a column that is not used.
    quantity: str | None = None
    unit: str | None = None
    #: The inverter's name; None for time and the site's weather.
    inverter: str | None = None
    why: str


@dataclass(frozen=True, kw_only=True)
class FileReadings:
    """A whole file's readings, and how they were read."""

    sources: tuple[SourceReadings, ...]
    #: Includes columns and rows that are wholly blank, and so may name owners that `sources` lacks.
    blanks: tuple[BlankSpan, ...]
    #: A file gives either these or `sources`. Some may be wholly blank.
    totals: tuple[SourceTotals, ...]
    columns: tuple[ColumnReading, ...]
    rows: int
    #: What was guessed, repaired or set aside, in sentences.
    notes: tuple[str, ...]
    #: Columns of output, or names in a long file, that fit no registered inverter.
    unmatched: tuple[str, ...]
    #: Equal for files with the same header. A site's saved mappings are found by it.
    header_digest: str
    #: A TOML mapping that states all that was guessed.
    mapping_toml: str


@dataclass(frozen=True)
class InverterReadings:
    """One inverter's readings with its weather, or its totals, read without a fleet."""

    readings: Readings
    totals: EnergyTotals
    notes: tuple[str, ...]
