"""Reading a file of readings: for the fleet, or for one inverter on its own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pvfleet.channels import Channel
from pvfleet.errors import InputError
from pvfleet.grid import Readings
from pvfleet.ingest.discovery import InputFile
from pvfleet.ingest.layout.header import Header, find_header
from pvfleet.ingest.layout.terms import terms_of
from pvfleet.ingest.loading import load
from pvfleet.ingest.mapping import FileMapping, parse_mapping
from pvfleet.ingest.ownership.directory import Directory, Owner, directory_of
from pvfleet.ingest.ownership.owners import (
    NAME_THE_OWNER,
    find_name_columns,
    names_unknown_inverter,
    owner_by_header,
    owner_by_name,
    owner_by_path,
)
from pvfleet.ingest.refusals import naming
from pvfleet.ingest.results import FileReadings
from pvfleet.ingest.roster import KnownInverter, KnownSite
from pvfleet.ingest.table.formats import open_table
from pvfleet.system import System


@dataclass(frozen=True)
class ReadOptions:
    """What a command's options say of its files. Each outranks the same setting in the mapping."""

    site: str | None = None
    inverter: str | None = None
    timezone: str | None = None
    mapping: FileMapping | None = None

    def over(self, mapping: FileMapping | None) -> FileMapping:
        mapping = mapping or FileMapping()
        return replace(
            mapping,
            site=self.site or mapping.site,
            inverter=self.inverter or mapping.inverter,
            timezone=self.timezone or mapping.timezone,
        )


def read_readings(
    file: InputFile, sites: Sequence[KnownSite], options: ReadOptions
) -> FileReadings:
    """The file's readings, each under its registered inverter or site."""
    with naming(file):
        directory = directory_of(sites)
        mapping = options.over(options.mapping)
        owner = owner_by_name(directory, mapping.site, mapping.inverter)
        if owner is None or owner.inverter is None:
            owner = owner_by_path(directory, file, owner.site if owner else None)
        header, recalled = _header(file, mapping, None if options.mapping else owner)
        names = find_name_columns(directory, header, recalled or mapping, owner and owner.site)
        if owner is None and not names.indices:
            owner = owner_by_header(directory, header)
            if owner is None:
                raise InputError(f"it names no registered site or inverter. {NAME_THE_OWNER}")
        if recalled is None and options.mapping is None:
            site = owner.site if owner else _site_of_first_row(directory, header, names.indices)
            if site and header.digest in site.mappings:
                recalled = parse_mapping(site.mappings[header.digest])
        if recalled:
            mapping = options.over(_without_owner(recalled, owner))
            names = find_name_columns(directory, header, mapping, owner and owner.site)
        result = load(header, mapping, directory, owner, names)
        if owner and owner.inverter is None:
            _check_is_not_a_strangers(file, directory, owner.site, result)
    if recalled:
        note = "Read with the mapping remembered for this site and header."
        return replace(result, notes=(note, *result.notes))
    return result


def _header(
    file: InputFile, mapping: FileMapping, owner: Owner | None
) -> tuple[Header, FileMapping | None]:
    """The header, and the mapping that the owner's site remembers for it."""
    # Each is tried in turn, since a header may not even be found without its mapping.
    for digest, toml in owner.site.mappings.items() if owner else ():
        with suppress(InputError):
            recalled = parse_mapping(toml)
            header = find_header(open_table(file, recalled), recalled)
            if header.digest == digest:
                return header, recalled
    header = find_header(open_table(file, mapping), mapping)
    if owner and header.digest in owner.site.mappings:  # The same header under more titles.
        recalled = parse_mapping(owner.site.mappings[header.digest])
        return header, recalled
    return header, None


def _site_of_first_row(
    directory: Directory, header: Header, columns: list[int]
) -> KnownSite | None:
    cells = [cell for index in columns for cell in header.cells(index)[:1]]
    sites = [site for cell in cells for site in directory.sites.named(cell)]
    sites += [owner.site for cell in cells for owner in directory.inverters(None).named(cell)]
    return sites[0] if sites else None


def _without_owner(mapping: FileMapping, owner: Owner | None) -> FileMapping:
    """A remembered mapping, less what was true only of the file that it was given for."""
    pinned = {column.inverter for column in mapping.columns.values()} - {None}
    columns = mapping.columns
    # With one inverter named, the same header may well head the files of its neighbours.
    if len(pinned) == 1 and not (owner and owner.inverter is None and _has_rivals(mapping)):
        columns = {header: replace(column, inverter=None) for header, column in columns.items()}
    return replace(mapping, site=None, inverter=None, columns=columns)


def _has_rivals(mapping: FileMapping) -> bool:
    """Whether the pinned columns are devices of a site's file, rather than plain quantities."""
    return all(terms_of(h).unknown for h, column in mapping.columns.items() if column.inverter)


def _check_is_not_a_strangers(
    file: InputFile, directory: Directory, site: KnownSite, result: FileReadings
) -> None:
    """INV2.csv is not the file of INV1, even if the site has no other inverter."""
    named = directory.inverters(site)
    guessed = [c for c in result.columns if c.inverter and not named.mentioned(c.header).matches]
    if len(guessed) == 1 and names_unknown_inverter(directory, file, site):
        raise InputError(
            f"it is named like an inverter that site {site.name!r} does not have. "
            "Register that inverter, or use --inverter."
        )


def read_standalone(file: InputFile, system: System, options: ReadOptions) -> Readings:
    """One inverter's readings, with no fleet. `options.inverter` picks it out of several."""
    with naming(file):
        mapping = options.over(options.mapping)
        return load_alone(find_header(open_table(file, mapping), mapping), system, mapping)


def load_alone(header: Header, system: System, mapping: FileMapping) -> Readings:
    """The readings of the one inverter in this table."""
    pinned = [column.inverter for column in mapping.columns.values() if column.inverter]
    names = dict.fromkeys([mapping.inverter or next(iter(pinned), "the inverter"), *pinned])
    inverters = tuple(KnownInverter(key=name, name=name, system=system) for name in names)
    site = KnownSite(key="the site", name="", place=system, inverters=inverters)
    directory = Directory([site])
    columns = find_name_columns(directory, header, mapping, site)
    result = load(header, mapping, directory, Owner(site, inverters[0]), columns)
    own = [source for source in result.sources if source.inverter_key == inverters[0].key]
    readings = Readings()
    for source in [*own, *(source for source in result.sources if source.inverter_key is None)]:
        readings = readings.over(source.readings).over(source.partial)
    if Channel.AC_POWER not in readings.channels:
        raise InputError(
            f"it holds several inverters, like {result.unmatched[0]!r}. Use --inverter."
            if result.unmatched
            else "no column holds AC power or energy. Head one AC_power, in kW."
        )
    return readings
