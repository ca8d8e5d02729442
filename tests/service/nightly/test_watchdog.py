import logging
import os
import signal
from contextlib import closing

from pvfleet.service.nightly.watchdog import Watchdog
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from tests.support.commands import wait_until
from tests.support.databases import query, url_with, value


def test_a_dead_embedded_server_is_restarted_and_that_is_logged(embedded_home, caplog):
    with open_workspace(Settings()) as workspace, closing(Watchdog(workspace.database)) as watchdog:
        watchdog.check()
        postmaster = (embedded_home / "postgres/data/postmaster.pid").read_text().split()[0]
        os.kill(int(postmaster), signal.SIGKILL)
        wait_until(lambda: watchdog.check() or "database_restarted" in caplog.messages)
        assert value(workspace.database.url, "SELECT 1") == 1


def test_an_outage_is_logged_once_when_it_begins_and_once_when_it_ends(
    workspace, url, server_url, caplog
):
    caplog.set_level(logging.INFO, "pvfleet")
    name = url_with(url).partition("?")[0].rpartition("/")[2]
    watchdog = Watchdog(workspace.database)
    disconnect = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s"
    for allowed in ("false", "true"):
        query(server_url, f"ALTER DATABASE {name} ALLOW_CONNECTIONS {allowed}")
        query(server_url, disconnect, [name])
        watchdog.check()
        watchdog.check()
    assert caplog.messages == ["database_down", "database_up"]
