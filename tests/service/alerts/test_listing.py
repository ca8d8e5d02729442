"""The command, `status`, the view, the metrics and the report show one list."""

import re
import threading
from datetime import UTC, datetime

import pytest
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from pvfleet.cli import attention
from pvfleet.model.rows import Rows
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.monitoring import HealthCheck
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import NightlyOptions
from pvfleet.service.queries import status
from tests.support.alerts import day, fault

NAMES = ("Northfield", "Southgate", "inv-a", "inv-c", "Helios")


@pytest.fixture
def troubled(plant):
    """Four open alerts and a closed one, with the names disclosed."""
    plant.readings_end(5)
    plant.has("inv-b", fault("soiling"))
    plant.reconciled("kind")
    plant.has("inv-b", fault("sensor", stake=1, instrument="irradiance", of_site=True))
    plant.has("inv-a", fault("down", stake=40))
    plant.usually_gives("inv-c", 30)
    plant.readings_end(20, "inv-c")
    for field in ("site", "inverter", "module_brand"):
        plant.fleet.disclose(field)
    plant.reconciled("kind")
    return plant.fleet


def metrics(fleet):
    schedule = Schedule("0 2 * * *", "UTC")
    job = NightlyJob(fleet._workspace, schedule, NightlyOptions(), threading.Event())
    health = HealthCheck(fleet._database, schedule, job).at(datetime.now(UTC))
    return generate_latest(health).decode()


def test_every_place_shows_the_same_list(troubled, cli, tmp_path):
    listed = cli("alerts", "--format", "json").json()
    assert [(each["kind"], each["site"], each["inverter"]) for each in listed] == [
        ("fleet_silent", None, None),
        ("down", "Northfield", "inv-a"),
        ("silent", "Southgate", "inv-c"),
        ("sensor", "Northfield", None),
    ]
    ids = [each["alert_id"] for each in listed]
    assert list(troubled.alerts()["alert_id"]) == ids
    view = troubled.sql("SELECT * FROM alerts WHERE closed_on IS NULL")
    assert list(view["alert_id"]) == ids
    assert list(view.iloc[1][["site_name", "inverter_name"]]) == ["Northfield", "inv-a"]

    lines = troubled.status().query("topic == 'alert'")
    assert [int(re.search(r"alert (\d+)", text)[1]) for text in lines["detail"]] == ids
    assert list(lines["subject"])[::3] == ["whole fleet", "Northfield"]

    gauges = {f.name: f.samples for f in text_string_to_metric_families(metrics(troubled))}
    stakes = gauges["pvfleet_alert_at_stake_kwh_per_day"]
    assert [int(sample.labels["alert_id"]) for sample in stakes] == ids
    assert [sample.value for sample in stakes] == [30, 40, 30, 1]
    counts = {sample.labels["kind"]: sample.value for sample in gauges["pvfleet_alerts_open"]}
    assert (counts["down"], counts["soiling"], sum(counts.values())) == (1, 0, 4)

    def shown(page):
        return [int(each) for each in re.findall(r"Alert (\d+), since", page.read_text())]

    index = troubled.report(tmp_path / "report")
    assert shown(index) == ids
    assert shown(index.parent / f"inverters/{listed[1]['inverter_key']}.html") == [*ids[:2], ids[3]]


def test_the_table_has_closed_alerts_on_request_and_anonymous_places_have_no_name(
    troubled, cli, home
):
    assert "soiling" not in cli("alerts").out
    assert re.search(rf"inv-b +soiling +{day(10)} +{day(5)} +50 ", cli("alerts", "--all").out)
    (home / "master.key").unlink()
    shown = [cli("--anonymous", each, "--format", "csv").out for each in ("alerts", "status")]
    for text in (*shown, metrics(troubled)):
        assert "fleet_silent" in text
        assert [name for name in NAMES if name in text] == []


def test_one_kind_is_listed_with_a_count_of_the_others(troubled, cli):
    kinds = list(troubled.alerts()["kind"])
    assert list(troubled.alerts(kind="down")["kind"]) == ["down"]
    assert "fleet_silent" in set(troubled.alerts(kind="silent")["kind"])
    assert "whole fleet" in cli("alerts", "--kind", "silent").out
    assert cli("alerts", "--kind", "soiling").err.startswith(
        f"No alert of kind soiling is open.\nAlerts of other kinds: {len(kinds)}.\n"
    )
    assert "Use one of down, " in cli("alerts", "--kind", "broken").refusal()


def test_before_the_first_recompute_the_command_says_so_and_status_still_knows_silence(plant, cli):
    plant.readings_end(5)
    plant.readings_end(9, "inv-a")
    result = cli("alerts")
    assert (result.out, "Run `pvfleet recompute`" in result.err) == ("", True)
    silent = plant.fleet.status().query("topic == 'silent'")
    assert list(silent["subject"]) == ["whole fleet", "Northfield / inv-a"]


def test_the_status_table_leaves_out_no_topic(url, cli, monkeypatch):
    topics = [*attention._STATUS_HEADINGS, "of_a_later_version"]
    rows = Rows(("topic", "subject", "detail"), [(t, "two\nlines", f"about {t}.") for t in topics])
    monkeypatch.setattr(status, "status", lambda *_, **__: rows)
    lines = cli("status").out.splitlines()
    assert lines[1::2] == [f"  two\\nlines  about {topic}." for topic in topics]
