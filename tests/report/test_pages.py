"""The pages as a reader meets them: opened from disk, in headless Chromium."""

import shutil
import statistics
from datetime import UTC, datetime, timedelta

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
from tests.support.databases import query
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
    assert page.locator(".panel:not(:has(svg), details:not([open]) *)").count() == 0


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true })")
    page.wait_for_function("!document.querySelector('.panel:not(:has(svg))')")


def sort_by(page, heading):
    page.locator("#inverters").get_by_role("button", name=heading).click()


def assert_fits_a_phone(page):
    """Neither the page nor any table scrolls sideways."""
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(
        "[...document.querySelectorAll('.panel > svg')].every((each) => "
        "!each.checkVisibility() || each.clientWidth < 480)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    too_wide = "tables => tables.filter((each) => each.scrollWidth > each.clientWidth).length"
    assert page.locator(".scroll").evaluate_all(too_wide) == 0
    page.set_viewport_size({"width": 1280, "height": 720})


def follow(page, link):
    with page.expect_navigation():
        link.click()
    drawn(page)


def column(page, heading="Inverter", section="#inverters"):
    return page.locator(f"{section} td[data-label='{heading}']").all_text_contents()


def as_number(text):
    return float(text.split()[0].replace("−", "-").replace(",", ""))


def waterfall(page):
    cells = (
        row.locator("td").all_inner_texts() for row in page.locator(".waterfall tbody tr").all()
    )
    return {label.lower(): as_number(kwh) for label, _, kwh, *_ in cells}


def assert_shows_the_losses_of_its_last_year(page, fleet, **which):
    last_month = fleet.losses("month", **which).month.max()
    first = (pd.Timestamp(last_month) - pd.DateOffset(months=11)).date()
    losses = fleet.losses(period=(first, None), **which)
    total = losses.iloc[0]
    expected = {row.cause: -row.lost_kwh for row in losses.itertuples() if abs(row.lost_kwh) >= 0.5}
    expected |= {
        "reference": total.reference_kwh,
        "expected": total.expected_kwh,
        "produced": total.energy_kwh - total.unaccounted_energy_kwh,
    }
    assert waterfall(page) == pytest.approx(expected, abs=0.51)
    assert f"{first:%b %Y} to {last_month:%b %Y}" in page.inner_text("#energy h2")


def shown(rate):
    return f"{rate:+.2f}".replace("-", "−")


def test_a_reader_sorts_filters_and_follows_a_link_to_an_inverter(computed, page, open_report):
    rates = computed.rates().sort_values("rate_pct_per_year")
    open_report()
    assert page.inner_text("#summary .rate").startswith(
        shown(statistics.fmean(rates.rate_pct_per_year))
    )
    assert column(page) == list(rates.inverter)
    assert column(page, "Rate, %/year") == [shown(rate) for rate in rates.rate_pct_per_year]
    sort_by(page, "Rate")
    assert column(page) == list(rates.inverter)[::-1]
    sort_by(page, "Inverter")
    assert column(page) == sorted(rates.inverter)

    worst = rates.iloc[0]
    page.fill("#inverters input", worst.site.upper())
    assert column(page) == sorted(rates.inverter[rates.site == worst.site])
    follow(page, page.locator(ROWS).get_by_role("link", name=worst.inverter))
    assert page.inner_text("#summary .rate").startswith(shown(worst.rate_pct_per_year))
    assert not page.locator("h3", has_text="Holt-Winters").is_visible()
    unfold(page)
    titles = " | ".join(page.locator("h3").all_inner_texts())
    for title in ("over time", "side by side", "Holt-Winters", "W/m²", "time of day", "masks"):
        assert title in titles
    assert page.locator(".panel image").count() == 1
    assert page.locator(".panel text", has_text="r = ").count() == 6
    assert_fits_a_phone(page)


def test_the_fleet_a_site_and_an_inverter_show_the_energy_that_the_commands_give(
    computed, computed_url, page, open_report
):
    query(
        computed_url,
        "INSERT INTO pvfleet.rate_history SELECT inverter_id, method, month - interval '1 month', "
        "as_of - 31, -2, -3, -1 FROM pvfleet.rate_history",
    )
    one = computed.rates().iloc[0]
    open_report()
    assert_shows_the_losses_of_its_last_year(page, computed)
    ratios = computed.sql("SELECT performance_ratio_pct FROM fleet_monthly ORDER BY month DESC")
    on_page = [as_number(text) for text in column(page, "PR", "#months")[:12]]
    assert on_page == pytest.approx(list(ratios.performance_ratio_pct[:12]), abs=0.051)
    by_site = [as_number(text) for text in column(page, "Energy, kWh", "#sites") if text != "–"]
    in_all = as_number(column(page, "Energy, kWh", "#months")[-1])
    assert sum(by_site) == pytest.approx(in_all, abs=2)
    assert_fits_a_phone(page)

    follow(page, page.locator("#sites").get_by_role("link", name=one.site))
    assert column(page) == sorted(computed.rates(site=one.site).inverter)
    assert_shows_the_losses_of_its_last_year(page, computed, site=one.site)
    assert page.locator("#days .mark-rect.role-mark path").count() > 30 * len(column(page))
    assert_fits_a_phone(page)

    follow(page, page.locator(ROWS).get_by_role("link", name=one.inverter))
    assert_shows_the_losses_of_its_last_year(page, computed, site=one.site, inverter=one.inverter)
    warranty = computed.warranty(site=one.site, inverter=one.inverter).iloc[0]
    assert as_number(page.locator("#verdict dd").first.inner_text()) == round(
        warranty.change_pct, 1
    )
    assert page.locator("#verdict .mark-line").count() == 2
    assert page.locator("#settling .mark-symbol path").count() == 2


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
    assert as_number(page.inner_text("#summary .rate")) == pytest.approx(-1, abs=0.1)
    assert "Jan 2018 to Dec 2022" in page.inner_text("#summary")
    assert "Losses are not known" in page.inner_text("#energy")
    unfold(page)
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
    follow(page, page.locator("h1 a"))
    assert page.inner_text("h1").startswith(f"<!-- {MARKUP}")
    assert page.locator("#days svg text", has_text="</script><img").count() == 1


def test_an_inverter_with_no_result_is_listed_last_and_says_why(
    computed, page, open_report, tmp_path
):
    computed.register(write(tmp_path / "sheet.csv", "site,inverter,timezone\nNew,unwired,UTC\n"))
    computed.recompute(workers=1)
    open_report()
    for _ in ("ascending", "descending"):
        assert column(page)[-1] == "unwired"
        sort_by(page, "Rate")
    page.select_option("#inverters select", "No rate")
    assert column(page) == ["unwired"]
    assert "No power readings" in page.inner_text("#unrated")
    follow(page, page.locator("#unrated a"))
    assert "No power readings; ingest a file" in page.inner_text("#summary")


def test_an_empty_fleet_says_how_to_begin(url, page, open_report):
    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(days=3, hours=1))
    open_report()
    assert "No inverter is registered yet" in page.inner_text("main")
    assert "(3 days ago)" in page.inner_text("footer")


def test_the_page_of_19_000_inverters_is_small_and_finds_one_of_them(page, tmp_path):
    results = large_fleet(19_000)
    html = pages.fleet_page(results, INFO)
    for name in pages.ASSETS:
        write(tmp_path / asset_path(name), pages.asset(name))
    assert write(tmp_path / INDEX, html).stat().st_size < 10_000_000
    page.goto((tmp_path / INDEX).as_uri())
    drawn(page)
    assert page.inner_text("#inverters output") == "20 of 19,000"
    page.click("#inverters .more")
    assert page.inner_text("#inverters output") == "220 of 19,000"
    page.fill("#inverters input", "inverter 18999")
    assert column(page) == ["Inverter 18999"]

    assert page.inner_text("#attention h2") == "9,500 open alerts"
    assert page.locator(".findings > li:visible").count() == 5
    page.click("#attention summary")
    assert page.locator(".findings > li:visible").count() == 200
    page.click("#attention [data-show]")
    assert page.inner_text("#inverters output") == "20 of 9,500"
