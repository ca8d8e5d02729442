"""What each chart must show under a filter, worked out from the commands' results."""

from datetime import timedelta

import pandas as pd
import pytest

from pvfleet.dashboard.sources import read_dashboard
from pvfleet.model.energy import LossCause
from pvfleet.store.results import view_queries

DASHBOARD = read_dashboard()
CAUSES = {cause.value: f"lost_{cause}_kwh" for cause in LossCause}
COHORT = {
    "Inverters": "inverters",
    "Sites": "sites",
    "Mean": "mean_pct_per_year",
    "95% low": "ci_low",
    "95% high": "ci_high",
    "Median": "median_pct_per_year",
}
WARRANTY = {
    "Verdict": "verdict",
    "Age (years)": "age_years",
    "Change (%)": "change_pct",
    "95% low": "ci_low",
    "95% high": "ci_high",
    "Allowed (%)": "allowed_change_pct",
    "Year 25 (%)": "projected_change_year_25_pct",
}
ALERTS = {
    "Kind": "kind",
    "At stake (kWh/day)": "at_stake_kwh_per_day",
    "Lost (kWh)": "lost_kwh",
    "What was seen": "detail",
}
#: The tables that are sorted as their command is.
IN_ORDER = ("alerts", "months", "site_losses")


def expected_charts(fleet, month=None, **which):
    """Return, by each chart's key, its rows: `{values of by: {metric: value}}`.

    `which` is a site, brand or zone, or several. `month`, like "2024-06", filters only the losses.
    """
    charts = _today(fleet, which) | _losses(fleet, month, which) | _degradation(fleet, which)
    sites = set(fleet.overview(**which)["site_key"])
    sources = fleet.sql("SELECT * FROM weather_sources WHERE credit IS NOT NULL").itertuples()
    links = {f'<a href="{s.credit_url}">{s.credit}</a>' for s in sources if s.site_key in sites}
    credit = f"<p>{'<br>'.join(sorted(links))}</p>" if links else None
    return charts | {
        "weather": {(): {"Credit": credit or "None of these sites uses fetched weather."}}
    }


def assert_shows(key, rows, expected):
    """Compare a chart's rows, which are mappings of its columns and metrics, with `expected`."""
    chart = DASHBOARD.charts[key]
    found = {tuple(str(row[column]) for column in chart.by): row for row in rows}
    assert found.keys() == expected.keys(), key
    assert len(rows) == len(expected), key
    for group, metrics in expected.items():
        for name, value in metrics.items():
            # Days are stored in single precision, which shows in a difference of two sums.
            if isinstance(wanted := _plain(value), float):
                wanted = pytest.approx(wanted, rel=1e-6, abs=0.1 if "Short" in name else 1e-6)
            assert _plain(found[group][name]) == wanted, (key, group, name)
    if key in IN_ORDER:
        assert list(found) == list(expected), key


def _plain(value):
    return None if pd.isna(value) else value if isinstance(value, str) else float(value)


def _total(column):
    return column.astype(float).sum(min_count=1)


def _rows(frame, by, metrics):
    return {
        tuple(str(row[column]) for column in by): {name: row[its] for name, its in metrics.items()}
        for row in frame.to_dict("records")
    }


def _today(fleet, which):
    overview = fleet.overview(**which)
    last = overview["last_day_30d"][0]
    days = [last - timedelta(n) for n in range(29, -1, -1)]

    def account(by, first=days[0], last=last):
        frame = fleet.losses(by, period=(first, last), **which)
        accounted = frame["energy_kwh"] - frame["unaccounted_energy_kwh"]
        expected = frame["expected_kwh"].astype(float)
        return frame.assign(
            accounted=accounted, index=accounted / expected, short=expected - accounted
        )

    thirty = {"Energy (kWh)": "energy_kwh", "Of expected": "index", "Shortfall (kWh)": "short"}
    inverters = account("inverter")
    sites = _rows(account("site"), ["site"], thirty | {"Washing (kWh)": "washing_kwh"})
    for site, its in overview.groupby("site"):
        sites[site,] |= {
            "Inverters": len(its),
            "kW": _total(its["dc_capacity_kw"]),
            "Days with data": its["days_30d"].mean() / 30,
            "Newest reading (UTC)": f"{its['last_reading_at'].max().tz_convert('UTC'):%F %H:%M}",
        }
    recorded = fleet.sql(f"SELECT inverter_key, day FROM daily WHERE day >= '{days[0]}'")
    recorded = set(recorded[recorded["inverter_key"].isin(overview["inverter_key"])]["day"])
    drawn = [day for day in days if day in recorded]
    by_day = {(str(day),): {} for day in drawn}
    for day in drawn[::15] + drawn[-1:]:
        bars = {"Energy": "accounted", "Energy with no reference": "unaccounted_energy_kwh"}
        one = _rows(account("month", day, day), [], bars | {"Expected": "expected_kwh"})
        by_day[str(day),] = one[()]
    alerts = fleet.alerts()
    alerts = alerts[
        alerts["inverter_key"].isin(overview["inverter_key"])
        | alerts["inverter_key"].isna() & alerts["site_key"].isin(overview["site_key"])
        | alerts["site_key"].isna()
    ]
    index = _total(inverters["accounted"]) / _total(inverters["expected_kwh"])
    return {
        "newest_day": {(): {"Newest day": str(last)}},
        "open_alerts": {(): {"Open alerts": len(alerts)}},
        "energy": {(): {"Energy (kWh)": _total(inverters["energy_kwh"])}},
        "index": {(): {"Of expected": index}},
        "alerts": _rows(alerts, ["alert_id"], ALERTS),
        "days": by_day,
        "inverters": _rows(inverters, ["site", "inverter"], thirty),
        "sites": sites,
    }


