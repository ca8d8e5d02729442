"""The planner's choices for the study's fleet size, from real rows with short histories."""

import re

import pytest

from pvfleet.store.db import maintenance
from pvfleet.store.db.database import Database
from tests.support.databases import query, value

FILL = """
    INSERT INTO pvfleet.sites (key, name_token, sealed_name, climate_zone)
    SELECT 's' || lpad(n::text, 6, '0'), md5(n::text), '', 'Csb' FROM generate_series(1, 237) n;
    INSERT INTO pvfleet.inverters (key, name_token, sealed_name, site_id)
    SELECT 'i' || lpad(n::text, 6, '0'), md5(n::text), '', n % 237 + 1
    FROM generate_series(1, 541) n;
    INSERT INTO pvfleet.slots
    SELECT day + (slot - 1) * interval '15 min', day, slot
    FROM generate_series('2024-01-01Z'::timestamptz, '2024-03-31Z', '24 h') day,
        generate_series(1, 96) slot;
    INSERT INTO pvfleet.inverter_readings (inverter_id, day, ac_power_kw)
    SELECT id, day, array_fill(1, '{96}') FROM pvfleet.inverters, pvfleet.slots WHERE slot = 1;
    INSERT INTO pvfleet.site_readings (site_id, day, ghi_w_m2)
    SELECT id, day, array_fill(1, '{96}') FROM pvfleet.sites, pvfleet.slots WHERE slot = 1;
    INSERT INTO pvfleet.monthly (inverter_id, month, month_age, usable_days, reference_kwh)
    SELECT id, month, 0, 0, 1
    FROM pvfleet.inverters, generate_series(date '2021-04-01', '2024-03-01', '1 month') month;
    INSERT INTO pvfleet.account_days (inverter_id, month, digest, first_day, last_day)
    SELECT inverter_id, month, 0, 1, 31 FROM pvfleet.monthly;
"""
WEEK = """SELECT * FROM reporting.readings WHERE inverter_key = 'i000007'
    AND measured_at >= '2024-02-01Z' AND measured_at < '2024-02-08Z'"""


@pytest.fixture(scope="module")
def large(new_template, migrated_template):
    database = Database(new_template(migrated_template))
    query(database.url, FILL)
    maintenance.vacuum(database)
    database.close()
    return database.url


def plan(url, statement):
    return "\n".join(line for (line,) in query(url, f"EXPLAIN {statement}"))


@pytest.mark.parametrize("view", ["by_module_brand", "by_climate_zone", "degradation"])
def test_results_never_touch_the_readings(large, view):
    steps = plan(large, f"SELECT * FROM reporting.{view}")
    assert " on rates" in steps
    assert "_readings" not in steps


def test_the_vacuum_after_a_recompute_leaves_the_planner_with_statistics(large):
    months = "SELECT n_distinct FROM pg_stats WHERE tablename = 'monthly' AND attname = 'month'"
    assert value(large, months) == 36


def test_one_inverters_week_is_found_by_index(large):
    steps = plan(large, WEEK)
    assert not re.search(r"Seq Scan on (\w+_readings|slots)", steps)
    assert "inverter_readings_pkey" in steps
    assert value(large, f"SELECT count(*) FROM ({WEEK}) week") == 7 * 96


@pytest.mark.parametrize("view", ["losses", "inverter_monthly", "site_monthly", "fleet_monthly"])
def test_sums_by_month_never_touch_the_days_and_a_period_is_found_by_index(large, view):
    steps = plan(large, f"SELECT * FROM reporting.{view} WHERE month >= '2024-03-01'")
    assert re.search(r"Index Cond: .*month >=", steps)
    assert "account_days" not in steps


@pytest.mark.parametrize(
    ("condition", "days"),
    [
        ("inverter_key = 'i000007'", 3 * 365 + 1),
        ("inverter_name = 'i000007' AND day BETWEEN '2024-02-01' AND '2024-02-07'", 7),
        ("day >= '2024-03-30'", 2 * 541),
    ],
)
def test_only_the_days_asked_for_are_looked_up(large, condition, days):
    steps = plan(large, f"ANALYZE SELECT * FROM reporting.daily WHERE {condition}")
    assert re.findall(r"account_days_pkey on account_days .* loops=(\d+)", steps) == [str(days)]


def test_the_overview_reads_only_the_last_months_and_only_if_a_column_needs_them(large):
    steps = plan(large, "ANALYZE SELECT * FROM reporting.overview")
    # One month each for the newest day, and at most two for the 30 days before it.
    scans = re.findall(r" on account_days .* rows=(\d+)\S* loops=(\d+)", steps)
    assert sorted(scans) == [("1", "541"), ("2", "541")]
    assert "account_days" not in plan(large, "SELECT ci_low, open_alerts FROM reporting.overview")


@pytest.mark.parametrize(
    "rows",
    [
        "losses WHERE inverter_key = 'i000007'",
        "inverter_monthly WHERE inverter_key = 'i000007'",
        "site_monthly WHERE site_key = 's000007'",
    ],
)
def test_one_inverters_or_sites_months_are_found_by_index(large, rows):
    assert "monthly_pkey" in plan(large, f"SELECT * FROM reporting.{rows}")
