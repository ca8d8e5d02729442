"""ECMWF's ERA5 reanalysis, from Open-Meteo's archive.

Reference: https://open-meteo.com/en/docs/historical-weather-api, and the server's source.
"""

import json
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvfleet.connectors.weather.errors import WeatherError
from pvfleet.connectors.weather.hours import (
    HOUR,
    HourlySeries,
    check_unit,
    possible_values,
    to_weather,
)
from pvfleet.connectors.weather.http import HttpReply
from pvfleet.connectors.weather.service import RateLimit, WeatherService
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import FetchedWeather, WeatherCell, WeatherCredit
from pvfleet.settings import Settings

_FREE_URL = "https://archive-api.open-meteo.com/v1/archive"
_CUSTOMER_URL = "https://customer-archive-api.open-meteo.com/v1/archive"
_VARIABLES = {
    Channel.GHI: ("shortwave_radiation", "W/m²"),
    Channel.AMBIENT_TEMP: ("temperature_2m", "°C"),
    Channel.WIND_SPEED: ("wind_speed_10m", "m/s"),
}
# Published: the free service's limits, by the word that a 429 names them with.
_FREE_LIMITS = {
    "Minutely": RateLimit(timedelta(minutes=1), 600),
    "Hourly": RateLimit(timedelta(hours=1), 5_000),
    "Daily": RateLimit(timedelta(days=1), 10_000),
}
# Chosen: it leaves room for others at the same address, and keeps 31 days under the monthly limit
# of 300,000.
_SHARE_OF_LIMITS = 0.9
_DAY = timedelta(days=1)


class OpenMeteo(WeatherService):
    name = "open-meteo"
    title = "Open-Meteo"
    terms = (
        "Its free service is for non-commercial use only: a company needs a key in "
        "PVFLEET_OPEN_METEO_KEY, or a server of its own. The data is under CC BY 4.0. See "
        "https://open-meteo.com/en/terms"
    )
    credit = WeatherCredit(
        "Weather data by Open-Meteo.com (CC BY 4.0), from ERA5 of the Copernicus Climate Change "
        "Service",
        "https://open-meteo.com/",
    )
    first_day = date(1940, 1, 1)
    # Chosen: final ERA5 replaces the preliminary values within about three months.
    revised_for = timedelta(days=120)
    url_variable = "PVFLEET_OPEN_METEO_URL"

    def __init__(self, settings: Settings) -> None:
        url, key = settings.open_meteo_url, settings.open_meteo_key
        self._key = key.get_secret_value() if key else None
        self._url = url.get_secret_value() if url else _CUSTOMER_URL if key else _FREE_URL
        free = (RateLimit(e.window, _SHARE_OF_LIMITS * e.weight) for e in _FREE_LIMITS.values())
        self.limits = () if key else tuple(free)

    def weight(self, first: date, last: date) -> float:
        """Published: ten variables for 14 days count as one request."""
        days = (last + _DAY - first).days + 1
        return max(1.0, len(_VARIABLES) / 10 * days / 14)

    @staticmethod
    def parse(body: bytes) -> FetchedWeather:
        reply = json.loads(body)
        stamps = _utc_stamps(reply)
        is_next_hour = np.diff(stamps) == HOUR
        series: dict[Channel, HourlySeries] = {}
        for channel, (variable, unit) in _VARIABLES.items():
            if variable not in reply["hourly"]:
                continue
            listed = reply["hourly"][variable]
            # A variable with no value may have the unit "undefined".
            if any(value is not None for value in listed):
                check_unit(channel, reply["hourly_units"].get(variable), [unit])
            values = possible_values(channel, listed)
            if channel is Channel.GHI:
                # Radiation is the mean over the hour before its stamp.
                series[channel] = HourlySeries(stamps - HOUR, values)
            else:
                # The others are instants, so an hour's mean lies between those at its two ends.
                means = np.where(is_next_hour, (values[:-1] + values[1:]) / 2, np.nan)
                series[channel] = HourlySeries(stamps[:-1], means)
        return to_weather(series)

    def _query(self, cell: WeatherCell, first: date, last: date) -> dict[str, str]:
        query = {
            "latitude": str(cell.latitude),
            "longitude": str(cell.longitude),
            "start_date": str(first),
            # The last hour ends at the next day's first stamp.
            "end_date": str(last + _DAY),
            "hourly": ",".join(variable for variable, _ in _VARIABLES.values()),
            # The default changes its model in 2017, which would look like a trend.
            "models": "era5",
            # The default adjusts to the height of the rounded position, which may be a summit's.
            "elevation": "nan",
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
        }
        return query | ({"apikey": self._key} if self._key else {})

    def _reason(self, body: bytes) -> str:
        return str(json.loads(body)["reason"])

    def _error(self, reply: HttpReply, reason: str) -> WeatherError:
        # A wrong key has the same status as a place with no data, but fails every request.
        if "API key" in reason or " plan" in reason:
            return WeatherError(
                f"did not accept the key (HTTP {reply.status}{self._quote(reason)}). Check "
                "PVFLEET_OPEN_METEO_KEY"
            )
        return super()._error(reply, reason)

    def _throttled_for(self, reason: str) -> timedelta:
        limit = _FREE_LIMITS.get(reason.partition(" ")[0])
        return limit.window if limit else super()._throttled_for(reason)


def _utc_stamps(reply: dict[str, Any]) -> NDArray[np.datetime64]:
    """Return the time that each value belongs to. One offset holds for the whole series."""
    offset_seconds = int(reply["utc_offset_seconds"])
    stamps = np.array(reply["hourly"]["time"], "datetime64[s]")
    if reply["hourly_units"]["time"] == "unixtime":
        stamps += np.timedelta64(offset_seconds, "s")
    # The server shifts its values by the offset's whole hours only, also where that is 9:30.
    stamps -= int(offset_seconds / 3600) * HOUR
    return stamps
