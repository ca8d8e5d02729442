"""The demo's dashboard in the real Superset and Chromium. Only `make bi` runs this.

The pictures that it takes are left in `build/bi`.
"""

import shutil
from datetime import UTC, datetime
from urllib.parse import urlsplit
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect, sync_playwright

from pvfleet import Fleet
from pvfleet.cli import run
from tests.dashboard.expected import DASHBOARD, assert_shows, expected_charts
from tests.dashboard.superset import CHECKOUT, DESKTOP, PHONE, Visitor, running_superset
from tests.support.commands import free_port, wait_until

#: A name that must never become an element.
MARKUP = '<b>R&D</b><img src="/name.png">'
SHOWN = '‹b›R&D‹/b›‹img src="/name.png"›'  # noqa: RUF001
#: The colours of a canvas's opaque pixels.
COLORS = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    const words = new DataView(pixels.buffer), found = new Set();
    for (let at = 0; at < pixels.length; at += 4)
        if (pixels[at + 3] == 255) found.add(words.getUint32(at) >>> 8);
    return [...found].map(color => "#" + color.toString(16).padStart(6, "0"));
}"""


def command(*words):
    with pytest.raises(SystemExit) as stop:
        run([str(word) for word in words])
    assert not stop.value.code


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo after the first two steps of docs/bi.md, its bundle and its reader's password."""
    home = tmp_path_factory.mktemp("demo")
    command("--home", home, "demo")
    command("--home", home, "db", "start", "--port", free_port())
    try:
        with Fleet(home) as fleet:
            password = urlsplit(fleet.add_reader("superset")).password
            for field in ("site", "inverter", "module_brand"):
                fleet.disclose(field)
            command("--home", home, "dashboard", home / "dashboard.zip", "--reader", "superset")
            yield fleet, home / "dashboard.zip", password
    finally:
        command("--home", home, "db", "stop")


@pytest.fixture(scope="module")
def visitor(demo, tmp_path_factory):
    """Has imported the bundle by Superset's own dialog, which asks for the password."""
    _, file, password = demo
    chromium = shutil.which("chromium")
    assert chromium, "needs chromium"
    with (
        running_superset(tmp_path_factory.mktemp("superset")) as login,
        sync_playwright() as driver,
    ):
        visitor = Visitor(driver.chromium.launch(executable_path=chromium), *login)
        visitor.import_by_dialog(file, password)
        yield visitor


@pytest.fixture
def dashboard(visitor):
    [only] = visitor.get("dashboard/")["result"]
    yield only["id"]
    assert visitor.elsewhere == []


def charts_of(tab):
    return {key: DASHBOARD.charts[key] for row in [*tab.rows, DASHBOARD.footer] for key in row}


def rows_of(chart, results):
    """Put a chart's results in the form of its SQL's, undoing what Superset does for drawing."""
    rows = results[0]["data"]
    if chart.kind == "intervals":
        points = {"low": "min", "mean 1": "q1", "mean 2": "median", "mean 3": "q3", "high": "max"}
        for row in rows:
            if row["Rate__min"] == row["Rate__max"]:  # No interval: the whiskers lie on the mean.
                row |= {"Rate__min": None, "Rate__max": None}
        return [
            row | {"Point": point, "Rate": row[f"Rate__{statistic}"]}
            for row in rows
            for point, statistic in points.items()
        ]
    if chart.kind == "bars_and_line":
        rows = [bars | line for bars, line in zip(rows, results[1]["data"], strict=True)]
    dates = {DASHBOARD.datasets[chart.dataset].date, "Newest day"}
    return [
        row
        | {k: str(datetime.fromtimestamp(row[k] / 1000, UTC).date()) for k in dates & row.keys()}
        for row in rows
    ]


def assert_drawn(chart, element, rows):
    """The figures must reach the screen: as a tile's text, a table's rows, or coloured marks."""
    if chart.kind == "number":
        [value] = (rows[0][metric] for metric in chart.metrics)
        d3_format = DASHBOARD.datasets[chart.dataset].metrics[chart.metrics[0]].d3_format
        text = value if isinstance(value, str) else "No data"
        if isinstance(value, int | float):
            text = format(value, d3_format)
        expect(element.locator(".header-line")).to_have_text(text)
    elif chart.kind in ("table", "credit"):
        expect(element.locator("tbody tr:visible")).to_have_count(len(rows))
    else:
        sizes = {name: sum(abs(row.get(name) or 0) for row in rows) for name in chart.metrics}
        color = DASHBOARD.colors.get(max(sizes, key=sizes.get), DASHBOARD.colors["degradation"])
        wait_until(lambda: color in element.locator("canvas").evaluate(COLORS))


