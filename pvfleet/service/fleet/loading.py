"""The methods of `Fleet` that take data in and compute its results."""

from dataclasses import asdict
from pathlib import Path
from warnings import warn

import pandas as pd

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions, load_mapping
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.messages import hide_names
from pvfleet.service.computing.config import config
from pvfleet.service.computing.recompute import Workers, recompute
from pvfleet.service.fleet.connection import AnyPath, FleetConnection
from pvfleet.service.loading.file_results import file_rows, without_names
from pvfleet.service.loading.files import load_files
from pvfleet.service.loading.register import register
from pvfleet.service.loading.undo import undo_load
from pvfleet.service.queries.loads import loads


class LoadingMethods(FleetConnection):
    def register(
        self,
        metadata: AnyPath,
        *,
        replace: bool = False,
        mapping: AnyPath | None = None,
        dry_run: bool = False,
    ) -> pd.DataFrame:
        """Add or update sites and inverters from a metadata sheet with a row for each inverter.

        It needs the columns `site` and `inverter`, or one that names each system. A blank cell
        keeps the stored value, or with `replace` clears it. `mapping` is a TOML file that says
        which field each column fills. `dry_run` stores nothing.

        Returns a row for each inverter, with its `site_key`, `inverter_key`, `timezone`,
        `climate_zone` and `change`: "added", "updated" or "unchanged". Notes on odd cells that were
        left out, and on stored values that change, are issued as Python warnings. A capacity
        applies to the inverter's whole history. An invalid sheet raises InputError, which lists its
        faults, and none of it is stored.
        """
        done = register(
            self._workspace,
            Path(metadata),
            mapping=Path(mapping) if mapping else None,
            replace=replace,
            dry_run=dry_run,
            anonymous=self._anonymous,
        )
        for note in done.notes:
            self._warn(note)
        return done.rows.to_frame()

    def ingest(
        self,
        *paths: AnyPath,
        site: str | None = None,
        inverter: str | None = None,
        timezone: str | None = None,
        mapping: AnyPath | None = None,
        replace: bool = False,
        dry_run: bool = False,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Load readings, or daily or monthly totals, from files, archives and folders.

        Loaded values replace those stored for the same times. A blank erases nothing, unless
        `replace` is set. `site` and `inverter` say whose the readings are, if path and headers do
        not. `timezone` applies to timestamps without an offset, in place of the site's. `mapping`
        is a TOML file that states what would otherwise be guessed. `dry_run` stores nothing.
        `workers` files are read at once, by default one for each core.

        Returns a row for each file, with its `load_id`, `rows`, `first_day`, `last_day`,
        `values_changed`, `notes` and `outcome`: "loaded", or "mismatched" if `problem` lists data
        that fits no registered inverter. If any file is refused, the others still load, and then
        InputError gives the causes.
        """
        options = ReadOptions(
            site=site,
            inverter=inverter,
            timezone=timezone,
            mapping=load_mapping(Path(mapping)) if mapping else None,
        )
        files = find_files(map(Path, paths))
        loading = load_files(
            self._workspace, files, options, dry_run=dry_run, erase_blanks=replace, workers=workers
        )
        done = [without_names(r, n) if self._anonymous else r for n, r in enumerate(loading, 1)]
        if refusals := [str(result.problem) for result in done if result.is_refused]:
            raise InputError("\n".join(refusals))
        return file_rows(done).to_frame()

    def loads(self, *, site: str | None = None, inverter: str | None = None) -> pd.DataFrame:
        """Return a row for each time that a file was loaded or refused, newest first.

        The columns are `load_id`, `loaded_at`, `file`, `status` ("loaded", "mismatched", "refused"
        or "undone"), `sites`, `first_reading_at`, `last_reading_at`, `values_added`,
        `values_replaced`, `values_erased`, `from_inbox` and `notes`, which start with any problem.
        `site` and `inverter` select the loads that gave readings to them.
        """
        return loads(self._workspace, site, inverter, anonymous=self._anonymous).to_frame()

    def undo(self, load_id: int) -> pd.DataFrame:
        """Take a load back without asking, as if its file had never been loaded.

        The inbox leaves that file alone until it changes. Returns one row: `values_deleted` and
        `values_restored`. Raises InputError if the load is older than the setting `undo_days`, or
        if a later load, which it names, covers the same inverters and times.
        """
        return pd.DataFrame([asdict(undo_load(self._workspace, int(load_id)))])

    def recompute(
        self, *, all: bool = False, workers: int | None = None, dask: str | None = None
    ) -> pd.DataFrame:
        """Compute energy, losses, rates and events for the sites that changed, or for `all`.

        The work runs in `workers` processes, by default one for each core, or on the Dask cluster
        whose scheduler has the address `dask`. Returns one row: `inverters_computed`,
        `inverters_skipped` as up to date, and `inverters_failed`, whose reasons are in
        `rates("all")`. Raises BusyError if another recompute is running, and PvfleetError if a
        worker process or the cluster fails.
        """
        where = Workers(count=workers, dask_address=dask)
        counts = recompute(self._database, where, everything=all)
        return pd.DataFrame([asdict(counts)])

    def config(self, name: str | None = None, value: float | None = None) -> pd.DataFrame:
        """List the settings, show the one called `name`, or set it to `value`.

        Returns rows of `name`, `value`, `default` and `meaning`. After a change the next recompute
        redoes every site, except that `undo_days`, `silent_days` and `price_per_kwh` make no site
        stale. Raises InputError for an unknown name or a value out of range.
        """
        return config(self._database, name, value).to_frame()

    def _warn(self, note: str) -> None:
        """Issue a note as a warning at the line that called the public method."""
        warn(hide_names(note, ()) if self._anonymous else note, stacklevel=4)
