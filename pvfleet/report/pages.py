"""Render the report's HTML pages, and supply the scripts and styles that they share."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import jinja2

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.messages import WORTH_SAYING_KWH, format_count
from pvfleet.model.energy_sums import EnergyYear
from pvfleet.model.results import Status
from pvfleet.model.warranty import Warranty
from pvfleet.report import agreement, data_tables, formatting
from pvfleet.report.content import (
    FleetResults,
    InverterDetails,
    InverterSummary,
    ReportInfo,
    SiteDetails,
    SiteSummary,
)
from pvfleet.report.fast_loss import fast_loss_note
from pvfleet.report.figures import (
    allowance,
    curves,
    energy,
    fleet,
    history,
    intervals,
    readings,
    settling,
    totals,
    vega,
)
from pvfleet.report.folder import INDEX, asset_path, page_path, site_path
from pvfleet.report.groups import group_state
from pvfleet.report.waterfall import waterfall

_VEGA = "vega.js"
ASSETS = (_VEGA, "figures.js", "table.js", "times.js", "report.css")
_VEGA_CREDIT = (
    "/* Vega, Vega-Lite and Vega-Embed: copyright University of Washington Interactive Data Lab,\n"
    "   BSD 3-Clause licence. https://github.com/vega */\n"
)
_FACTORS = {"climate_zone": "Climate zone", "module_brand": "Module brand"}
#: This mask removes only a weather value and keeps the power reading, so it is counted apart.
_WEATHER_MASK = "impossible_weather"


@cache
def asset(name: str) -> str:
    if name != _VEGA:
        return (files(__package__) / "assets" / name).read_text("utf-8")
    import vl_convert

    return _VEGA_CREDIT + vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")


def fleet_page(results: FleetResults, info: ReportInfo) -> str:
    inverters, year = results.inverters, results.year
    return template("fleet.html").render(
        root="",
        info=info,
        inverters=inverters,
        whole=results.whole,
        alerts=results.alerts,
        freshness=results.freshness,
        unrated=[each for each in inverters if each.rate.status is not Status.OK],
        site_table=data_tables.site_table(results.sites, year),
        inverter_table=data_tables.inverter_table(
            inverters, year, without=data_tables.ONLY_FOR_A_SITE
        ),
        **_energy(inverters, year),
        **_comparisons(results),
    )


def site_page(site: SiteSummary, details: SiteDetails, info: ReportInfo) -> str:
    days = [(each.name, details.days.get(each.key, {})) for each in site.inverters]
    return template("site.html").render(
        root="../",
        info=info,
        site=site,
        alerts=site.alerts,
        index_by_day=energy.index_figure(days),
        rates=intervals.inverters_figure(site.inverters),
        inverter_table=data_tables.inverter_table(
            site.inverters, details.year, without=data_tables.ONLY_FOR_THE_FLEET
        ),
        **_energy(site.inverters, details.year),
    )


def inverter_page(inverter: InverterSummary, details: InverterDetails, info: ReportInfo) -> str:
    default = next((r.trend for r in details.rates if r.method == DEFAULT_METHOD), None)
    shown = default or details.performance
    has_rate = any(rate.status is Status.OK for rate in details.rates)
    figures = [
        curves.method_figure(rate, rate.trend)
        for rate in details.rates
        if rate.trend and rate.method != DEFAULT_METHOD
    ]
    removed = {name: count for name, count in details.masked.items() if name != _WEATHER_MASK}
    return template("inverter.html").render(
        root="../",
        info=info,
        inverter=inverter,
        details=details,
        alerts=inverter.alerts,
        by_day=energy.daily_figure(details.days),
        warranty_curve=_warranty_figure(details.warranty),
        settling=settling.settling_figure(details.rate_history),
        fast_loss=fast_loss_note(inverter),
        history=history.history_figure(shown, details.events) if shown else None,
        comparison=intervals.rates_figure(details.rates) if has_rate else None,
        # Put figures of similar height side by side.
        method_figures=sorted(figures, key=lambda figure: len(figure.panels)),
        heat_map=readings.heat_map(details.readings, inverter.system.timezone),
        pairs=readings.pairs_plot(details.readings, details.site_weather),
        totals=totals.totals_figure(details.totals),
        removed=removed,
        lost_weather=details.masked.get(_WEATHER_MASK, 0),
        **_energy([inverter], details.year),
    )


def _energy(inverters: Sequence[InverterSummary], year: EnergyYear) -> dict[str, object]:
    """Build the template variables of energy.html, which every kind of page shows."""
    return {
        "state": group_state(inverters),
        "year": year,
        "waterfall": waterfall(year.total),
        "by_month": energy.monthly_figure(year.by_month),
    }


def _warranty_figure(warranty: Warranty | None) -> vega.Figure | None:
    if warranty is None or warranty.curve is None:
        return None
    panel = allowance.allowance_panel(warranty, height=220)
    return vega.Figure("Change of output against the warranty", allowance.CAPTION, [panel])


def _comparisons(results: FleetResults) -> dict[str, object]:
    """Build the template variables for the sections that need at least one rate."""
    if results.whole is None:
        return {}
    domain = fleet.rate_domain(results.whole)
    cohorts = {"By climate zone": results.by_zone, "By module brand": results.by_brand}
    effects = {
        title: [effect for effect in results.effects if effect.factor == factor]
        for factor, title in _FACTORS.items()
    }
    agreements = agreement.agreements(results.rates_by_method)
    return {
        "histogram": fleet.histogram(results.whole),
        "cohorts": [(fleet.cohorts_figure(t, each, domain), each) for t, each in cohorts.items()],
        "effects": [(t, fleet.effects_figure(t, each), each) for t, each in effects.items()],
        "agreements": agreements,
        "agreement": fleet.agreement_figure(agreements) if agreements else None,
        "close_pct_per_year": agreement.CLOSE_PCT_PER_YEAR,
    }


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pvfleet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    environment.globals |= {
        "fmt": formatting,
        "format_count": format_count,
        "worth_saying_kwh": WORTH_SAYING_KWH,
        "theme": vega.THEME,
        "index_path": INDEX,
        "page_path": page_path,
        "site_path": site_path,
        "asset_path": asset_path,
    }
    return environment.get_template(name)
