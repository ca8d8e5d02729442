"""The demo: a simulated fleet is written to files, then registered, ingested and computed."""

import csv
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path

from pvfleet.analysis.methods import methods_named
from pvfleet.errors import InputError, PvfleetError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.model.rows import Rows
from pvfleet.service.computing.recompute import Workers, recompute
from pvfleet.service.loading import corrections
from pvfleet.service.loading.files import load_files
from pvfleet.service.loading.register import DEMO_FIELD, register
from pvfleet.service.queries import results
from pvfleet.service.workspace import Progress, Workspace
from pvfleet.settings import Settings
from pvfleet.simulate import SimulatedSite, Truth, simulate_fleet, write_fleet
from pvfleet.simulate.showcase import showcase
from pvfleet.store.fleet import catalog

_PRICE_PER_KWH = 0.11  # Made up.
_YEARS = (4, 6)  # The shortest and the longest simulated record.

#: Shows a named step's progress while its block runs.
ProgressDisplay = Callable[[str], AbstractContextManager[Progress]]


def demo_settings(settings: Settings) -> Settings:
    """Put the demo in a home of its own beside the default one, unless the user named a home."""
    if "home" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"home": settings.home.with_name("pvfleet-demo")})


def run_demo(workspace: Workspace, inverters: int, step: ProgressDisplay) -> list[Truth]:
    """Replace any earlier demo with a new one, and return each inverter's true rate and faults."""
    for key in earlier_demo_sites(workspace):
        corrections.remove(workspace, corrections.CorrectionTarget(key, None, "UTC", "the demo"))
    with tempfile.TemporaryDirectory(prefix="pvfleet-demo-") as scratch:
        folder = Path(scratch)
        with step("Simulating") as progress:
            truths = _write(showcase(inverters, datetime.now(UTC)), folder, inverters, progress)
        _price_and_mark(folder / "metadata.csv")
        register(workspace, folder / "metadata.csv")
        files = find_files([folder / "readings"])
        with step("Loading") as progress:
            for done, result in enumerate(load_files(workspace, files, ReadOptions()), 1):
                if result.problem:
                    raise PvfleetError(result.problem)
                progress(done, len(files))
    with step("Recomputing") as progress:
        recompute(workspace.database, Workers(), progress=progress)
    return truths


def write_simulated(
    folder: Path, inverters: int, *, seed: int, years: float | None = None, progress: Progress
) -> list[Truth]:
    """Write `metadata.csv` and `readings/` into a new or empty folder."""
    sites = simulate_fleet(inverters, seed=seed, years=(years, years) if years else _YEARS)
    return _write(sites, folder, inverters, progress)


def _write(
    sites: Iterator[SimulatedSite], folder: Path, inverters: int, progress: Progress
) -> list[Truth]:
    def with_progress() -> Iterator[SimulatedSite]:
        done = 0
        for site in sites:
            yield site
            done += len(site.inverters)
            progress(done, inverters)

    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty. Name a new folder.")
        return write_fleet(with_progress(), folder)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror or error}.") from None


def truth_rows(truths: Sequence[Truth]) -> Rows:
    records = (vars(truth) | {"faults": " ".join(truth.fault_kinds)} for truth in truths)
    columns = ("site", "inverter", "module_brand", "true_rate_pct_per_year", "faults")
    return Rows.from_records(columns, records)


def method_errors(workspace: Workspace, truths: Sequence[Truth]) -> Rows:
    """Compare each method's stored rates with the true ones: mean error and interval coverage."""
    true_rates = {(t.site, t.inverter): t.true_rate_pct_per_year for t in truths}
    stored = results.rates(workspace, results.InverterFilter(), method="all").records()
    rows = []
    for method in methods_named("all"):
        pairs = [
            (rate, true_rates[rate["site"], rate["inverter"]])
            for rate in stored
            if rate["method"] == method and rate["status"] == "ok"
        ]
        if pairs:
            error = statistics.fmean(abs(r["rate_pct_per_year"] - true) for r, true in pairs)
            coverage = statistics.fmean(r["ci_low"] <= true <= r["ci_high"] for r, true in pairs)
            rows.append((method, len(pairs), error, round(100 * coverage)))
    columns = ("method", "inverters", "mean_abs_error_pct_per_year", "interval_holds_truth_pct")
    return Rows(columns, rows)


def earlier_demo_sites(workspace: Workspace) -> list[str]:
    """Return the keys of an earlier demo's sites. Raises InputError if there is any other site."""
    with workspace.database.snapshot() as transaction:
        tokens = catalog.attribute_tokens(transaction)
        sites = catalog.site_rows(transaction)
        for site in sites:
            inverters = catalog.inverter_rows(transaction, site["id"])
            if not inverters or any(DEMO_FIELD not in tokens[each["id"]] for each in inverters):
                raise InputError(
                    "This database holds data that is not the demo's, and the two must not mix. "
                    "Unset PVFLEET_DATABASE_URL and PVFLEET_HOME, or name an empty --home."
                )
    return [site["key"] for site in sites]


def _price_and_mark(sheet: Path) -> None:
    header, *rows = csv.reader(sheet.read_text("utf-8").splitlines())
    with sheet.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*header, "price_per_kwh", DEMO_FIELD])
        writer.writerows([*row, _PRICE_PER_KWH, "simulated"] for row in rows)
