"""Delivery through Apprise, to servers of our own on loopback."""

import pytest

from pvfleet import PvfleetError
from pvfleet.connectors import notifications
from pvfleet.connectors.notifications import DeliveryError, Notification, Receiver, receivers_in
from tests.support.alerts import SECRET, mail_server, mail_url, webhook
from tests.support.commands import finish, free_port


def message(*bodies):
    return Notification(title="Title", bodies=bodies, needs_action=True)


def receiver(url):
    return Receiver(url=url, target=None, label="URL 1")


def test_a_chat_gets_the_longest_wording_that_fits_and_no_mention_or_link():
    names = "@channel <!here> <#C123> [pay](http://example.com)"
    with webhook() as hook:
        # Mattermost takes 4,000 characters.
        receiver(hook.url("mmost")).send(message("x" * 4000, names, "too short"))
    [text] = [post["text"] for post in hook.posts]
    assert text.replace("\u200b", "").endswith(names)
    assert [each for each in ("@channel", "<!", "<#", "](", "://") if each in text] == []


def test_each_addressee_of_a_url_is_a_receiver_so_that_one_refusal_repeats_nothing():
    with mail_server(free_port()) as mailbox:
        url = mail_url(mailbox.port, "gone@example.com,ops@example.com")
        gone, ops = receivers_in(f"{url} {url}")
        mailbox.refused.add("gone@example.com")
        ops.send(message("Hello"))
        with pytest.raises(DeliveryError, match=r"addressee 1\).* answered with code 550\.$"):
            gone.send(message("Hello"))
    assert [mail["To"] for mail in mailbox.messages] == ["ops@example.com"]
    assert gone.fingerprint != ops.fingerprint


def test_a_receiver_that_hangs_is_cut_off(monkeypatch):
    monkeypatch.setattr(notifications, "TIMEOUT_SECONDS", 1.0)
    with webhook() as hook:
        hook.status = None
        with pytest.raises(DeliveryError, match="no answer within 1 seconds") as refusal:
            receiver(hook.url()).send(message("Hello"))
    assert refusal.value.__context__ is None


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (f"127.0.0.1/{SECRET} json://127.0.0.1:1/", 1),
        (f"json://127.0.0.1:1/ mailto://127.0.0.1:1?from=a@example.com&to={SECRET}", 2),
        (f"json://127.0.0.1:1/ 127.0.0.1/{SECRET}", 1),
    ],
    ids=["no scheme", "no address", "no second scheme"],
)
def test_a_url_that_apprise_would_skip_is_refused(text, number):
    with pytest.raises(PvfleetError, match=f"URL {number} of PVFLEET_NOTIFY") as refusal:
        receivers_in(text)
    assert SECRET not in str(refusal.value)


def test_serve_refuses_a_bad_url_at_the_start_without_quoting_it(spawn, home, monkeypatch):
    monkeypatch.setenv("PVFLEET_NOTIFY", f"pigeon://user:{SECRET}@127.0.0.1")
    result = finish(spawn("serve"))
    assert "URL 1 of PVFLEET_NOTIFY is not one that Apprise accepts" in result.refusal()
    assert SECRET not in result.out + result.err
    assert not home.exists()


def test_a_trial_needs_a_url_and_no_database(cli, home, monkeypatch):
    assert "PVFLEET_NOTIFY is not set" in cli("alerts", "--test").refusal()
    with webhook() as hook:
        monkeypatch.setenv("PVFLEET_NOTIFY", hook.url())
        assert cli("alerts", "--test").err == "Sent a trial to URL 1 (JSON).\n"
    assert [post["title"] for post in hook.posts] == ["pvfleet: a trial message"]
    assert not home.exists()
