"""A worker's memory when they are all on one site, beside a site with one."""

from benchmarks.speed import rig as rigs
from benchmarks.speed.rig import Rig, show
from pvfleet.simulate import simulate_fleet

INVERTERS, YEARS = 100, 16


def run(rig: Rig, inverters: int, years: float) -> None:
    with rigs.rig() as small_rig:
        _measure(small_rig, 1, years)
    _measure(rig, inverters, years)


def _measure(rig: Rig, inverters: int, years: float) -> None:
    site = simulate_fleet(
        inverters,
        seed=4,
        years=(years, years),
        per_site=(inverters, inverters),
        sensors=rigs.SENSORS,
    )
    loading = rig.load(site)
    recompute = rig.pvfleet("recompute", "--workers", 1)
    show(f"recompute of {inverters}", f"{recompute.peak_mb:.0f} MB", f"{recompute.seconds:.1f} s")
    show(
        f"ingest of {inverters}, from one file",
        f"{loading.peak_mb:.0f} MB",
        f"{loading.seconds:.1f} s",
    )
