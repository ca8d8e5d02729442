"""The DataFrame that `pvfleet.analyze` returns: rates, with the events and losses attached."""

from dataclasses import asdict, fields
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from pvfleet.errors import InputError
from pvfleet.model.energy import EnergyAccount
from pvfleet.model.energy_columns import LOSS_COLUMNS, daily_books, monthly_books
from pvfleet.model.results import Event, InverterAnalysis
from pvfleet.model.rows import Rows
from pvfleet.report.rate_frame import RateFrame


class AnalysisFrame(RateFrame):
    """A DataFrame of one inverter's rates, which also has its `events`, `losses` and `daily`.

    Frames selected from it keep them. One concatenated from several results raises InputError.
    """

    _metadata: ClassVar[list[str]] = [*RateFrame._metadata, "_analysis"]
    _analysis: InverterAnalysis | None = None

    def with_analysis(self, analysis: InverterAnalysis) -> Self:
        self._analysis = analysis
        return self

    @property
    def events(self) -> pd.DataFrame:
        """A row for each finding, under the column names of the view `reporting.events`."""
        records = (asdict(event) | {"kind": str(event.kind)} for event in self._whole().events)
        return Rows.from_records((field.name for field in fields(Event)), records).to_frame()

    @property
    def losses(self) -> pd.DataFrame:
        """A row of `month`, `cause` and `lost_kwh` for each cause and month with a reference."""
        account = self._account()
        months = np.unique(account.day.astype("datetime64[M]"))
        sums = monthly_books(account, months)
        rows = [
            (month, cause.value, sums[name][n])
            for n, month in enumerate(months.tolist())
            for cause, name in LOSS_COLUMNS.items()
            if np.isfinite(sums[name][n])
        ]
        return Rows(("month", "cause", "lost_kwh"), rows).to_frame()

    @property
    def daily(self) -> pd.DataFrame:
        """A row for each local `day`, under the column names of the view `reporting.daily`.

        On a day without a `reference_kwh`, the expected energy and the losses are missing too.
        """
        account = self._account()
        books = daily_books(account)
        return pd.DataFrame(
            {
                "day": account.day.astype(object),
                "energy_kwh": account.energy_kwh,
                "reference_kwh": books["reference_kwh"],
                "expected_kwh": account.expected_kwh,
                "insolation_kwh_m2": account.insolation_kwh_m2,
                "soiling_ratio": account.soiling_ratio,
                "coverage_pct": account.coverage_pct,
                "lost_kwh": books["reference_kwh"] - books["accounted_energy_kwh"],
            }
            | books
        )

    @property
    def washing_kwh(self) -> float | None:
        """What washing on the last day would recover in 30 days without rain; None if unknown."""
        return self._account().washing_kwh

    def _whole(self) -> InverterAnalysis:
        if self._analysis is None:
            raise InputError(
                "This frame was put together from others, so it has no events or losses. Take them "
                "from each result of `analyze`."
            )
        return self._analysis

    def _account(self) -> EnergyAccount:
        return self._whole().account or _no_account()


def _no_account() -> EnergyAccount:
    none = np.empty(0)
    return EnergyAccount(
        day=np.empty(0, "datetime64[D]"),
        energy_kwh=none,
        reference_kwh=none,
        lost_kwh=dict.fromkeys(LOSS_COLUMNS, none),
        insolation_kwh_m2=none,
        soiling_ratio=none,
        coverage_pct=none,
        washing_kwh=None,
        usual_kwh_per_day=0.0,
    )
