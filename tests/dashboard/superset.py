"""A real Superset on loopback, and a user of it in Chromium."""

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

    def import_by_dialog(self, file, password):
        self.page.goto("/dashboard/list/")
        self.page.locator("[aria-label=download]").first.click()
        dialog = self.page.get_by_role("dialog")
        dialog.locator("input[type=file]").set_input_files(file)
        dialog.get_by_role("button", name="Import").click()
        dialog.locator("input[type=password]").fill(password)
        dialog.get_by_role("button", name="Import").click()
        dialog.wait_for(state="hidden")

    def upload(self, kind, file):
        """Import a bundle again, as a "dashboard", "chart" or "dataset", or as all "assets"."""
        zipped = {"name": file.name, "mimeType": "application/zip", "buffer": file.read_bytes()}
        form = {"bundle" if kind == "assets" else "formData": zipped, "overwrite": "true"}
        headers = {"X-CSRFToken": self.get("security/csrf_token/")["result"]}
        return self.context.request.post(f"/api/v1/{kind}/import/", multipart=form, headers=headers)

    def open(self, dashboard, viewport=DESKTOP):
        """Open the dashboard in a window that is tall enough for all of a tab's charts to load."""
        self.page.set_viewport_size(viewport | {"height": 3600})
        self.page.goto(f"/superset/dashboard/{dashboard}/?standalone=1")
        self._answers.clear()

    def choose(self, column, value):
        """Set a filter of the filter bar, and apply it."""
        self.page.get_by_role("combobox", name=column).click(force=True)
        self.page.keyboard.type(value)
        self.page.locator(".ant-select-item-option:visible").get_by_text(value, exact=True).click()
        self.page.keyboard.press("Escape")
        self.page.get_by_role("button", name="Apply").click()

    def show(self, tab):
        self.page.get_by_role("tab", name=tab).click()

    def chart(self, title, filters=()):
        """Wait until a chart is drawn under these filters. Return its element and its results."""
        element = self.page.locator(f'[data-test-chart-name="{title}"]:visible')
        asked = int(element.get_attribute("data-test-chart-id")), frozenset(filters)
        # The browser's events arrive only while a call to it is under way.
        answer = wait_until(lambda: self.page.wait_for_timeout(50) or self._answers.get(asked))
        assert answer.ok, (title, answer.text())
        element.locator(".slice_container :is(canvas, td, .header-line)").first.wait_for()
        return element, answer.json()["result"]

    def photograph(self, file):
        self.page.mouse.move(0, 0)
        self.page.wait_for_timeout(1500)  # For the charts' animations.
        grid = self.page.locator(".grid-content").bounding_box()
        size = self.page.viewport_size | {"height": grid["y"] + grid["height"] + 16}
        self.page.screenshot(path=file, clip={"x": 0, "y": 0, **size})

    def _note(self, response):
        if "/api/v1/chart/data" in response.url:
            request = response.request.post_data_json
            filters = request["queries"][0].get("filters", ())
            chosen = frozenset(each["col"] for each in filters if each["op"] == "IN")
            self._answers[request["form_data"].get("slice_id"), chosen] = response

    def _refuse(self, route):
        self.elsewhere.append(route.request.url)
        route.abort()
