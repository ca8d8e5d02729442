"""The data that a report shows. Names in it are already decrypted or anonymized."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from pvfleet.model.energy_sums import EnergySums, EnergyYear
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fetched_weather import WeatherCredit
from pvfleet.model.readings import Readings
from pvfleet.model.results import Event, FactorEffect, Floats, Rate, Trend
from pvfleet.model.warranty import Warranty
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
class ListedAlert:
    """An alert. That of a site has no inverter, and that of the fleet no site either."""

    alert_id: int
    kind: str
    site_key: str | None
    site: str | None
    inverter_key: str | None
    inverter: str | None
    opened_on: date
    closed_on: date | None = None
    lost_kwh: float | None
    at_stake_kwh_per_day: float | None
    detail: str


@dataclass(frozen=True, kw_only=True)
class Washing:
    """What washing an array on its record's last day would recover in 30 days without rain."""

    judged_on: date
    washing_kwh: float
    washing_value: float | None


@dataclass(frozen=True, kw_only=True)
class InverterSummary:
    """The summary of one inverter that the fleet's, its site's and its own page share."""

    key: str
    name: str
    site_key: str
    site: str
    brand: str
    zone: str
    system: System
    #: Today's: from the metadata or the last recorded change, or else estimated.
    dc_capacity_kw: float | None
    #: The local dates of its first and last reading of power.
    reading_dates: tuple[date, date] | None
    #: The default method's, without its curves.
    rate: Rate
    worse_than_cohort: bool
    #: Those of the fleet's record, which are the same days for every inverter.
    last_30_days: EnergySums = field(default_factory=EnergySums)
    last_of_30_days: date | None = None
    washing: Washing | None = None
    warranty_verdict: str | None = None
    #: Its own, its site's and the fleet's, by priority.
    alerts: Sequence[ListedAlert]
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
    totals: EnergyTotals
    year: EnergyYear
    #: The last days of its record.
    days: Mapping[date, EnergySums]
    warranty: Warranty | None
    #: The default method's rate in each month that it was computed, by the day on which it was.
    rate_history: Mapping[date, Rate]


@dataclass(frozen=True, kw_only=True)
class SiteSummary:
    key: str
    name: str
    zone: str
    inverters: Sequence[InverterSummary]
    #: Its inverters', its own and the fleet's, by priority.
    alerts: Sequence[ListedAlert]


@dataclass(frozen=True, kw_only=True)
class SiteDetails:
    """The results that only the site's own page shows."""

    year: EnergyYear
    #: The last days of the site's record, by inverter key.
    days: Mapping[str, Mapping[date, EnergySums]]


@dataclass(frozen=True, kw_only=True)
class RunChanges:
    """What has changed since the previous run ended."""

    since: datetime
    #: By priority. An alert that opened and closed again is only among the closed.
    opened: Sequence[ListedAlert]
    closed: Sequence[ListedAlert]
    files_loaded: int
    #: Refused whole, or loaded without the columns that match no inverter.
    files_with_problems: int


@dataclass(frozen=True, kw_only=True)
class Freshness:
    """How far the readings and the results reach. Times are in UTC."""

    newest_reading_at: datetime | None = None
    #: Those that have readings and do not lag behind the newest.
    inverters_reporting: int = 0
    last_run_at: datetime | None = None
    failed_steps: Sequence[str] = ()
    #: None until there has been a second run.
    changes: RunChanges | None = None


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
    sites: Sequence[SiteSummary]
    #: The open ones, by priority.
    alerts: Sequence[ListedAlert]
    freshness: Freshness
    year: EnergyYear
    #: The whole fleet as one cohort. None if no inverter has a rate.
    whole: Cohort | None
    by_zone: Sequence[Cohort]
    by_brand: Sequence[Cohort]
    effects: Sequence[FactorEffect]
    #: For each method, parallel arrays over the inverters, with NaN for no rate.
    rates_by_method: Mapping[str, Floats]

    @property
    def inverters(self) -> list[InverterSummary]:
        return [inverter for site in self.sites for inverter in site.inverters]
