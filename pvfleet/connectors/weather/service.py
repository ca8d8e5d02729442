"""What every weather service has: its terms, its limits, and a request for a cell and a period."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from http import HTTPStatus
from typing import ClassVar
from urllib.parse import urlsplit

from pvfleet.connectors.weather import http
from pvfleet.connectors.weather.errors import (
    RequestRefusedError,
    ThrottledError,
    UnavailableError,
    WeatherError,
)
from pvfleet.errors import InputError
from pvfleet.model.fetched_weather import FetchedWeather, WeatherCell, WeatherCredit
from pvfleet.settings import Settings

#: What a parser raises on a reply of another shape than it expects.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_PLAIN_WORD = re.compile(r"['(]?([A-Za-z_-]+|\d{4}-\d\d-\d\d)[').,:;]*")
_MOST_WORDS = 30


@dataclass(frozen=True)
class RateLimit:
    """The requests of any one `window` may together weigh this much."""

    window: timedelta
    weight: float


class WeatherService(ABC):
    """A weather service at the address in the settings. Only `fetch` uses the network."""

    #: As the user types it, and as it is stored.
    name: ClassVar[str]
    title: ClassVar[str]
    terms: ClassVar[str]
    credit: ClassVar[WeatherCredit]
    #: The first day that it has.
    first_day: ClassVar[date]
    #: For how long after a month's end its values may still arrive or change.
    revised_for: ClassVar[timedelta]
    #: The variable that holds its address.
    url_variable: ClassVar[str]

    limits: tuple[RateLimit, ...]
    _url: str
    _key: str | None = None

    @abstractmethod
    def __init__(self, settings: Settings) -> None: ...

    @property
    def host(self) -> str:
        """The host that requests go to. Raises InputError if the setting is not an address."""
        with suppress(ValueError):
            parts = urlsplit(self._url)
            if parts.scheme in ("http", "https") and parts.hostname:
                return parts.hostname
        raise InputError(f"{self.url_variable} must be an http:// or https:// address.")

    def weight(self, first: date, last: date) -> float:
        """Return how much a request for these days counts against the limits."""
        return 1.0

    def fetch(self, cell: WeatherCell, first: date, last: date) -> FetchedWeather:
        """Ask once for these UTC days. Raises WeatherError. The reply may hold other days too."""
        reply = http.get(self._url, self._query(cell, first, last))
        if reply.status != HTTPStatus.OK:
            reason = ""
            with suppress(*_MALFORMED):
                reason = self._reason(reply.body)
            raise self._error(reply, reason)
        with suppress(*_MALFORMED):
            return self.parse(reply.body)
        raise WeatherError(
            f"sent a reply that is not its hourly weather. Check {self.url_variable}"
        )

    @staticmethod
    @abstractmethod
    def parse(body: bytes) -> FetchedWeather:
        """Read a reply. A channel that it lacks is left out, and a wrong unit is a WeatherError."""

    @abstractmethod
    def _query(self, cell: WeatherCell, first: date, last: date) -> dict[str, str]: ...

    @abstractmethod
    def _reason(self, body: bytes) -> str:
        """Read the service's own words from the body of an error."""

    def _error(self, reply: http.HttpReply, reason: str) -> WeatherError:
        status = f"HTTP {reply.status}{self._quote(reason)}"
        if reply.status == HTTPStatus.TOO_MANY_REQUESTS:
            wait = reply.retry_after or self._throttled_for(reason)
            return ThrottledError(f"has had too many requests ({status})", wait)
        if reply.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            message = f"is down or overloaded ({status})"
            wait = reply.retry_after or timedelta()
            return ThrottledError(message, wait) if wait else UnavailableError(message)
        if reply.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY):
            return RequestRefusedError(f"refused the request ({status})")
        return WeatherError(f"did not give weather ({status}). Check {self.url_variable}")

    def _throttled_for(self, reason: str) -> timedelta:
        """Return how long to wait after a 429 that has no Retry-After. The minute is chosen."""
        return timedelta(minutes=1)

    def _quote(self, reason: str) -> str:
        """Keep only plain words and dates, since a server may repeat the URL or the position."""
        words = (reason.replace(self._key, "…") if self._key else reason).split()[:_MOST_WORDS]
        # Without quotation marks, which --anonymous would take for those of a name.
        plain = (word.replace("'", "") if _PLAIN_WORD.fullmatch(word) else "…" for word in words)
        return f": {' '.join(plain).rstrip('.')}" if words else ""
