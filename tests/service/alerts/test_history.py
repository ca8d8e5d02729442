"""The life of an alert."""

from datetime import timedelta

import pandas as pd
import pytest
import sqlalchemy as sa

from pvfleet import PvfleetError
from pvfleet.analysis import site
from pvfleet.service.alerts.history import reconcile
from pvfleet.service.computing import recompute
from pvfleet.service.logs import NameFreeError
from tests.support.alerts import day, fault
from tests.support.databases import query, value
from tests.support.fleets import sunny_days

HISTORY = ("alert_id", "opened_on", "closed_on")


def sensor(days_ago=10, instrument="irradiance"):
    return fault("sensor", days_ago, instrument=instrument, of_site=True)


def test_an_alert_keeps_its_id_closes_itself_and_a_later_fault_gets_another(plant):
    plant.readings_end(2)
    plant.has("inv-a", fault("underperforming", 10))
    [(first, seen_at)] = plant.reconciled("alert_id", "first_seen_at")

    plant.has("inv-a", fault("underperforming", 8, lost_kwh=70.0))
    plant.fleet.rename("east", site="Northfield", inverter="inv-a")
    assert plant.reconciled(*HISTORY, "first_seen_at", "lost_kwh", "inverter") == [
        (first, day(8), None, seen_at, 70.0, "east")
    ]

    plant.readings_end(1)
    plant.has("inv-a")
    assert plant.reconciled("alert_id") == []

    plant.has("inv-a", fault("underperforming", 1))
    (second, *period), closed = plant.reconciled(*HISTORY, all=True)
    assert (period, closed) == ([day(1), None], (first, day(8), day(1)))
    assert second > first


def test_a_marginal_fault_opens_no_alert_but_keeps_one_open_with_its_first_day(plant):
    plant.has("inv-a", fault("warranty", 1, is_marginal=True))
    assert plant.reconciled("alert_id") == []
    plant.has("inv-a", fault("warranty", 90))
    [(alert_id,)] = plant.reconciled("alert_id")
    plant.has("inv-a", fault("warranty", 1, is_marginal=True))
    assert plant.reconciled(*HISTORY) == [(alert_id, day(90), None)]


def test_a_fault_that_ended_and_came_back_between_two_uploads_is_another(plant):
    plant.readings_end(30)
    plant.has("inv-a", fault("down", 32))
    _, (first,) = plant.reconciled("alert_id")
    plant.readings_end(0)
    plant.has("inv-a", fault("down", 3))
    (second, *period), *closed = plant.reconciled(*HISTORY, all=True)
    assert (second > first, period) == (True, [day(3), None])
    assert (first, day(32), day(4)) in closed


def test_alerts_are_ranked_by_the_energy_at_stake(plant):
    plant.has("inv-a", fault("soiling", stake=2), fault("warranty", stake=float("nan")))
    plant.has("inv-b", fault("down", stake=40))
    plant.usually_gives("inv-c", 30)
    plant.readings_end(5, "inv-c")
    assert plant.reconciled("priority", "kind", "at_stake_kwh_per_day") == [
        (1, "down", 40),
        (2, "silent", 30),
        (3, "soiling", 2),
        (4, "warranty", None),
    ]


def test_a_sites_instrument_raises_one_alert_however_many_inverters_report_it(plant):
    plant.has("inv-a", sensor(10), sensor(4, "module_temp"))
    plant.has("inv-b", sensor(12))
    columns = ("site", "inverter", "instrument", "opened_on", "at_stake_kwh_per_day")
    assert plant.reconciled(*columns) == [
        ("Northfield", None, "irradiance", day(12), 10),
        ("Northfield", None, "module_temp", day(4), 5),
    ]
    ids = set(plant.listed("alert_id"))
    plant.fleet.remove(site="Northfield", inverter="inv-b")
    assert set(plant.reconciled("alert_id")) == ids


def test_a_silent_inverter_does_not_keep_the_alert_of_a_mended_sensor_open(plant):
    plant.has("inv-a", sensor())
    plant.readings_end(5, "inv-a")
    assert plant.reconciled("kind") == [("silent",)]


def test_an_inverter_that_is_down_and_then_stops_reporting_keeps_its_one_alert(plant):
    plant.readings_end(2, "inv-a")
    plant.has("inv-a", fault("down"))
    before = plant.reconciled("alert_id", "kind")
    plant.fleet.config("silent_days", 2)
    assert plant.reconciled("alert_id", "kind", all=True) == before
    assert plant.listed("detail") == [(f"It is down. It has sent no reading since {day(2)}.",)]


def test_silence_is_measured_against_the_fleet_and_is_no_loss(plant):
    plant.readings_end(400)
    plant.readings_end(402.99, "inv-a")
    plant.readings_end(403, "inv-b")
    assert plant.reconciled("kind", "inverter", "opened_on", "lost_kwh") == [
        ("fleet_silent", None, day(399), None),
        ("silent", "inv-b", day(402), None),
    ]


def test_files_that_always_lag_keep_one_alert(plant):
    found = set()
    for days_ago in (20, 19, 12):
        plant.readings_end(days_ago)
        plant.readings_end(days_ago + 5, "inv-a")
        found.add(tuple(plant.reconciled("alert_id", "kind", all=True)))
    assert [[kind for _, kind in each] for each in found] == [["fleet_silent", "silent"]]


def test_a_logger_whose_clock_is_months_ahead_makes_no_other_silent(plant):
    plant.readings_end(-200, "inv-a")
    assert plant.reconciled("kind") == []


