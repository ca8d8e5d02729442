"""A real Superset on loopback, and a user of it in Chromium."""

import json
import os
import secrets
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.commands import wait_until

CHECKOUT = Path(__file__).parents[2]
PROGRAMS = CHECKOUT / ".venv-superset/bin"
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}


@contextmanager
def running_superset(home):
    """Set up a new Superset in the folder `home`, and yield its address and admin's password."""
    environment = os.environ | {
        "SUPERSET_CONFIG_PATH": str(CHECKOUT / "deploy/superset/superset_config.py"),
        "SUPERSET_HOME": str(home),
        "SUPERSET_SECRET_KEY": secrets.token_hex(32),
        "SCARF_ANALYTICS": "false",
        "PYTHONPATH": "",
    }
    password = secrets.token_hex(16)
    admin = "--username admin --firstname A --lastname Admin --email admin@example.com --password"
    with (home / "log").open("w") as log, socket.create_server(("127.0.0.1", 0)) as listener:
        options = {"env": environment, "cwd": home, "stdout": log, "stderr": log}
        for step in ("db upgrade", f"fab create-admin {admin} {password}", "init"):
            done = subprocess.run([PROGRAMS / "superset", *step.split()], **options)
            assert done.returncode == 0, f"superset {step.split()[0]} failed: see {log.name}"
        serve = f"--bind fd://{listener.fileno()} --threads 4 --timeout 300"
        command = [PROGRAMS / "gunicorn", *serve.split(), "superset.app:create_app()"]
        with subprocess.Popen(command, pass_fds=[listener.fileno()], **options) as server:
            try:
                yield f"http://127.0.0.1:{listener.getsockname()[1]}", password
            finally:
                server.terminate()


class Visitor:
    """Superset's admin, logged in."""

    def __init__(self, browser, address, password):
        self.context = browser.new_context(base_url=address, viewport=DESKTOP)
        self.context.set_default_timeout(120_000)
        #: Every request that a page made to another host.
        self.elsewhere = []
        self.context.route(lambda url: not url.startswith(f"{address}/"), self._refuse)
        self.page = self.context.new_page()
        self.page.on("response", self._note)
        self._answers = {}
        self.page.goto("/login/")
        self.page.fill("#username", "admin")
        self.page.fill("#password", password)
        self.page.press("#password", "Enter")
        self.page.wait_for_url("**/superset/welcome/")

    def get(self, path):
        return self.context.request.get(f"/api/v1/{path}").json()

    def upload(self, kind, file, password=None):
        """Import a bundle as a "dashboard", "chart" or "dataset", or as "assets", which is all."""
        zipped = {"name": file.name, "mimeType": "application/zip", "buffer": file.read_bytes()}
        form = {"bundle" if kind == "assets" else "formData": zipped, "overwrite": "true"}
        if password:
            form["passwords"] = json.dumps({"databases/pvfleet.yaml": password})
        headers = {"X-CSRFToken": self.get("security/csrf_token/")["result"]}
        return self.context.request.post(f"/api/v1/{kind}/import/", multipart=form, headers=headers)

    def open(self, dashboard, viewport=DESKTOP):
        """Open the dashboard in a window that is tall enough for all of a tab's charts to load."""
        self.page.set_viewport_size(viewport | {"height": 4500})
        self.page.goto(f"/superset/dashboard/{dashboard}/")

    def choose(self, column, value):
        """Set a filter of the filter bar, and apply it."""
        self.page.get_by_role("combobox", name=column).click()
        self.page.keyboard.type(value)
        self.page.get_by_role("option", name=value, exact=True).click()
        self.page.keyboard.press("Escape")
        self.page.get_by_role("button", name="Apply filters").click()

    def read(self, tab, titles):
        """Show a tab, and return each chart's element and its rows of data once it is drawn."""
        self.page.get_by_role("tab", name=tab).click()
        found = {}
        for title in titles:
            chart = self.page.locator(f'[data-test-chart-name="{title}"]:visible')
            chart.locator(".slice_container, [role=alert], .ant-empty").first.wait_for()
            found[title] = chart
        wait_until(lambda: not self.page.locator(".loading:visible").count())
        self.page.wait_for_timeout(1500)
        return found

    def _note(self, response):
        pass

    def _refuse(self, route):
        self.elsewhere.append(route.request.url)
        route.abort()
