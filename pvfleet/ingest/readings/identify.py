"""The Identify stage: whose file this is, and which mapping it is read with."""

from dataclasses import dataclass

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import FileMapping, ReadOptions
from pvfleet.ingest.matching.files import (
    NAME_THE_OWNER,
    NamedOwner,
    names_unknown_inverter,
    owner_by_header,
    owner_by_name,
    owner_by_path,
)
from pvfleet.ingest.matching.folders import rivals_in_contents
from pvfleet.ingest.matching.rows import find_name_columns
from pvfleet.ingest.name_index import FleetIndex, SiteOrInverter
from pvfleet.ingest.readings.saved_mappings import reuse_mapping, saved_mappings
from pvfleet.ingest.results import FileReadings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.fleet import RegisteredSite


@dataclass(frozen=True)
class Identity:
    fleet: FleetIndex
    #: None only if columns name each row's site or inverter.
    owner: SiteOrInverter | None
    mapping: FileMapping
    notes: tuple[str, ...] = ()


def named_owner(file: InputFile, fleet: FleetIndex, options: ReadOptions) -> NamedOwner:
    """Find the site or inverter that the options name, and then the file's path."""
    stated = options.applied_to(options.mapping)
    owner = owner_by_name(fleet, stated.site, stated.inverter)
    if owner and owner.inverter:
        return NamedOwner(owner)
    return owner_by_path(fleet, file, owner.site if owner else None)


def identify(
    header: Header, fleet: FleetIndex, named: NamedOwner, options: ReadOptions
) -> Identity:
    """Find the owner from the header if it is still unknown, and look for a saved mapping."""
    mapping = header.completed(options.applied_to(options.mapping))
    owner, notes = _checked_by_contents(named, fleet, header, mapping)
    site = owner.site if owner else None
    if owner is None and (columns := find_name_columns(fleet, header, mapping, None).indices):
        site = _first_site(fleet, [cell for n in columns for cell in header.cells(n)[:1]])
    elif owner is None:
        if (owner := owner_by_header(fleet, header)) is None:
            raise InputError(f"it names no registered site or inverter. {NAME_THE_OWNER}")
        site = owner.site
    if (saved := saved_mappings(site, options).get(header.digest)) is None:
        return Identity(fleet, owner, mapping, notes)
    note = "Read with the mapping remembered for this site and header."
    mapping = header.completed(options.applied_to(reuse_mapping(saved, owner)))
    return Identity(fleet, owner, mapping, (*notes, note))


def _checked_by_contents(
    named: NamedOwner, fleet: FleetIndex, header: Header, mapping: FileMapping
) -> tuple[SiteOrInverter | None, tuple[str, ...]]:
    """Return the owner and any notes, once the contents have had their say about the folder."""
    owner, folder = named.owner, named.folder
    if owner is None or folder is None:
        return owner, named.notes
    columns = find_name_columns(fleet, header, mapping, None)
    may_overrule = not folder.is_near and bool(
        owner.inverter is None or fleet.inverters(owner.site).named(folder.name)
    )
    sites = () if columns.site is None else header.cells(columns.site)
    if may_overrule and any(map(fleet.sites.named, sites)):
        return None, (folder.overruled_note("rows"),)
    # In a site's own folder, a long file's rows of other sites are reported as unmatched.
    cells = {cell: None for n in columns.indices if not folder.is_near for cell in header.cells(n)}
    rivals = rivals_in_contents(fleet, header, list(cells), folder)
    if len(rivals) == 1 and may_overrule and rivals[0].is_certain:
        return SiteOrInverter(rivals[0].site), (folder.overruled_note("contents"),)
    # Headers such as "Power east" and "Power west" name several sites only by chance.
    if len(rivals) == 1 or (rivals and not folder.is_near):
        raise folder.conflict("its contents name", rivals[0].name)
    if folder.is_near or (owner.inverter and not may_overrule):
        return owner, ()
    return owner, (f"Taken as a file of {str(owner)!r} only by the folder {folder.name!r}.",)


def _first_site(fleet: FleetIndex, names: list[str]) -> RegisteredSite | None:
    sites = [site for name in names for site in fleet.sites.named(name)]
    sites += [owner.site for name in names for owner in fleet.inverters(None).named(name)]
    return next(iter(sites), None)


def check_file_name(file: InputFile, identity: Identity, result: FileReadings) -> None:
    """Refuse to take INV2.csv as the file of INV1, even if the site has no other inverter."""
    if identity.owner is None or identity.owner.inverter:
        return
    site = identity.owner.site
    named = identity.fleet.inverters(site)
    guessed = [c for c in result.columns if c.inverter and not named.mentioned(c.header).matches]
    if len(guessed) == 1 and names_unknown_inverter(identity.fleet, file, site):
        raise InputError(
            f"it is named like an inverter that site {site.name!r} does not have. "
            "Register that inverter, or use --inverter."
        )
