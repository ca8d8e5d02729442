"""Finds the folder that is named after a site, and whether the file itself names another site.

A folder may have a site's name by accident, as /home has that of a site called Home.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path, PurePosixPath

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.name_index import FleetIndex, is_short_name
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.vocabulary import header_words, meanings_of, phrases
from pvfleet.model.fleet import RegisteredSite

_ENDINGS = (".gz", ".zip", ".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".parquet", ".pq")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
#: Chosen: enough for site/inverter/year/month/file. Folders further up are unrelated to the fleet.
_FOLDERS_SEARCHED = 4
#: Where Linux and macOS keep their users' folders.
_USERS_FOLDERS = (Path("/home"), Path("/Users"))
#: Chosen: a number of more digits is a serial number, and not a place in a row of inverters.
_LONGEST_COUNT_DIGITS = 5


@dataclass(frozen=True)
class SiteFolder:
    """A folder above a file that has the name of a site, or of one of its inverters."""

    name: str
    site: RegisteredSite
    #: Whether only folders of dates and of the site's inverters lie between it and the file.
    is_near: bool

    def conflict(self, what: str, other: str) -> InputError:
        return InputError(
            f"its folder is site {self.site.name!r}, but {what} {other!r}. Move or rename it, or "
            "say whose it is with --site."
        )

    def overruled_note(self, what: str) -> str:
        return f"The site is taken from the file's {what}, and not from the folder {self.name!r}."


@dataclass(frozen=True)
class Rival:
    """Another site than the folder's, which a text names by itself or by one of its inverters."""

    site: RegisteredSite
    name: str
    #: Whether the text says nothing else, but for numbers and plain words.
    is_certain: bool


def path_names(file: InputFile) -> list[str]:
    """Return the file's name without its endings, then its folders from the nearest."""
    path = file.path.absolute()
    # These lie above nearly every file, and so say nothing of one, unless they directly hold it.
    home = Path(os.environ.get("HOME", "/"))
    unrelated = {*_USERS_FOLDERS, home, *home.parents} - {path.parent}
    parts = [*PurePosixPath(file.member or "").parts[::-1], path.name]
    parts += [folder.name for folder in path.parents[:-1] if folder not in unrelated]
    return [_without_endings(part) for part in parts[: _FOLDERS_SEARCHED + 1]]


def _without_endings(name: str) -> str:
    while name.lower().endswith(_ENDINGS + _WORKBOOK_ENDINGS):
        name = name.rpartition(".")[0]
    return name


def site_folder(
    fleet: FleetIndex, name: str, site: RegisteredSite, between: Sequence[str]
) -> SiteFolder:
    """Describe the folder `name`. `between` are the folders from the file up to it."""
    inverters = fleet.inverters(site)
    is_near = all(inverters.named(each) or not any(map(str.isalpha, each)) for each in between)
    return SiteFolder(name, site, is_near)


def rivals_in(fleet: FleetIndex, text: str, folder: SiteFolder) -> list[Rival]:
    """Find the other sites that a text names, apart from its mention of this site's inverters."""
    sites, inverters = fleet.sites.mentioned(text), fleet.inverters(None).mentioned(text)
    own = fleet.inverters(folder.site).mentioned(text)
    rivals = []
    # "Barn roof" is this site's inverter, and not the site Barn. "Barn INV1" is that site's.
    is_longer = len(sites.other_words) < len(own.other_words) + (not folder.is_near)
    is_beside = bool(fleet.sites.mentioned(" ".join(own.other_words)).matches)
    if folder.site not in sites.matches and (is_longer or is_beside):
        for site in sites.matches:
            rest = fleet.inverters(site).mentioned(" ".join(sites.other_words)).other_words
            is_certain = _say_nothing(rest) and (is_beside or not own.matches)
            if not is_short_name(site.name):
                rivals.append(Rival(site, site.name, is_certain))
    is_site_longer = folder.site in sites.matches and len(sites.other_words) <= len(
        inverters.other_words
    )
    if not is_site_longer and all(owner.site is not folder.site for owner in inverters.matches):
        for owner in inverters.matches:
            name = owner.inverter.name if owner.inverter else ""
            is_certain = _is_distinctive(name) and _say_nothing(inverters.other_words)
            if _is_distinctive(name) or not (folder.is_near or is_short_name(name)):
                rivals.append(Rival(owner.site, str(owner), is_certain))
    return rivals


def _say_nothing(words: Sequence[str]) -> bool:
    """Whether these are only numbers and plain words, such as "export" or "power"."""
    return all(phrase.meanings or phrase.text.isdigit() for phrase in phrases(words))


def _is_distinctive(name: str) -> bool:
    """Whether the name is more than INV2, A or Power, which any site's files may hold."""
    unknown = (phrase.text for phrase in phrases(header_words(name)) if not phrase.meanings)
    return any(len(word) > (_LONGEST_COUNT_DIGITS if word.isdigit() else 1) for word in unknown)


def rivals_in_contents(
    fleet: FleetIndex, header: Header, name_cells: Sequence[str], folder: SiteFolder
) -> list[Rival]:
    """Find the other sites that a file's contents name, unless they also name the folder's."""
    texts = [*_naming_texts(header), *name_cells]
    rivals = []
    for text in texts:
        found = rivals_in(fleet, text, folder)
        if not found and _names_site(fleet, text, folder.site):
            return []
        rivals += found
    return list({rival.site.key: rival for rival in rivals[::-1]}.values())


def _names_site(fleet: FleetIndex, text: str, site: RegisteredSite) -> bool:
    inverters = fleet.inverters(site).mentioned(text).matches
    is_distinctive = any(
        each.inverter and _is_distinctive(each.inverter.name) for each in inverters
    )
    return is_distinctive or site in fleet.sites.mentioned(text).matches


def _naming_texts(header: Header) -> Iterator[str]:
    """Yield the titles and headers that can name an owner, as "Facing: south" cannot."""
    for row in header.titles[:20]:
        cells = [part for cell in row.cells[:10] for part in cell.split(":") if part.strip()]
        yield from filter(_has_unknown_word, cells[:1])
        for label, cell in pairwise(cells):
            if meanings_of(label) & {"site", "inverter"}:
                yield cell.strip()
    for name in header.names:
        quantity = classify_header(terms_of(name)).quantity
        if (quantity is None or quantity.is_output) and _has_unknown_word(name):
            yield name


def _has_unknown_word(text: str) -> bool:
    """Whether it is more than plain words, which "Home consumption" is not, whatever the sites."""
    return not all(phrase.meanings for phrase in phrases(header_words(text[:300])))
