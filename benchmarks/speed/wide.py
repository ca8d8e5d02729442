"""What grows with the number of inverters and not with their years, beside a tenth as many."""

from benchmarks.speed import rig as rigs
from benchmarks.speed.rig import SENSORS, Rig, show
from pvfleet.simulate import simulate_fleet

INVERTERS, YEARS = 19_000, 0.01

# Records this short get no rate, so the views and the factors are given made-up ones.
_MAKE_UP_RATES = """
SELECT setseed(0);
UPDATE pvfleet.rates SET status = 'ok', reason = NULL,
    rate_pct_per_year = -random() - random(), ci_low = -2, ci_high = 0;
UPDATE pvfleet.site_results SET computed_at = now();
ANALYZE
"""


def run(rig: Rig, inverters: int, years: float) -> None:
    with rigs.rig() as small_rig:
        small = _seconds(small_rig, max(inverters // 10, 1), years)
    for what, seconds in _seconds(rig, inverters, years).items():
        show(what, f"{seconds:.2f} s", f"{seconds / small[what]:.1f} × a tenth's")


def _seconds(rig: Rig, inverters: int, years: float) -> dict[str, float]:
    sites = simulate_fleet(inverters, seed=6, years=(years, years), sensors=SENSORS, faults=[])
    seconds = {"ingest, a file a site": rig.load(sites).seconds}
    seconds["recompute, two workers"] = rig.pvfleet("recompute", "--workers", 2).seconds
    rig.query(_MAKE_UP_RATES)
    rig.settle()
    seconds["recompute, the factor effects alone"] = rig.pvfleet("recompute").seconds
    seconds["by_module_brand"], _ = rig.timed_query("SELECT * FROM reporting.by_module_brand")
    return seconds
