"""An HTTP GET with limits on time and size, whose URL reaches no log and no error."""

import logging
import time
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

import requests
import urllib3

from pvfleet.connectors.weather.errors import UnavailableError, WeatherError

# Chosen: a year of hours is half a megabyte, and takes a service seconds to gather.
_CONNECT_SECONDS = 10.0
_REPLY_SECONDS = 60.0
_MOST_BYTES = 2**24
_BLOCK_BYTES = 2**16

# urllib3 logs the URL of each request, and of each reply with a malformed header. Filters are not
# inherited, so each of its loggers gets one. Other users of the library keep their log.
_is_requesting = ContextVar("is_requesting", default=False)
for _module in ("connection", "connectionpool", "poolmanager", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_module}").addFilter(lambda _: not _is_requesting.get())


@dataclass(frozen=True)
class HttpReply:
    status: int
    body: bytes
    retry_after: timedelta | None = None


def get(url: str, query: Mapping[str, str]) -> HttpReply:
    """Return the reply, whatever its status. Raises WeatherError if none arrives whole.

    A redirect is not followed, since it would take the position and the key to another address.
    """
    before = _is_requesting.set(True)
    try:
        return _get(url, query)
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        failure = _explain(error)
    finally:
        _is_requesting.reset(before)
    # Raised out here, so that the library's error, which quotes the URL, is not its context.
    raise failure


def _get(url: str, query: Mapping[str, str]) -> HttpReply:
    deadline = time.monotonic() + _REPLY_SECONDS
    with requests.get(
        url,
        query,
        headers={"User-Agent": "pvfleet"},
        timeout=(_CONNECT_SECONDS, _REPLY_SECONDS),
        allow_redirects=False,
        stream=True,
    ) as response:
        body = bytearray()
        # The library's timeout is for silence. `read1` returns what has come, so that a reply
        # that trickles in meets the deadline too.
        while block := response.raw.read1(_BLOCK_BYTES, decode_content=True):
            body += block
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(body) > _MOST_BYTES:
                raise WeatherError(f"sent a reply of more than {_MOST_BYTES >> 20} MB")
        retry_after = _retry_after(response.headers.get("Retry-After", ""))
        return HttpReply(response.status_code, bytes(body), retry_after)


def _retry_after(header: str) -> timedelta | None:
    """Read the header, which holds a number of seconds or a date (RFC 9110)."""
    try:
        if header.isdecimal():
            return timedelta(seconds=int(header))
        return parsedate_to_datetime(header) - datetime.now(UTC)
    except (ValueError, TypeError, OverflowError):
        return None


def _explain(error: Exception) -> WeatherError:
    if isinstance(error, TimeoutError | requests.Timeout | urllib3.exceptions.TimeoutError):
        return UnavailableError("did not answer in time")
    # The library raises a bare OSError if its file of certificates is missing.
    if isinstance(error, requests.exceptions.SSLError) or type(error) is OSError:
        return WeatherError("gave no trusted connection. Check its address and REQUESTS_CA_BUNDLE")
    if isinstance(error, requests.exceptions.ProxyError):
        return UnavailableError("cannot be reached through the proxy")
    if isinstance(error, requests.ConnectionError):
        return UnavailableError("cannot be reached")
    if isinstance(error, ValueError):
        return WeatherError("has a setting that is not an http:// or https:// address")
    return UnavailableError("broke off its reply")
