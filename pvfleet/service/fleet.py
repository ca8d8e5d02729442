"""The Python interface to a fleet's database."""

import weakref
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from datetime import date
from functools import wraps
from inspect import isfunction
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar
from warnings import warn

import pandas as pd

from pvfleet.errors import InputError, PvfleetError
from pvfleet.ingest.mapping import ReadOptions, load_mapping
from pvfleet.ingest.tables.discovery import find_files
from pvfleet.messages import hide_names, hide_names_in_error
from pvfleet.model.fleet import EquipmentChange
from pvfleet.service.admin import backups, keys, logins
from pvfleet.service.computing.config import config
from pvfleet.service.computing.recompute import Workers, recompute
from pvfleet.service.loading import corrections
from pvfleet.service.loading.changes import record_change, undo_change
from pvfleet.service.loading.corrections import CorrectionTarget, Period, find_target, parse_day
from pvfleet.service.loading.file_results import file_rows, without_names
from pvfleet.service.loading.files import load_files
from pvfleet.service.loading.register import register
from pvfleet.service.loading.undo import undo_load
from pvfleet.service.queries import results
from pvfleet.service.queries.alerts import alerts, send_trial
from pvfleet.service.queries.export import export
from pvfleet.service.queries.loads import loads
from pvfleet.service.queries.report import write_report
from pvfleet.service.queries.status import status
from pvfleet.service.queries.warranty import warranty
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings

AnyPath = str | PathLike[str]
_Class = TypeVar("_Class", bound=type)


def _hiding_names(cls: _Class) -> _Class:
    """Make every public method hide the names in its errors, if the fleet is anonymous."""

    def hiding(method: Callable[..., object]) -> Callable[..., object]:
        @wraps(method)
        def call(self: "Fleet", *args: object, **kwargs: object) -> object:
            try:
                return method(self, *args, **kwargs)
            except PvfleetError as error:
                if self._anonymous:
                    given = (*args, *kwargs.values())
                    typed = [str(each) for each in given if isinstance(each, str | PathLike)]
                    error.args = (hide_names_in_error(error, typed),)
                    error.source = error.__cause__ = error.__context__ = None
                raise

        return call

    for name, method in list(vars(cls).items()):
        if isfunction(method) and not name.startswith("_"):
            setattr(cls, name, hiding(method))
    return cls


