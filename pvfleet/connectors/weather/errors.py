"""How a request for weather fails. The kind of error says what is worth trying next.

A message continues a sentence that starts with the service's name. It holds no URL, key or
position, since it reaches the log and `reporting.run_steps`.
"""

from datetime import timedelta

from pvfleet.errors import PvfleetError


class WeatherError(PvfleetError):
    """The service failed in a way that any other request would too, such as for a wrong key."""


class UnavailableError(WeatherError):
    """The service is down, slow or overloaded. The same request may pass in a moment."""


class ThrottledError(WeatherError):
    """The service has asked for no request until `wait` has passed."""

    def __init__(self, message: str, wait: timedelta) -> None:
        super().__init__(message)
        self.wait = wait


class RequestRefusedError(WeatherError):
    """The service refused this position or period. Other requests may pass."""