def test_an_inverter_that_the_owner_has_excluded_is_not_silent(plant):
    plant.readings_end(50, "inv-a", "inv-b")
    plant.fleet.exclude(site="Northfield", period=(day(49), day(40)), reason="Roof work")
    retired = {"period": (day(49), "2099-12-31"), "reason": "Taken down"}
    plant.fleet.exclude(site="Northfield", inverter="inv-a", **retired)
    assert plant.reconciled("inverter") == [("inv-b",)]


def test_the_fleet_falls_silent_by_itself_when_nothing_runs_any_more(plant, url):
    assert plant.reconciled("kind", all=True) == plant.reconciled("kind", all=True) == []
    # Let five days pass, by moving all that is stored back.
    plant.readings_end(5)
    moved = "first_seen_at = first_seen_at - %s, opened_on = opened_on - 5"
    query(url, f"UPDATE pvfleet.alerts SET {moved}", [timedelta(5)])
    [(alert_id, kind, opened_on)] = plant.listed("alert_id", "kind", "opened_on")
    assert (kind, opened_on) == ("fleet_silent", day(4))
    assert plant.reconciled("alert_id") == [(alert_id,)]
    plant.readings_end(0)
    assert plant.reconciled(*HISTORY, all=True) == [(alert_id, day(4), day(0))]


def test_a_fleet_that_lags_does_not_fall_silent_before_the_next_night(plant, url):
    plant.fleet.config("silent_days", 2)
    plant.readings_end(0.49)
    plant.reconciled("kind")
    assert value(url, "SELECT first_seen_at - now() FROM pvfleet.alerts") > timedelta(hours=35)


def test_removing_takes_the_alerts_along_and_a_backup_brings_them_back(plant, tmp_path):
    plant.has("inv-a", fault("down"), sensor())
    plant.has("inv-c", fault("down", stake=1))
    before = plant.reconciled(*HISTORY, "site")
    plant.fleet.backup(tmp_path / "backup")
    plant.fleet.remove(site="Northfield")
    assert plant.reconciled(*HISTORY, "site", all=True) == before[2:]
    plant.fleet.restore(tmp_path / "backup", overwrite=True)
    assert plant.reconciled(*HISTORY, "site", all=True) == before


def test_the_number_of_statements_does_not_grow_with_the_fleet(plant, url):
    query(
        url,
        """INSERT INTO pvfleet.inverters (key, name_token, sealed_name, site_id, last_reading_at)
        SELECT 'k' || 100000 + n, md5(n::text), '', (SELECT min(id) FROM pvfleet.sites),
            '2024-01-01'
        FROM generate_series(1, 2000) n""",
    )
    statements = []
    with plant.fleet._database.transaction() as transaction:
        sa.event.listen(transaction, "before_execute", lambda *what: statements.append(what))
        reconcile(transaction)
    assert len(statements) <= 12
    assert value(url, "SELECT count(*) FROM reporting.alerts WHERE kind = 'silent'") == 2000


def kinds(fleet):
    return list(fleet.alerts()["kind"])


def test_every_recompute_reconciles_also_with_no_stale_site_or_no_workers(
    registered, tmp_path, monkeypatch
):
    def no_cluster(*_):
        raise NameFreeError("No Dask scheduler answers.")

    registered.ingest(sunny_days(tmp_path / "inv-a.csv", "2024-06-01"))
    [load_id] = registered.ingest(sunny_days(tmp_path / "inv-c.csv", "2024-06-06"))["load_id"]
    registered.recompute(workers=1)
    assert kinds(registered) == ["fleet_silent", "silent"]

    for days, expected in ((6, ["fleet_silent"]), (3, ["fleet_silent", "silent"])):
        registered.config("silent_days", days)
        assert registered.recompute()["inverters_computed"][0] == 0
        assert kinds(registered) == expected

    registered.undo(load_id)
    monkeypatch.setattr(recompute, "_run_sites", no_cluster)
    with pytest.raises(PvfleetError, match="No Dask scheduler"):
        registered.recompute()
    assert kinds(registered) == ["fleet_silent"]


def test_a_standstill_raises_an_alert_that_outlasts_a_failed_analysis_and_closes_on_undo(
    computed, sample, tmp_path, monkeypatch
):
    def fail(*_):
        raise MemoryError

    def down():
        return computed.alerts(all=True).query("kind == 'down'")

    first = sample.truths[0]
    for name in {truth.site for truth in sample.truths} - {first.site}:
        computed.remove(site=name)
    last = computed.sql("SELECT max(last_reading_at) FROM inverters").iloc[0, 0]
    times = pd.date_range(end=last, periods=96 * 4, freq="15min", name="Timestamp")
    pd.DataFrame({"AC_power (kW)": 0.0}, times).to_csv(tmp_path / "zeros.csv")
    loaded = computed.ingest(tmp_path / "zeros.csv", site=first.site, inverter=first.inverter)
    computed.recompute(workers=1)
    before = down()
    assert list(before["inverter"]) == [first.inverter]
    assert 3 <= (last.date() - before["opened_on"].item()).days <= 4

    for stage in ("diagnose", "prepare"):
        with monkeypatch.context() as patch:
            patch.setattr(site, stage, fail)
            assert computed.recompute(all=True, workers=1)["inverters_failed"][0] == 2
        assert down().equals(before)

    computed.undo(loaded["load_id"][0])
    computed.recompute(workers=1)
    assert down()["alert_id"].item() == before["alert_id"].item()
    assert down()["closed_on"].item() is not None
