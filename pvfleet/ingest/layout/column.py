"""A column of a table, with what its header says that it holds."""

import re
from dataclasses import dataclass, field
from enum import IntEnum

from pvfleet.ingest.layout.header_rules import Terms
from pvfleet.ingest.mapping import ColumnMapping
from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.model.fleet import RegisteredInverter

_BARE_NUMBER = re.compile(r"X?\.?\d{1,3}")


class Rank(IntEnum):
    """How surely a header names its quantity. Among columns for one thing, the highest wins."""

    HINTED = 1
    NAMED = 2
    EXACT = 3
    STATED = 4


@dataclass(frozen=True, kw_only=True)
class Column:
    """What one column holds, and `why` it is thought to, in words for the user."""

    index: int
    header: str
    why: str
    #: None for a column that is not used.
    quantity: Quantity | None = None
    unit: str | None = None
    #: What gave the unit, as in "from the header".
    unit_source: str = "the header"
    rank: Rank = Rank.NAMED
    #: The registered inverter that the header names.
    inverter: RegisteredInverter | None = None
    #: Whether the header fits several inverters.
    is_ambiguous: bool = False
    #: The header's words that name neither quantity nor unit, and so tell devices apart.
    device_label: str = ""
    #: A standard column, whose unit is the standard one unless the values cannot be in it.
    is_standard: bool = False
    #: Whether it could be either, as "Production" with no unit could.
    is_power_or_energy: bool = False
    #: Whether it is one of an inverter's inputs, which add up.
    is_part: bool = False
    #: Whether it comes from a stacked table, where each quantity has timestamps of its own.
    has_own_rows: bool = False
    terms: Terms = field(default_factory=Terms)
    stated: ColumnMapping = field(default_factory=ColumnMapping)

    @property
    def is_output(self) -> bool:
        return self.quantity is not None and self.quantity.is_output

    @property
    def is_daylight(self) -> bool:
        """Whether it holds output or irradiance, and so must follow the sun."""
        return self.quantity is not None and (self.is_output or self.quantity.is_irradiance)

    @property
    def adds_up(self) -> bool:
        """Whether it is summed with the others of its device that add up."""
        return self.rank is Rank.STATED or self.is_part or "phase" in self.terms.meanings

    @property
    def is_instant(self) -> bool:
        """Whether its header says that it is sampled, and no mean over an interval."""
        return any(word.startswith("instant") for word in self.terms.words)

    @property
    def is_headed_as_import(self) -> bool:
        """Whether only its values can show it to be output, as from a meter that is wired so."""
        return self.is_output and self.rank is not Rank.STATED and "import" in self.terms.meanings

    @property
    def is_amount(self) -> bool:
        if self.quantity is None or self.unit is None:
            return self.quantity is Quantity.AC_ENERGY
        return UNITS[self.quantity][self.unit].is_amount

    @property
    def is_specific(self) -> bool:
        """Whether it is a yield for each kW of capacity."""
        return "specific" in self.terms.meanings

    @property
    def may_be_counter(self) -> bool:
        return self.is_amount or self.is_power_or_energy

    @property
    def is_bare_number(self) -> bool:
        return _BARE_NUMBER.fullmatch(self.header) is not None

    @property
    def is_unit_stated(self) -> bool:
        """Whether a person stated the unit for this very file, so that it is not doubted."""
        return self.stated.unit is not None and not self.stated.is_saved

    @property
    def named_counter(self) -> bool:
        return "counter" in self.terms.meanings
