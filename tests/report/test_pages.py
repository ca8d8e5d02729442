"""The pages as a reader meets them: opened from disk, in headless Chromium."""

import shutil
import statistics
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from pvfleet.report import pages
from pvfleet.report.folder import INDEX, asset_path
from pvfleet.service.queries.report import write_report
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from tests.report.samples import INFO, large_fleet
from tests.support.alerts import reconcile_alerts
from tests.support.fleets import write

MARKUP = "</script><img src=x onerror=alert(1)> O'Neil \\ {{x}}"
ROWS = "#inverters tbody tr"


@pytest.fixture(scope="module")
def browser(require):
    program = require(shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """Fails its test on anything in the console, a dialog, or a request that leaves the disk."""
    page = browser.new_page(timezone_id="America/Los_Angeles")
    problems = []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: problems.append(str(what)))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    yield page
    page.close()
    assert problems == []


@pytest.fixture
def open_report(page, tmp_path):
    def write_and_open():
        with open_workspace(Settings()) as workspace:
            page.goto(write_report(workspace, tmp_path / "report").as_uri())
        drawn(page)

    return write_and_open


def drawn(page):
    page.wait_for_selector("body[data-figures=drawn]", timeout=120_000)
    assert page.locator(".panel:not(:has(svg))").count() == 0


def follow(page, link):
    with page.expect_navigation():
        link.click()
    drawn(page)


def column(page, number):
    return page.locator(f"{ROWS} td:nth-child({number})").all_inner_texts()


def shown(rate):
    return f"{rate:+.2f}".replace("-", "−")


def test_a_reader_sorts_filters_and_follows_a_link_to_an_inverter(computed, page, open_report):
    rates = computed.rates().sort_values("rate_pct_per_year")
    open_report()
    assert page.inner_text(".rate").startswith(shown(statistics.fmean(rates.rate_pct_per_year)))
    assert column(page, 1) == list(rates.inverter)
    assert column(page, 2) == [shown(rate) for rate in rates.rate_pct_per_year]
    page.click("[data-sort=rate]")
    assert column(page, 1) == list(rates.inverter)[::-1]
    page.click("[data-sort=name]")
    assert column(page, 1) == sorted(rates.inverter)

    worst = rates.iloc[0]
    page.fill("input[type=search]", worst.site.upper())
    assert column(page, 1) == sorted(rates.inverter[rates.site == worst.site])
    follow(page, page.locator(ROWS).get_by_role("link", name=worst.inverter))
    assert page.inner_text(".rate").startswith(shown(worst.rate_pct_per_year))
    titles = " | ".join(page.locator("h3").all_inner_texts())
    for title in ("over time", "side by side", "Holt-Winters", "W/m²", "time of day", "masks"):
        assert title in titles
    assert page.locator(".panel image").count() == 1
    assert page.locator(".panel text", has_text="r = ").count() == 6

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.querySelector('#history svg').clientWidth < 360")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_inverter_with_only_totals_has_a_rate_and_shows_them(
    registered, page, open_report, tmp_path
):
    months = pd.period_range("2018-01", periods=60, freq="M", name="Month")
    kwh = (30 - 20 * np.cos(np.arange(60) * np.pi / 6)) * 0.99 ** (np.arange(60) / 12)
    totals = pd.DataFrame({"AC_energy": kwh * months.days_in_month}, months)
    registered.ingest(write(tmp_path / "inv-a.csv", totals.to_csv()))
    registered.recompute(workers=1)
    open_report()
    follow(page, page.locator(ROWS).get_by_role("link", name="inv-a"))
    assert float(page.inner_text(".rate").split()[0].replace("−", "-")) == pytest.approx(
        -1, abs=0.1
    )
    assert "Jan 2018 to Dec 2022" in page.inner_text("#summary")
    assert page.locator("#readings .mark-symbol path").count() == 60


def test_a_name_that_holds_html_shows_as_text(computed, page, open_report, tmp_path):
    first = computed.rates().iloc[0]
    sheet = f"site,inverter,module_brand\n{first.site},{first.inverter},{MARKUP}\n"
    computed.register(write(tmp_path / "sheet.csv", sheet))
    computed.rename(MARKUP, site=first.site, inverter=first.inverter)
    computed.rename(f"<!-- {MARKUP}", site=first.site)
    last_day = computed.sql("SELECT max(last_reading_at)::date FROM inverters").iloc[0, 0]
    last_weeks = (last_day - timedelta(20), last_day + timedelta(1))
    computed.remove(site=first.site_key, inverter=first.inverter_key, period=last_weeks)
    reconcile_alerts()
    open_report()
    listed = page.locator("#attention .remark-list small").all_inner_texts()
    alerts = computed.alerts()
    assert listed == [f"Alert {a.alert_id}, since {a.opened_on}" for a in alerts.itertuples()]
    assert page.locator("#attention").get_by_role("link", name=MARKUP).count() == 1
    assert page.locator("#cohorts svg text", has_text="</script><img").count() == 1
    follow(page, page.locator(ROWS).get_by_role("link", name=MARKUP))
    assert page.inner_text("h1") == f"{MARKUP} <!-- {MARKUP}"
    assert page.title().startswith(MARKUP)
    assert "Silent" in page.locator("#attention .tag").all_inner_texts()


def test_an_inverter_with_no_result_is_listed_last_and_says_why(
    computed, page, open_report, tmp_path
):
    computed.register(write(tmp_path / "sheet.csv", "site,inverter,timezone\nNew,unwired,UTC\n"))
    computed.recompute(workers=1)
    open_report()
    for _ in ("ascending", "descending"):
        assert column(page, 1)[-1] == "unwired"
        page.click("[data-sort=rate]")
    page.select_option("select", "unrated")
    assert column(page, 1) == ["unwired"]
    assert "No power readings" in page.inner_text("#unrated")
    follow(page, page.locator("#unrated a"))
    assert "No power readings; ingest a file" in page.inner_text("#summary")


def test_an_empty_fleet_says_how_to_begin(url, page, open_report):
    open_report()
    assert "No inverter is registered yet" in page.inner_text("main")


def test_the_page_of_19_000_inverters_is_small_and_finds_one_of_them(page, tmp_path):
    results = large_fleet(19_000)
    html = pages.fleet_page(results, INFO)
    for name in pages.ASSETS:
        write(tmp_path / asset_path(name), pages.asset(name))
    assert write(tmp_path / INDEX, html).stat().st_size < 10_000_000
    page.goto((tmp_path / INDEX).as_uri())
    drawn(page)
    assert page.inner_text("output") == "25 of 19,000"
    page.click(".more")
    assert page.inner_text("output") == "225 of 19,000"
    page.fill("input[type=search]", "inverter 18999")
    assert column(page, 1) == ["Inverter 18999"]

    assert page.inner_text("#attention h2") == "9,500 open alerts"
    assert page.locator(".findings > li:visible").count() == 5
    page.click("#attention summary")
    assert page.locator(".findings > li:visible").count() == 200
    page.click("#attention [data-show]")
    assert page.inner_text("output") == "25 of 9,500"
