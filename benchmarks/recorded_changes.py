"""Plant an extension or a repair, and measure how far rates move with and without recording it.

python -m benchmarks.recorded_changes [FOLDER ...]

Each FOLDER has `metadata.csv`, and `readings/` with a file named after each inverter.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.real_records import has_sensor, power_alone, read_records, with_gain
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.fleet import EquipmentChange
from pvfleet.model.readings import Readings
from pvfleet.simulate import simulate_fleet

#: The factor on output, and whether the capacity grows with it.
WORK = {"Extension, +50 %": (1.5, True), "Repair, +4 %": (1.04, False)}
#: When the work is done, as shares of the record.
TIMES = (0.15, 0.5, 0.85)
METHODS = ("robust", "yoy", "ols")


def main() -> None:
    real = (record for folder in sys.argv[1:] for record in read_records(Path(folder)))
    plants = {"Simulated": _simulated(), "Real": real}
    print("| Plants | Work | Method | Cases | Not recorded | Recorded |\n" + "|---" * 6 + "|")
    for name, records in plants.items():
        moves = defaultdict(list)
        for record in records:
            variants = {"power alone": power_alone(record)}
            if has_sensor(record):
                variants["with weather"] = record
            for inputs, variant in variants.items():
                for work, method, pair in _moves(variant):
                    moves[f"{name}, {inputs} | {work} | `{method}`"].append(pair)
        for label, pairs in sorted(moves.items()):
            cells = [f"{np.median(each):.2f} ({each.max():.2f})" for each in np.abs(pairs).T]
            print(f"| {label} | {len(pairs)} | {' | '.join(cells)} |", flush=True)


def _moves(record: InverterRecord) -> Iterator[tuple[str, str, list[float]]]:
    """Yield each rate's move from the untouched record's, without and with the recorded change."""
    untouched, days = _rates(record), record.readings.days
    for (work, (factor, grows)), share in product(WORK.items(), TIMES):
        day = days[int(share * len(days))]
        changed = with_gain(record, np.where(days >= day, factor, 1).astype(np.float32))
        sizes = (record.system.dc_capacity_kw, record.system.ac_capacity_kw)
        change = EquipmentChange(
            day.item(), *(kw * factor if kw and grows else None for kw in sizes)
        )
        both = _rates(changed), _rates(replace(changed, changes=(change,)))
        for method in METHODS if grows else METHODS[:1]:
            if all(method in rates for rates in (untouched, *both)):
                yield work, method, [rates[method] - untouched[method] for rates in both]


def _rates(record: InverterRecord) -> dict[str, float]:
    (analysis,) = analyze_site(Readings(), [record], AnalysisSettings())
    return {
        r.method: r.rate_pct_per_year for r in analysis.rates if r.rate_pct_per_year is not None
    }


def _simulated() -> Iterator[InverterRecord]:
    for site in simulate_fleet(60, seed=2026):
        one = site.inverters[0]
        yield InverterRecord(one.name, one.system, one.readings.combine_first(site.weather))


if __name__ == "__main__":
    main()
