"""A site's analysis. Its inverters share their weather, and pass through one at a time."""

from collections.abc import Iterable, Iterator

from pvfleet.analysis.doubts import with_warnings
from pvfleet.analysis.inverter import analyze_inverter, not_analyzed
from pvfleet.analysis.methods import METHODS
from pvfleet.analysis.prepare import InverterRecord, prepare
from pvfleet.analysis.results import InverterAnalysis
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.weather import SiteWeather
from pvfleet.grid import Readings

__all__ = ["InverterRecord", "analyze_site"]


def analyze_site(
    weather: Readings, inverters: Iterable[InverterRecord], settings: AnalysisSettings
) -> Iterator[InverterAnalysis]:
    """Each inverter's analysis, in order, with a rate or a reason for every method."""
    site = SiteWeather(weather)
    for record in inverters:
        try:
            analysis = analyze_inverter(record.key, prepare(record, site, settings), METHODS)
        except Exception as error:  # noqa: BLE001 - one inverter's failure must stop no other
            analysis = not_analyzed(record, error)
        yield with_warnings(analysis, settings)