@pytest.mark.parametrize(
    "filters",
    [
        {},
        {"Site": "prairie"},
        {"Brand": "Cirrosol"},
        {"Zone": "BWh", "Brand": "Dunewatt", "Month": "last"},
    ],
    ids=lambda filters: "+".join(filters) or "fleet",
)
def test_every_chart_draws_and_equals_the_commands(demo, visitor, dashboard, filters):
    fleet, *_ = demo
    if "Month" in filters:
        filters = filters | {"Month": f"{fleet.losses('month')['month'].iloc[-2]:%Y-%m}"}
    expected = expected_charts(fleet, **{name.lower(): value for name, value in filters.items()})
    visitor.open(dashboard)
    visitor.show("Losses")  # Left at once, so that its data arrives while it is hidden.
    for column, value in filters.items():
        visitor.choose(column, value)
    for tab in DASHBOARD.tabs:
        visitor.show(tab.title)
        for key, chart in charts_of(tab).items():
            over_it = DASHBOARD.filters | ({} if key in DASHBOARD.footer else tab.filters)
            element, results = visitor.chart(chart.title, filters.keys() & over_it)
            assert [result["rejected_filters"] for result in results] == [[]] * len(results)
            rows = rows_of(chart, results)
            assert_shows(key, rows, expected[key])
            assert_drawn(chart, element, rows)


@pytest.mark.parametrize(("name", "viewport"), [("desktop", DESKTOP), ("phone", PHONE)])
def test_every_chart_starts_on_the_screen_and_every_plot_fits_it(
    visitor, dashboard, name, viewport
):
    visitor.open(dashboard, viewport)
    for tab in DASHBOARD.tabs:
        visitor.show(tab.title)
        for chart in charts_of(tab).values():
            box = visitor.chart(chart.title)[0].bounding_box()
            needed = 100 if chart.kind in ("table", "credit") else box["width"]
            assert box["width"] > 140, chart.title
            assert box["x"] + needed <= viewport["width"], chart.title
        visitor.photograph(CHECKOUT / f"build/bi/{tab.title.lower()}-{name}.png")


def test_a_name_stays_text_and_the_weather_credit_is_a_link(demo, visitor, dashboard):
    fleet, *_ = demo
    fleet.rename(site=fleet.losses("site")["site"][0], new=MARKUP)
    fleet.rename(site="mesa", inverter="mesa-inv2", new=MARKUP)  # It is down.
    with pytest.warns(UserWarning, match="Open-Meteo"):
        fleet.use_weather("open-meteo", site=MARKUP)  # Nothing is fetched.
    visitor.open(dashboard)
    alerts, _ = visitor.chart(DASHBOARD.charts["alerts"].title)
    expect(alerts).to_contain_text(MARKUP)
    visitor.show("Losses")
    table, _ = visitor.chart(DASHBOARD.charts["site_losses"].title)
    expect(table.locator("td:visible").first).to_have_text(SHOWN)
    bars, _ = visitor.chart(DASHBOARD.charts["site_bars"].title)
    tooltip = visitor.page.locator(".echarts-tooltip", has_text="&")
    for y in range(40, 120, 4):
        bars.locator("canvas").hover(position={"x": 450, "y": y})
        visitor.page.wait_for_timeout(150)
        if tooltip.count():
            break
    assert SHOWN in tooltip.text_content()
    visitor.choose("Site", SHOWN)
    assert len(visitor.chart(DASHBOARD.charts["site_losses"].title, ["Site"])[1][0]["data"]) == 1
    assert visitor.page.locator("img[src='/name.png']").count() == 0
    credit, _ = visitor.chart(DASHBOARD.charts["weather"].title, ["Site"])
    expect(credit.locator("td a:visible")).to_have_attribute("href", "https://open-meteo.com/")


@pytest.mark.parametrize("imports", [["assets"], ["dataset", "chart", "dashboard"]], ids="+".join)
def test_a_second_import_updates_and_adds_nothing(demo, visitor, dashboard, tmp_path, imports):
    def counts():
        kinds = ("database", "dataset", "chart", "dashboard", "theme")
        return [visitor.get(f"{kind}/")["count"] for kind in kinds]

    before, mark = counts(), len(imports)
    with ZipFile(demo[1]) as old, ZipFile(file := tmp_path / "newer.zip", "w") as new:
        for name in old.namelist():
            # "Share lost" is both a chart's title and a dataset's metric.
            text = old.read(name).decode().replace("Share lost", f"Share {mark}")
            new.writestr(name, text.replace("Solar fleet", f"Fleet {mark}"))
    for kind in imports:
        assert visitor.upload(kind, file).ok
    assert counts() == before
    assert visitor.get(f"dashboard/{dashboard}")["result"]["dashboard_title"] == f"Fleet {mark}"
    visitor.open(dashboard)
    visitor.show("Losses")
    [result] = visitor.chart(f"Share {mark}")[1]
    assert result["data"][0][f"Share {mark}"] > 0
