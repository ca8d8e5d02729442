"""What happens to a file of readings, in order. Each stage returns a frozen value.

1. Open      the file as a table with a row per timestamp         tables/, reshaping/
2. Identify  its site and mapping, by options, path and header    identify, matching/
3. Classify  the time format, and the quantity in each column     classify, layout/
4. Parse     cells into timestamps and numbers                    row_groups, timestamps/
5. Resample  rows to UTC grids, and check the clock by the sun    clock_check, resampling/
6. Check     that output and irradiance behave like sunlight      physics_check
7. Match     columns to inverters                                 matching/columns
8. Convert   units and signs, and merge sensors, into `Readings`  assemble, units/
9. Explain   in notes, and in a mapping that would do the same    explain, result_check

Typed tables pass through the same stages, but their numbers and timestamps are never parsed.
A table with a row a day or a month has stages 5 to 8 of its own, in `totals`.
"""

from collections.abc import Sequence

from pvfleet.ingest.errors import prefix_errors
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.matching.columns import match_outputs
from pvfleet.ingest.name_index import index_fleet
from pvfleet.ingest.readings.assemble import assemble_readings
from pvfleet.ingest.readings.classify import classify
from pvfleet.ingest.readings.clock_check import resample
from pvfleet.ingest.readings.explain import explain
from pvfleet.ingest.readings.identify import Identity, check_file_name, identify, named_owner
from pvfleet.ingest.readings.physics_check import check_columns
from pvfleet.ingest.readings.row_groups import spool_rows
from pvfleet.ingest.readings.saved_mappings import open_header
from pvfleet.ingest.readings.totals import assemble_totals
from pvfleet.ingest.readings.way_forward import naming_the_shape
from pvfleet.ingest.results import FileReadings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.fleet import RegisteredSite


def read_readings(
    file: InputFile, sites: Sequence[RegisteredSite], options: ReadOptions
) -> FileReadings:
    """Read a file's readings, each under its registered inverter or site.

    Raises InputError, naming the file and the cause, if it cannot be read beyond doubt.
    """
    with prefix_errors(file):
        fleet = index_fleet(sites)
        # This comes first because a site's saved mapping may be needed to open its files.
        named = named_owner(file, fleet, options)
        header = open_header(file, options, named.owner.site if named.owner else None)
        identity = identify(header, fleet, named, options)
        with naming_the_shape(header):
            result = read_table(header, identity)
        check_file_name(file, identity, result)
        return result


def read_table(header: Header, identity: Identity) -> FileReadings:
    """Run stages 3 to 9. Data that comes from no file, such as a DataFrame, enters here."""
    layout = classify(header, identity)
    assembled = []
    with spool_rows(layout, identity) as rows:
        # A table has one group of rows, unless a column names each row's site or inverter.
        for group in rows.groups:
            if layout.each_row:
                assembled.append(assemble_totals(rows, group, layout, layout.each_row))
                continue
            checked = resample(rows, group, layout, identity.mapping)
            passed = check_columns(group, checked, has_battery=layout.has_battery)
            matching = match_outputs(passed.columns, checked.series, group.owner)
            assembled.append(assemble_readings(group, checked, passed, matching))
    return explain(identity, layout, rows, assembled)
