"""Decides which columns of a sheet name each row's site and inverter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.ingest.metadata.columns import SheetColumn
from pvfleet.ingest.names import name_identity, plain_name
from pvfleet.ingest.tables.delimited import Row
from pvfleet.ingest.vocabulary import system_names


@dataclass(frozen=True)
class RowNames:
    """The columns of the two names. They may be one, in a sheet with a row a system."""

    #: A column's index, or the name that a mapping gives every row.
    site: int | str
    inverter: int
    note: str | None = None

    @property
    def indices(self) -> set[int]:
        return {self.inverter} if isinstance(self.site, str) else {self.site, self.inverter}

    def of(self, cells: Mapping[int, str]) -> tuple[str, str]:
        """Return a row's site and inverter. Raises InputError if either is blank."""
        site = self.site if isinstance(self.site, str) else cells[self.site]
        if not (site and cells[self.inverter]):
            blank = "inverter" if site else "site"
            raise InputError(f"{blank} is blank. Every row needs a site and an inverter.")
        return site, cells[self.inverter]


def naming_columns(columns: Mapping[int, SheetColumn]) -> list[int]:
    """Return the columns of site and inverter, or else all that could name a system."""
    own = [n for name in ("site", "inverter") for n, c in columns.items() if c.field == name]
    systems = [n for n, c in columns.items() if c.names_system and n not in own]
    systems.sort(key=lambda index: system_names().index(plain_name(columns[index].header)))
    return own if len(own) == 2 else own + systems


def find_row_names(
    columns: Mapping[int, SheetColumn], rows: Sequence[Row], stated_site: str | None
) -> RowNames:
    """Find the names' columns. Without both, each row is a system with one inverter."""
    fields = {column.field: index for index, column in columns.items()}
    if "inverter" in fields and (stated_site or "site" in fields):
        return RowNames(fields.get("site", stated_site or ""), fields["inverter"])
    candidates = naming_columns(columns)
    distinct = len({row.cells for row in rows})
    # A name that is blank or repeated, as "Home" may be, gives way to an ID.
    unique = [
        index
        for index in candidates
        if len({name_identity(row.cell(index)) for row in rows} - {""}) == distinct
    ] or candidates[:1]
    site: int | str = fields.get("site", stated_site or unique[0])
    inverter = fields.get("inverter", next((n for n in unique if n != site), unique[0]))
    site_text = repr(site) if isinstance(site, str) else f"column {columns[site].header!r}"
    note = (
        f"Each row is taken as a system with one inverter. Its site is named by {site_text}, and "
        f"its inverter by column {columns[inverter].header!r}."
    )
    return RowNames(site, inverter, note)
