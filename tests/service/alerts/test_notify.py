"""What the night's digests say, and when. `tests/connectors` has how they are delivered."""

import logging
import threading
from dataclasses import dataclass, field
from datetime import timedelta

import pytest

from pvfleet.connectors.notifications import DeliveryError
from pvfleet.service.alerts.digest import News, digest
from pvfleet.service.alerts.notify import configured_receivers
from pvfleet.service.computing import recompute
from pvfleet.service.computing.recompute import Workers
from pvfleet.service.nightly.job import NightlyJob
from pvfleet.service.nightly.schedule import Schedule
from pvfleet.service.nightly.steps import NightlyOptions
from pvfleet.settings import Settings
from tests.support.alerts import SECRET, day, fault, mail_server, mail_url, webhook
from tests.support.commands import free_port
from tests.support.databases import dump, query


@dataclass
class Listener:
    """Stands in for a receiver."""

    fingerprint: str = "one"
    label: str = "URL 1 (JSON)"
    is_down: bool = False
    heard: list = field(default_factory=list)

    def send(self, notification):
        if self.is_down:
            raise DeliveryError("It is down.")
        self.heard.append(notification)

    @property
    def titles(self):
        return [each.title.removeprefix("pvfleet: ") for each in self.heard]


@pytest.fixture
def night(plant, url, monkeypatch):
    """Runs the next night, or with `retry` only what failed, as a service that has just started."""
    # With no site to analyse, the planted faults stay.
    monkeypatch.setattr(recompute.staleness, "site_states", lambda _: [])

    def run(*receivers, retry=False, **options):
        if not retry:
            query(url, "UPDATE pvfleet.runs SET started_at = started_at - %s", [timedelta(5 * 365)])
        options = NightlyOptions(workers=Workers(count=1), receivers=receivers, **options)
        schedule = Schedule("0 2 29 2 *", "UTC")
        return NightlyJob(plant.fleet._workspace, schedule, options, threading.Event()).attempt()

    return run


def test_mail_and_a_webhook_each_get_one_digest_though_both_were_down_at_first(
    plant, night, url, monkeypatch, caplog, capfd
):
    caplog.set_level(1)
    name = "<b>x</b>\nBcc: evil@example.com <!channel>"
    plant.has("inv-a", fault("down", stake=40))
    plant.fleet.rename(name, site="Northfield", inverter="inv-a")
    with webhook() as hook:
        monkeypatch.setenv("PVFLEET_NOTIFY", f"{mail_url(port := free_port())}, {hook.url()}")
        receivers = configured_receivers(Settings())
        hook.status = 503
        assert night(*receivers) == ["notify"]
        [problem] = plant.fleet.status().query("topic == 'failed_step'")["detail"]
        assert "URL 1 (E-Mail) of PVFLEET_NOTIFY failed: connection refused." in problem
        assert "URL 2 (JSON) of PVFLEET_NOTIFY failed: it answered with HTTP status 503." in problem
        stored = dump(url)

        hook.status = 200
        with mail_server(port) as mailbox:
            assert night(*receivers, retry=True) == night(*receivers) == []

    [mail], [post] = mailbox.messages, hook.posts
    assert mail["Subject"] == post["title"] == "pvfleet: 1 alert opened"
    assert (mail.get_content_type(), mail["Bcc"]) == ("text/plain", None)
    line = f"Northfield / <b>x</b>\\nBcc: evil@example.com <!channel>: down since {day(10)}, 40 kWh"
    assert line in mail.get_content()
    assert line in post["message"].replace("\u200b", "")
    assert "<!channel>" not in post["message"]

    ours = [record for record in caplog.records if not record.name.startswith("mail.")]
    logged = repr([vars(record) for record in ours]) + repr(capfd.readouterr())
    assert "notify_failed" in logged
    assert "<b>" not in logged
    assert SECRET not in logged + stored + dump(url) + repr((receivers, Settings()))


