"""The evidence as a reader meets it: opened from disk, and printed, in headless Chromium."""

import re
from dataclasses import replace
from datetime import date

import pytest

from pvfleet.model.results import Event
from pvfleet.report.evidence import Evidence, evidence_page
from pvfleet.report.evidence_folder import page_name
from tests.analysis.plants import analyzed, plant
from tests.report.samples import INFO
from tests.report.test_pages import MARKUP, browser, page  # noqa: F401 - fixtures
from tests.support.fleets import write


@pytest.fixture(scope="module")
def evidence():
    toy = plant(rate=-2.5)
    analysis = analyzed(toy)
    return Evidence(
        key="a123456",
        site="Northfield",
        inverter="inv-a",
        brand="Helios",
        system=toy.system,
        dc_capacity_kw=10.0,
        warranty=analysis.warranty,
        rate=next(rate for rate in analysis.rates if rate.method == "robust"),
        events=(),
        irradiance_sources=["poa"],
        readings=analysis.readings,
        readings_masked=0,
        stale=False,
    )


@pytest.fixture
def shown(page, tmp_path):  # noqa: F811
    def show(evidence, info=INFO):
        page.goto(write(tmp_path / "page.html", evidence_page(evidence, info)).as_uri())
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
        return page

    return show


def test_it_prints_on_two_sheets_with_the_figures_and_their_limit(shown, evidence):
    opened = shown(evidence)
    text = opened.inner_text("body").replace("\u00a0", " ")
    assert "output had fallen by 7.5 %. The warranty allows 3.1 %" in text
    assert "AC output shows where to test modules, and is no flash test" in text
    assert (
        opened.locator("svg .mark-symbol.role-mark path").count() == 36 + 1
    )  # The months, and the last day.
    assert opened.locator("svg .mark-line path").count() == 2


def test_many_events_and_hostile_names_still_fit_and_stay_text(shown, evidence):
    day, words = date(2020, 1, 1), "Many wide words WWW. " * 60
    outages = [
        Event(kind="outage", starts_on=day, ends_on=None, size=-100, size_unit="%", detail=words)
    ] * 300
    step = replace(outages[0], kind="step", size=-3)
    name = MARKUP + "W" * 500 + "\n" * 50
    crowded = replace(
        evidence,
        site=name,
        inverter=name,
        brand=name,
        events=[*outages, step],
        rate=replace(evidence.rate, warnings=(words,) * 5),
        stale=True,
    )
    opened = shown(crowded, replace(INFO, simulated=True, anonymous=True))
    assert opened.text_content("h1").startswith(MARKUP)
    assert opened.locator("img, script").count() == 0
    assert "Step" in opened.locator("tbody td:first-child").all_inner_texts()
    assert "These matter most of 301" in opened.inner_text("body")


def test_a_files_name_is_safe_whatever_the_inverter_is_called():
    assert page_name("a123456", "../Süd", "<b>--></b> 1") == "sud-b-b-1-a123456.html"
    assert len(page_name("a123456", "x" * 500, "屋根" * 500)) < 80
