"""Plain data for the report, made by hand."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from pvfleet.model.energy import LossCause
from pvfleet.model.energy_sums import EnergySums, EnergyYear
from pvfleet.model.results import Event, Rate, Status, Trend
from pvfleet.report.content import (
    Cohort,
    FleetResults,
    Freshness,
    InverterSummary,
    ListedAlert,
    ReportInfo,
    SiteSummary,
)
from pvfleet.system import System

INFO = ReportInfo(written_at=datetime(2025, 1, 1, tzinfo=UTC), anonymous=False, simulated=False)


def rate(value=-0.5, margin=0.1, method="robust", **more):
    interval = {"ci_low": value - margin, "ci_high": value + margin}
    return Rate(method=method, status=Status.OK, rate_pct_per_year=value, **interval, **more)


def trend(**more):
    """Three years from January 2020."""
    line = 80 - 0.05 * np.arange(36)
    observed = line + np.sin(np.arange(36))
    periods = np.datetime64("2020-01") + np.arange(36)
    return Trend(periods=periods, observed=observed, trend=line, fitted=line, unit="% PR", **more)


def event(kind, size=None, starts_on=date(2021, 3, 1), ends_on=None):
    detail = f"About the {kind}."
    return Event(
        kind=kind, starts_on=starts_on, ends_on=ends_on, size=size, size_unit="%", detail=detail
    )


def inverter(key, **changes):
    facts = {
        "name": key,
        "site_key": "s000000",
        "site": "Northfield",
        "brand": "Helios",
        "zone": "Cfb",
        "system": System(),
        "dc_capacity_kw": 10.0,
        "reading_dates": (date(2020, 1, 1), date(2024, 12, 31)),
        "rate": rate(),
        "worse_than_cohort": False,
        "alerts": (),
        "computed_at": INFO.written_at,
        "stale": False,
    }
    return InverterSummary(key=key, **facts | changes)


def gone_silent(inverter, alert_id):
    alert = ListedAlert(
        alert_id=alert_id,
        kind="silent",
        site_key=inverter.site_key,
        site=inverter.site,
        inverter_key=inverter.key,
        inverter=inverter.name,
        opened_on=date(2024, 12, 1),
        lost_kwh=None,
        at_stake_kwh_per_day=40.0,
        detail="No reading since 2024-11-30.",
    )
    return replace(inverter, alerts=[alert])


def cohort(label, rates):
    q25, median, q75 = np.percentile(rates, [25, 50, 75]).tolist()
    return Cohort(
        label=label,
        inverters=len(rates),
        sites=1,
        median_pct_per_year=median,
        mean_pct_per_year=float(np.mean(rates)),
        q25=q25,
        q75=q75,
        ci_low=None,
        ci_high=None,
        comparable=False,
        rates=list(rates),
    )


def energy_sums(reference_kwh=1000.0, **lost_kwh):
    """Books that balance, at a price of 0.1 for each kWh."""
    by_cause = {cause: float(lost_kwh.get(cause, 0)) for cause in LossCause}
    total = sum(by_cause.values())
    return EnergySums(
        energy_kwh=reference_kwh - total,
        accounted_energy_kwh=reference_kwh - total,
        reference_kwh=reference_kwh,
        expected_kwh=reference_kwh - by_cause["degradation"] - by_cause["clipping"],
        lost_kwh=total,
        lost_value=total / 10,
        kwh_by_cause=by_cause,
        value_by_cause={cause: kwh / 10 for cause, kwh in by_cause.items()},
    )


def large_fleet(count):
    rates = np.random.default_rng(1).normal(-0.7, 0.4, count)
    sums = energy_sums(123_456.789, degradation=2345.678, outage=987.654)
    inverters = [
        inverter(
            f"k{n:06}",
            name=f"Inverter {n}",
            site_key=f"s{n // 8:06}",
            site=f"Solar park {n // 8}",
            rate=rate(value),
            last_30_days=sums,
        )
        for n, value in enumerate(rates.tolist())
    ]
    inverters[::2] = [gone_silent(each, n) for n, each in enumerate(inverters[::2], 1)]
    sites = [
        SiteSummary(
            key=one.site_key, name=one.site, zone="Cfb", inverters=inverters[n : n + 8], alerts=()
        )
        for n in range(0, count, 8)
        for one in [inverters[n]]
    ]
    by_key = dict.fromkeys((each.key for each in inverters + sites), sums)
    return FleetResults(
        sites=sites,
        freshness=Freshness(),
        year=EnergyYear(total=sums, by_month={date(2024, 12, 1): sums}, by_key=by_key),
        alerts=[alert for each in inverters for alert in each.alerts],
        whole=cohort("Fleet", rates),
        by_zone=[cohort(f"zone {n}", rates[n::12]) for n in range(12)],
        by_brand=[cohort(f"brand {n}", rates[n::80]) for n in range(80)],
        effects=[],
        rates_by_method={"robust": rates, "yoy": rates - 0.1},
    )
