"""Matches the rows of a long file to sites and inverters, by the columns that name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pvfleet.ingest.layout.header import Header, edge_columns
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.matching.files import only_match
from pvfleet.ingest.name_index import FleetIndex, NameIndex, SiteOrInverter
from pvfleet.ingest.names import plain_name
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.vocabulary import header_words, phrases
from pvfleet.model.fleet import RegisteredSite

# Chosen: five digits in a row, or one long word with a digit, as makers' serial numbers have.
_SERIAL_NUMBER = re.compile(r".*\d{5}.*|(?=.*\d)[^\W_]{12,}")


@dataclass(frozen=True)
class NameColumns:
    """The indices of the columns that name each row's site and inverter, where there are such."""

    site: int | None = None
    inverter: int | None = None

    @property
    def indices(self) -> list[int]:
        return [index for index in (self.site, self.inverter) if index is not None]

    def site_and_inverter(self, cells: Sequence[str]) -> tuple[str, str]:
        """Pick the two names from a row's cells, which start with those of `indices`."""
        site = "" if self.site is None else cells[0]
        inverter = "" if self.inverter is None else cells[len(self.indices) - 1]
        return site.strip(), inverter.strip()


def find_name_columns(
    fleet: FleetIndex, header: Header, mapping: FileMapping, site: RegisteredSite | None
) -> NameColumns:
    found: dict[str, int | None] = {}
    for role, stated in (("site", mapping.site_column), ("inverter", mapping.inverter_column)):
        if stated is not None:
            found[role] = header.index_of(stated) if stated else None
            continue
        scores = {
            index: _score(fleet, header, index, role, site)
            for index in edge_columns(len(header.names))
            if index not in found.values() and header.names[index] not in mapping.columns
        }
        best = max(scores, key=scores.__getitem__, default=None)
        found[role] = best if best is not None and scores[best] else None
    return NameColumns(**found)


def _score(
    fleet: FleetIndex, header: Header, index: int, role: str, site: RegisteredSite | None
) -> int:
    """Score a column as one of names: 2 for holding registered ones, plus 1 for its header."""
    words = list(phrases(header_words(header.names[index][:200])))
    roles = {meaning for word in words for meaning in word.meanings} - {"filler"}
    is_headed = roles == {role} and all(word.meanings for word in words)
    cells = list(dict.fromkeys(header.cells(index)))[:20]
    if not is_headed and any(map(number_in, cells)):
        return 0
    if any("." in cell and number_in(cell) and len(cell) > 5 for cell in cells):
        return 0
    names = fleet.sites if role == "site" else fleet.inverters(site)
    if role == "site" and "inverter" in roles:
        return 0
    if is_headed:
        return 1 + 2 * any(names.mentioned(cell).matches for cell in cells)
    return 2 * any(names.named(cell) for cell in cells)


def owners_of_rows(
    fleet: FleetIndex, keys: Sequence[tuple[str, str]], owner: SiteOrInverter | None
) -> list[SiteOrInverter | None]:
    """Match each pair of site and inverter cells. Where only the site is known, give that."""
    one_site = len({plain_name(site) for site, _ in keys}) == 1
    one_inverter = len({plain_name(inverter) for _, inverter in keys}) == 1
    owners: list[SiteOrInverter | None] = []
    for site_name, name in keys:
        site = only_match(fleet.sites.named(site_name), site_name) if site_name else None
        if owner and site is None and one_site:
            site = owner.site
        if (site is None and site_name and not one_site) or (owner and site is not owner.site):
            owners.append(None)
            continue
        if site is None and _is_another_site(site_name, name):
            owners.append(None)
            continue
        inverters = fleet.inverters(site)
        found = only_match(_named_in_cell(inverters, name), name)
        if found and owner and owner.inverter and found.inverter is not owner.inverter:
            found = None
        elif not found and site and one_inverter and _is_no_name(fleet, site, name):
            # A serial number, the same all the way down, says no more than the file's name.
            # A plain word beside a registered site's name may well be a new inverter's.
            is_new = fleet.sites.named(site_name) and not any(map(str.isdigit, name))
            is_sole = name and not is_new and len(site.inverters) == 1
            sole = SiteOrInverter(site, site.inverters[0]) if is_sole else None
            found = owner if owner and owner.inverter else sole
        owners.append(found or (SiteOrInverter(site) if site else None))
    return owners


def guessed_owner(fleet: FleetIndex, names: tuple[str, str], owner: SiteOrInverter) -> str | None:
    """Return a note if rows went to `owner` although their site or inverter cell names no such."""
    site, inverter = names
    unknown = [site] if site and not fleet.sites.named(site) else []
    if inverter and owner.inverter and not _named_in_cell(fleet.inverters(owner.site), inverter):
        unknown.append(inverter)
    if not unknown:
        return None
    taken = owner if inverter in unknown else owner.site.name
    return (
        f"Its rows say {'/'.join(unknown)!r}, which is not registered, and were taken as {taken}."
    )


def _is_another_site(site: str, inverter: str) -> bool:
    """Whether an unregistered site cell rules out the inverters of the registered sites.

    A number is only a portal's ID, and a serial number is unique. But many sites have an INV1.
    """
    return any(map(str.isalpha, site)) and not _SERIAL_NUMBER.fullmatch(inverter)


def _is_no_name(fleet: FleetIndex, site: RegisteredSite, cell: str) -> bool:
    """Whether the cell is neither another site's inverter nor named like those of this one."""
    is_elsewhere = not cell.isdigit() and fleet.inverters(None).named(cell)
    return not is_elsewhere and not fleet.inverters(site).has_sibling_of(cell)


def _named_in_cell(inverters: NameIndex[SiteOrInverter], cell: str) -> list[SiteOrInverter]:
    """Match the whole cell, the end of a path such as Logger-1/INV-1, or a bare number."""
    if not cell:
        return []
    numbers = (cell, cell.lstrip("0")) if cell.isdigit() else ()
    numbered = [f"{word} {number}" for number in numbers for word in ("inverter", "inv")]
    spellings = [cell, cell.rpartition("/")[2], *numbered]
    return next(filter(None, map(inverters.named, spellings)), [])
