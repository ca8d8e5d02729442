"""What the bookkeeping for `undo` adds to a first load, of whole histories and of daily files."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from benchmarks.speed.rig import SENSORS, Rig, show
from pvfleet import Fleet
from pvfleet.simulate import simulate_fleet, write_fleet
from pvfleet.store.readings import load_log, slot_ranges, undo

INVERTERS, YEARS = 40, 10

_DAILY_FILES = 730
_TABLES = ("loads", "load_sources", "replaced_readings")
#: All the work that a load would not do if there were no history and no undo.
_BOOKKEEPING = (
    (load_log, "now"),
    (load_log, "record"),
    (slot_ranges, "covered_by"),
    (undo, "remember"),
    (undo, "expire"),
)


def run(rig: Rig, inverters: int, years: float) -> None:
    sites = simulate_fleet(
        inverters, seed=2, years=(years, years), per_site=(1, 1), sensors=SENSORS, faults=[]
    )
    write_fleet(sites, rig.folder / "histories")
    [site] = simulate_fleet(10, seed=3, years=(3, 3), per_site=(10, 10), sensors=SENSORS, faults=[])
    write_fleet([site], rig.folder / "days")
    _split_by_day(next((rig.folder / "days/readings").iterdir()))

    with Fleet(rig.folder / "home") as fleet:
        fleet.backup(rig.folder / "empty.zip")
        for name, title in (("histories", "a file an inverter"), ("days", "a site's daily files")):
            fleet.restore(rig.folder / "empty.zip", overwrite=True)
            fleet.register(rig.folder / name / "metadata.csv")
            rig.settle()
            with _timed_bookkeeping() as spent:
                began = time.perf_counter()
                load_ids = fleet.ingest(rig.folder / name / "readings")["load_id"]
                seconds = time.perf_counter() - began
            rig.settle()
            size, kept = rig.disk_bytes(), rig.disk_bytes(*_TABLES)
            show(f"{title}, time", f"{seconds:.1f} s", _added(sum(spent), seconds))
            show(f"{title}, disk", f"{size / 1e6:.1f} MB", _added(kept, size))
            began = time.perf_counter()
            fleet.undo(load_ids.iloc[-1])
            show(f"{title}, undo of one", f"{time.perf_counter() - began:.2f} s")


def _added(part: float, whole: float) -> str:
    return f"bookkeeping adds {100 * part / (whole - part):.2f} %"


def _split_by_day(file: Path) -> None:
    """Replace a site's file with a folder of its first days."""
    frame = pd.read_csv(file, dtype=str)
    folder = file.with_suffix("")
    folder.mkdir()
    for day, rows in list(frame.groupby(frame["Timestamp"].str[:10]))[1 : 1 + _DAILY_FILES]:
        rows.to_csv(folder / f"{day}.csv", index=False)
    file.unlink()


@contextmanager
def _timed_bookkeeping() -> Iterator[list[float]]:
    """Collect the seconds of each call. They include waits for the threads that read files."""
    spent: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            spent.append(time.perf_counter() - began)
            return result

        return call

    with ExitStack() as stack:
        for module, name in _BOOKKEEPING:
            stack.enter_context(patch.object(module, name, timed(getattr(module, name))))
        yield spent
