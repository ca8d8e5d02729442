"""Fetching the weather that opted-in sites lack. Each reply is stored as it comes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pvfleet.connectors.weather import SERVICES
from pvfleet.connectors.weather.errors import RequestRefusedError, WeatherError
from pvfleet.connectors.weather.service import WeatherService
from pvfleet.errors import InputError
from pvfleet.messages import format_count, format_list
from pvfleet.model.fetched_weather import WeatherCell
from pvfleet.model.rows import Rows
from pvfleet.service.logs import NameFreeError
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.weather.pacing import FetchClock, QuotaSpentError, format_time, send
from pvfleet.service.weather.planning import WeatherRequest, plan
from pvfleet.service.workspace import Progress, Workspace, no_progress
from pvfleet.store.db.database import Database
from pvfleet.store.readings import fetched_weather, weather_quota, weather_sites

#: The name of the night's step.
WEATHER = "weather"


@dataclass
class FetchOutcome:
    """What a fetch did with one service. It holds no name, position or URL."""

    service: str
    requests_answered: int = 0
    #: Those that failed or had to wait. The next fetch sends them.
    requests_left: int = 0
    #: Days with a new or revised value, counted once for each cell.
    days_changed: int = 0
    #: When the quota has room again, if it ran out.
    resume_at: datetime | None = None
    failures: list[str] = field(default_factory=list)

    def note(self) -> str | None:
        if self.resume_at is None:
            return None
        return (
            f"The quota of {SERVICES[self.service].title} is used up, with "
            f"{format_count(self.requests_left, 'request')} left to send. A fetch after "
            f"{format_time(self.resume_at)} goes on from here."
        )


def opted_in_key(workspace: Workspace, site: str, *, anonymous: bool) -> str:
    """Return the key of the site that the user named. Raises InputError unless it is opted in."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        key = names.find(site, None)[0].key
        if not any(each.key == key and each.service for each in weather_sites.every(transaction)):
            raise InputError(
                f"Site {names.display_name(key)} is not opted in to fetched weather, so nothing "
                "was sent. See `pvfleet weather use`."
            )
    return key


def fetch(
    workspace: Workspace,
    site_key: str | None = None,
    *,
    progress: Progress = no_progress,
    clock: FetchClock | None = None,
    time_limit: timedelta | None = None,
) -> list[FetchOutcome]:
    """Fetch what is due for one site or all, and return an outcome for each service that they use.

    A service that fails stops no other: see `raise_failures`. Each sends no new request after
    `time_limit`. Raises BusyError if another fetch is running. It needs no master key.
    """
    database, clock = workspace.database, clock or FetchClock()
    with database.transaction() as held:
        weather_quota.lock(held)
        with database.transaction() as transaction:
            fetched_weather.remove_unused(transaction)
            sites = [s for s in weather_sites.every(transaction) if site_key in (None, s.key)]
            requests = plan(sites, fetched_weather.asked_months(transaction), clock.now())
        run = _Fetch(database, clock, progress, time_limit, total=len(requests))
        return [
            run.from_service(
                SERVICES[name](workspace.settings),
                [request for request in requests if request.cell.service == name],
            )
            for name in SERVICES
            if any(site.service == name for site in sites)
        ]


def as_rows(outcomes: Sequence[FetchOutcome]) -> Rows:
    columns = ("service", "requests_answered", "requests_left", "days_changed", "resume_at")
    return Rows.from_records(columns, map(vars, outcomes))


def raise_failures(outcomes: Sequence[FetchOutcome]) -> None:
    if failures := [failure for outcome in outcomes for failure in outcome.failures]:
        raise NameFreeError(f"{' '.join(failures)} The next fetch asks for what is missing.")


@dataclass
class _Fetch:
    database: Database
    clock: FetchClock
    progress: Progress
    time_limit: timedelta | None
    total: int
    done: int = 0

    def from_service(self, service: WeatherService, requests: list[WeatherRequest]) -> FetchOutcome:
        outcome = FetchOutcome(service.name, requests_left=len(requests))
        refusals: dict[WeatherCell, str] = {}
        began, done_before = self.clock.now(), self.done
        try:
            for request in requests:
                self.progress(self.done, self.total)
                self.done += 1
                if self.time_limit is not None and self.clock.now() - began > self.time_limit:
                    break
                try:
                    if request.cell not in refusals:
                        self._send_and_store(service, request, outcome)
                except RequestRefusedError as error:
                    refusals[request.cell] = str(error)
        except QuotaSpentError as spent:
            outcome.resume_at = spent.until
        except WeatherError as error:
            outcome.failures.append(f"{service.title} {error}.")
        if refusals:
            outcome.failures.append(self._describe_refusals(service, refusals))
        self.done = done_before + len(requests)
        self.progress(self.done, self.total)
        return outcome

    def _send_and_store(
        self, service: WeatherService, request: WeatherRequest, outcome: FetchOutcome
    ) -> None:
        # A backfill can take hours, during which its sites may be opted out or moved.
        with self.database.transaction() as transaction:
            is_wanted = bool(weather_sites.users(transaction, request.cell))
        if is_wanted:
            weather = send(self.database, service, request, self.clock)
            with self.database.transaction() as transaction:
                outcome.days_changed += fetched_weather.write(
                    transaction, request.cell, request.months, weather, self.clock.now()
                )
            outcome.requests_answered += 1
        outcome.requests_left -= 1

    def _describe_refusals(self, service: WeatherService, refusals: dict[WeatherCell, str]) -> str:
        with self.database.transaction() as transaction:
            keys = sorted(s.key for s in weather_sites.every(transaction) if s.cell in refusals)
        first_cause = next(iter(refusals.values()))
        return (
            f"{service.title} {first_cause} for {format_count(len(keys), 'site')}: "
            f"{format_list(keys, quoted=False)}. Check the position, or use another service."
        )
