import logging
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from pvfleet import DatabaseError, InputError
from pvfleet.analysis import site
from pvfleet.service.computing import site_job
from pvfleet.service.nightly import steps
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.results import runs
from tests.support.databases import query, url_with
from tests.support.fleets import sunny_days, write

RUNS = "SELECT trigger, status FROM reporting.runs ORDER BY run_id"
STEPS = "SELECT step, status, attempts FROM reporting.run_steps ORDER BY run_id, position"
ERRORS = """SELECT error FROM reporting.runs
    UNION ALL (SELECT error FROM reporting.run_steps ORDER BY position)"""


def backdate_runs(url, days):
    query(url, "UPDATE pvfleet.runs SET started_at = started_at - %s", [timedelta(days=days)])


def daily(*, hours_ago):
    then = datetime.now(UTC) - timedelta(hours=hours_ago)
    return Schedule(f"{then.minute} {then.hour} * * *", "UTC")


@pytest.mark.parametrize("nights", [1, 10])
def test_downtime_is_made_up_by_one_run(registered, new_job, url, nights):
    registered.recompute(workers=1)
    backdate_runs(url, nights)
    for job in (new_job(daily(hours_ago=3)), new_job(daily(hours_ago=3))):
        job.run_if_due()
        job.run_if_due()
    assert query(url, RUNS) == [("manual", "ok"), ("catch-up", "ok")]


def test_a_restart_that_missed_nothing_runs_nothing(registered, new_job, url):
    registered.recompute(workers=1)
    new_job(daily(hours_ago=3)).run_if_due()
    assert query(url, RUNS) == [("manual", "ok")]


@pytest.mark.parametrize(("hours_late", "trigger"), [(0, "schedule"), (7, "catch-up")])
def test_a_late_process_or_a_sleeping_host_still_runs_once(
    registered, new_job, url, hours_late, trigger
):
    registered.recompute(workers=1)
    backdate_runs(url, 0.5)
    job = new_job(daily(hours_ago=hours_late))
    job.started_at -= timedelta(days=1)
    job.run_if_due()
    job.run_if_due()
    assert query(url, RUNS) == [("manual", "ok"), (trigger, "ok")]


def test_a_job_says_that_another_recompute_is_running_and_waits(
    new_job, workspace, stop, url, caplog
):
    caplog.set_level(logging.INFO, "pvfleet")
    with ExitStack() as other:
        other.enter_context(runs.recompute_lock(workspace.database))
        stop.wait = lambda seconds: other.close()
        new_job().run_if_due()
    assert caplog.messages == ["run_postponed", "run_started", "run_finished"]
    assert query(url, RUNS) == [("catch-up", "ok")]


