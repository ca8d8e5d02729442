"""Decides which columns of a sheet name each row's site and inverter."""

from collections.abc import Mapping
from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.ingest.metadata.columns import SheetColumn
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.vocabulary import system_names


@dataclass(frozen=True)
class RowNames:
    """The columns of the two names. They may be one, in a sheet with a row a system."""

    #: A column's index, or the name that a mapping gives every row.
    site: int | str
    inverter: int
    #: Set only for a sheet with a row a system.
    note: str | None = None

    @property
    def indices(self) -> set[int]:
        return {self.inverter} if isinstance(self.site, str) else {self.site, self.inverter}

    def of(self, cells: Mapping[int, str]) -> tuple[str, str]:
        """Return a row's site and inverter. Raises InputError if either is blank."""
        site = self.site if isinstance(self.site, str) else cells[self.site]
        inverter = cells[self.inverter] or (site if self.note else "")
        if not (site and inverter):
            blank = "inverter" if site else "site"
            raise InputError(f"{blank} is blank. Every row needs a site and an inverter.")
        return site, inverter


def naming_columns(columns: Mapping[int, SheetColumn]) -> list[int]:
    """Return the columns of site and inverter, or else all that could name a system."""
    own = [n for name in ("site", "inverter") for n, c in columns.items() if c.field == name]
    systems = [n for n, c in columns.items() if c.names_system and n not in own]
    systems.sort(key=lambda index: system_names().index(plain_name(columns[index].header)))
    return own if len(own) == 2 else own + systems


def find_row_names(columns: Mapping[int, SheetColumn], stated_site: str | None) -> RowNames:
    """Find the names' columns. Without both, each row is a system with one inverter."""
    fields = {column.field: index for index, column in columns.items()}
    if "inverter" in fields and (stated_site or "site" in fields):
        return RowNames(fields.get("site", stated_site or ""), fields["inverter"])
    # The headers alone decide, so that a longer list gives its systems the same names again.
    candidates = naming_columns(columns)
    others = [index for index in candidates if index != fields.get("inverter")] or candidates
    site: int | str = fields.get("site", stated_site or others[0])
    inverter = fields.get("inverter", next((n for n in candidates if n != site), candidates[0]))
    site_text = repr(site) if isinstance(site, str) else f"column {columns[site].header!r}"
    note = (
        f"Each row is taken as a system with one inverter. Its site is named by {site_text}, and "
        f"its inverter by column {columns[inverter].header!r}."
    )
    return RowNames(site, inverter, note)
