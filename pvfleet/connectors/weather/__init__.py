"""The services that give weather by position. To add one, write its module and list it here."""

from pvfleet.connectors.weather.nasa_power import NasaPower
from pvfleet.connectors.weather.open_meteo import OpenMeteo
from pvfleet.connectors.weather.service import WeatherService

SERVICES: dict[str, type[WeatherService]] = {each.name: each for each in (OpenMeteo, NasaPower)}
