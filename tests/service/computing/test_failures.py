"""A failure in one method, inverter, site or worker process."""

import psutil
import psycopg
import pytest

from pvfleet.analysis import site
from pvfleet.analysis.methods import METHODS, ols
from pvfleet.service.computing import site_job
from pvfleet.store.results import staleness
from tests.support.commands import finish, wait_until
from tests.support.databases import query, value, views, waiting_for

RATES = "SELECT * FROM pvfleet.rates ORDER BY 1, 2"
KEPT = "SELECT method, computed_at FROM reporting.degradation WHERE warnings LIKE '%out of date%'"


def results(url):
    return views(url, but=["runs", "run_steps", "degradation"]), query(url, RATES)


def fail_once(monkeypatch, module, name, error):
    real, errors = getattr(module, name), [error]

    def replacement(*arguments):
        if errors:
            raise errors.pop()
        return real(*arguments)

    monkeypatch.setattr(module, name, replacement)


def topic(fleet, name):
    status = fleet.status()
    return list(status[status["topic"] == name]["detail"])


@pytest.fixture
def one_site(computed, sample):
    """Two inverters with results."""
    for name in {truth.site for truth in sample.truths} - {sample.truths[0].site}:
        computed.remove(site=name)
    computed.recompute()
    return computed


@pytest.mark.parametrize(
    ("module", "function", "methods"),
    [
        (ols, "from_series", 1),
        (site, "diagnose", 1),
        (site, "prepare", len(METHODS)),
        (site_job, "analyze_site", 2 * len(METHODS)),
    ],
    ids=["method", "stage", "inverter", "site"],
)
def test_running_out_of_memory_once_replaces_no_result_and_is_tried_again(
    one_site, computed_url, monkeypatch, module, function, methods
):
    query(
        computed_url,
        "INSERT INTO pvfleet.events SELECT inverter_id, 99, 'step', '2100-01-01', NULL, -5, '%', "
        "'Planted' FROM pvfleet.inverter_results ORDER BY inverter_id LIMIT 1",
    )
    history = "SELECT * FROM pvfleet.rate_history ORDER BY 1, 2"
    before, earlier = views(computed_url), query(computed_url, history)
    rates = one_site.rates("all")
    fail_once(monkeypatch, module, function, MemoryError())

    counts = one_site.recompute(all=True, workers=1)
    assert counts["inverters_failed"][0] == (2 if module is site_job else 1)
    after = one_site.rates("all")
    assert list(after["rate_pct_per_year"]) == pytest.approx(rates["rate_pct_per_year"], abs=0.05)
    kept = after["warnings"].str.contains("out of date", na=False)
    assert kept.sum() == methods
    assert list(after["computed_at"] == rates["computed_at"]) == list(kept)
    now = views(computed_url)
    for view in ("monthly", "daily", "losses", "washing"):
        assert now[view] == before[view], view
    assert (len(now["trends"]), len(query(computed_url, history))) == (
        len(before["trends"]),
        len(earlier),
    )
    assert ("Planted" in str(now["events"])) == (module is not ols)
    assert "MemoryError at test_failures.py" in topic(one_site, "failed")[0]
    assert topic(one_site, "run")[0].startswith("failed")

    assert tuple(one_site.recompute(workers=1).iloc[0]) == (2, 0, 0)
    assert not query(computed_url, KEPT)
    assert not topic(one_site, "failed") + topic(one_site, "stale")


def test_a_failure_that_never_passes_keeps_its_date_and_adds_no_rows(
    one_site, computed_url, monkeypatch, cli
):
    computed_at = value(computed_url, "SELECT computed_at FROM pvfleet.site_results")
    query(computed_url, "UPDATE pvfleet.rate_history SET as_of = '2020-01-01'")
    monkeypatch.setattr(ols, "from_series", lambda series: 1 / 0)
    one_site.recompute(all=True, workers=1)
    result = cli("recompute", "--workers", 1)
    assert result.status == 1
    assert "ZeroDivisionError at test_failures.py" in result.err
    assert query(computed_url, KEPT) == [("ols", computed_at)] * 2
    assert query(computed_url, "SELECT attempts FROM pvfleet.failures") == [(2,)] * 2
    old = "SELECT method FROM reporting.degradation_history WHERE as_of = '2020-01-01'"
    assert query(computed_url, old) == [("ols",)] * 2
    assert one_site.rates("ols")["warnings"].str.count("out of date").tolist() == [1, 1]


def test_an_inverter_with_no_earlier_rate_shows_as_failed_and_stops_no_other(
    registered, monkeypatch
):
    fail_once(monkeypatch, site_job.readings, "read", MemoryError())  # The first site's weather.
    assert tuple(registered.recompute(workers=1).iloc[0]) == (1, 0, 2)
    assert list(registered.rates()["status"]) == ["failed", "failed", "insufficient_data"]
    assert tuple(registered.recompute(workers=1).iloc[0]) == (2, 1, 0)


def test_readings_that_do_not_fit_in_memory_stop_no_other_inverter(registered, monkeypatch):
    fail_once(monkeypatch, site_job.ReadingsTable, "inverter", MemoryError())
    assert tuple(registered.recompute(workers=1).iloc[0]) == (2, 0, 1)


def test_a_site_that_the_database_rejects_stops_no_other(registered, url, monkeypatch, cli):
    mark = staleness.mark_computed

    def reject_first(transaction, site_id, revision, settings):
        mark(transaction, site_id, None if site_id == 1 else revision, settings)

    monkeypatch.setattr(staleness, "mark_computed", reject_first)
    assert "database refused" in cli("recompute", "--workers", 1).refusal()
    counted = "SELECT status, inverters_computed, inverters_failed FROM reporting.runs"
    assert query(url, counted) == [("failed", 1, 2)]


def test_a_killed_worker_costs_only_its_own_site(computed, computed_url, spawn):
    numbers = "SELECT status, rate_pct_per_year FROM pvfleet.rates ORDER BY inverter_id, method"
    before = results(computed_url)[0], query(computed_url, numbers)
    with psycopg.connect(computed_url) as blocker:
        blocker.execute("LOCK pvfleet.rates IN SHARE MODE")
        process = spawn("recompute", "--all", "--workers", 2)
        wait_until(lambda: process.poll() is not None or waiting_for(computed_url, "rates") == 2)
        children = psutil.Process(process.pid).children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
    assert "worker process died" in finish(process).refusal()
    last = "SELECT status, inverters_computed, inverters_failed FROM reporting.runs ORDER BY run_id"
    assert query(computed_url, last)[-1] == ("failed", 4, 2)
    assert (results(computed_url)[0], query(computed_url, numbers)) == before
    assert len(topic(computed, "stale")) == 1
