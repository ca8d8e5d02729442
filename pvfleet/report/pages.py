"""Render the report's HTML pages, and supply the scripts and styles that they share."""

from functools import cache
from importlib.resources import files

import jinja2

from pvfleet.analysis.methods import DEFAULT_METHOD
from pvfleet.messages import format_count
from pvfleet.model.results import Status
from pvfleet.report import agreement, formatting
from pvfleet.report.content import FleetResults, InverterDetails, InverterSummary, ReportInfo
from pvfleet.report.fast_loss import fast_loss_note
from pvfleet.report.figures import curves, fleet, history, intervals, readings, totals, vega
from pvfleet.report.folder import INDEX, asset_path, page_path

_VEGA = "vega.js"
ASSETS = (_VEGA, "figures.js", "table.js", "report.css")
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
    return template("fleet.html").render(
        root="",
        info=info,
        inverters=results.inverters,
        whole=results.whole,
        alerts=results.alerts,
        unrated=[each for each in results.inverters if each.rate.status is not Status.OK],
        table_rows=[_table_row(each) for each in results.inverters],
        **_comparisons(results),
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
    )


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


def _table_row(inverter: InverterSummary) -> list[object]:
    """List the fields in the order that table.js reads. Keys would enlarge a big fleet's page."""
    rate = inverter.rate
    # The fleet's own alert would mark every row.
    kinds = (alert.kind for alert in inverter.alerts if alert.site_key)
    marks = {
        "Fast loss": fast_loss_note(inverter),
        "No rate": rate.status is not Status.OK,
        "Warning": bool(rate.warnings),
        "Out of date": inverter.stale,
    }
    return [
        page_path(inverter.key),
        inverter.name,
        inverter.site,
        inverter.brand,
        inverter.zone,
        None if rate.rate_pct_per_year is None else round(rate.rate_pct_per_year, 4),
        formatting.signed(rate.rate_pct_per_year),
        formatting.interval(rate.ci_low, rate.ci_high),
        rate.months_used,
        list(dict.fromkeys(map(formatting.title_of, kinds))),
        [mark for mark, applies in marks.items() if applies],
    ]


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
        "theme": vega.THEME,
        "index_path": INDEX,
        "page_path": page_path,
        "asset_path": asset_path,
    }
    return environment.get_template(name)
