"""What a recompute stores."""

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Double, Integer, SmallInteger, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    finite,
    inverter_id,
    matches,
    metadata,
    required,
    site_id,
)

_EXPLAINED_LOSSES = (
    "lost_degradation_kwh",
    "lost_step_kwh",
    "lost_outage_kwh",
    "lost_soiling_kwh",
    "lost_snow_kwh",
    "lost_shading_kwh",
    "lost_curtailment_kwh",
    "lost_clipping_kwh",
)


def _method() -> Column[str]:
    return cascading_fk("method", "methods.method", primary_key=True)


def _within_interval(estimate: str) -> CheckConstraint:
    return CheckConstraint(f"{estimate} BETWEEN ci_low AND ci_high", name="interval")


methods = Table(
    "methods",
    metadata,
    Column("method", Text, primary_key=True),
    required("position", Integer),
    required("title", Text),
    required("description", Text),
    required("is_default", sa.Boolean),
)
site_results = Table(
    "site_results",
    metadata,
    site_id(),
    # The site is stale unless these match `sites.revision` and `staleness.settings_digest`.
    required("revision", sa.BigInteger),
    required("recipe", Text),
    required("computed_at", Timestamp),
)
inverter_results = Table(
    "inverter_results",
    metadata,
    inverter_id(),
    *finite("estimated_capacity_kw"),
    required("readings", Integer),
    # A list of [mask, readings removed], in the order in which the masks were applied.
    required("masked", JSONB),
)
monthly = Table(
    "monthly",
    metadata,
    inverter_id(),
    Column("month", Date, primary_key=True, index=True),
    required("month_age", Integer),
    required("usable_days", Integer),
    *finite(
        "energy_kwh",
        "insolation_kwh_m2",
        "performance_ratio_pct",
        "pr_in_service_pct",
        "pr_corrected_pct",
        "coverage_pct",
        "availability_pct",
        "capacity_kw",
        "pr_energy_kwh",
        "pr_nameplate_kwh",
        # The energy account, summed over the days that have a reference.
        "reference_kwh",
        "accounted_energy_kwh",
        *_EXPLAINED_LOSSES,
        "lost_unexplained_kwh",
    ),
    Column("irradiance_source", Text),
    CheckConstraint("extract(day FROM month) = 1", name="month"),
)
# The days of the energy account, as an array for each month: see `month_arrays`. A year's arrays
# would be stored out of line, and fetched again for each day that a query reads.
account_days = Table(
    "account_days",
    metadata,
    inverter_id(),
    Column("month", Date, primary_key=True),
    # Of the row's contents, so that a recompute can leave unchanged rows alone.
    required("digest", sa.BigInteger),
    # The days of the month that lie within the record.
    required("first_day", SmallInteger),
    required("last_day", SmallInteger),
    *(
        Column(name, ARRAY(sa.REAL))
        for name in (
            "energy_kwh",
            "reference_kwh",
            "insolation_kwh_m2",
            "soiling_loss",  # 1 less the soiling ratio.
            "missing_pct",  # 100 less the coverage.
            *_EXPLAINED_LOSSES,  # The unexplained loss is whatever balances the books.
        )
    ),
)
washing = Table(
    "washing", metadata, inverter_id(), required("last_day", Date), *finite("washing_kwh")
)
rates = Table(
    "rates",
    metadata,
    inverter_id(),
    _method(),
    required("status", Text),
    Column("reason", Text),
    Column("warnings", Text),
    *finite(
        "rate_pct_per_year",
        "ci_low",
        "ci_high",
        "abs_rate_per_year",
        "abs_ci_low",
        "abs_ci_high",
        "r_squared",
        "adj_r_squared",
    ),
    Column("abs_unit", Text),
    Column("months_used", Integer),
    matches("status", "ok|insufficient_data|failed"),
    _within_interval("rate_pct_per_year"),
    CheckConstraint(
        "CASE status WHEN 'ok' THEN num_nulls(rate_pct_per_year, ci_low, ci_high) = 0 "
        "ELSE rate_pct_per_year IS NULL AND reason IS NOT NULL END",
        name="rate_or_reason",
    ),
)
# Curves are arrays over consecutive months, so that a nightly refit rewrites only one row.
trends = Table(
    "trends",
    metadata,
    inverter_id(),
    _method(),
    required("first_month", Date),
    required("unit", Text),
    *(required(curve, ARRAY(Double)) for curve in ("observed", "trend", "fitted")),
    # For the report: the method's other curves, and the weather at which it predicts power.
    required("components", JSONB),
    required("conditions", JSONB),
    CheckConstraint("NOT (observed || trend || fitted) && '{NaN,Infinity,-Infinity}'", "finite"),
)
rate_history = Table(
    "rate_history",
    metadata,
    inverter_id(),
    _method(),
    Column("month", Date, primary_key=True),
    required("as_of", Date),
    *finite("rate_pct_per_year", "ci_low", "ci_high"),
    _within_interval("rate_pct_per_year"),
)
events = Table(
    "events",
    metadata,
    inverter_id(),
    Column("position", Integer, primary_key=True),
    required("kind", Text),
    required("starts_on", Date),
    Column("ends_on", Date),
    *finite("size", "lost_kwh"),
    Column("size_unit", Text),
    required("detail", Text),
    required("is_open", sa.Boolean, server_default=sa.false()),
    CheckConstraint("starts_on <= ends_on", name="period"),
)
factor_effects = Table(
    "factor_effects",
    metadata,
    _method(),
    Column("factor", Text, primary_key=True),
    Column("level", Text, primary_key=True),
    required("inverters", Integer),
    required("sites", Integer),
    *finite("effect_pct_per_year", "ci_low", "ci_high", "variance_share"),
    Column("note", Text),
    _within_interval("effect_pct_per_year"),
)
