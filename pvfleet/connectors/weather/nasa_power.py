"""Satellite sunlight (CERES) and reanalysis weather (MERRA-2), from NASA POWER's hourly API.

Reference: https://power.larc.nasa.gov/docs/services/api/temporal/hourly/
"""

import json
from datetime import date, timedelta

from pvfleet.connectors.weather import nasa_power_formats
from pvfleet.connectors.weather.hours import (
    HOUR,
    HourlySeries,
    check_unit,
    possible_values,
    to_weather,
)
from pvfleet.connectors.weather.service import RateLimit, WeatherService
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import FetchedWeather, WeatherCell, WeatherCredit
from pvfleet.settings import Settings

_URL = "https://power.larc.nasa.gov/api/temporal/hourly/point"
_PARAMETERS = {
    # An hour's Wh/m² are its mean in W/m².
    Channel.GHI: ("ALLSKY_SFC_SW_DWN", ("Wh/m^2", "W/m^2")),
    Channel.AMBIENT_TEMP: ("T2M", ("C",)),
    Channel.WIND_SPEED: ("WS10M", ("m/s",)),
}


class NasaPower(WeatherService):
    name = "nasa-power"
    title = "NASA POWER"
    terms = (
        "It needs no key and allows any use, and asks to be cited. See "
        "https://power.larc.nasa.gov/docs/referencing/"
    )
    credit = WeatherCredit(
        "Weather data from the POWER Project of NASA Langley Research Center, funded through the "
        "NASA Earth Science/Applied Science Program",
        "https://power.larc.nasa.gov/",
    )
    first_day = date(2001, 1, 1)
    # Chosen: the last three or four months come from a quicker product, and are replaced later.
    revised_for = timedelta(days=183)
    url_variable = "PVFLEET_NASA_POWER_URL"
    # Chosen, since it publishes none: requests arrive two seconds apart even if one is delayed.
    limits = (RateLimit(timedelta(seconds=2.5), 1),)

    def __init__(self, settings: Settings) -> None:
        url = settings.nasa_power_url
        self._url = url.get_secret_value() if url else _URL

    @staticmethod
    def parse(body: bytes) -> FetchedWeather:
        columns = nasa_power_formats.read(body)
        series = {}
        for channel, (parameter, units) in _PARAMETERS.items():
            if column := columns.get(parameter):
                check_unit(channel, column.unit, units)
                # Each value is already the mean over the hour that starts at its stamp.
                starts = column.stamps - column.hours_ahead_of_utc * HOUR
                series[channel] = HourlySeries(starts, possible_values(channel, column.values))
        return to_weather(series)

    def _query(self, cell: WeatherCell, first: date, last: date) -> dict[str, str]:
        return {
            "parameters": ",".join(parameter for parameter, _ in _PARAMETERS.values()),
            # The community sets the units.
            "community": "RE",
            "latitude": str(cell.latitude),
            "longitude": str(cell.longitude),
            "start": f"{first:%Y%m%d}",
            "end": f"{last:%Y%m%d}",
            "format": "JSON",
            # The default is local solar time.
            "time-standard": "UTC",
        }

    def _reason(self, body: bytes) -> str:
        return " ".join(json.loads(body)["messages"])
