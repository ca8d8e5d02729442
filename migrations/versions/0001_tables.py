"""The tables of schema pvfleet."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "disclosed_fields",
        sa.Column("field", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("field", name=op.f("disclosed_fields_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "methods",
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("is_default", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("method", name=op.f("methods_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "recompute_lock",
        sa.Column("unused", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("unused", name=op.f("recompute_lock_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("clock_timestamp()"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), server_default="running", nullable=False),
        sa.Column("inverters_computed", sa.Integer(), server_default="0", nullable=False),
        sa.Column("inverters_skipped", sa.Integer(), server_default="0", nullable=False),
        sa.Column("inverters_failed", sa.Integer(), server_default="0", nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("results_digest", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "status ~ '^(running|ok|failed|interrupted)$'", name=op.f("runs_status_check")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("runs_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "settings",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.CheckConstraint("abs(value) < 'Infinity'", name=op.f("settings_finite_check")),
        sa.PrimaryKeyConstraint("name", name=op.f("settings_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "sites",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name_token", sa.Text(), nullable=False),
        sa.Column("sealed_name", sa.LargeBinary(), nullable=False),
        sa.Column("timezone", sa.Text(), nullable=True),
        sa.Column("climate_zone", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("revision", sa.BigInteger(), server_default="0", nullable=False),
        sa.CheckConstraint("key ~ '^([a-z][a-z0-9]{6})$'", name=op.f("sites_key_check")),
        sa.CheckConstraint("name_token ~ '^([0-9a-f]{32})$'", name=op.f("sites_name_token_check")),
        sa.CheckConstraint(
            "(latitude IS NULL) = (longitude IS NULL) AND latitude * 2 = round(latitude * 2) AND longitude * 2 = round(longitude * 2)",
            name=op.f("sites_rounded_position_check"),
        ),
        sa.CheckConstraint("latitude BETWEEN -90.0 AND 90.0", name=op.f("sites_latitude_check")),
        sa.CheckConstraint(
            "longitude BETWEEN -180.0 AND 180.0", name=op.f("sites_longitude_check")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("sites_pkey")),
        sa.UniqueConstraint("key", name=op.f("sites_key_key")),
        sa.UniqueConstraint("name_token", name=op.f("sites_name_token_key")),
        schema="pvfleet",
    )
    op.create_table(
        "slots",
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("slot", sa.SmallInteger(), nullable=False),
        sa.PrimaryKeyConstraint("starts_at", name=op.f("slots_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "vault",
        sa.Column("only_row", sa.Boolean(), server_default=sa.text("true"), nullable=False),
        sa.Column("wrapped_keys", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("only_row", name=op.f("vault_only_row_check")),
        sa.PrimaryKeyConstraint("only_row", name=op.f("vault_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "factor_effects",
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("factor", sa.Text(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("inverters", sa.Integer(), nullable=False),
        sa.Column("sites", sa.Integer(), nullable=False),
        sa.Column("effect_pct_per_year", sa.Double(), nullable=True),
        sa.Column("ci_low", sa.Double(), nullable=True),
        sa.Column("ci_high", sa.Double(), nullable=True),
        sa.Column("variance_share", sa.Double(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "abs(effect_pct_per_year) < 'Infinity' AND abs(ci_low) < 'Infinity' AND abs(ci_high) < 'Infinity' AND abs(variance_share) < 'Infinity'",
            name=op.f("factor_effects_finite_check"),
        ),
        sa.CheckConstraint(
            "effect_pct_per_year BETWEEN ci_low AND ci_high",
            name=op.f("factor_effects_interval_check"),
        ),
        sa.ForeignKeyConstraint(
            ["method"],
            ["pvfleet.methods.method"],
            name=op.f("factor_effects_method_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("method", "factor", "level", name=op.f("factor_effects_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "files",
        sa.Column("path_token", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Integer(), nullable=True),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("modified_ns", sa.BigInteger(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("read_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sealed_report", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint(
            "outcome ~ '^(loaded|mismatched|refused)$'", name=op.f("files_outcome_check")
        ),
        sa.ForeignKeyConstraint(
            ["site_id"], ["pvfleet.sites.id"], name=op.f("files_site_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("path_token", name=op.f("files_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "inverters",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name_token", sa.Text(), nullable=False),
        sa.Column("sealed_name", sa.LargeBinary(), nullable=False),
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("dc_capacity_kw", sa.Double(), nullable=True),
        sa.Column("ac_capacity_kw", sa.Double(), nullable=True),
        sa.Column("tilt", sa.Double(), nullable=True),
        sa.Column("azimuth", sa.Double(), nullable=True),
        sa.Column("temp_coefficient_pct", sa.Double(), nullable=True),
        sa.Column("tracking", sa.Text(), server_default="fixed", nullable=False),
        sa.Column("commissioned_on", sa.Date(), nullable=True),
        sa.Column(
            "registered_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("first_reading_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_reading_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("key ~ '^([a-z][a-z0-9]{6})$'", name=op.f("inverters_key_check")),
        sa.CheckConstraint(
            "name_token ~ '^([0-9a-f]{32})$'", name=op.f("inverters_name_token_check")
        ),
        sa.CheckConstraint(
            "tracking ~ '^(fixed|single_axis|dual_axis)$'", name=op.f("inverters_tracking_check")
        ),
        sa.CheckConstraint(
            "ac_capacity_kw BETWEEN 0.01 AND 5000000.0", name=op.f("inverters_ac_capacity_kw_check")
        ),
        sa.CheckConstraint("azimuth BETWEEN 0.0 AND 360.0", name=op.f("inverters_azimuth_check")),
        sa.CheckConstraint(
            "dc_capacity_kw BETWEEN 0.01 AND 5000000.0", name=op.f("inverters_dc_capacity_kw_check")
        ),
        sa.CheckConstraint(
            "extract(day FROM commissioned_on) = 1", name=op.f("inverters_commissioned_month_check")
        ),
        sa.CheckConstraint(
            "temp_coefficient_pct BETWEEN -1.0 AND 0.0",
            name=op.f("inverters_temp_coefficient_pct_check"),
        ),
        sa.CheckConstraint("tilt BETWEEN 0.0 AND 90.0", name=op.f("inverters_tilt_check")),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["pvfleet.sites.id"],
            name=op.f("inverters_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("inverters_pkey")),
        sa.UniqueConstraint("key", name=op.f("inverters_key_key")),
        sa.UniqueConstraint("site_id", "name_token", name=op.f("inverters_site_id_name_token_key")),
        schema="pvfleet",
    )
    op.create_table(
        "labels",
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["field"],
            ["pvfleet.disclosed_fields.field"],
            name=op.f("labels_field_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("field", "token", name=op.f("labels_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "mappings",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("header_token", sa.Text(), nullable=False),
        sa.Column("sealed_mapping", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["pvfleet.sites.id"],
            name=op.f("mappings_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("site_id", "header_token", name=op.f("mappings_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "site_readings",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("ghi_w_m2", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("poa_w_m2", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("ambient_temp_c", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("module_temp_c", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("wind_speed_m_s", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.CheckConstraint(
            "array_dims(ghi_w_m2) = '[1:96]' AND NOT ghi_w_m2 && '{Infinity,-Infinity}' AND array_dims(poa_w_m2) = '[1:96]' AND NOT poa_w_m2 && '{Infinity,-Infinity}' AND array_dims(ambient_temp_c) = '[1:96]' AND NOT ambient_temp_c && '{Infinity,-Infinity}' AND array_dims(module_temp_c) = '[1:96]' AND NOT module_temp_c && '{Infinity,-Infinity}' AND array_dims(wind_speed_m_s) = '[1:96]' AND NOT wind_speed_m_s && '{Infinity,-Infinity}'",
            name=op.f("site_readings_arrays_check"),
        ),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["pvfleet.sites.id"],
            name=op.f("site_readings_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("site_id", "day", name=op.f("site_readings_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "site_results",
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.Column("computed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["pvfleet.sites.id"],
            name=op.f("site_results_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("site_id", name=op.f("site_results_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "attributes",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("sealed_value", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("token ~ '^([0-9a-f]{32})$'", name=op.f("attributes_token_check")),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("attributes_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "field", name=op.f("attributes_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "events",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("starts_on", sa.Date(), nullable=False),
        sa.Column("ends_on", sa.Date(), nullable=True),
        sa.Column("size", sa.Double(), nullable=True),
        sa.Column("size_unit", sa.Text(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.CheckConstraint("abs(size) < 'Infinity'", name=op.f("events_finite_check")),
        sa.CheckConstraint("starts_on <= ends_on", name=op.f("events_period_check")),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("events_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "position", name=op.f("events_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "exclusions",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("site_id", sa.Integer(), nullable=False),
        sa.Column("inverter_id", sa.Integer(), nullable=True),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("sealed_reason", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("first_day <= last_day", name=op.f("exclusions_period_check")),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("exclusions_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["site_id"],
            ["pvfleet.sites.id"],
            name=op.f("exclusions_site_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("exclusions_pkey")),
        schema="pvfleet",
    )
    op.create_index(
        op.f("exclusions_site_id_idx"), "exclusions", ["site_id"], unique=False, schema="pvfleet"
    )
    op.create_table(
        "inverter_readings",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("ac_power_kw", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("ghi_w_m2", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("poa_w_m2", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("ambient_temp_c", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("module_temp_c", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("wind_speed_m_s", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.CheckConstraint(
            "array_dims(ac_power_kw) = '[1:96]' AND NOT ac_power_kw && '{Infinity,-Infinity}' AND array_dims(ghi_w_m2) = '[1:96]' AND NOT ghi_w_m2 && '{Infinity,-Infinity}' AND array_dims(poa_w_m2) = '[1:96]' AND NOT poa_w_m2 && '{Infinity,-Infinity}' AND array_dims(ambient_temp_c) = '[1:96]' AND NOT ambient_temp_c && '{Infinity,-Infinity}' AND array_dims(module_temp_c) = '[1:96]' AND NOT module_temp_c && '{Infinity,-Infinity}' AND array_dims(wind_speed_m_s) = '[1:96]' AND NOT wind_speed_m_s && '{Infinity,-Infinity}'",
            name=op.f("inverter_readings_arrays_check"),
        ),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("inverter_readings_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "day", name=op.f("inverter_readings_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "inverter_results",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("estimated_capacity_kw", sa.Double(), nullable=True),
        sa.Column("readings", sa.Integer(), nullable=False),
        sa.Column("masked", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.CheckConstraint(
            "abs(estimated_capacity_kw) < 'Infinity'", name=op.f("inverter_results_finite_check")
        ),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("inverter_results_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", name=op.f("inverter_results_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "monthly",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("month_age", sa.Integer(), nullable=False),
        sa.Column("usable_days", sa.Integer(), nullable=False),
        sa.Column("energy_kwh", sa.Double(), nullable=True),
        sa.Column("insolation_kwh_m2", sa.Double(), nullable=True),
        sa.Column("performance_ratio_pct", sa.Double(), nullable=True),
        sa.Column("pr_in_service_pct", sa.Double(), nullable=True),
        sa.Column("pr_corrected_pct", sa.Double(), nullable=True),
        sa.Column("coverage_pct", sa.Double(), nullable=True),
        sa.Column("availability_pct", sa.Double(), nullable=True),
        sa.Column("irradiance_source", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "abs(energy_kwh) < 'Infinity' AND abs(insolation_kwh_m2) < 'Infinity' AND abs(performance_ratio_pct) < 'Infinity' AND abs(pr_in_service_pct) < 'Infinity' AND abs(pr_corrected_pct) < 'Infinity' AND abs(coverage_pct) < 'Infinity' AND abs(availability_pct) < 'Infinity'",
            name=op.f("monthly_finite_check"),
        ),
        sa.CheckConstraint("extract(day FROM month) = 1", name=op.f("monthly_month_check")),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("monthly_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "month", name=op.f("monthly_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "rate_history",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("rate_pct_per_year", sa.Double(), nullable=True),
        sa.Column("ci_low", sa.Double(), nullable=True),
        sa.Column("ci_high", sa.Double(), nullable=True),
        sa.CheckConstraint(
            "abs(rate_pct_per_year) < 'Infinity' AND abs(ci_low) < 'Infinity' AND abs(ci_high) < 'Infinity'",
            name=op.f("rate_history_finite_check"),
        ),
        sa.CheckConstraint(
            "rate_pct_per_year BETWEEN ci_low AND ci_high", name=op.f("rate_history_interval_check")
        ),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("rate_history_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["method"],
            ["pvfleet.methods.method"],
            name=op.f("rate_history_method_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "method", "month", name=op.f("rate_history_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "rates",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("warnings", sa.Text(), nullable=True),
        sa.Column("rate_pct_per_year", sa.Double(), nullable=True),
        sa.Column("ci_low", sa.Double(), nullable=True),
        sa.Column("ci_high", sa.Double(), nullable=True),
        sa.Column("abs_rate_per_year", sa.Double(), nullable=True),
        sa.Column("abs_ci_low", sa.Double(), nullable=True),
        sa.Column("abs_ci_high", sa.Double(), nullable=True),
        sa.Column("r_squared", sa.Double(), nullable=True),
        sa.Column("adj_r_squared", sa.Double(), nullable=True),
        sa.Column("abs_unit", sa.Text(), nullable=True),
        sa.Column("months_used", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "CASE status WHEN 'ok' THEN num_nulls(rate_pct_per_year, ci_low, ci_high) = 0 ELSE rate_pct_per_year IS NULL AND reason IS NOT NULL END",
            name=op.f("rates_rate_or_reason_check"),
        ),
        sa.CheckConstraint(
            "abs(rate_pct_per_year) < 'Infinity' AND abs(ci_low) < 'Infinity' AND abs(ci_high) < 'Infinity' AND abs(abs_rate_per_year) < 'Infinity' AND abs(abs_ci_low) < 'Infinity' AND abs(abs_ci_high) < 'Infinity' AND abs(r_squared) < 'Infinity' AND abs(adj_r_squared) < 'Infinity'",
            name=op.f("rates_finite_check"),
        ),
        sa.CheckConstraint(
            "status ~ '^(ok|insufficient_data|failed)$'", name=op.f("rates_status_check")
        ),
        sa.CheckConstraint(
            "rate_pct_per_year BETWEEN ci_low AND ci_high", name=op.f("rates_interval_check")
        ),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("rates_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["method"],
            ["pvfleet.methods.method"],
            name=op.f("rates_method_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "method", name=op.f("rates_pkey")),
        schema="pvfleet",
    )
    op.create_table(
        "trends",
        sa.Column("inverter_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("first_month", sa.Date(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("observed", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("trend", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("fitted", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("components", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("conditions", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.CheckConstraint(
            "NOT (observed || trend || fitted) && '{NaN,Infinity,-Infinity}'",
            name=op.f("trends_finite_check"),
        ),
        sa.ForeignKeyConstraint(
            ["inverter_id"],
            ["pvfleet.inverters.id"],
            name=op.f("trends_inverter_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["method"],
            ["pvfleet.methods.method"],
            name=op.f("trends_method_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("inverter_id", "method", name=op.f("trends_pkey")),
        schema="pvfleet",
    )
