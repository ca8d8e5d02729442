"""Compare what real plants give from totals, or by a satellite, with what their readings give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.fleet_tables import table
from benchmarks.real_records import has_sensor, power_alone, read_sites
from benchmarks.totals import as_days, as_months, joined_halfway
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.model.energy import LossCause
from pvfleet.model.energy_totals import EnergyTotals
from pvfleet.model.fetched_weather import HOURS_PER_DAY, FetchedWeather
from pvfleet.model.readings import Readings
from pvfleet.model.results import InverterAnalysis

#: The site whose weather is the NSRDB's satellite estimate, and how near a plant must be to use it.
_SATELLITE_SITE, _NEAR_DEGREES = "Golden", 0.05
_MIN_DAYS = 5 * 365


def totals_report(folders: Sequence[Path]) -> str:
    """A logger's own totals are used where a folder has them in `daily/`."""
    rows = [
        [record.key, *(_rate(_analysis(each)) for each in _coarser(record, folder))]
        for folder in folders
        for site in read_sites(folder)
        for record in site.records
        if len(record.readings.days) >= _MIN_DAYS
    ]
    return table(
        ["Plant", "Readings", "Daily totals", "Totals, then power", "Monthly totals"], rows
    )


def satellite_report(folders: Sequence[Path]) -> str:
    """Take the sensor from the plants that lie under the satellite record, for its years."""
    sites = [site for folder in folders for site in read_sites(folder)]
    source = next((site for site in sites if site.name == _SATELLITE_SITE), None)
    if source is None:
        return f"Not measured: no folder has the site {_SATELLITE_SITE}."
    days, place = source.weather.days, source.records[0].system
    hours = {
        channel: grid.reshape(len(days), HOURS_PER_DAY, -1).mean(axis=2)
        for channel, grid in source.weather.channels.items()
    }
    rows = []
    for record in (record for site in sites for record in site.records if has_sensor(record)):
        position = np.array([record.system.latitude, record.system.longitude], float)
        if np.abs(position - np.array([place.latitude, place.longitude])).max() < _NEAR_DEGREES:
            cut = replace(record, readings=record.readings.reindex(days))
            totals = replace(cut, readings=Readings(), totals=as_days(cut))
            measured, fetched = _analysis(cut), FetchedWeather(days, hours)
            rows.append([record.key, "sensor", *_compared(measured, measured)])
            for name, each in (("power", power_alone(cut)), ("daily totals", totals)):
                rows.append(
                    ["", f"{name}, satellite", *_compared(_analysis(each, fetched), measured)]
                )
    header = [
        "Plant",
        "From",
        "`robust`",
        "PR, %",
        "Monthly expected energy, off by",
        "Outage, %",
        "Snow, %",
        "Soiling, %",
    ]
    return table(header, rows)


def _coarser(record: InverterRecord, folder: Path) -> Iterator[InverterRecord]:
    totals = as_days(record)
    if (file := folder / "daily" / f"{record.key}.csv").exists():
        days, kwh = pd.read_csv(file).to_numpy().T
        totals = EnergyTotals(days.astype("datetime64[D]"), kwh.astype(np.float64))
    yield record
    yield replace(record, readings=Readings(), totals=totals)
    yield joined_halfway(power_alone(record), totals)
    yield replace(record, readings=Readings(), totals=as_months(totals))


def _analysis(record: InverterRecord, fetched: FetchedWeather | None = None) -> InverterAnalysis:
    return next(analyze_site(Readings(), [record], AnalysisSettings(), fetched))


def _rate(analysis: InverterAnalysis) -> str:
    rate = analysis.rates[0]
    if rate.rate_pct_per_year is None:
        return "none"
    return f"{rate.rate_pct_per_year:+.2f} [{rate.ci_low:+.2f}, {rate.ci_high:+.2f}]"


def _compared(analysis: InverterAnalysis, measured: InverterAnalysis) -> list[str]:
    account, truth, monthly = analysis.account, measured.account, analysis.monthly
    assert account is not None
    assert truth is not None
    both = pd.concat(
        [pd.Series(each.expected_kwh, each.day) for each in (account, truth)], axis=1, sort=True
    )
    by_month = both[(both > 0).all(axis=1)].resample("MS").sum(min_count=1).dropna().to_numpy()
    lost = (
        account.lost_kwh[cause] for cause in (LossCause.OUTAGE, LossCause.SNOW, LossCause.SOILING)
    )
    return [
        _rate(analysis),
        f"{100 * np.nansum(monthly.pr_energy_kwh) / np.nansum(monthly.pr_nameplate_kwh):.1f}",
        f"{100 * np.median(np.abs(by_month[:, 0] / by_month[:, 1] - 1)):.1f} %",
        *(f"{100 * np.nansum(kwh) / np.nansum(account.reference_kwh):.1f}" for kwh in lost),
    ]
