"""Matches a file to a site or inverter: by the options, by its path, or by its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.matching.folders import SiteFolder, path_names, rivals_in, site_folder
from pvfleet.ingest.name_index import FleetIndex, SiteOrInverter
from pvfleet.ingest.names import find_inverter, find_site
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.numbers import number_in
from pvfleet.ingest.vocabulary import header_words, phrases
from pvfleet.messages import format_list
from pvfleet.model.fleet import RegisteredSite

_Named = TypeVar("_Named", RegisteredSite, SiteOrInverter)
NAME_THE_OWNER = (
    "Name the file or its folder after the site or inverter, or use --site or --inverter."
)


def owner_by_name(
    fleet: FleetIndex, site: str | None, inverter: str | None
) -> SiteOrInverter | None:
    """Find the site or inverter that the options name, if they name any."""
    if inverter is not None:
        return SiteOrInverter(*find_inverter(fleet.all_sites, inverter, site))
    return None if site is None else SiteOrInverter(find_site(fleet.all_sites, site))


@dataclass(frozen=True)
class NamedOwner:
    """Whose file this is by the options or its path, if they tell."""

    owner: SiteOrInverter | None
    #: Set if nothing but this folder tells the site, so that the file's contents may object.
    folder: SiteFolder | None = None
    notes: tuple[str, ...] = ()


def owner_by_path(fleet: FleetIndex, file: InputFile, site: RegisteredSite | None) -> NamedOwner:
    """Find the owner from the file's folders and name, within `site` if that is already known."""
    names = path_names(file)
    for depth, name in enumerate(names[1:] if site is None else (), 1):
        if named := only_match(fleet.sites.named(name), name):
            folder = site_folder(fleet, name, named, names[1:depth])
            return _owner_in_folder(fleet, names, depth, folder)
    owner = _owner_by_names(fleet, names, site)
    by_folder = None
    # A folder that is named after an inverter tells its site too.
    if site is None and owner and not _owner_by_names(fleet, names[:1], None):
        depth = next(n for n, name in enumerate(names) if fleet.inverters(owner.site).named(name))
        by_folder = site_folder(fleet, names[depth], owner.site, names[1:depth])
    return NamedOwner(owner, by_folder)


def _owner_in_folder(
    fleet: FleetIndex, names: Sequence[str], depth: int, folder: SiteFolder
) -> NamedOwner:
    """Find the owner under a site's folder at `depth`. Nearer names may overrule a distant one."""
    below = names[:depth]
    if rivals := [rival for name in below for rival in rivals_in(fleet, name, folder)]:
        is_certain = any(rival.is_certain for rival in rivals)
        if folder.is_near or not is_certain or len({rival.site.key for rival in rivals}) > 1:
            raise folder.conflict("its name is that of", rivals[0].name)
        owner = _owner_by_names(fleet, below, rivals[0].site)
        return NamedOwner(owner, notes=(folder.overruled_note("name"),))
    stem = names[0]
    is_confirmed = any(folder.site in fleet.sites.mentioned(name).matches for name in below)
    if not (is_confirmed or stem.isdigit() or fleet.inverters(folder.site).named(stem)):
        for elsewhere in fleet.inverters(None).named(stem):
            raise folder.conflict("its name is that of", str(elsewhere))
    return NamedOwner(_owner_by_names(fleet, names, folder.site), None if is_confirmed else folder)


def _owner_by_names(
    fleet: FleetIndex, names: Sequence[str], site: RegisteredSite | None
) -> SiteOrInverter | None:
    stem, *folders = names
    if site is None:
        site = only_match(fleet.sites.named(stem), stem)
        if site and len(site.inverters) > 1:  # Even if one of them has the site's name.
            return SiteOrInverter(site)
    if owner := only_match(fleet.inverters(site).named(stem), stem):
        return owner
    site = site or _site_in_name(fleet, stem)
    inverters = fleet.inverters(site)
    if owner := only_match(inverters.mentioned(stem).matches, stem):
        return owner
    for folder in folders:
        if owner := only_match(inverters.named(folder), folder):
            if fleet.inverters(owner.site).has_sibling_of(stem):
                raise InputError(
                    f"its folder is inverter {str(owner)!r}, but it is named like another. "
                    "Register that inverter, or use --inverter."
                )
            return owner
    return SiteOrInverter(site) if site else None


def names_unknown_inverter(fleet: FleetIndex, file: InputFile, site: RegisteredSite) -> bool:
    """Whether the file is named like the site's inverters, but for none of them."""
    return any(
        fleet.inverters(site).has_sibling_of(name) and not fleet.sites.named(name)
        for name in path_names(file)[:2]
    )


def _site_in_name(fleet: FleetIndex, stem: str) -> RegisteredSite | None:
    site = fleet.sites.mentioned(stem)
    inverter = fleet.inverters(None).mentioned(stem)
    # "north-east-1" holds the site "north", but the longer name of an inverter elsewhere wins.
    if len(inverter.matches) == 1 and len(inverter.other_words) < len(site.other_words):
        owner = inverter.matches[0]
        rest = fleet.sites.mentioned(" ".join(inverter.other_words)).matches
        if not rest or owner.site in rest:
            return owner.site
    return only_match(site.matches, stem)


def _name(named: RegisteredSite | SiteOrInverter) -> str:
    return named.name if isinstance(named, RegisteredSite) else str(named)


def only_match(matches: Sequence[_Named], text: str) -> _Named | None:
    """Return the one match, or None. Raises InputError if `text` fits several."""
    if len(matches) > 1:
        raise InputError(
            f"{text!r} could be {format_list(map(_name, matches), 'or')}. {NAME_THE_OWNER}"
        )
    return matches[0] if matches else None


def owner_by_header(fleet: FleetIndex, header: Header) -> SiteOrInverter | None:
    """Find the one site that fits all the names in the header, or else in the titles above it."""
    titles = [cell for row in header.titles[:20] for cell in row.cells[:10] if cell]
    for texts in (header.names, [cell for cell in titles if not number_in(cell)]):
        named = [sites for text in texts if (sites := _sites_in(fleet, text))]
        if named:
            fitting = [site for key, site in named[0].items() if all(key in each for each in named)]
            if len(fitting) != 1:
                names = sorted({site.name for each in named for site in each.values()})
                raise InputError(f"its header fits sites {format_list(names)}. {NAME_THE_OWNER}")
            in_titles = [] if texts is header.names else _inverters_in(fleet, fitting[0], texts)
            return in_titles[0] if len(in_titles) == 1 else SiteOrInverter(fitting[0])
    return None


def _sites_in(fleet: FleetIndex, text: str) -> dict[str, RegisteredSite]:
    by_inverter = [owner.site for owner in fleet.inverters(None).mentioned(text).matches]
    by_site = [] if len(by_inverter) == 1 else fleet.sites.mentioned(text).matches
    # A site named "Module" or "Air" is not what such a word in a header means.
    by_site = [site for site in by_site if not _is_plain_word(site.name)]
    return {site.key: site for site in by_site or by_inverter}


def _is_plain_word(name: str) -> bool:
    return all(phrase.meanings for phrase in phrases(header_words(name)))


def _inverters_in(
    fleet: FleetIndex, site: RegisteredSite, texts: Iterable[str]
) -> list[SiteOrInverter]:
    found = (fleet.inverters(site).mentioned(text).matches for text in texts)
    return list({id(owner): owner for matches in found for owner in matches}.values())
