"""The methods of `Fleet` for weather by position."""

from warnings import warn

import pandas as pd

from pvfleet.errors import InputError
from pvfleet.service.fleet.connection import CALLER, FleetConnection
from pvfleet.service.weather import choosing, fetching
from pvfleet.service.weather.status import weather_status


class WeatherMethods(FleetConnection):
    def use_weather(self, service: str, *, site: str | None = None, all: bool = False) -> None:
        """Opt one `site`, or `all` that have a position, in to "open-meteo" or "nasa-power".

        From then on `fetch_weather` and the nightly service send it the site's position, rounded to
        0.5°. What is sent to whom, and under what terms, is issued as a Python warning. "none" opts
        out. A site uses one service for its whole history, so a change drops what was fetched
        before. Raises InputError for an unknown `service` or a site with no position.
        """
        if all == (site is not None):
            raise InputError("Give either site, or all=True.")
        notes = choosing.use(self._workspace, service, site, anonymous=self._anonymous)
        if service != choosing.NO_SERVICE:
            warn("\n".join(notes), stacklevel=CALLER)

    def fetch_weather(self, *, site: str | None = None) -> pd.DataFrame:
        """Fetch the weather that the opted-in sites lack, or one `site`, and revise recent months.

        Returns a row for each service in use: `requests_answered`, `requests_left` for a later
        fetch, `days_changed`, and `resume_at` if its quota ran out. Raises PvfleetError if a
        service failed, after storing all that was answered, InputError if `site` is not opted in,
        and BusyError if another fetch is running.
        """
        key = None
        if site is not None:
            key = fetching.opted_in_key(self._workspace, site, anonymous=self._anonymous)
        outcomes = fetching.fetch(self._workspace, key)
        fetching.raise_failures(outcomes)
        return fetching.as_rows(outcomes).to_frame()

    def weather_status(self) -> pd.DataFrame:
        """List each site's weather `service`, and how much of what its record needs is stored.

        `first_month` and `last_month` are the range that it needs. Its months are counted as
        `months_whole`, `months_with_gaps` and `months_to_fetch`. `note` gives any obstacle.
        """
        return weather_status(self._workspace, anonymous=self._anonymous).to_frame()