def test_a_database_that_is_away_is_tried_at_growing_intervals(new_job, stop, url, server_url):
    name = url_with(url).partition("?")[0].rpartition("/")[2]
    query(server_url, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    query(
        server_url,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s",
        [name],
    )
    waits = []

    def wait(seconds):
        waits.append(seconds)
        if len(waits) == 8:
            query(server_url, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")

    stop.wait = wait
    new_job().run_if_due()
    assert waits == [1, 2, 4, 8, 16, 32, 60, 60]
    assert query(url, RUNS) == [("catch-up", "ok")]


def test_stopping_ends_a_run_after_its_site_and_the_next_finishes_it(
    new_job, stop, url, monkeypatch
):
    analyze = site_job.analyze_site
    with monkeypatch.context() as patch:
        patch.setattr(site_job, "analyze_site", lambda *given: stop.set() or analyze(*given))
        new_job().run_if_due()
    stop.clear()
    new_job().run_if_due()
    counted = "SELECT status, inverters_computed FROM reporting.runs ORDER BY run_id"
    assert query(url, counted) == [("interrupted", 2), ("ok", 1)]


def test_a_run_loads_the_inbox_first_and_a_bad_file_stops_nothing(new_job, registered, tmp_path):
    sunny_days(tmp_path / "inbox/inv-a.csv")
    write(tmp_path / "inbox/a-bad-one.csv", "junk")
    job = new_job(inbox=tmp_path / "inbox")
    assert job.attempt() == []
    assert registered.monthly()["energy_kwh"].sum() > 100
    assert "refused_file" in set(registered.status()["topic"])


def test_without_the_key_the_inbox_fails_but_the_recompute_runs(new_job, home, url, tmp_path):
    (home / "master.key").unlink()
    new_job(inbox=tmp_path).attempt()
    assert query(url, STEPS) == [("inbox", "failed", 1), ("recompute", "ok", 1)]
    assert query(url, RUNS) == [("catch-up", "failed")]
    assert str(home) not in str(query(url, ERRORS))


@pytest.mark.parametrize(
    "error", [KeyError("Northfield"), InputError("Northfield"), DatabaseError("It was rejected")]
)
def test_any_failure_of_a_step_stops_no_other_and_is_logged_and_stored_without_names(
    new_job, url, tmp_path, caplog, monkeypatch, error
):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(steps, "load_inbox", fail)
    assert new_job(inbox=tmp_path).attempt() == ["inbox"]
    assert query(url, STEPS) == [("inbox", "failed", 1), ("recompute", "ok", 1)]
    [fields] = [record.fields for record in caplog.records if record.msg == "inbox_failed"]
    assert fields["fault"] == type(error).__name__
    assert fields["where"][-1].startswith("test_job.py:")
    assert "Northfield" not in f"{fields}{query(url, ERRORS)}"


def test_a_failed_step_is_retried_alone_at_growing_intervals_and_then_what_uses_it(
    new_job, registered, stop, url, tmp_path
):
    waits = []

    def wait(seconds):
        waits.extend([seconds] if seconds else [])
        if seconds and len(waits) == 14:
            sunny_days(tmp_path / "inbox/inv-a.csv")

    stop.wait = wait
    new_job(inbox=tmp_path / "inbox", backup=tmp_path / "backups").run_if_due()
    assert waits == [2**n for n in range(12)] + [3600, 3600]
    assert query(url, STEPS) == [("inbox", "ok", 15), ("recompute", "ok", 2), ("backup", "ok", 2)]
    counted = "SELECT status, error, inverters_computed, inverters_skipped FROM reporting.runs"
    assert query(url, counted) == [("ok", None, 3, 0)]
    assert registered.monthly()["energy_kwh"].sum() > 100
    assert len(list((tmp_path / "backups").iterdir())) == 1


def test_a_failed_report_is_retried_after_a_restart(new_job, url, tmp_path):
    report = write(tmp_path / "Northfield", "A file where the folder should be")
    assert new_job(report=report).attempt() == ["report"]
    assert query(url, ERRORS) == [("report: File exists.",), (None,), ("File exists.",)]
    report.unlink()
    new_job(report=report).run_if_due()
    assert query(url, STEPS) == [("recompute", "ok", 1), ("report", "ok", 2)]
    assert query(url, RUNS) == [("catch-up", "ok")]


def test_a_step_that_keeps_failing_does_not_hold_up_the_next_night(new_job, url, tmp_path):
    new_job(daily(hours_ago=3), inbox=tmp_path / "none").attempt()
    backdate_runs(url, 1)
    new_job(daily(hours_ago=3), inbox=tmp_path / "none").attempt()
    assert query(url, RUNS) == [("catch-up", "failed")] * 2
    assert query(url, STEPS).count(("recompute", "ok", 1)) == 2


def test_a_restart_without_the_failed_step_runs_afresh(new_job, url, tmp_path):
    new_job(inbox=tmp_path / "none").attempt()
    new_job().run_if_due()
    assert query(url, RUNS) == [("catch-up", "failed"), ("catch-up", "ok")]


def test_a_run_from_before_steps_were_stored_counts(new_job, url, tmp_path):
    query(url, "INSERT INTO pvfleet.runs (trigger, status) VALUES ('schedule', 'ok')")
    new_job(inbox=tmp_path).run_if_due()
    assert query(url, RUNS) == [("schedule", "ok")]


@pytest.mark.parametrize(("error", "attempts"), [(MemoryError, 2), (ZeroDivisionError, 1)])
def test_an_inverters_failure_is_logged_and_only_lack_of_memory_is_retried_that_night(
    new_job, stop, url, caplog, monkeypatch, error, attempts
):
    def fail(*_):
        monkeypatch.setattr(site, "prepare", real)
        raise error("Northfield")

    real = site.prepare
    monkeypatch.setattr(site, "prepare", fail)
    stop.wait = lambda seconds: None
    new_job().run_if_due()
    assert query(url, STEPS) == [("recompute", "ok", attempts)]
    [fields] = [record.fields for record in caplog.records if record.msg == "analysis_failed"]
    assert (fields["fault"], fields["where"][0][:8]) == (error.__name__, "site.py:")
    assert "Northfield" not in str(fields)


def test_a_run_refreshes_the_report(new_job, tmp_path):
    new_job(report=tmp_path / "report").run_if_due()
    assert "Northfield" in (tmp_path / "report/index.html").read_text()


def test_a_manual_recompute_does_not_stand_in_for_a_run_with_an_inbox(
    registered, new_job, url, tmp_path
):
    registered.recompute(workers=1)
    (tmp_path / "inbox").mkdir()
    new_job(inbox=tmp_path / "inbox").run_if_due()
    assert query(url, RUNS) == [("manual", "ok"), ("catch-up", "ok")]
