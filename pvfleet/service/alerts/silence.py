"""The one rule of silence: which inverters, or whether the whole fleet, have stopped reporting."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

from pvfleet.model.rows import Record
from pvfleet.store.db import stored_settings
from pvfleet.store.db.database import Transaction
from pvfleet.store.db.stored_settings import FleetSettings
from pvfleet.store.results import alerts
from pvfleet.system import time_zone

#: Chosen to exceed any error of time zone. A reading further ahead is from a wrong clock.
_MAX_AHEAD = timedelta(days=1)
#: Chosen: a month for the next monthly total to build up, and another for it to be loaded.
_MONTHLY_LAG = timedelta(days=62)


@dataclass(frozen=True, kw_only=True)
class RecordEnd:
    """Where an inverter's readings of power, or its totals, end."""

    inverter_id: int
    site_id: int
    inverter_key: str
    site_key: str
    timezone: str
    last_reading_at: datetime
    usual_kwh_per_day: float | None
    reports_monthly: bool

    @property
    def usual_lag(self) -> timedelta:
        return _MONTHLY_LAG if self.reports_monthly else timedelta()

    def local_day(self, instant: datetime) -> date:
        return instant.astimezone(time_zone(self.timezone)).date()

    @property
    def last_day(self) -> date:
        return self.local_day(self.last_reading_at)


@dataclass(frozen=True, kw_only=True)
class Silence:
    """How far the fleet's readings reach at one instant. All times are in UTC."""

    now: datetime
    #: The setting `silent_days`.
    allowed: timedelta
    ends: Sequence[RecordEnd]
    excluded_periods: Sequence[Record] = ()

    def newest_of(self, ends: Sequence[RecordEnd]) -> datetime:
        """Return the newest reading's time. A logger whose clock is far ahead does not count."""
        times = (end.last_reading_at for end in ends)
        return max((time for time in times if time <= self.now + _MAX_AHEAD), default=self.now)

    @cached_property
    def newest(self) -> datetime:
        return self.newest_of(self.ends)

    @property
    def limit(self) -> timedelta:
        """How far the whole fleet may lag behind the clock."""
        return self.allowed + min((end.usual_lag for end in self.ends), default=timedelta())

    @property
    def fleet_is_silent(self) -> bool:
        return self.now - self.newest >= self.limit

    def is_behind(self, end: RecordEnd, newest: datetime) -> bool:
        return newest - end.last_reading_at >= self.allowed + end.usual_lag

    def silent_inverters(self) -> list[RecordEnd]:
        """List those that are behind the fleet, unless the owner has excluded its newest day."""
        periods: dict[tuple[int, int | None], list[Record]] = {}
        for period in self.excluded_periods:
            periods.setdefault((period["site_id"], period["inverter_id"]), []).append(period)

        def is_excluded(end: RecordEnd) -> bool:
            return any(
                period["first_day"] <= end.local_day(self.newest) <= period["last_day"]
                for inverter_id in (None, end.inverter_id)
                for period in periods.get((end.site_id, inverter_id), ())
            )

        return [e for e in self.ends if self.is_behind(e, self.newest) and not is_excluded(e)]


def read_silence(transaction: Transaction) -> Silence:
    return Silence(
        now=alerts.now(transaction).astimezone(UTC),
        allowed=timedelta(days=stored_settings.read(transaction, FleetSettings).silent_days),
        ends=[
            RecordEnd(**row | {"last_reading_at": row["last_reading_at"].astimezone(UTC)})
            for row in alerts.inverters_with_readings(transaction)
        ],
        excluded_periods=alerts.excluded_periods(transaction),
    )
