"""What losses, alerts and warranty add, beside the last commit without them in the same run."""

import compileall
import subprocess
from pathlib import Path
from statistics import median

from benchmarks.speed import rig as rigs
from benchmarks.speed.rig import SENSORS, Rig, show
from pvfleet.simulate import simulate_fleet

INVERTERS, YEARS = 100, 10

#: Its own code is run, so that no added work can hide in a part that both versions share.
_BEFORE = "0ac564a"
_ROUNDS = 3


def run(rig: Rig, inverters: int, years: float) -> None:
    with rigs.rig(source=_checked_out(_BEFORE, rig.folder / "before")) as before:
        for each in (before, rig):
            each.load(simulate_fleet(inverters, seed=1, years=(years, years), sensors=SENSORS))
        old, new = _recompute(before), _recompute(rig)
        show("recompute --workers 1, first time", f"{new:.1f} s", _beside(new, old, "s"))
        _show_disk("disk, after it", rig, before)
        # In turns, so that a busy spell of the machine slows both.
        rounds = [(_recompute(before), _recompute(rig)) for _ in range(_ROUNDS)]
        old, new = map(median, zip(*rounds, strict=True))
        show(f"again with --all, median of {_ROUNDS}", f"{new:.1f} s", _beside(new, old, "s"))
        _show_disk("disk, after those", rig, before)


def _checked_out(commit: str, folder: Path) -> Path:
    command = ["git", "archive", commit, "pvfleet", "migrations"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        raise SystemExit(f"This needs commit {commit} of a git clone: {archive.stderr.decode()}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder


def _recompute(rig: Rig) -> float:
    seconds = rig.pvfleet("recompute", "--all", "--workers", 1).seconds
    rig.settle()
    return seconds


def _show_disk(what: str, rig: Rig, before: Rig) -> None:
    new, old = rig.disk_bytes() / 1e6, before.disk_bytes() / 1e6
    show(what, f"{new:.1f} MB", _beside(new, old, "MB"))


def _beside(new: float, old: float, unit: str) -> str:
    return f"{new / old:.3f} × the {old:.1f} {unit} without them"
