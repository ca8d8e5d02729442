import json
import sys

import psycopg
import pytest
import sqlalchemy as sa

from pvfleet.store.db import migrate, tables
from pvfleet.store.db.database import Database
from tests.interface.frozen import RELEASES
from tests.support.commands import finish
from tests.support.databases import query, value

COLUMNS = """
    SELECT table_name::text, column_name::text, udt_name::text, is_nullable::text,
        column_default::text, is_identity::text
    FROM information_schema.columns
    JOIN pg_tables ON (schemaname, tablename) = (table_schema, table_name)
    WHERE table_schema = 'pvfleet'
    UNION ALL
    SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid), '', '', ''
    FROM pg_constraint WHERE connamespace = 'pvfleet'::regnamespace
    UNION ALL
    SELECT tablename, indexname, indexdef, '', '', '' FROM pg_indexes WHERE schemaname = 'pvfleet'
"""
VIEW_COLUMNS = """
    SELECT c.relname::text, c.relkind::text, a.attname::text, format_type(a.atttypid, NULL),
        col_description(c.oid, a.attnum)
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE c.relnamespace = 'reporting'::regnamespace
"""
IDENTITY = "inverter_key site_key module_brand module_brand_token climate_zone"
NAMED = f"{IDENTITY} site_name inverter_name"
TOTALS = (
    "month dc_capacity_kw energy_kwh expected_kwh lost_kwh performance_ratio_pct pr_energy_kwh "
    "pr_nameplate_kwh energy_availability_pct"
)
COHORT = "method inverters sites median_pct_per_year mean_pct_per_year q25 q75 ci_low ci_high"
#: What dashboards are written against. It may grow, but never shrink.
PROMISED = {
    "sites": "site_key climate_zone timezone inverters",
    "inverters": f"{IDENTITY} dc_capacity_kw capacity_estimated first_reading_at last_reading_at",
    "attributes": f"{IDENTITY} field token value",
    "readings": "inverter_key measured_at ac_power_kw ghi_w_m2 poa_w_m2 ambient_temp_c "
    "module_temp_c wind_speed_m_s",
    "monthly": f"{IDENTITY} month month_age energy_kwh insolation_kwh_m2 irradiance_source "
    "performance_ratio_pct pr_in_service_pct pr_corrected_pct coverage_pct availability_pct "
    "usable_days",
    "degradation": f"{IDENTITY} method is_default status reason warnings rate_pct_per_year ci_low "
    "ci_high abs_rate_per_year abs_ci_low abs_ci_high abs_unit r_squared adj_r_squared "
    "months_used worse_than_cohort computed_at",
    "trends": f"{IDENTITY} method month observed trend fitted",
    "degradation_history": f"{IDENTITY} method as_of rate_pct_per_year ci_low ci_high",
    "by_module_brand": f"module_brand module_brand_token {COHORT} comparable",
    "by_climate_zone": f"climate_zone {COHORT} comparable",
    "factor_effects": "method factor level effect_pct_per_year ci_low ci_high variance_share",
    "events": f"{IDENTITY} kind starts_on ends_on size size_unit lost_kwh is_open",
    "daily": f"{NAMED} day energy_kwh reference_kwh expected_kwh insolation_kwh_m2 soiling_ratio "
    "coverage_pct",
    "losses": f"{NAMED} month cause lost_kwh lost_value",
    "site_monthly": f"site_key site_name {TOTALS}",
    "fleet_monthly": TOTALS,
    "inverter_monthly": f"{NAMED} {TOTALS}",
    "equipment_changes": f"{NAMED} changed_on",
    "overview": f"{NAMED} dc_capacity_kw rate_pct_per_year ci_low ci_high energy_30d_kwh "
    "accounted_energy_30d_kwh expected_30d_kwh performance_index_30d soiling_ratio open_alerts "
    "warranty_verdict last_reading_at",
    "methods": "method title description is_default",
    "runs": "started_at finished_at trigger status inverters_computed inverters_skipped "
    "inverters_failed",
}


def test_the_migrations_give_the_declared_schema(url, new_database):
    declared = Database(new_database())
    with declared.transaction() as transaction:
        transaction.execute(sa.text("CREATE SCHEMA pvfleet"))
        tables.metadata.create_all(transaction)
    declared.close()
    migrated = {row for row in query(url, COLUMNS) if "alembic_version" not in row[0]}
    assert migrated == set(query(declared.url, COLUMNS))


def test_plain_alembic_upgrades_from_a_checkout(new_database, spawn, monkeypatch, pytestconfig):
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url := new_database())
    alembic = spawn(
        "upgrade", "head", program=(sys.executable, "-m", "alembic"), cwd=pytestconfig.rootpath
    )
    assert finish(alembic).status == 0
    assert value(url, "SELECT * FROM pvfleet.alembic_version") == migrate.known_revisions()[-1]


def test_views_are_plain_commented_and_in_types_that_every_driver_reads(url):
    columns = query(url, VIEW_COLUMNS)
    assert {kind for _, kind, *_ in columns} == {"v"}
    assert all(comment for *_, comment in columns)
    assert {kind for *_, kind, _ in columns} == {
        *("text", "integer", "double precision", "boolean", "date", "timestamp with time zone")
    }
    assert {kind for _, _, name, kind, _ in columns if name == "month"} == {"date"}


def test_views_have_every_promised_column_and_no_position(url):
    there = {(view, name) for view, _, name, *_ in query(url, VIEW_COLUMNS)}
    assert {(view, name) for view, names in PROMISED.items() for name in names.split()} <= there
    assert not {name for _, name in there} & {"latitude", "longitude"}


def test_no_released_view_gains_a_name_that_would_make_a_released_join_ambiguous(url):
    there = {(f"view {view}", name) for view, _, name, *_ in query(url, VIEW_COLUMNS)}
    for file in RELEASES.glob("*.json"):
        views = {k: v for k, v in json.loads(file.read_text()).items() if k.startswith("view ")}
        released = {(view, column["name"]) for view in views for column in views[view]}
        gained = {name for view, name in there - released if view in views}
        assert not gained & {name for _, name in released}


def test_constraints_refuse_what_must_not_be(computed_url):
    for change in (
        "rates SET r_squared = 'NaN'",
        "rates SET ci_high = 'Infinity'",
        "rates SET ci_low = rate_pct_per_year + 1",
        "rates SET status = 'insufficient_data'",
        "monthly SET energy_kwh = 'NaN'",
        "trends SET fitted = '{NaN}'",
        "sites SET latitude = 39.742",
        "inverters SET key = 'x' || id",
        "inverters SET dc_capacity_kw = 0",
        "inverters SET commissioned_on = '2020-05-17'",
        "inverter_readings SET ac_power_kw = '{1,2}'",
    ):
        with pytest.raises(psycopg.errors.CheckViolation):
            query(computed_url, f"UPDATE pvfleet.{change}")


def test_a_newer_database_is_refused(url, cli):
    query(url, "UPDATE pvfleet.alembic_version SET version_num = '9999'")
    assert "newer than this pvfleet" in cli("recompute").refusal()
    assert value(url, "SELECT count(*) FROM pvfleet.runs") == 0
