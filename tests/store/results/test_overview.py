"""The views that a dashboard sums, on planted accounts, rates and alerts."""

from datetime import date

import numpy as np
import pytest

from tests.support.accounts import account, analysis_of, store
from tests.support.alerts import PlantedFleet, day, fault
from tests.support.databases import query, value

NAN = np.nan


def overview(fleet):
    return fleet.overview().set_index("inverter")


def test_the_30_days_are_the_same_for_all_and_may_touch_three_months(registered, url):
    lost = {"degradation": 15, "clipping": 5, "soiling": 20}
    store(registered, url, "inv-a", analysis_of(account("2022-11-01", "2023-03-01", **lost)))
    half_known = account("2023-02-01", "2023-02-10", [NAN] * 5 + [100] * 5, outage=100)
    store(registered, url, "inv-b", analysis_of(half_known))
    store(registered, url, "inv-c", analysis_of(account("2023-01-01", "2023-01-30")))

    found = overview(registered)
    assert set(found["last_day_30d"]) == {date(2023, 3, 1)}
    expected = {
        "days_30d": [30, 10, 0],
        "energy_30d_kwh": [30 * 60, 5 * 50, NAN],
        "accounted_energy_30d_kwh": [30 * 60, 0, NAN],
        "expected_30d_kwh": [30 * 80, 5 * 100, NAN],
        "performance_index_30d": [0.75, 0, NAN],
        "soiling_ratio": [0.8, NAN, NAN],
        "clean_energy_30d_kwh": [30 * 75, 0, NAN],
    }
    for name, values in expected.items():
        assert list(found[name]) == pytest.approx(values, nan_ok=True), name


@pytest.mark.parametrize(("coverage_pct", "last_day"), [(0, 9), (NAN, 9), (20, 10)])
def test_readings_that_end_before_dawn_start_no_new_day(registered, url, coverage_pct, last_day):
    books = account("2024-06-01", "2024-06-10")
    books.coverage_pct[-1] = coverage_pct
    store(registered, url, "inv-a", analysis_of(books))
    assert set(overview(registered)["last_day_30d"]) == {date(2024, 6, last_day)}


def test_a_clock_in_the_future_does_not_move_the_30_days(registered, url):
    store(registered, url, "inv-a", analysis_of(account(day(9), day(-400))))
    assert overview(registered)["last_day_30d"]["inv-a"] in (day(0), day(-1))
    store(registered, url, "inv-b", analysis_of(account(day(60), day(5))))
    found = overview(registered)
    assert set(found["last_day_30d"]) == {day(5)}
    assert list(found["energy_30d_kwh"][:2]) == [500, 3000]


def test_the_overview_agrees_with_the_views_that_it_sums_up(computed):
    found = computed.sql("SELECT * FROM overview").set_index("inverter_key")
    days = computed.sql(f"""
        SELECT inverter_key, sum(energy_kwh) AS energy_30d_kwh,
            sum(expected_kwh) AS expected_30d_kwh, sum(clean_energy_kwh) AS clean_energy_30d_kwh
        FROM daily WHERE day > date '{found["last_day_30d"].iloc[0]}' - 30 GROUP BY 1""")
    rates = computed.rates()[["inverter_key", "rate_pct_per_year", "ci_low", "ci_high"]]
    assert len(days) == 6
    for frame in (days, rates):
        for name, values in frame.set_index("inverter_key").items():
            assert found[name].to_dict() == pytest.approx(values.to_dict()), name
    verdicts = computed.warranty().set_index("inverter_key")["verdict"]
    assert found["warranty_verdict"].to_dict() == verdicts.to_dict()


def test_a_total_rate_is_weighted_by_todays_capacity_and_leaves_out_the_unrated(registered, url):
    keys = list(registered.rates()["inverter_key"])
    query(
        url,
        """INSERT INTO pvfleet.rates
            (inverter_id, method, status, rate_pct_per_year, ci_low, ci_high)
        SELECT id, method, 'ok', rate, -9, 0
        FROM (VALUES (%s, 'robust', -1), (%s, 'robust', -2), (%s, 'ols', -5)) t (key, method, rate)
        JOIN pvfleet.inverters USING (key)""",
        keys,
    )
    larger = {"site": "Northfield", "inverter": "inv-a", "reason": "More"}
    registered.change(**larger, on="2020-01-01", dc_capacity_kw=30)
    registered.change(**larger, on="2099-01-01", dc_capacity_kw=90)
    total = "SELECT 100 * sum(rate_kw_per_year) / sum(rate_capacity_kw) FROM reporting.overview"
    assert value(url, total) == pytest.approx(-1.25)


def test_every_open_alert_is_counted_once(registered, url):
    planted = PlantedFleet(registered, url)
    sensor = fault("sensor", instrument="poa", of_site=True)
    planted.has("inv-a", fault("down"), fault("warranty"), sensor)
    planted.has("inv-b", sensor)
    planted.has("inv-c", fault("soiling"))
    planted.reconciled()
    assert list(overview(registered)["shared_alerts"]) == [0.5, 0.5, 0]
    planted.has("inv-c")
    planted.readings_end(5)
    assert len(planted.reconciled("kind")) == 4
    found = overview(registered)
    assert list(found["open_alerts"]) == [2, 0, 0]
    assert list(found["shared_alerts"]) == pytest.approx([5 / 6, 5 / 6, 1 / 3])


def test_names_show_once_disclosed_but_never_in_an_anonymous_command(registered, cli):
    names = "SELECT site_name, inverter_name FROM overview"
    assert "inv-a" not in registered.sql(names).to_string()
    for field in ("site", "inverter", "module_brand"):
        registered.disclose(field)
    assert ["Southgate", "inv-c"] in registered.sql(names).to_numpy().tolist()
    assert "Southgate" in cli("overview", "--zone", "BWh").out
    hidden = cli("--anonymous", "overview", "--format", "csv").out
    assert hidden.count("\n") == 4
    assert not any(name in hidden for name in ("Southgate", "inv-c", "Helios"))


def test_inverters_months_add_up_to_their_sites(computed):
    computed.config("price_per_kwh", 0.2)
    sites = computed.sql("SELECT * FROM site_monthly").set_index(["site_key", "month"])
    months = computed.sql("SELECT * FROM inverter_monthly")
    sums = [name for name in months if name.endswith(("_kwh", "_kw", "_value"))]
    totals = months.groupby(["site_key", "month"])[sums].sum(min_count=1).loc[sites.index]
    assert totals.to_numpy() == pytest.approx(sites[sums].to_numpy(), nan_ok=True)
    assert len(sums) == 10


def test_a_reader_gets_the_commands_cohorts_for_any_filter(computed, computed_url):
    unrated = (
        "DELETE FROM pvfleet.rates WHERE inverter_id = (SELECT min(id) FROM pvfleet.inverters)"
    )
    query(computed_url, unrated)
    [expected] = computed.cohorts("tracking").to_dict("records")
    cohort = """
        SELECT (cohort(array_agg(site_key), array_agg(rate_pct_per_year),
            array_agg(dc_capacity_kw))).* FROM overview"""
    [found] = computed.sql(cohort).to_dict("records")
    assert (found["inverters"], found["sites"], len(found)) == (5, 3, 11)
    assert found == pytest.approx({name: expected[name] for name in found})
    assert list(computed.sql(f"{cohort} WHERE false")["inverters"]) == [0]
