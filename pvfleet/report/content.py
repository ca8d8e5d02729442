"""The data that a report shows. Names in it are already decrypted or anonymized."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fetched_weather import WeatherCredit
from pvfleet.model.readings import Readings
from pvfleet.model.results import Event, FactorEffect, Floats, Rate, Trend
from pvfleet.system import System


@dataclass(frozen=True, kw_only=True)
class ReportInfo:
    """Facts about the report itself, which every page shows."""

    written_at: datetime
    anonymous: bool
    simulated: bool
    #: Of the weather services that the figures rest on.
    credits: Sequence[WeatherCredit] = ()


@dataclass(frozen=True, kw_only=True)
class OpenAlert:
    """An open alert. That of a site has no inverter, and that of the fleet no site either."""

    alert_id: int
    kind: str
    site_key: str | None
    site: str | None
    inverter_key: str | None
    inverter: str | None
    opened_on: date
    lost_kwh: float | None
    at_stake_kwh_per_day: float | None
    detail: str


@dataclass(frozen=True, kw_only=True)
class InverterSummary:
    """The summary of one inverter that the fleet page and its own page share."""

    key: str
    name: str
    site_key: str
    site: str
    brand: str
    zone: str
    system: System
    #: Before any recorded change: from the metadata, or else estimated.
    dc_capacity_kw: float | None
    #: The local dates of its first and last reading of power.
    reading_dates: tuple[date, date] | None
    #: The default method's, without its curves.
    rate: Rate
    worse_than_cohort: bool
    #: Its own, its site's and the fleet's, by priority.
    alerts: Sequence[OpenAlert]
    computed_at: datetime | None
    #: Whether its site has changed since the results were computed.
    stale: bool


@dataclass(frozen=True, kw_only=True)
class InverterDetails:
    """The results and readings that only the inverter's own page shows."""

    #: For every method, with its curves.
    rates: Sequence[Rate]
    events: Sequence[Event]
    #: The monthly performance ratio, to show when the default method has no curve.
    performance: Trend | None
    readings_counted: int
    masked: Mapping[str, int]
    readings: Readings
    site_weather: Readings
    totals: EnergyTotals = field(default_factory=EnergyTotals)


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """Statistics of a group's rates, in %/year. The 95 % interval is that of their mean."""

    label: str
    inverters: int
    sites: int
    median_pct_per_year: float
    mean_pct_per_year: float
    q25: float
    q75: float
    ci_low: float | None
    ci_high: float | None
    comparable: bool
    rates: Sequence[float]
    #: How many implausible rates, far from the median, the mean and its interval leave out.
    left_out_of_mean: int = 0


@dataclass(frozen=True, kw_only=True)
class FleetResults:
    inverters: Sequence[InverterSummary]
    #: By priority.
    alerts: Sequence[OpenAlert]
    #: The whole fleet as one cohort. None if no inverter has a rate.
    whole: Cohort | None
    by_zone: Sequence[Cohort]
    by_brand: Sequence[Cohort]
    effects: Sequence[FactorEffect]
    #: For each method, parallel arrays over the inverters, with NaN for no rate.
    rates_by_method: Mapping[str, Floats]
