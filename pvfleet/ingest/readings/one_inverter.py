"""Reads one inverter's file with no registered fleet, for `estimate` and `analyze`."""

from collections.abc import Sequence

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.errors import prefix_errors
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import FileMapping, ReadOptions
from pvfleet.ingest.name_index import FleetIndex, SiteOrInverter
from pvfleet.ingest.readings.identify import Identity
from pvfleet.ingest.readings.pipeline import read_table
from pvfleet.ingest.readings.saved_mappings import open_header
from pvfleet.ingest.results import InverterReadings, SourceTotals
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.messages import format_list
from pvfleet.model.channels import Channel
from pvfleet.model.energy_totals import EnergyTotals, TotalPeriod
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
    own = [each for each in result.totals if each.inverter_key == inverters[0].key]
    totals = _energy_totals(own) if own else EnergyTotals()
    if totals or Channel.AC_POWER in readings.channels:
        return InverterReadings(readings, totals, result.notes)
    if result.unmatched:
        raise InputError(f"it holds inverters {format_list(result.unmatched)}. Use --inverter.")
    raise InputError("no column holds AC power or energy. Head one AC_power, in kW.")


def _energy_totals(sources: Sequence[SourceTotals]) -> EnergyTotals:
    """Join one inverter's totals, which come in parts if a long file spells its name two ways."""
    kwh = np.concatenate([each.energy_kwh for each in sources])
    known = ~np.isnan(kwh)
    periods, first = np.unique(
        np.concatenate([s.periods for s in sources])[known], return_index=True
    )
    if TotalPeriod.of(periods) is TotalPeriod.DAY:
        return EnergyTotals(days=periods, daily_kwh=kwh[known][first])
    return EnergyTotals(months=periods, monthly_kwh=kwh[known][first])
