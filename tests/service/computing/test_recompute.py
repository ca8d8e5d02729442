from dataclasses import replace

import psycopg
import pytest

from pvfleet.analysis.methods import METHODS
from pvfleet.service.computing import site_job
from pvfleet.store.db.database import Database
from pvfleet.store.results import runs, staleness
from tests.support.databases import query, value, views
from tests.support.fleets import sunny_days, write

RATES = "SELECT * FROM pvfleet.rates ORDER BY 1, 2"


def results(url):
    return views(url, but=["runs", "run_steps", "degradation"]), query(url, RATES)


def counts(frame):
    return tuple(frame.iloc[0])


@pytest.fixture
def after_analysis(monkeypatch):
    """Runs `action(analysis)` within each site's transaction, and stores what it returns."""

    def install(action):
        analyze = site_job.analyze_site
        monkeypatch.setattr(site_job, "analyze_site", lambda *given: map(action, analyze(*given)))

    return install


def test_the_stored_rates_are_the_planted_ones(computed, sample):
    rates = computed.rates().set_index("inverter")
    for truth in sample.truths:
        found = rates.loc[truth.inverter, "rate_pct_per_year"]
        assert found == pytest.approx(truth.true_rate_pct_per_year, abs=0.35)


def test_every_inverter_has_every_method_with_a_trend_and_a_history(computed):
    for view in ("degradation", "trends", "degradation_history"):
        pairs = computed.sql(f"SELECT DISTINCT inverter_key, method FROM {view}")
        assert len(pairs) == 6 * len(METHODS), view


def test_the_stored_trend_is_the_monthly_pr_with_its_line(computed):
    differences = computed.sql(
        """SELECT max(abs(observed - pr_in_service_pct)),
            12 * regr_slope(fitted, month_age) - min(abs_rate_per_year)
        FROM trends JOIN monthly USING (inverter_key, month)
        JOIN degradation USING (inverter_key, method) WHERE method = 'ols' GROUP BY inverter_key"""
    )
    assert differences.to_numpy().ravel().tolist() == pytest.approx([0] * 12, abs=1e-6)


def test_only_stale_sites_are_redone_and_that_equals_redoing_all(
    computed, computed_url, sample, tmp_path
):
    first, *_, last = sample.truths
    assert counts(computed.recompute()) == (0, 6, 0)
    day = computed.sql("SELECT max(first_reading_at)::date + 30 FROM inverters").iloc[0, 0]
    computed.remove(site=first.site, period=("1990-01-01", day))
    sheet = f"site,inverter,module_brand,tilt\n{last.site},{last.inverter},Other,5\n"
    computed.register(write(tmp_path / "m.csv", sheet))
    before = results(computed_url)

    assert counts(computed.recompute(workers=1)) == (4, 2, 0)
    stale_only = results(computed_url)
    assert stale_only != before
    assert counts(computed.recompute(all=True, workers=2)) == (6, 0, 0)
    assert results(computed_url) == stale_only


def test_results_that_have_not_changed_are_not_rewritten(computed, computed_url):
    tables = ("rates", "monthly", "trends", "events")
    versions = " UNION ".join(f"SELECT xmin::text FROM pvfleet.{table}" for table in tables)
    before = query(computed_url, versions)
    computed.recompute(all=True, workers=1)
    assert set(query(computed_url, versions)) == set(before)


def test_a_changed_setting_or_version_makes_every_site_stale(registered, monkeypatch):
    registered.recompute(workers=1)
    registered.config("min_usable_days", 10)  # Its default.
    assert counts(registered.recompute()) == (0, 3, 0)
    registered.config("min_usable_days", 5)
    assert counts(registered.recompute(workers=1)) == (3, 0, 0)
    monkeypatch.setattr(staleness, "ANALYSIS_VERSION", -1)
    assert counts(registered.recompute(workers=1)) == (3, 0, 0)


def test_readings_that_arrive_during_a_recompute_leave_their_site_stale(
    registered, after_analysis, tmp_path
):
    def ingest_meanwhile(analysis):
        registered.ingest(sunny_days(tmp_path / "inv-a.csv"))
        return analysis

    after_analysis(ingest_meanwhile)
    assert counts(registered.recompute(workers=1)) == (3, 0, 0)
    assert counts(registered.recompute(workers=1)) == (2, 1, 0)


def test_an_inverter_removed_during_a_recompute_does_not_fail_it(registered, after_analysis):
    def remove_meanwhile(analysis):
        if len(registered.rates()) == 3:
            registered.remove(site="Northfield", inverter="inv-b")
        return analysis

    after_analysis(remove_meanwhile)
    assert counts(registered.recompute(workers=1)) == (2, 0, 0)


def test_a_dashboard_neither_waits_nor_sees_half_a_site(registered, url, after_analysis):
    seen = []

    def look(analysis):
        with psycopg.connect(url, options="-c lock_timeout=1s") as dashboard:
            done = "SELECT count(computed_at) FROM reporting.degradation WHERE is_default"
            seen.extend(dashboard.execute(done).fetchone())
            assert dashboard.execute("SELECT status FROM reporting.runs").fetchone() == ("running",)
        return analysis

    after_analysis(look)
    registered.recompute(workers=1)
    assert seen == [0, 0, 2]


def test_one_inverters_failure_stops_no_other(computed, after_analysis, cli):
    victim = computed.rates()["inverter_key"][0]

    def spoil(analysis):
        impossible = replace(analysis.rates[0], ci_low=99.0)
        return replace(analysis, rates=(impossible,)) if analysis.key == victim else analysis

    after_analysis(spoil)
    assert "reason for each failure" in cli("recompute", "--all", "--workers", 1).refusal()
    rates = computed.rates("all")
    assert set(rates["status"]) == {"ok"}
    kept = rates["warnings"].str.contains("out of date", na=False)
    assert list(kept) == list(rates["inverter_key"] == victim)
    assert computed.sql("SELECT max(inverters_failed) FROM runs").iloc[0, 0] == 1


def test_a_second_recompute_says_that_one_is_running(url, cli):
    database = Database(url)
    with runs.recompute_lock(database):
        second = cli("recompute")
    database.close()
    assert (second.status, "Another recompute" in second.err) == (3, True)
    assert cli("recompute").status == 0


def test_factor_effects_follow_a_removal_with_nothing_stale(computed, sample):
    total = "SELECT sum(inverters) FROM factor_effects WHERE is_default AND factor = 'climate_zone'"
    assert computed.sql(total).iloc[0, 0] == 6
    computed.remove(site=sample.truths[0].site)
    assert counts(computed.recompute()) == (0, 4, 0)
    assert computed.sql(total).iloc[0, 0] == 4


def test_history_keeps_earlier_months(computed, computed_url):
    query(
        computed_url,
        "UPDATE pvfleet.rate_history SET month = '2020-01-01', as_of = '2020-01-31'",
    )
    computed.recompute(all=True, workers=1)
    assert (
        value(computed_url, "SELECT count(DISTINCT as_of) FROM reporting.degradation_history") == 2
    )