def test_a_digest_follows_only_a_change_and_has_those_of_a_manual_recompute(plant, night):
    listener = Listener()
    night(listener)
    plant.has("inv-a", fault("down"))
    plant.fleet.recompute()
    night(listener)
    plant.has("inv-a", fault("down", 11, lost_kwh=99.0))
    night(listener)
    plant.has("inv-a")
    plant.has("inv-b", fault("soiling"))
    night(listener)
    night(listener)
    assert listener.titles == ["1 alert opened", "1 alert opened, 1 alert closed"]
    assert f"inv-a: down from {day(11)}, over by {day(0)}." in listener.heard[1].bodies[0]


def test_a_receiver_that_was_down_catches_up_in_one_digest_and_the_other_hears_nothing_twice(
    plant, night
):
    steady, flaky = Listener(), Listener("two", is_down=True)
    plant.has("inv-a", fault("down"))
    assert night(steady, flaky) == night(steady, flaky, retry=True) == ["notify"]
    plant.has("inv-a")
    plant.has("inv-b", fault("down"))
    night(steady, flaky)
    flaky.is_down = False
    assert night(steady, flaky, retry=True) == []
    assert steady.titles == ["1 alert opened", "1 alert opened, 1 alert closed"]
    assert flaky.titles == ["1 alert opened, 1 alert closed"]


def test_a_new_receiver_hears_what_is_open_and_no_history(plant, night, url):
    old, new = Listener(), Listener("two")
    plant.has("inv-a", fault("down"))
    plant.has("inv-b", fault("down"))
    night(old)
    plant.has("inv-a")
    night(old)
    night(new)
    assert new.titles == ["1 alert opened"]
    assert query(url, "SELECT fingerprint FROM pvfleet.receivers") == [("two",)]


def test_a_failed_step_is_told_once_a_night_however_often_it_is_tried(night, tmp_path):
    steady, flaky, inbox = Listener(), Listener("two", is_down=True), tmp_path / "unmounted"
    for retry in (False, True, True):
        assert night(steady, flaky, inbox=inbox, retry=retry) == ["inbox", "notify"]
    inbox.mkdir()
    flaky.is_down = False
    assert night(steady, flaky, inbox=inbox, retry=True) == []
    assert steady.titles == flaky.titles == ["1 step failed"]
    assert "The inbox is not a folder" in steady.heard[0].bodies[0]
    assert "It passed when it was tried again" in flaky.heard[0].bodies[0]


@pytest.mark.parametrize("anonymous", [True, False], ids=["anonymous", "key lost"])
def test_a_digest_has_keys_if_it_may_not_or_cannot_have_names(
    plant, night, home, caplog, anonymous
):
    plant.has("inv-a", fault("down"))
    plant.fleet.disclose("inverter")
    [(key,)] = plant.reconciled("inverter_key")
    if not anonymous:
        (home / "master.key").unlink()
    with caplog.at_level(logging.WARNING):
        assert night(listener := Listener(), anonymous=anonymous) == []
    assert key in listener.heard[0].bodies[0]
    assert "inv-a" not in repr(listener.heard)
    assert ("digest_without_names" in caplog.messages) != anonymous


def test_thousands_of_alerts_are_counted_and_only_the_first_listed():
    alert = {"site": "Park", "inverter": "x" * 5000, "instrument": None, "closed_on": None}
    alert |= {"opened_on": day(3), "at_stake_kwh_per_day": 40.0, "detail": "No reading."}
    opened = [alert | {"alert_id": n, "kind": "silent" if n else "down"} for n in range(19_000)]
    message = digest(News(opened=opened, closed=[], failed_steps=[], open_in_all=19_003))
    longest, *_, shortest = message.bodies
    assert message.title == "pvfleet: 19,000 alerts opened"
    assert longest.startswith("Opened: 18,999 silent, 1 down\n- Alert 0, Park / xxx")
    assert longest.endswith("- and 18,975 more\n\nOpen now: 19,003 alerts. See: pvfleet alerts")
    assert (len(longest) < 6000, len(message.title + shortest) < 160) == (True, True)
