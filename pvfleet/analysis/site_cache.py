"""Keep what a site's inverters share, so that it is worked out once."""

from pvfleet.analysis.quality.exclusions import Periods, without_periods
from pvfleet.analysis.quality.ruled_lines import without_ruled_lines
from pvfleet.analysis.quality.time_shifts import (
    ClockCorrection,
    correct_clocks,
    solar_noon_slot,
    undo_shifts,
)
from pvfleet.analysis.sensor_check.clear_sky_index import ClearSkyFit, fit_clear_sky_index
from pvfleet.analysis.weather.site_weather import SiteWeather, Weather
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.model.readings import Readings
from pvfleet.system import System

#: Chosen to bound memory: the site's own exclusions, and those of the inverter at hand.
_CACHED_EXCLUSIONS = 2


class SiteCache:
    """Results that a site's inverters share, computed when the first of them needs one."""

    def __init__(self, weather: Readings, fetched: FetchedWeather | None = None) -> None:
        self._fetched = fetched
        self._stored, _ = without_ruled_lines(weather)
        self._corrected: dict[Periods, tuple[ClockCorrection, SiteWeather]] = {}
        self._whole: tuple[ClockCorrection, SiteWeather] | None = None
        self._last_fit: tuple[Weather, ClearSkyFit | None] | None = None

    def corrected(self, system: System, excluded: Periods) -> tuple[ClockCorrection, SiteWeather]:
        """Give the weather without an inverter's excluded periods, its own and the site's."""
        if (found := self._corrected.pop(excluded, None)) is None:
            if len(self._corrected) == _CACHED_EXCLUSIONS:
                del self._corrected[next(iter(self._corrected))]
            kept = without_periods(self._stored, excluded, system.timezone)
            clock = correct_clocks(kept, solar_noon_slot(system))
            found = clock, SiteWeather(clock.readings, self._fetched)
        self._corrected[excluded] = found
        return found

    def whole(self, clock: ClockCorrection) -> SiteWeather:
        """Give all the weather, corrected for the shifts that were found in a part of it."""
        if self._whole is None or self._whole[0] is not clock:
            self._whole = clock, SiteWeather(undo_shifts(self._stored, clock.shifts), self._fetched)
        return self._whole[1]

    def clear_sky_fit(self, weather: Weather) -> ClearSkyFit | None:
        if self._last_fit is None or self._last_fit[0] is not weather:
            self._last_fit = weather, fit_clear_sky_index(weather)
        return self._last_fit[1]
