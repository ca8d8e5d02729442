"""Simulated sites with planted faults, taken through the whole analysis."""

from dataclasses import replace

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.analysis.site import InverterRecord, analyze_site
from pvfleet.simulate import InverterPlan, SitePlan, simulate_site

RATE = -0.8


def site_with(*faults, own=((),), seed=11, rate=RATE, **plan):
    """Six years from 2015, with the site's faults and, in `own`, each inverter's."""
    inverters = [InverterPlan(true_rate_pct_per_year=rate, faults=each) for each in own]
    return simulate_site(
        SitePlan(**{"years": 6} | plan, seed=seed, faults=faults, inverters=inverters)
    )


def analyses_of(site, excluded=(), **metadata):
    records = [
        InverterRecord(one.name, replace(one.system, **metadata), one.readings, excluded)
        for one in site.inverters
    ]
    return list(analyze_site(site.weather, records, AnalysisSettings()))


def analysis_with(*faults, **plan):
    return analyses_of(site_with(*faults, **plan))[0]


def robust(analysis):
    return next(rate for rate in analysis.rates if rate.method == "robust")


def events(analysis, kind):
    return [event for event in analysis.events if event.kind == kind]


def days_between(first, second):
    return abs((first - second).days)
