"""Write a simulated fleet as the files that `pvfleet register` and `pvfleet ingest` read."""

import csv
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from pvfleet.model.channels import STANDARD_HEADERS, Channel
from pvfleet.simulate.faults import FaultKind
from pvfleet.simulate.site import SimulatedSite
from pvfleet.system import TERM_RANGES

#: Loggers give power to the watt, and weather to a tenth of its unit.
_POWER_DECIMALS = 3
_WEATHER_DECIMALS = 1


@dataclass(frozen=True)
class Truth:
    """What was planted in one inverter, for comparison with pvfleet's results.

    `site`, `inverter`, `module_brand` and `climate_zone` are as written in `metadata.csv`.
    `true_rate_pct_per_year` and `fault_kinds` come from its `SimulatedInverter`.
    """

    site: str
    inverter: str
    module_brand: str
    climate_zone: str
    true_rate_pct_per_year: float
    fault_kinds: tuple[FaultKind, ...]


def write_fleet(sites: Iterable[SimulatedSite], folder: Path) -> list[Truth]:
    """Write `metadata.csv` and `readings/<site>.csv` in `folder`; return each inverter's `Truth`.

    The folder is created if needed, and files with these names are overwritten. Timestamps are in
    UTC and mark the start of each 15 minutes. Only one site is held in memory at a time.
    """
    (folder / "readings").mkdir(parents=True, exist_ok=True)
    truths, metadata = [], []
    for site in sites:
        _write_readings(site, folder / "readings" / f"{site.name}.csv")
        for inverter in site.inverters:
            labels = {
                "site": site.name,
                "inverter": inverter.name,
                "module_brand": inverter.module_brand,
                "climate_zone": site.climate_zone,
            }
            facts = asdict(inverter.system).items()
            metadata.append(
                labels | {k: v for k, v in facts if k not in TERM_RANGES or v is not None}
            )
            rate, kinds = inverter.true_rate_pct_per_year, tuple(f.kind for f in inverter.faults)
            truths.append(Truth(**labels, true_rate_pct_per_year=rate, fault_kinds=kinds))
    with (folder / "metadata.csv").open("w", newline="", encoding="utf-8") as file:
        columns = dict.fromkeys(["site", "inverter", *(name for row in metadata for name in row)])
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(metadata)
    return truths


def _write_readings(site: SimulatedSite, path: Path) -> None:
    columns = {
        STANDARD_HEADERS[channel]: grid.ravel().round(_WEATHER_DECIMALS)
        for channel, grid in site.weather.channels.items()
    }
    for inverter in site.inverters:
        header = f"{inverter.name} {STANDARD_HEADERS[Channel.AC_POWER]}"
        power_kw = inverter.readings.channels[Channel.AC_POWER]
        columns[header] = power_kw.ravel().round(_POWER_DECIMALS)

    has_value = ~np.isnan(list(columns.values())).all(axis=0)
    instants = site.inverters[0].readings.slot_starts().ravel()[has_value]
    # Appending "Z" is several times faster in Arrow than formatting a zone-aware timestamp.
    text = pyarrow.compute.binary_join_element_wise(pa.array(instants).cast(pa.string()), "Z", "")
    arrays = {
        name: pa.array(values[has_value], from_pandas=True) for name, values in columns.items()
    }
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(["Timestamp", *arrays]).encode() + b"\n")
        pyarrow.csv.write_csv(pa.table({"Timestamp": text, **arrays}), file, options)