@_hiding_names
class Fleet:
    """A fleet's database, with a method for each thing that the `pvfleet` command does to it.

    The usual order is `register`, `ingest`, `recompute`, then queries such as `rates`. Queries
    return DataFrames of stored results, which change only at a recompute. `site` and `inverter`
    arguments take a name or a key, and raise InputError unless exactly one fits. `method` takes a
    method's name or "all"; None means "robust".

    Any method may raise DatabaseError. One that reads or writes names raises VaultError if the
    master key is missing or wrong.
    """

    def __init__(
        self,
        home: AnyPath | None = None,
        *,
        database_url: str | None = None,
        key_file: AnyPath | None = None,
        anonymous: bool = False,
    ) -> None:
        """Open the database, creating or migrating its schema if necessary.

        `home` is the folder of the embedded PostgreSQL server and of the master key. `database_url`
        names another server to use, and `key_file` another place for the key. Each defaults to its
        `PVFLEET_*` environment variable. With `anonymous`, results show random keys and tokens in
        place of names, and can be read without the master key. Errors and warnings then hide every
        name that the call itself did not give.
        """
        given: dict[str, Any] = {"home": home, "database_url": database_url, "key_file": key_file}
        chosen = {name: value for name, value in given.items() if value is not None}
        if key_file:
            chosen["key"] = None  # Or PVFLEET_KEY would win over the argument.
        stack = ExitStack()
        self._workspace = stack.enter_context(open_workspace(Settings(**chosen)))
        self._database = self._workspace.database
        self._close = weakref.finalize(self, stack.close)
        self._anonymous = anonymous

    def close(self) -> None:
        """Disconnect, and stop the embedded server unless something else is keeping it running.

        This also happens at the end of a `with` block, and when the program ends.
        """
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _warn(self, note: str) -> None:
        """Issue a note as a warning at the line that called the public method."""
        warn(hide_names(note, ()) if self._anonymous else note, stacklevel=4)

    def _target(self, site: str, inverter: str | None) -> CorrectionTarget:
        return find_target(self._workspace, site, inverter, anonymous=self._anonymous)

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
        """Load readings of registered inverters from files, archives and folders.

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
        """Compute monthly aggregates, rates and events for the sites that changed, or for `all`.

        The work runs in `workers` processes, by default one for each core, or on the Dask cluster
        whose scheduler has the address `dask`. Returns one row: `inverters_computed`,
        `inverters_skipped` as up to date, and `inverters_failed`, whose reasons are in
        `rates("all")`. Raises BusyError if another recompute is running, and PvfleetError if a
        worker process or the cluster fails.
        """
        where = Workers(count=workers, dask_address=dask)
        counts = recompute(self._database, where, everything=all)
        return pd.DataFrame([asdict(counts)])

    def rates(
        self,
        method: str | None = None,
        *,
        brand: str | None = None,
        zone: str | None = None,
        site: str | None = None,
        inverter: str | None = None,
        worse_than: float | str | None = None,
    ) -> pd.DataFrame:
        """Return the degradation rates, with a row for each inverter and method.

        The columns are `site`, `inverter` and those of the view `reporting.degradation`.
        `rate_pct_per_year` is in % of initial performance, negative for a loss, and `ci_low` to
        `ci_high` is its 95 % interval. Where `status` is not "ok", `reason` says why there is no
        rate; `warnings` says why one deserves doubt.

        `brand` selects a module brand, and `zone` a Köppen-Geiger climate zone such as "BWh".
        `worse_than` keeps, worst first, the rates whose whole interval lies below a rate such as
        -0.7 or, given "cohort", below the lower quartile of their brand in their zone. Raises
        InputError for an unknown method, brand or zone, or a positive `worse_than`.
        """
        which = results.InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
        return results.rates(
            self._workspace, which, method=method, worse_than=worse_than, anonymous=self._anonymous
        ).to_frame()

    def monthly(self, *, site: str | None = None, inverter: str | None = None) -> pd.DataFrame:
        """Return energy and performance, with a row for each inverter and local calendar month.

        The columns are `site`, `inverter` and those of `reporting.monthly`, such as `month`,
        `energy_kwh`, `availability_pct` and three performance ratios: `performance_ratio_pct`
        counts outages, `pr_in_service_pct` leaves out outages and other filtered readings, and
        `pr_corrected_pct` is the latter at a cell temperature of 25 °C.
        """
        which = results.InverterFilter(site=site, inverter=inverter)
        return results.monthly(self._workspace, which, anonymous=self._anonymous).to_frame()

    def events(
        self, *, site: str | None = None, inverter: str | None = None, kind: str | None = None
    ) -> pd.DataFrame:
        """Return the dated findings other than gradual loss, with a row for each inverter's event.

        The columns are `site`, `inverter` and those of `reporting.events`: `kind`, the local days
        `starts_on` and `ends_on` (missing for a lasting change), `size` in `size_unit`, and a
        sentence in `detail`. `kind` selects one kind, such as "outage", "step" or "sensor_drift";
        an unknown one raises InputError, which lists them all.
        """
        which = results.InverterFilter(site=site, inverter=inverter)
        rows = results.events(self._workspace, which, kind=kind, anonymous=self._anonymous)
        return rows.to_frame()

    def alerts(self, *, all: bool = False, test: bool = False) -> pd.DataFrame:
        """Return the open alerts, most energy at stake first, and with `all` the closed ones too.

        The columns are `site`, `inverter` and those of `reporting.alerts`, such as `alert_id`,
        `kind`, `opened_on`, `closed_on`, `lost_kwh` and `detail`. `test` first sends a trial
        message to each URL in `PVFLEET_NOTIFY`, and raises PvfleetError if one does not take it.
        """
        if test:
            send_trial(self._workspace)
        return alerts(self._workspace, closed_too=all, anonymous=self._anonymous).to_frame()

    def warranty(
        self,
        *,
        site: str | None = None,
        inverter: str | None = None,
        brand: str | None = None,
        evidence: AnyPath | None = None,
    ) -> pd.DataFrame:
        """Return each inverter's change of output beside what its warranty allows, worst first.

        The columns are `site`, `inverter` and those of `reporting.warranty`. `verdict` is "breach"
        or "within" if the whole interval `ci_low` to `ci_high` lies on one side of
        `allowed_change_pct`, and else "undecided". The folder `evidence` gets a page to print for
        each inverter in breach. Raises InputError if that folder cannot be written.
        """
        which = results.InverterFilter(site=site, inverter=inverter, brand=brand)
        folder = None if evidence is None else Path(evidence)
        rows = warranty(self._workspace, which, evidence=folder, anonymous=self._anonymous)
        return rows.to_frame()

    def cohorts(self, by: str, method: str | None = None) -> pd.DataFrame:
        """Summarise the rates by "brand", "zone" or a metadata column, or raise InputError.

        Returns a row for each method and value of that column, worst median first: `inverters`,
        `sites`, `median_pct_per_year`, `mean_pct_per_year` and the mean's 95 % interval `ci_low` to
        `ci_high`, which takes the site as the independent unit. A cohort is `comparable` with over
        30 inverters on at least 5 sites. Brand and climate are confounded here; `factors` separates
        them.
        """
        rows = results.cohorts(self._workspace, by, method=method, anonymous=self._anonymous)
        return rows.to_frame()

    def factors(self, method: str | None = None) -> pd.DataFrame:
        """Return the effects of module brand and climate zone, each adjusted for the other.

        There is a row for each method, `factor` and `level` (a brand or zone).
        `effect_pct_per_year` is the difference from the fleet's rate, negative for worse, with the
        95 % interval `ci_low` to `ci_high`. `variance_share` is the factor's share of the variance
        between inverters, from 0 to 1. `note` says why an effect or interval is missing.
        """
        return results.factors(self._workspace, method=method, anonymous=self._anonymous).to_frame()

    def sql(self, query: str) -> pd.DataFrame:
        """Run one read-only query on the views of schema `reporting`, and return its rows.

        The query has a BI reader's rights, so it sees keys and tokens in place of names. Raises
        InputError if it is invalid, tries to write, or runs for over five minutes.
        """
        return results.sql(self._workspace, query).to_frame()

    def status(self) -> pd.DataFrame:
        """Return what is stored and what needs attention, as rows of `topic`, `subject`, `detail`.

        The topics are "stored" (totals), "stale" (sites to recompute), "no_readings", "silent" (no
        reading for three days), "no_rate", "failed" (an inverter's recompute), "refused_file",
        "unmatched_data", "inbox_note", "changed", "excluded", "failed_step" and "run" (the last
        five).
        """
        return status(self._workspace, anonymous=self._anonymous).to_frame()

    def config(self, name: str | None = None, value: float | None = None) -> pd.DataFrame:
        """List the settings, show the one called `name`, or set it to `value`.

        Returns rows of `name`, `value`, `default` and `meaning`. After a change to any but
        `undo_days`, the next recompute redoes every site. Raises InputError for an unknown name or
        a value out of range.
        """
        return config(self._database, name, value).to_frame()

    def export(self, folder: AnyPath) -> None:
        """Write the fleet as anonymous files that `register` and `ingest` can load elsewhere.

        `folder` gets `metadata.csv`, with keys, tokens and positions rounded to 0.5°, and a CSV
        file in `readings/` for each inverter with readings. An earlier export is replaced. Raises
        InputError if the folder holds any other `metadata.csv`, or cannot be written.
        """
        export(self._database, Path(folder))

    def report(self, folder: AnyPath, *, workers: int | None = None) -> Path:
        """Write HTML pages for the fleet and each inverter, and return the path of `index.html`.

        Up to `workers` threads draw the pages. An earlier report in `folder` is replaced. Raises
        InputError if other files would be overwritten, or the folder cannot be written.
        """
        return write_report(
            self._workspace, Path(folder), anonymous=self._anonymous, workers=workers
        )

    def rename(self, new: str, *, site: str, inverter: str | None = None) -> None:
        """Rename a site or, given `inverter`, that inverter. Its key, readings and results stay.

        Raises InputError if the name `new` is blank or already taken.
        """
        corrections.rename(self._workspace, self._target(site, inverter), new)

    def remove(
        self,
        *,
        site: str,
        inverter: str | None = None,
        period: tuple[date | str, date | str] | None = None,
    ) -> None:
        """Delete a site or, given `inverter`, that inverter, for good and without asking.

        With `period`, only the readings of those days are deleted, including a whole site's
        weather. It is the first and the last day in the site's time zone, as dates or as text like
        "2024-03-31". An invalid period raises InputError.
        """
        target = self._target(site, inverter)
        if period is None:
            corrections.remove(self._workspace, target)
        else:
            corrections.remove_readings(self._workspace, target, Period.of(*period))

    def exclude(
        self,
        *,
        site: str,
        inverter: str | None = None,
        period: tuple[date | str, date | str],
        reason: str = "",
        undo: bool = False,
    ) -> None:
        """Leave a period of a site, or of one `inverter`, out of the analysis.

        The readings stay, and still count as energy. `period` is as for `remove`. `reason` is
        required, and is stored encrypted. `undo` needs no reason, and cancels an exclusion of
        exactly this period. Raises InputError for an invalid period, a blank reason or nothing to
        undo.
        """
        target, days = self._target(site, inverter), Period.of(*period)
        if undo:
            corrections.undo_exclusion(self._workspace, target, days)
        else:
            corrections.exclude(self._workspace, target, days, reason)

    def change(
        self,
        *,
        site: str,
        inverter: str,
        on: date | str,
        reason: str = "",
        dc_capacity_kw: float | None = None,
        ac_capacity_kw: float | None = None,
        undo: bool = False,
    ) -> None:
        """Record work on an array, such as an extension, a new inverter or a repair.

        `on` is the first day after the work, in the site's time zone. A capacity that is given is
        in force from then on, and the `robust` method allows a step there. `reason` is required,
        and is stored encrypted. A second change on one day replaces the first, and `undo` deletes
        it. Raises InputError for an invalid date or capacity, a blank reason or nothing to undo.
        """
        target = find_target(self._workspace, site, inverter or "", anonymous=self._anonymous)
        change = EquipmentChange(parse_day(on), dc_capacity_kw, ac_capacity_kw)
        if undo:
            undo_change(self._workspace, target, change.on)
        else:
            record_change(self._workspace, target, change, reason)

    def token(self, field: str, value: str) -> str:
        """Return the token that stands in SQL for `value` of a field such as "module_brand".

        Case and spacing do not matter. Raises InputError if `field` is not an encrypted field.
        """
        return keys.token(self._workspace, field, value)

    def disclose(self, field: str) -> None:
        """Store the values of an encrypted field in clear, so that SQL readers see them.

        This covers inverters registered later, and every backup made from now on. Raises InputError
        if `field` is not an encrypted field.
        """
        keys.disclose(self._workspace, field)

    def conceal(self, field: str) -> None:
        """Undo `disclose`. Backups and copies made in the meantime still hold the values."""
        keys.conceal(self._workspace, field)

    def rotate_key(self, new_key_file: AnyPath | None = None) -> Path:
        """Encrypt everything again under a new master key, and return the file that holds it.

        Tokens stay the same, and the file keeps the retired keys, for older backups. The current
        key file is rewritten unless `new_key_file` is given; after that, open a new Fleet with it
        as `key_file`. Raises VaultError if that file exists, or if none is given and the key is a
        variable or a read-only file.
        """
        return keys.rotate(self._workspace, Path(new_key_file) if new_key_file else None)

    def backup(self, file: AnyPath) -> None:
        """Save a snapshot of the whole database in `file`, even while other work is running.

        Readers' logins and the master key are left out, and restored names are unreadable without
        that key. Raises InputError rather than replace a file that is no backup, or any file with a
        backup of an empty database.
        """
        backups.back_up(self._database, Path(file))

    def restore(self, file: AnyPath, *, overwrite: bool = False) -> None:
        """Replace the database's contents with a backup, in one transaction.

        Reading names afterwards takes the original master key. Raises InputError if `file` is not a
        valid backup, or if the database holds a site and `overwrite` is not set. Raises BusyError
        during a recompute.
        """
        backups.restore(self._database, Path(file), overwrite=overwrite)

    def add_reader(self, name: str) -> str:
        """Create a PostgreSQL login that can read only the `reporting` views, and return its URL.

        The URL holds the password, which cannot be shown again. BI tools reach the embedded server
        after `pvfleet db start --port PORT`. Raises InputError if `name` is invalid or taken.
        """
        return logins.add_reader(self._workspace, name).url

    def readers(self) -> pd.DataFrame:
        """Return the logins that `add_reader` has created, in the column `reader`."""
        return logins.list_readers(self._workspace).to_frame()

    def remove_reader(self, name: str) -> None:
        """Delete a reader's login, with immediate effect. Raises InputError if there is none."""
        logins.remove_reader(self._workspace, name)
