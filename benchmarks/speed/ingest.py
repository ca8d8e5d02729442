"""A standard CSV of four channels for each inverter, against psql's \\copy of the same rows."""

from pathlib import Path

from benchmarks.speed.rig import SENSORS, Rig, measure, show
from pvfleet.settings import Settings
from pvfleet.simulate import Truth, simulate_fleet, write_fleet
from pvfleet.store.embedded.os_user import OsUser
from pvfleet.store.embedded.programs import ProgramSearch

INVERTERS, YEARS = 40, 10

_PLAIN_TABLE = """CREATE TABLE public.plain (
    inverter integer, at timestamptz, poa real, ambient_temp real, wind_speed real, ac_power real,
    PRIMARY KEY (inverter, at)
)"""


def run(rig: Rig, inverters: int, years: float) -> None:
    sites = simulate_fleet(
        inverters, seed=2, years=(years, years), per_site=(1, 1), sensors=SENSORS, faults=[]
    )
    files = [_inverters_file(rig.folder, truth) for truth in write_fleet(sites, rig.folder)]
    rig.pvfleet("register", rig.folder / "metadata.csv")
    rig.settle()
    ours = rig.pvfleet("ingest", *files)
    rig.settle()
    again = rig.pvfleet("ingest", *files).seconds

    rig.query(_PLAIN_TABLE)
    programs = ProgramSearch(Settings().postgres_bin).find(OsUser.for_data(rig.folder))
    psql = [programs / "psql", "-X", "-v", "ON_ERROR_STOP=1", rig.url]
    theirs = measure([*psql, "-f", _copy_script(files, rig.folder)]).seconds
    [(rows, plain_bytes)] = rig.query(
        "SELECT count(*), pg_total_relation_size('public.plain') FROM public.plain"
    )
    show(f"psql \\copy of {rows:,} rows", f"{theirs:.1f} s")
    show("ingest", f"{ours.seconds:.1f} s", f"{theirs / ours.seconds:.1f} × faster")
    show("ingest, the same files again", f"{again:.1f} s", f"{theirs / again:.1f} × faster")
    show("ingest, peak memory", f"{ours.peak_mb:.0f} MB")
    show("disk a reading, plain table", f"{plain_bytes / rows:.1f} bytes")
    show(
        "disk a reading, pvfleet",
        f"{rig.disk_bytes() / rows:.1f} bytes",
        f"of which the fleet's one calendar is {rig.disk_bytes('slots') / rows:.1f}",
    )


def _inverters_file(folder: Path, truth: Truth) -> Path:
    """Turn a one-inverter site's file into one with standard headers, named for the inverter."""
    of_site = folder / "readings" / f"{truth.site}.csv"
    file = of_site.with_stem(truth.inverter)
    file.write_bytes(of_site.read_bytes().replace(f"{truth.inverter} ".encode(), b"", 1))
    of_site.unlink()
    return file


def _copy_script(files: list[Path], folder: Path) -> Path:
    columns = "at, poa, ambient_temp, wind_speed, ac_power"
    lines = []
    for number, file in enumerate(files):
        lines += [
            f"ALTER TABLE public.plain ALTER inverter SET DEFAULT {number};",
            f"\\copy public.plain ({columns}) FROM '{file}' CSV HEADER",
        ]
    (folder / "copy.sql").write_text("\n".join(lines) + "\n")
    return folder / "copy.sql"
