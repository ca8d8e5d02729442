import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from pvfleet.service.nightly import probe, steps
from pvfleet.service.nightly.monitoring import GAUGES, HealthCheck
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.store.db.database import Database
from tests.support.commands import free_port, wait_until
from tests.support.databases import query, waiting_for

NIGHTLY = Schedule("0 2 * * *", "UTC")


@pytest.fixture
def health(workspace):
    def at(job, now=None):
        return HealthCheck(workspace.database, NIGHTLY, job).at(now or datetime.now(UTC))

    return at


def test_health_fails_once_the_next_run_is_six_hours_overdue(new_job, health):
    job = new_job()
    job.run_if_due()
    due = NIGHTLY.next_after(datetime.now(UTC))
    early, late = (health(job, due + timedelta(hours=h)) for h in (5, 7))
    assert not early.problems
    assert {f"pvfleet_{name}" for name in GAUGES} == {gauge.name for gauge in early.collect()}
    assert "overdue" in late.problems[0]


def test_a_service_that_has_never_finished_a_run_is_given_time_but_not_for_ever(new_job, health):
    job = new_job()
    assert not health(job).problems
    assert health(job, datetime.now(UTC) + timedelta(hours=7)).problems


def test_status_runs_and_health_agree_on_a_failed_step_after_a_restart(
    new_job, health, registered, url, tmp_path
):
    def verdicts():
        found, status = health(new_job(inbox=inbox)), registered.status()
        run = "SELECT status FROM reporting.runs WHERE trigger <> 'manual'"
        lines = list(status[status["topic"] == "failed_step"]["subject"])
        return found.problems, found.step_failed["inbox"], lines, query(url, run)

    inbox = tmp_path / "unmounted"
    new_job(inbox=inbox).attempt()
    registered.recompute(workers=1)
    assert verdicts() == (["the inbox failed in the last run"], True, ["inbox"], [("failed",)])
    inbox.mkdir()
    new_job(inbox=inbox).attempt()
    assert verdicts() == ([], False, [], [("ok",)])


@pytest.mark.parametrize("days_ago", [0, 5 * 365], ids=["retry", "next night"])
def test_a_failure_stands_while_its_step_runs_again(
    new_job, health, url, tmp_path, monkeypatch, days_ago
):
    job, seen = new_job(inbox=tmp_path / "inbox"), []
    job.attempt()
    query(url, "UPDATE pvfleet.runs SET started_at = started_at - %s", [timedelta(days=days_ago)])
    (tmp_path / "inbox").mkdir()
    monkeypatch.setattr(
        steps, "load_inbox", lambda *_, **__: seen.extend(health(job).problems) or []
    )
    new_job(inbox=tmp_path / "inbox").attempt()
    assert (seen, health(job).problems) == (["the inbox failed in the last run"], [])


def test_health_fails_when_the_database_is_away(new_job):
    away = Database(f"postgresql://127.0.0.1:{free_port()}/x")
    found = HealthCheck(away, NIGHTLY, new_job()).at(datetime.now(UTC))
    assert (found.problems, found.gauges["database_up"]) == (["the database does not answer"], 0)


@pytest.mark.parametrize("obstacle", ["lock", "pool"])
def test_checks_that_are_held_up_give_up_and_share_one_thread(
    new_job, workspace, url, monkeypatch, obstacle
):
    check, now = HealthCheck(workspace.database, NIGHTLY, new_job()), datetime.now(UTC)
    threads = threading.active_count()
    with ExitStack() as stack, monkeypatch.context() as patch:
        patch.setattr(probe, "PATIENCE_SECONDS", 0.1)
        if obstacle == "lock":
            stack.enter_context(psycopg.connect(url)).execute("LOCK pvfleet.sites")
        else:
            for _ in range(15):  # SQLAlchemy's default pool holds 5, and 10 more at need.
                stack.enter_context(workspace.database.transaction())
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(check.at, [now] * 16))
        assert {each.gauges["database_up"] for each in found} == {0}
        assert threading.active_count() <= threads + 1
        assert wait_until(lambda: not waiting_for(url, "sites"))
    assert wait_until(lambda: not check.at(now).problems)
