"""The methods of `Fleet` that read stored results."""

from pathlib import Path

import pandas as pd

from pvfleet.service.fleet.connection import AnyPath, FleetConnection
from pvfleet.service.queries import results
from pvfleet.service.queries.alerts import alerts, of_kind, send_trial
from pvfleet.service.queries.energy import energy
from pvfleet.service.queries.export import export
from pvfleet.service.queries.losses import losses
from pvfleet.service.queries.periods import OpenPeriod, first_and_last
from pvfleet.service.queries.report import write_report
from pvfleet.service.queries.status import status
from pvfleet.service.queries.warranty import warranty
from pvfleet.service.queries.washing import washing


class QueryMethods(FleetConnection):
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
        -0.7 or, given "cohort", below the lower quartile of their brand in their zone. That is no
        warranty check, since a rate leaves out initial loss and steps: use `warranty`. Raises
        InputError for an unknown method, brand or zone, or a positive `worse_than`.
        """
        which = results.InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
        return results.rates(
            self._workspace, which, method=method, worse_than=worse_than, anonymous=self._anonymous
        ).to_frame()

    def overview(
        self,
        *,
        site: str | None = None,
        inverter: str | None = None,
        brand: str | None = None,
        zone: str | None = None,
    ) -> pd.DataFrame:
        """Return each inverter's state in one row: its rate, its last 30 days and its alerts.

        The columns are `site`, `inverter` and those of `reporting.overview`, such as
        `rate_pct_per_year`, `energy_30d_kwh`, `performance_index_30d`, `open_alerts` and
        `warranty_verdict`. The 30 days end on `last_day_30d`, the fleet's newest computed day.
        `brand` and `zone` are as for `rates`.
        """
        which = results.InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
        return results.overview(self._workspace, which, anonymous=self._anonymous).to_frame()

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
        self,
        *,
        site: str | None = None,
        inverter: str | None = None,
        kind: str | None = None,
        period: OpenPeriod | None = None,
        open: bool = False,
    ) -> pd.DataFrame:
        """Return the dated findings other than gradual loss, with a row for each inverter's event.

        The columns are `site`, `inverter` and those of `reporting.events`: `kind`, the local days
        `starts_on` and `ends_on` (missing for a lasting change), `size` in `size_unit`, a sentence
        in `detail`, the `lost_kwh` of the whole event, and `is_open` for a fault that is still
        going on.

        `kind` selects one kind, such as "outage", "step" or "sensor_drift"; an unknown one raises
        InputError, which lists them all. `period`, as for `losses`, selects the events that overlap
        it, and `open` those that are open.
        """
        return results.events(
            self._workspace,
            results.InverterFilter(site=site, inverter=inverter),
            kind=kind,
            period=first_and_last(period),
            only_open=open,
            anonymous=self._anonymous,
        ).to_frame()

    def losses(
        self,
        by: str = "cause",
        *,
        period: OpenPeriod | None = None,
        month: str | None = None,
        site: str | None = None,
        inverter: str | None = None,
        brand: str | None = None,
        zone: str | None = None,
    ) -> pd.DataFrame:
        """Return the lost energy, with a row for each "cause", "inverter", "site" or "month".

        `period` is the first and the last local day, as dates or as text like "2024-03-31"; either
        may be None. In its place, `month` takes "2024-03", or "last" for the one before today's.
        `brand` and `zone` are as for `rates`.

        `lost_kwh` is positive for a loss, and `lost_pct` is its share of `reference_kwh`.
        `lost_value` is its worth at `price_per_kwh`, and leaves out the `unpriced_lost_kwh` of
        inverters with no price. Of the `energy_kwh` produced, `unaccounted_energy_kwh` is from days
        without a reference, whose losses are unknown. By cause, these energies are the same totals
        in every row. Otherwise each cause has a column such as `lost_outage_kwh`, and `main_cause`
        names the largest. Inverters and sites come largest loss first.

        `washing_kwh` and `washing_value` are what washing would recover in the 30 days after each
        inverter's last reading, without rain and whatever the period. By cause they are in the row
        "soiling", and by month they are left out.

        Raises InputError for an unknown `by`, brand or zone, or an invalid period.
        """
        which = results.InverterFilter(site=site, inverter=inverter, brand=brand, zone=zone)
        days = first_and_last(period, month)
        found = losses(self._workspace, which, by=by, period=days, anonymous=self._anonymous)
        return found.rows.to_frame()

    def energy(
        self,
        by: str = "site",
        *,
        period: OpenPeriod | None = None,
        month: str | None = None,
        site: str | None = None,
    ) -> pd.DataFrame:
        """Return energy and performance, with a row for each "site" or "month".

        `period` and `month` are as for `losses`, but must cover whole months. `energy_kwh`,
        `performance_ratio_pct`, `performance_index` and `energy_availability_pct` are defined as in
        `reporting.site_monthly`, over the months from `first_month` to `last_month`. To combine
        rows, add up the sums beside them, such as `pr_energy_kwh` and `pr_nameplate_kwh`, and
        divide. A ratio is missing without irradiance, and doubtful where
        `sites_with_estimated_capacity` is not 0.

        Raises InputError for an unknown `by`, or a period that cuts a month.
        """
        days = first_and_last(period, month)
        found = energy(self._workspace, by=by, period=days, site=site, anonymous=self._anonymous)
        return found.rows.to_frame()

    def washing(self, *, site: str | None = None) -> pd.DataFrame:
        """Return what washing would recover, with a row for each inverter, largest first.

        `washing_kwh` is for the 30 days after `judged_on`, the inverter's last day, if no rain
        falls. It is missing where soiling is unknown. `washing_value` is its worth at
        `price_per_kwh`: washing pays within those days if it costs less.
        """
        return washing(self._workspace, site=site, anonymous=self._anonymous).to_frame()

    def alerts(
        self, *, all: bool = False, kind: str | None = None, test: bool = False
    ) -> pd.DataFrame:
        """Return the open alerts, most energy at stake first, and with `all` the closed ones too.

        The columns are `site`, `inverter` and those of `reporting.alerts`, such as `alert_id`,
        `kind`, `opened_on`, `closed_on`, `lost_kwh` and `detail`. `test` first sends a trial
        message to each URL in `PVFLEET_NOTIFY`, and raises PvfleetError if one does not take it.

        `kind` selects one kind, such as "down"; "silent" includes "fleet_silent". An unknown one
        raises InputError, which lists them all.
        """
        if test:
            send_trial(self._workspace)
        every = alerts(self._workspace, closed_too=all, anonymous=self._anonymous)
        return of_kind(every, kind).to_frame()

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

    def cohorts(
        self,
        by: str,
        method: str | None = None,
        *,
        brand: str | None = None,
        zone: str | None = None,
    ) -> pd.DataFrame:
        """Summarise the rates by "brand", "zone" or a metadata column, or by two: "brand,zone".

        Returns a row for each method and cohort, worst median first: `inverters`, `sites`,
        `median_pct_per_year`, `mean_pct_per_year` and the mean's 95 % interval `ci_low` to
        `ci_high`, which takes the site as the independent unit. `weighted_pct_per_year` is the mean
        by DC capacity. A cohort is `comparable` with over 30 inverters on at least 5 sites.

        `brand` and `zone` select inverters, as for `rates`. Brand and climate are confounded unless
        one is held fixed; `factors` separates them. Raises InputError for an unknown column.
        """
        which = results.InverterFilter(brand=brand, zone=zone)
        rows = results.cohorts(self._workspace, by, which, method=method, anonymous=self._anonymous)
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

        The topics are "stored" (totals), "stale" (sites to recompute), "alert" (as in `alerts`),
        "no_readings", "silent" (no reading for `silent_days`), "no_rate", "failed" (an inverter's
        recompute), "refused_file", "unmatched_data", "inbox_note", "changed", "excluded",
        "failed_step" and "run" (the last five).
        """
        return status(self._workspace, anonymous=self._anonymous).to_frame()

    def export(self, folder: AnyPath) -> None:
        """Write the fleet as anonymous files that `register` and `ingest` can load elsewhere.

        `folder` gets `metadata.csv`, with keys, tokens and positions rounded to 0.5°, and a CSV
        file in `readings/` for each inverter's readings, daily totals and monthly totals. An
        earlier export is replaced. Raises InputError if the folder holds any other `metadata.csv`,
        or cannot be written.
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
