"""Reads one inverter's file with no registered fleet, for `estimate` and `analyze`."""

from pvfleet.errors import InputError
from pvfleet.ingest.errors import prefix_errors
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import FileMapping, ReadOptions
from pvfleet.ingest.name_index import FleetIndex, SiteOrInverter
from pvfleet.ingest.readings.identify import Identity
from pvfleet.ingest.readings.pipeline import read_table
from pvfleet.ingest.readings.saved_mappings import open_header
from pvfleet.ingest.results import InverterReadings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.messages import format_list
from pvfleet.model.channels import Channel
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.model.readings import Readings
from pvfleet.system import System


def read_standalone(file: InputFile, system: System, options: ReadOptions) -> InverterReadings:
    """Read one inverter's readings from a file. `options.inverter` picks it out of several."""
    with prefix_errors(file):
        header = open_header(file, options, None)
        mapping = header.completed(options.applied_to(options.mapping))
        return read_one_inverter(header, system, mapping)


def read_one_inverter(header: Header, system: System, mapping: FileMapping) -> InverterReadings:
    """Run the pipeline on a table, as if for a fleet of one site with this inverter."""
    stated = dict.fromkeys(each.inverter for each in mapping.columns.values() if each.inverter)
    if mapping.inverter is None and len(stated) > 1:
        raise InputError(f"it holds inverters {format_list(stated)}. Use --inverter.")
    names = dict.fromkeys([mapping.inverter or next(iter(stated), "the inverter"), *stated])
    inverters = tuple(RegisteredInverter(key=name, name=name, system=system) for name in names)
    site = RegisteredSite(key="the site", name="", location=system, inverters=inverters)
    owner = SiteOrInverter(site, inverters[0])
    result = read_table(header, Identity(FleetIndex([site]), owner, mapping))
    readings = Readings()
    for key in (inverters[0].key, None):
        for source in result.sources:
            if source.inverter_key == key:
                readings = readings.combine_first(source.readings).combine_first(source.partial)
    if Channel.AC_POWER in readings.channels:
        return InverterReadings(readings, result.notes)
    if result.unmatched:
        raise InputError(f"it holds inverters {format_list(result.unmatched)}. Use --inverter.")
    raise InputError("no column holds AC power or energy. Head one AC_power, in kW.")
