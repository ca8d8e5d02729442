"""The tables and the views, from the two SQL files of this number, and the views' comments."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

WEATHER = ("ghi_w_m2", "poa_w_m2", "ambient_temp_c", "module_temp_c", "wind_speed_m_s")
COLUMN_LISTS = {
    "{identity}": "n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, "
    "n.climate_zone",
    "{cohort}": "c.method, m.is_default, c.inverters, c.sites, c.median_pct_per_year, "
    "c.mean_pct_per_year, c.q25, c.q75, c.ci_low, c.ci_high, c.comparable",
    "{weather}": ", ".join(
        f"coalesce(pvfleet.slot_value(own.{name}, t.slot), "
        f"pvfleet.slot_value(site.{name}, t.slot)) AS {name}"
        for name in WEATHER
    ),
}

VIEW_COMMENTS = {
    "sites": "A row per site",
    "inverters": "A row per inverter",
    "attributes": "A row per inverter and encrypted metadata field",
    "readings": "A row per inverter and 15 minutes with any value. Filter by inverter and time",
    "monthly": "A row per inverter and local calendar month",
    "degradation": "A row per inverter and method, with a reason where there is no rate",
    "trends": "A row per inverter, method and month: the curve behind the rate",
    "degradation_history": "A row per inverter, method and month in which a rate was computed",
    "by_module_brand": "A row per module brand and method, not adjusted for climate",
    "by_climate_zone": "A row per climate zone and method, not adjusted for brand",
    "factor_effects": "A row per method and brand or zone, each adjusted for the other factor",
    "events": "A row per finding other than gradual loss",
    "methods": "A row per method",
    "runs": "A row per recompute",
}

# By column, unless there is an entry for view.column.
COLUMN_COMMENTS = {
    "abs_ci_high": "Upper end of the absolute rate's 95 % interval",
    "abs_ci_low": "Lower end of the absolute rate's 95 % interval",
    "abs_rate_per_year": "Change a year, in abs_unit",
    "abs_unit": "Unit of the absolute rate",
    "ac_capacity_kw": "The inverter's rated output, kW",
    "ac_power_kw": "Mean AC power, kW",
    "adj_r_squared": "R² adjusted for the number of points",
    "ambient_temp_c": "Air temperature, °C",
    "as_of": "UTC date of that month's last computation",
    "availability_pct": "Share of sunlit intervals with data in which the inverter produced, %",
    "azimuth": "Direction that the array faces, degrees clockwise from north",
    "capacity_estimated": "Whether dc_capacity_kw was estimated from the readings",
    "ci_high": "Upper end of the 95 % interval, % a year",
    "ci_low": "Lower end of the 95 % interval, % a year",
    "climate_zone": "Köppen-Geiger zone",
    "commissioned_on": "First day of the month of commissioning",
    "comparable": "Whether the cohort has more than 30 inverters, on at least 5 sites",
    "computed_at": "When the rate was last computed",
    "coverage_pct": "Share of daylight intervals with both power and irradiance, %",
    "dc_capacity_kw": "The array's rated power, kW",
    "description": "What the method does",
    "detail": "The finding in a sentence",
    "effect_pct_per_year": "Difference from the fleet, % a year; negative is worse",
    "ends_on": "Last local day; NULL for a change that lasts",
    "energy_kwh": "Energy produced, kWh",
    "error": "Why the run failed",
    "factor": "module_brand or climate_zone",
    "field": "The metadata column",
    "finished_at": "When the run ended; NULL if it is running or was killed",
    "first_reading_at": "Start of the first interval with power",
    "fitted": "The line from which the rate comes",
    "ghi_w_m2": "Horizontal irradiance, W/m²",
    "insolation_kwh_m2": "Irradiation over the intervals of performance_ratio_pct, kWh/m²",
    "inverter_key": "The inverter's random key, stable for life",
    "inverters": "Number of inverters with a rate",
    "inverters_computed": "Inverters that were computed",
    "inverters_failed": "Inverters for which a method or the whole site failed",
    "inverters_skipped": "Inverters that were up to date",
    "irradiance_source": "Where the month's irradiance came from",
    "is_default": "Whether this is the method to use when in doubt",
    "kind": "What was found, such as outage, step or sensor_drift",
    "last_reading_at": "Start of the last interval with power",
    "level": "The zone, or the brand: its token unless disclosed",
    "level_token": "The brand's token",
    "mean_pct_per_year": "Mean rate, % a year. The interval is for this, with the site as the unit",
    "measured_at": "Start of the 15 minutes over which the values are means",
    "median_pct_per_year": "Median rate, % a year",
    "method": "The method's short name",
    "module_brand": "The module brand if disclosed, else its token",
    "module_brand_token": "Stands for the module brand, disclosed or not",
    "module_temp_c": "Module temperature, °C",
    "month": "First day of the local calendar month",
    "month_age": "Months since commissioning, else since the first reading",
    "months_used": "Months with data that entered the rate",
    "note": "Why there is no effect or interval",
    "observed": "The month's value that entered the method",
    "performance_ratio_pct": "Performance ratio with outages counted against it, %",
    "poa_w_m2": "Plane-of-array irradiance, W/m²",
    "pr_corrected_pct": "pr_in_service_pct at a cell temperature of 25 °C, %",
    "pr_in_service_pct": "Performance ratio after the quality masks, %",
    "q25": "Lower quartile of the rates, % a year",
    "q75": "Upper quartile of the rates, % a year",
    "r_squared": "R² of the fitted line",
    "rate_pct_per_year": "Change a year in % of initial performance; a loss is negative",
    "reason": "Why there is no rate",
    "run_id": "The run's number",
    "runs.status": "running, ok, failed or interrupted",
    "site_key": "The site's random key, stable for life",
    "sites": "Number of sites that those inverters are on",
    "sites.inverters": "Number of registered inverters",
    "size": "How large, in size_unit",
    "size_unit": "Unit of size",
    "started_at": "When the run began",
    "starts_on": "First local day",
    "status": "ok, insufficient_data or failed",
    "temp_coefficient_pct": "Change of power, % per °C",
    "tilt": "Degrees from horizontal",
    "timezone": "IANA time zone of the site's days and months",
    "title": "The method's full name",
    "token": "Stands for the value; equal values have equal tokens",
    "tracking": "fixed, single_axis or dual_axis",
    "trend": "The method's trend",
    "trigger": "manual, schedule or catch-up",
    "unit": "Unit of observed, trend and fitted",
    "usable_days": "Days with at least two hours of readings that pass the masks",
    "value": "The value if the field is disclosed, else NULL",
    "variance_share": "The factor's share of the variance between inverters, from 0 to 1",
    "warnings": "Why a rate that is ok deserves doubt",
    "wind_speed_m_s": "Wind speed, m/s",
    "worse_than_cohort": "Whether the whole interval is below the lower quartile of inverters of "
    "the same brand and zone; NULL with fewer than 5 of them",
}


def upgrade() -> None:
    _run(Path(__file__).with_name("0001_tables.sql").read_text("utf-8"))
    script = Path(__file__).with_name("0001_views.sql").read_text("utf-8")
    for placeholder, columns in COLUMN_LISTS.items():
        script = script.replace(placeholder, columns)
    _run(script)

    comments = {f"VIEW reporting.{view}": text for view, text in VIEW_COMMENTS.items()}
    listing = "SELECT table_name, column_name FROM information_schema.columns "
    for view, column in op.get_bind().execute(
        sa.text(listing + "WHERE table_schema = 'reporting'")
    ):
        text = COLUMN_COMMENTS.get(f"{view}.{column}", COLUMN_COMMENTS[column])
        comments[f"COLUMN reporting.{view}.{column}"] = text
    _run(";".join(f"COMMENT ON {target} IS $${text}$$" for target, text in comments.items()))


def _run(script: str) -> None:
    op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})
