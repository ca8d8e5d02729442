"""A scratch home with its server running, and commands measured as whole processes."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import psycopg

from pvfleet.model.channels import Channel
from pvfleet.settings import Settings
from pvfleet.simulate import SimulatedSite, write_fleet
from pvfleet.store.embedded.server import EmbeddedServer

#: With power, four channels.
SENSORS = (Channel.POA, Channel.AMBIENT_TEMP, Channel.WIND_SPEED)


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: Of the largest process: the command, or one of its workers.
    peak_mb: float


@dataclass(frozen=True)
class Rig:
    folder: Path
    #: A folder with another version of the package, to run in place of this one.
    source: Path | None = None

    def pvfleet(self, *arguments: object) -> Cost:
        home = self.folder / "home"
        return measure([sys.executable, "-m", "pvfleet", "--home", home, *arguments], self.source)

    def load(self, sites: Iterable[SimulatedSite]) -> Cost:
        """Register and ingest them as files. Returns the cost of ingesting."""
        with tempfile.TemporaryDirectory(dir=self.folder) as files:
            write_fleet(sites, Path(files))
            self.pvfleet("register", Path(files, "metadata.csv"))
            cost = self.pvfleet("ingest", Path(files, "readings"))
        self.settle()
        return cost

    def settle(self) -> None:
        """Finish the server's background work, so that it falls in no measurement."""
        self.query("VACUUM")
        self.query("CHECKPOINT")
        os.sync()

    @property
    def url(self) -> str:
        return EmbeddedServer(self.folder / "home").url()

    def query(self, statement: str) -> list[tuple[Any, ...]]:
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def timed_query(self, statement: str) -> tuple[float, int]:
        """Return the median seconds of nine runs, planning included, and the number of rows."""
        times = []
        with psycopg.connect(self.url, prepare_threshold=None) as connection:
            for _ in range(9):
                began = time.perf_counter()
                rows = connection.execute(statement).fetchall()
                times.append(time.perf_counter() - began)
        return statistics.median(times), len(rows)

    def server_seconds(self) -> float:
        """Return the processor time that PostgreSQL has used, including ended sessions."""
        with psycopg.connect(self.url) as connection:
            server = psutil.Process(psutil.Process(connection.info.backend_pid).ppid())
            return sum(sum(each.cpu_times()[:4]) for each in (server, *server.children()))

    def disk_bytes(self, *tables: str) -> int:
        """Return the size of these tables, or of all, including indexes."""
        sizes = self.query(
            "SELECT relname, pg_total_relation_size(oid) FROM pg_class "
            "WHERE relnamespace = 'pvfleet'::regnamespace AND relkind = 'r'"
        )
        return sum(size for name, size in sizes if name in tables or not tables)


@contextmanager
def rig(source: Path | None = None) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory(prefix="pvfleet-benchmark-") as folder:
        scratch = Rig(Path(folder), source)
        # Not by a command, so that another version of the package gets this one's PostgreSQL.
        server = EmbeddedServer(scratch.folder / "home", postgres_bin=Settings().postgres_bin)
        server.join()
        try:
            scratch.pvfleet("status")  # Makes the schema.
            yield scratch
        finally:
            server.leave()


def measure(command: list[object], cwd: Path | None = None) -> Cost:
    environment = {name: text for name, text in os.environ.items() if "PVFLEET" not in name}
    began, peak_mb = time.perf_counter(), 0.0
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(
            list(map(str, command)), stdout=pipe, stderr=pipe, env=environment, cwd=cwd, text=True
        ) as process,
        ThreadPoolExecutor(1) as waiter,
    ):
        ending = waiter.submit(lambda: (*process.communicate(), time.perf_counter()))
        while wait([ending], timeout=0.25).not_done:
            peak_mb = max(peak_mb, _peak_mb(process.pid))
    _, errors, ended = ending.result()
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{errors}")
    return Cost(ended - began, peak_mb)


def show(what: str, figure: str, beside: str = "") -> None:
    print(f"  {what:52}{figure:>16}   {beside}".rstrip(), flush=True)


def _peak_mb(pid: int) -> float:
    """Read the kernel's high-water mark of memory, which includes peaks between two samples."""
    peaks_kb = [0]
    with suppress(psutil.Error, OSError):
        for each in (pid, *(child.pid for child in psutil.Process(pid).children())):
            peaks_kb += map(
                int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{each}/status").read_text())
            )
    return max(peaks_kb) * 1024 / 1e6
