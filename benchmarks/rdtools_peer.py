"""Real RdTools as the benchmarks' peer. It runs in an environment of its own, being 1.4 GB."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.model.channels import Channel
from pvfleet.model.readings import SLOT_SECONDS, Readings
from pvfleet.system import System

PYTHON = Path(__file__).parents[1] / ".venv-rdtools" / "bin" / "python"
_WORKER = Path(__file__).with_name("rdtools_worker.py")


@dataclass(frozen=True)
class PeerRate:
    """RdTools' year-on-year rate, with its 95 % interval."""

    rate_pct_per_year: float
    ci_low: float
    ci_high: float
    #: Of the analysis alone: not start-up, reading the data or transposing irradiance.
    cpu_seconds: float


#: Takes an inverter's power together with its weather. Gives None when RdTools refuses the record.
Peer = Callable[[Readings, System], PeerRate | None]


@dataclass(frozen=True)
class RdTools:
    """A running RdTools process. Each method gives None when RdTools refuses the record."""

    process: "subprocess.Popen[str]"
    scratch_file: Path

    def year_on_year(self, readings: Readings, system: System) -> PeerRate | None:
        answer = self._ask("year_on_year", readings, system)
        return None if answer is None else PeerRate(**answer)

    def soiling_ratio(self, readings: Readings, system: System) -> float | None:
        """Return the insolation-weighted soiling ratio, by stochastic rate and recovery (SRR)."""
        answer = self._ask("soiling_ratio", readings, system)
        return None if answer is None else float(answer)

    def lost_kwh(
        self, readings: Readings, system: System, others: Sequence[Readings] = ()
    ) -> float | None:
        """Return the energy lost to outages. `others` are like inverters behind the same meter."""
        answer = self._ask("lost_kwh", readings, system, others)
        return None if answer is None else float(answer)

    def _ask(
        self, analysis: str, readings: Readings, system: System, others: Sequence[Readings] = ()
    ) -> Any:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        _save(readings, others, self.scratch_file)
        # RdTools has no default coefficient, so it gets the one that pvfleet assumes.
        stated = asdict(system)
        if system.temp_coefficient_pct is None:
            stated["temp_coefficient_pct"] = AnalysisSettings().temp_coefficient_pct
        request = {"analysis": analysis, "path": self.scratch_file, "system": stated}
        print(json.dumps(request, default=str), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        if not line:
            raise SystemExit("RdTools stopped, with the error above.")
        return json.loads(line)


@contextmanager
def rdtools_peer(python: Path = PYTHON) -> Iterator[RdTools]:
    """Start a single RdTools process, which analyses one inverter at a time."""
    if not python.exists():
        raise SystemExit(
            f"There is no RdTools environment at {python.parents[1]}. Make it with:\n"
            "python -m venv .venv-rdtools && .venv-rdtools/bin/pip install rdtools==3.2.1"
        )
    # -P keeps the benchmarks' own modules from shadowing any that RdTools imports.
    command = [str(python), "-P", "-Wignore", str(_WORKER)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer,
    ):
        yield RdTools(peer, Path(folder) / "readings.npz")


def _save(readings: Readings, others: Sequence[Readings], path: Path) -> None:
    days = np.arange(readings.days[0], readings.days[-1] + 1)
    grids: dict[str, Any] = {str(name): g for name, g in readings.reindex(days).channels.items()}
    for number, other in enumerate(others):
        grids[f"{Channel.AC_POWER}_{number}"] = other.reindex(days).channels[Channel.AC_POWER]
    arrays = {name: grid.ravel() for name, grid in grids.items()}
    np.savez(path, first_end=days[0] + np.timedelta64(SLOT_SECONDS, "s"), **arrays)
