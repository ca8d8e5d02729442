"""Writing the fleet as anonymous files that `register` and `ingest` read again."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from pvfleet.atomic_write import write_atomically
from pvfleet.errors import InputError
from pvfleet.model.channels import STANDARD_HEADERS, Channel
from pvfleet.model.readings import Readings
from pvfleet.model.rows import Record
from pvfleet.service.workspace import Progress, no_progress
from pvfleet.store.db.database import Database
from pvfleet.store.fleet import catalog
from pvfleet.store.readings import readings, totals
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.results import view_queries
from pvfleet.system import TERM_RANGES, time_zone
from pvfleet.vault.identifiers import is_key

# Latitude and longitude are the rounded ones, which is all that the analysis uses.
_SITE_COLUMNS = ("timezone", "climate_zone", "latitude", "longitude")
# A price can identify an owner, and a warranty a brand, so terms leave only as their tokens.
_INVERTER_COLUMNS = tuple(name for name in catalog.INVERTER_FIELDS if name not in TERM_RANGES)
_COLUMNS = ("site", "inverter", *_SITE_COLUMNS, *_INVERTER_COLUMNS)
#: After an inverter's key, for its readings, its daily totals and its monthly totals.
_FILE_ENDINGS = (".csv", "-daily.csv", "-monthly.csv")


def export(database: Database, folder: Path, progress: Progress = no_progress) -> int:
    """Write the export, replacing only an earlier one, and return the number of inverters."""
    try:
        earlier = _previously_exported(folder / "metadata.csv")
        with database.snapshot() as transaction:
            if earlier and not view_queries.totals(transaction)["inverters"]:
                raise InputError(f"This database is empty, so the export in {folder} stays.")
        (folder / "readings").mkdir(parents=True, exist_ok=True)
        sheet, written = _export_readings(database, folder / "readings", progress)
        for name in {key + ending for key in earlier for ending in _FILE_ENDINGS} - written:
            (folder / "readings" / name).unlink(missing_ok=True)
        _write_sheet(sheet, folder / "metadata.csv")
    except OSError as error:
        raise InputError(f"Cannot write the export in {folder}: {error.strerror}.") from None
    return len(sheet)


def _export_readings(
    database: Database, folder: Path, progress: Progress
) -> tuple[list[Record], set[str]]:
    """Write each inverter's readings and totals. Return the metadata rows and the files' names."""
    sheet, written = [], set()
    with database.snapshot() as transaction:
        tokens = catalog.attribute_tokens(transaction)
        total = view_queries.totals(transaction)["inverters"]
        for site in catalog.site_rows(transaction):
            weather = readings.read(transaction, ReadingsTable.site(site["id"]))
            for inverter in catalog.inverter_rows(transaction, site["id"]):
                own = readings.read(transaction, ReadingsTable.inverter(inverter["id"]))
                energy = totals.of_inverter(transaction, inverter["id"])
                source = own.combine_first(weather) if own.channels or energy else own
                tables = (
                    _readings_table(source, site, inverter) if source.channels else None,
                    _totals_table("Day", energy.days, energy.daily_kwh),
                    _totals_table("Month", energy.months, energy.monthly_kwh),
                )
                for ending, table in zip(_FILE_ENDINGS, tables, strict=True):
                    if table:
                        _write_table(table, folder / (inverter["key"] + ending))
                        written.add(inverter["key"] + ending)
                sheet.append(
                    tokens[inverter["id"]]
                    | {"site": site["key"], "inverter": inverter["key"]}
                    | {name: site[name] for name in _SITE_COLUMNS}
                    | {name: inverter[name] for name in _INVERTER_COLUMNS}
                )
                progress(len(sheet), total)
    return sheet, written


def _previously_exported(path: Path) -> set[str]:
    """Return an earlier export's inverter keys. Raises InputError if `path` is any other sheet."""
    if not path.exists():
        return set()
    header, *rows = csv.reader(path.read_text("utf-8", "replace").splitlines() or [""])
    is_export = tuple(header[: len(_COLUMNS)]) == _COLUMNS
    if not is_export or not all(len(row) > 1 and is_key(row[0]) and is_key(row[1]) for row in rows):
        raise InputError(f"{path} exists and is not from an export. Name another folder.")
    return {row[1] for row in rows}


def _readings_table(source: Readings, site: Record, inverter: Record) -> pa.Table:
    columns = {
        header: source.channels[channel].ravel()
        for channel, header in STANDARD_HEADERS.items()
        if channel in source.channels
    }
    has_value = ~np.isnan(list(columns.values())).all(axis=0)
    instants = source.slot_starts().ravel()[has_value]
    zone = catalog.system_of(site).timezone
    local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone)
    first_reading = inverter["first_reading_at"]
    start = inverter["commissioned_on"] or (first_reading or local[0]).astimezone(time_zone(zone))
    timestamps = pa.array(instants).cast(pa.string())
    table = pa.table(
        {
            "Timestamp": pyarrow.compute.binary_join_element_wise(timestamps, "+00:00", ""),
            **{name: pa.array(v[has_value], from_pandas=True) for name, v in columns.items()},
            "Month_age": np.asarray(12 * (local.year - start.year) + local.month - start.month),
        }
    )
    # In a file of weather alone, `ingest` would suspect this column of being the missing output.
    return table if Channel.AC_POWER in source.channels else table.drop_columns("Month_age")


def _totals_table(header: str, periods: np.ndarray, energy_kwh: np.ndarray) -> pa.Table:
    return pa.table({header: np.datetime_as_string(periods), "AC_energy": energy_kwh})


def _write_table(table: pa.Table, path: Path) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with write_atomically(path, private=False) as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, file, options)


def _write_sheet(sheet: list[Record], path: Path) -> None:
    extras = sorted({name for row in sheet for name in row} - set(_COLUMNS))
    text = io.StringIO()
    writer = csv.DictWriter(text, [*_COLUMNS, *extras], lineterminator="\n")
    writer.writeheader()
    writer.writerows(sheet)
    with write_atomically(path, private=False) as file:
        file.write(text.getvalue().encode())