def _losses(fleet, month, which):
    period = month and (f"{month}-01", pd.Period(month).end_time.date())
    causes, months, sites = (
        fleet.losses(by, period=period, **which) for by in ("cause", "month", "site")
    )
    monthly = fleet.monthly().merge(fleet.overview(**which)[["inverter_key", "dc_capacity_kw"]])
    monthly = monthly.assign(text=monthly["month"].astype(str).str[:7])
    monthly = monthly[monthly["performance_ratio_pct"].notna()]
    monthly = monthly[monthly["text"] == month] if month else monthly
    weight = monthly["insolation_kwh_m2"] * monthly["dc_capacity_kw"]

    def table(frame, by):
        produced = (weight * monthly["performance_ratio_pct"]).groupby(monthly[by]).sum()
        ratio = frame[by].map(produced / weight.groupby(monthly[by]).sum() / 100)
        columns = {"Energy (kWh)": "energy_kwh", "PR": "ratio", "Share lost": "share"}
        return _rows(frame.assign(ratio=ratio, share=frame["lost_pct"] / 100), [by], columns | lost)

    lost = {"Lost (kWh)": "lost_kwh", "Lost (value)": "lost_value"}
    months = months.assign(text=months["month"].astype(str).str[:7])
    outage = _total(sites["lost_outage_kwh"]) / _total(sites["expected_kwh"])
    return {
        "lost_kwh": {(): {"Lost (kWh)": _total(causes["lost_kwh"])}},
        "lost_value": {(): {"Lost (value)": _total(causes["lost_value"])}},
        "share_lost": {(): {"Share lost": _total(causes["lost_pct"]) / 100}},
        "availability": {(): {"Availability": 1 - outage}},
        "cause_bars": {(row.cause,): {row.cause: row.lost_kwh} for row in causes.itertuples()},
        "causes": _rows(causes, ["cause"], lost | {"With no price (kWh)": "unpriced_lost_kwh"}),
        "month_bars": _rows(months[months["lost_kwh"].notna()], ["month"], CAUSES),
        "months": table(months[::-1], "text"),
        "site_bars": _rows(sites[:12], ["site"], CAUSES),
        "site_losses": table(sites, "site"),
    }


def _degradation(fleet, which):
    site, others = which.get("site"), {k: v for k, v in which.items() if k != "site"}

    def cohorts(by):
        """`cohorts` has no --site, but it can group by site too."""
        if site is None:
            return fleet.cohorts(by, **others)
        frame = fleet.cohorts(f"site,{by}", **others)
        return frame[frame["site"] == site]

    def error_bars(frame, by):
        points = {"low": "ci_low", "high": "ci_high"}
        points |= {f"mean {n}": "mean_pct_per_year" for n in (1, 2, 3)}
        return {
            (row[by], point): {"Rate": row[column]}
            for row in frame.to_dict("records")
            for point, column in points.items()
        }

    brands, zones = cohorts("brand"), cohorts("zone")
    if which:
        [whole] = (brands if "brand" in which else zones).to_dict("records")
    else:  # The report's headline, which no command prints.
        with fleet._database.snapshot() as snapshot:
            whole = view_queries.whole_fleet(snapshot, "robust")
    margin = whole["ci_high"] and whole["ci_high"] - whole["mean_pct_per_year"]
    warranty = fleet.warranty()
    warranty = warranty[warranty["inverter_key"].isin(fleet.overview(**which)["inverter_key"])]
    return {
        "rate": {(): {"Mean": whole["mean_pct_per_year"]}},
        "interval": {(): {"Margin": margin}},
        "rated": {(): {"Inverters": whole["inverters"]}},
        "breaches": {(): {"In breach": sum(warranty["verdict"] == "breach")}},
        "brand_intervals": error_bars(brands, "module_brand"),
        "zone_intervals": error_bars(zones, "climate_zone"),
        "brands": _rows(brands, ["module_brand"], COHORT),
        "zones": _rows(zones, ["climate_zone"], COHORT),
        "warranty": _rows(warranty, ["site", "inverter", "module_brand"], WARRANTY),
    }
