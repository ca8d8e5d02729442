"""Sending a request within its service's limits, and again after a failure that may pass."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pvfleet.connectors.weather.errors import ThrottledError, UnavailableError, WeatherError
from pvfleet.connectors.weather.service import WeatherService
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.service.weather.planning import WeatherRequest
from pvfleet.store.db.database import Database
from pvfleet.store.readings import weather_quota

# Chosen: a limit by the minute is waited out, and one by the hour is left to a later fetch.
_LONGEST_WAIT = timedelta(seconds=90)
# Chosen: no published limit lasts longer, so a longer Retry-After is taken for a mistake.
_LONGEST_PAUSE = timedelta(days=1)
# Chosen: the waits before the second and third attempts. A night then retries its whole step.
_BACK_OFF_SECONDS = (2.0, 8.0)


@dataclass(frozen=True)
class FetchClock:
    """The time, and a way to let it pass. The nightly service's `sleep` raises when it stops."""

    sleep: Callable[[float], None] = time.sleep

    def now(self) -> datetime:
        return datetime.now(UTC)


class QuotaSpentError(Exception):
    """pvfleet's own count of requests allows no more for now. Nothing has failed."""

    def __init__(self, until: datetime) -> None:
        self.until = until


def send(
    database: Database, service: WeatherService, request: WeatherRequest, clock: FetchClock
) -> FetchedWeather:
    """Return the reply. Raises QuotaSpentError, or the WeatherError of the last attempt."""
    for seconds in _BACK_OFF_SECONDS:
        try:
            return _attempt(database, service, request, clock)
        except UnavailableError:
            clock.sleep(seconds)
        except ThrottledError as error:
            if error.wait > _LONGEST_WAIT:
                raise
    return _attempt(database, service, request, clock)


def format_time(time: datetime) -> str:
    """Format the end of a wait, rounded up to the minute."""
    return f"{time.astimezone(UTC) + timedelta(seconds=59):%Y-%m-%d %H:%M} UTC"


def _attempt(
    database: Database, service: WeatherService, request: WeatherRequest, clock: FetchClock
) -> FetchedWeather:
    weight = service.weight(request.months[0], request.last_day)
    _wait_for_turn(database, service, weight, clock)
    # Counted first, so that a request counts even if this process is killed during it.
    with database.transaction() as transaction:
        weather_quota.record(transaction, service.name, clock.now(), weight)
    try:
        return service.fetch(request.cell, request.months[0], request.last_day)
    except ThrottledError as error:
        until = clock.now() + min(error.wait, _LONGEST_PAUSE)
        with database.transaction() as transaction:
            weather_quota.pause(transaction, service.name, until)
        message = f"{error}, and is left alone until {format_time(until)}"
        raise ThrottledError(message, error.wait) from None


def _wait_for_turn(
    database: Database, service: WeatherService, weight: float, clock: FetchClock
) -> None:
    now = clock.now()
    with database.transaction() as transaction:
        paused_until = weather_quota.paused_until(transaction, service.name) or now
        room_at = now
        for limit in service.limits:
            if sent := weather_quota.newest_beyond(
                transaction, service.name, limit.weight - weight
            ):
                room_at = max(room_at, sent + limit.window)
    if paused_until - now > _LONGEST_WAIT:
        raise WeatherError(f"has asked for no requests until {format_time(paused_until)}")
    if room_at - now > _LONGEST_WAIT:
        raise QuotaSpentError(room_at)
    clock.sleep((max(room_at, paused_until) - now).total_seconds())
