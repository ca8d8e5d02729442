"""`python -m benchmarks.speed [NAME ...]`, on a machine that is doing nothing else."""

import argparse
import compileall
import os
import platform
from pathlib import Path

import pvfleet
from benchmarks.speed import accounting, ingest, large_site, nights, rdtools, scale, undo, wide
from benchmarks.speed.rig import rig

BENCHMARKS = {
    "rdtools": rdtools,
    "ingest": ingest,
    "undo": undo,
    "scale": scale,
    "wide": wide,
    "large-site": large_site,
    "nights": nights,
    "accounting": accounting,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    parser.add_argument("--inverters", type=int, help="in place of each benchmark's own number")
    parser.add_argument("--years", type=float, help="likewise")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")

    # As in any installed copy, so that no command's time includes compiling.
    compileall.compile_dir(Path(pvfleet.__file__).parent, quiet=1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in options.names or BENCHMARKS:
        benchmark = BENCHMARKS[name]
        inverters, years = (
            options.inverters or benchmark.INVERTERS,
            options.years or benchmark.YEARS,
        )
        print(f"\n{name}: {inverters} inverters × {years:g} years. {benchmark.__doc__}\n")
        with rig() as scratch:
            benchmark.run(scratch, inverters, years)


main()
