"""Writing the report: a page for the fleet, and one for each site and each inverter."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from pvfleet.report import pages
from pvfleet.report.content import InverterDetails, InverterSummary, ReportInfo
from pvfleet.report.folder import INDEX, asset_path, page_path, replacing_report, site_path
from pvfleet.service.loading.register import DEMO_FIELD
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.processes import available_cores, map_in_threads
from pvfleet.service.queries.report_data import fleet_results
from pvfleet.service.queries.report_details import inverter_details, site_details
from pvfleet.service.workspace import Progress, Workspace, no_progress
from pvfleet.store.fleet import labels
from pvfleet.store.readings import weather_sites

#: Chosen because one database connection feeds all the threads, and cannot keep many busy.
_MAX_THREADS = 4


def write_report(
    workspace: Workspace,
    folder: Path,
    *,
    anonymous: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Path:
    """Write the report from one snapshot of the results, and return the fleet page's path.

    This replaces an earlier report in the folder, and nothing else. If `progress` raises, the
    earlier report stays.
    """
    threads = min(workers or available_cores(), _MAX_THREADS)
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        simulated = DEMO_FIELD in labels.encrypted_fields(transaction)
        credits = list(dict.fromkeys(weather_sites.credits_by_site(transaction).values()))
        info = ReportInfo(
            written_at=datetime.now(UTC), anonymous=anonymous, simulated=simulated, credits=credits
        )
        results = fleet_results(transaction, names)
        total = len(results.inverters)
        paths = [INDEX, *map(asset_path, pages.ASSETS)]
        paths += [site_path(site.key) for site in results.sites]
        paths += [page_path(inverter.key) for inverter in results.inverters]

        with replacing_report(folder, paths) as draft:

            def write_page(item: tuple[InverterSummary, InverterDetails]) -> None:
                inverter, details = item
                page = pages.inverter_page(inverter, details, info)
                draft.write(page_path(inverter.key), page)

            progress(0, total)
            items = inverter_details(transaction, results.inverters)
            # Closing waits for the threads, which must not outlive the draft's folder.
            with closing(map_in_threads(write_page, items, threads)) as written:
                for done, _ in enumerate(written, 1):
                    progress(done, total)
            for site in results.sites:
                page = pages.site_page(site, site_details(transaction, site), info)
                draft.write(site_path(site.key), page)
            for name in pages.ASSETS:
                draft.write(asset_path(name), pages.asset(name))
            draft.write(INDEX, pages.fleet_page(results, info))
    return folder / INDEX
