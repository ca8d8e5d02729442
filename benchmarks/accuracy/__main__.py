"""Measure accuracy: `python -m benchmarks.accuracy [TABLE ...]`.

`real`, `situations`, `fleet` and `sensorless` measure the rates, `losses` the energy account,
`alerts` what is alerted night by night, and `warranty` the verdicts. `parts`, which takes long,
leaves out each part of `robust` in turn.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.accuracy import (
    alert_tables,
    alerts,
    fleet,
    loss_tables,
    losses,
    parts,
    sensorless,
    sensorless_real,
    situations,
    steadiness,
    warranty,
)
from benchmarks.accuracy.fleet_tables import table
from benchmarks.real_records import has_sensor, read_records

#: Kept for this report. Tune on other seeds, or its figures stop meaning anything.
REPORT_SEED = 2026
_TABLES = ("real", "situations", "fleet", "sensorless", "losses", "alerts", "warranty", "parts")
#: What `--only` can name.
_CASES = [
    *(each.name for each in losses.PLANTED),
    *(each.name for each in losses.SETUPS),
    *(each.name for each in alerts.CASES),
    "sound",
]


def main() -> None:
    options = _options()
    chosen = options.tables or _TABLES[:-1]
    if "real" in chosen:
        print("## Real records, month by month\n", _real(options.records), sep="\n", flush=True)
    if "situations" in chosen:
        found = situations.situations(
            options.plants or 40, options.seed, power_only=options.power_only
        )
        print("\n## Situations\n", situations.report(list(found)), sep="\n", flush=True)
    if "fleet" in chosen:
        tables = fleet.compare(
            options.inverters,
            options.seed,
            power_only=options.power_only,
            # RdTools needs measured irradiance, even for its clear-sky workflow.
            with_rdtools=not (options.no_rdtools or options.power_only),
            cache=options.cache,
        )
        print("\n## A simulated fleet\n", tables, sep="\n")
    if "sensorless" in chosen:
        _print_sensorless(options)
    if "losses" in chosen:
        print("\n## Lost energy\n", _losses(options), sep="\n", flush=True)
    if "alerts" in chosen:
        _print_alerts(options)
    if "warranty" in chosen:
        verdicts = warranty.report(options.inverters, options.seed)
        print("\n## Warranty\n", verdicts, sep="\n", flush=True)
        if options.records:
            print("", warranty.real_report(options.records), sep="\n", flush=True)
    if "parts" in chosen:
        print("\n## Without each part\n", _parts(options.records, options.seed), sep="\n")


def _print_sensorless(options: argparse.Namespace) -> None:
    print("\n## Totals and fetched weather")
    if options.records:
        for report in (sensorless_real.totals_report, sensorless_real.satellite_report):
            print("", report(options.records), sep="\n", flush=True)
    print("", sensorless.report(options.inverters, options.seed), sep="\n", flush=True)


def _losses(options: argparse.Namespace) -> str:
    outcomes = losses.measure(
        options.plants or (4 if options.quick else 20),
        options.seed,
        with_rdtools=not (options.no_rdtools or options.quick),
        only=options.only,
    )
    return loss_tables.report(outcomes, worst=options.worst)


def _print_alerts(options: argparse.Namespace) -> None:
    quick, only = options.quick, options.only
    listed = quick or options.worst > 0
    if "sound" not in only:
        faulty = alerts.replay_faults(options.plants or (3 if quick else 9), options.seed, only)
        text = alert_tables.faults_report(faulty, listed=listed)
        print(f"\n## Alerts of planted faults, seed {options.seed}\n", text, sep="\n", flush=True)
    if "sound" in only or not only:
        every = options.every or (7 if quick else 1)
        sound = alerts.replay_sound(options.sites or (16 if quick else 32), options.seed, every)
        nights = "every night" if every == 1 else f"one night in {every}"
        text = alert_tables.sound_report(sound, listed=listed)
        print(f"\n## False alerts, seed {options.seed}, {nights}\n", text, sep="\n", flush=True)


def _parts(folders: list[Path], seed: int) -> str:
    records = [each for folder in folders for each in read_records(folder) if has_sensor(each)]
    with ProcessPoolExecutor() as pool:
        rows = pool.map(partial(parts.row, seed=seed, records=records), parts.WITHOUT)
        return table(parts.HEADER, rows)


def _real(folders: list[Path]) -> str:
    if not folders:
        return "Not measured: give --records, or set PVFLEET_FIELD_DATA. See docs/accuracy.md."
    with ProcessPoolExecutor() as pool:
        jobs = []
        for folder in folders:
            plants = steadiness.plant_variants(folder)
            jobs += [pool.submit(steadiness.plant_history, *plant) for plant in plants]
            files = sorted(folder.glob("ratios/*.csv"))
            jobs += [pool.submit(steadiness.series_history, file) for file in files]
        return steadiness.report([job.result() for job in jobs])


def _options() -> argparse.Namespace:
    data = os.environ.get("PVFLEET_FIELD_DATA")
    folders = [Path(data, name) for name in ("long", "task13")] if data else []
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("tables", nargs="*", help="without any, all but parts")
    parser.add_argument(
        "--records",
        type=Path,
        nargs="+",
        default=[folder for folder in folders if folder.is_dir()],
        help="folders of real plants, each with metadata.csv and readings/",
    )
    parser.add_argument("--plants", type=int, help="for each situation, loss or fault, and setup")
    parser.add_argument("--inverters", type=int, default=300, help="of the fleet, and for warranty")
    parser.add_argument("--seed", type=int, help=f"default: {REPORT_SEED}, or 1 with --quick")
    parser.add_argument("--quick", action="store_true", help="fewer losses and alerts, for tuning")
    parser.add_argument(
        "--worst", type=int, default=0, help="list so many plants of each loss, and every bad alert"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        choices=_CASES,
        metavar="NAME",
        help="losses, faults or setups, as the tables name them; or sound, for false alerts",
    )
    parser.add_argument("--sites", type=int, help="sound ones, each replayed for a year")
    parser.add_argument("--every", type=int, help="replay one night in so many of a sound site")
    parser.add_argument("--power-only", action="store_true", help="simulate no weather")
    parser.add_argument("--no-rdtools", action="store_true", help="pvfleet's methods alone")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep RdTools' answers")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(_TABLES):
        parser.error(f"there is no table {unknown.pop()!r}; choose from {', '.join(_TABLES)}")
    if options.seed is None:
        options.seed = 1 if options.quick else REPORT_SEED
    return options


if __name__ == "__main__":
    main()
