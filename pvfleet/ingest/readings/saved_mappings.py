"""The mappings that a site has saved, each under the digest of a header."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.header_rules import terms_of
from pvfleet.ingest.mapping import FILE_NAME, TITLE, FileMapping, ReadOptions, parse_mapping
from pvfleet.ingest.name_index import SiteOrInverter
from pvfleet.ingest.reshaping.reshape import open_reshaped
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.fleet import RegisteredSite


def saved_mappings(site: RegisteredSite | None, options: ReadOptions) -> Mapping[str, str]:
    """Return the site's mappings as TOML, by header digest. None apply if the options give one."""
    return site.mappings if site and options.mapping is None else {}


def open_header(file: InputFile, options: ReadOptions, site: RegisteredSite | None) -> Header:
    """Open the file and find its header, with the help of a saved mapping if one fits."""

    def by_saved(applies: Callable[[FileMapping], bool]) -> Header | None:
        for digest, toml in saved_mappings(site, options).items():
            with suppress(InputError):
                saved = parse_mapping(toml)
                if applies(saved) and (header := open_reshaped(file, saved)).digest == digest:
                    return header
        return None

    if header := by_saved(lambda saved: saved.affects_header):
        return header
    header = open_reshaped(file, options.applied_to(options.mapping))
    # A mapping that names the column of values takes it as one quantity.
    return (by_saved(lambda saved: bool(saved.columns)) if header.is_stacked else None) or header


def reuse_mapping(toml: str, owner: SiteOrInverter | None) -> FileMapping:
    """Parse a saved mapping, and drop what was true only of the file that it was given for."""
    mapping = parse_mapping(toml)
    stated = {header: c.inverter for header, c in mapping.columns.items() if c.inverter}
    # "Power" heads the files of every inverter at the site, whereas "Power 2140" in the site's own
    # file will always be the same device.
    is_site_file = owner is not None and owner.inverter is None
    keep_inverters = len(set(stated.values())) > 1 or (
        is_site_file and all(terms_of(header).unknown for header in stated)
    )
    columns = {
        header: replace(column, inverter=column.inverter if keep_inverters else None, is_saved=True)
        for header, column in mapping.columns.items()
    }
    date = mapping.date if mapping.date in (TITLE, FILE_NAME) else None
    return replace(mapping, site=None, inverter=None, date=date, columns=columns)
