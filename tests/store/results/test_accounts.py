"""Planted accounts, as the views show them."""

import json
from contextlib import closing
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet import Fleet
from pvfleet.model.energy import LossCause
from pvfleet.model.failure import Failure
from pvfleet.model.results import Event, FailedRate, Rate, Status
from pvfleet.store.admin import backup
from pvfleet.store.db import migrate
from pvfleet.store.db.database import Database
from pvfleet.store.results import failures
from tests.store.released import RELEASES
from tests.support.accounts import account, analysis_of, store
from tests.support.databases import query, value

NAN = np.nan


def test_every_day_comes_back_as_it_was_with_unknown_and_zero_kept_apart(registered, url):
    rng = np.random.default_rng(0)
    reference = np.where(rng.random(80) < 0.2, NAN, rng.uniform(20, 90, 80))
    lost = {cause: rng.normal(0, 2, 80) * (rng.random(80) < 0.5) for cause in LossCause}
    books = account("2023-12-17", "2024-03-05", reference, **lost | {"snow": 0})
    gap = np.flatnonzero(np.isnan(reference))[0]
    books.energy_kwh[gap], books.insolation_kwh_m2[gap], books.coverage_pct[gap] = NAN, np.inf, 0
    store(
        registered,
        url,
        "inv-a",
        replace(analysis_of(account("2023-12-17", "2024-03-05")), account=books),
    )

    daily = registered.sql("SELECT * FROM daily ORDER BY day")
    assert list(daily["day"]) == books.day.tolist()
    books.insolation_kwh_m2[gap] = NAN
    expected = {f"lost_{cause}_kwh": days for cause, days in books.lost_kwh.items()}
    for name in ("energy_kwh", "reference_kwh", "expected_kwh", "insolation_kwh_m2"):
        expected[name] = getattr(books, name)
    expected |= {"soiling_ratio": books.soiling_ratio, "coverage_pct": books.coverage_pct}
    expected["accounted_energy_kwh"] = books.energy_kwh + 0 * reference
    for name, days in expected.items():
        assert list(daily[name]) == pytest.approx(days, abs=2e-5, nan_ok=True), name
    assert value(url, "SELECT count(*) FROM reporting.daily d WHERE d::text ~ 'NaN|Infinity'") == 0


def test_a_days_ratios_are_those_of_its_sums(registered, url):
    lost = {"degradation": 15, "clipping": 5, "outage": 20, "soiling": 10}
    store(registered, url, "inv-a", analysis_of(account("2024-02-29", "2024-02-29", **lost)))
    registered.config("price_per_kwh", 0.1)
    [day] = registered.sql("SELECT * FROM daily").itertuples()
    assert (day.energy_kwh, day.expected_kwh, day.lost_kwh, day.lost_value) == (50, 80, 50, 5)
    assert (day.performance_index, day.energy_availability_pct) == (0.625, 75)
    assert day.soiled_energy_kwh / day.clean_energy_kwh == pytest.approx(0.9)


def test_totals_weigh_inverters_by_energy_and_compare_only_days_with_a_reference(registered, url):
    june = ("2024-06-01", "2024-06-30")
    half_known = [NAN] * 15 + [300] * 15
    store(registered, url, "inv-a", analysis_of(account(*june, outage=50)))
    store(registered, url, "inv-b", analysis_of(account(*june, half_known, degradation=100), 75))
    store(registered, url, "inv-c", analysis_of(account(*june, NAN)))
    registered.disclose("site")

    sites = registered.sql("SELECT * FROM site_monthly").set_index("site_name")
    north = {
        "inverters": 2,
        "dc_capacity_kw": 100,
        "energy_kwh": 1500 + 750 + 3000,
        "accounted_energy_kwh": 1500 + 3000,
        "reference_kwh": 3000 + 4500,
        "expected_kwh": 3000 + 3000,
        "lost_kwh": 1500 + 1500,
        "performance_index": 0.75,
        "energy_availability_pct": 75,
        "pr_nameplate_kwh": 100 * 150,
        "performance_ratio_pct": 35,
    }
    assert sites.loc["Northfield", list(north)].to_dict() == north
    assert sites.loc["Southgate", ["expected_kwh", "lost_kwh", "performance_index"]].isna().all()
    whole = north | {"inverters": 3, "dc_capacity_kw": 125, "energy_kwh": 6750}
    whole |= {"pr_nameplate_kwh": 125 * 150, "performance_ratio_pct": 36}
    assert registered.sql("SELECT * FROM fleet_monthly").loc[0, list(whole)].to_dict() == whole
    causes = query(url, "SELECT cause, count(*), sum(lost_kwh) FROM reporting.losses GROUP BY 1")
    assert set(causes) == {(c, 2, 1500 * (c in ("outage", "degradation"))) for c in LossCause}


def test_the_sheets_price_comes_before_the_setting_and_no_price_gives_no_value(registered, url):
    books = analysis_of(account("2024-06-01", "2024-06-10", washing_kwh=40, soiling=2))
    own, _ = (store(registered, url, name, books) for name in ("inv-a", "inv-b"))
    query(url, "UPDATE pvfleet.inverters SET price_per_kwh = 0.5 WHERE key = %s", [own])
    values = f"""SELECT lost_value, washing_value
        FROM reporting.losses JOIN reporting.washing USING (inverter_key)
        WHERE cause = 'soiling' ORDER BY inverter_key <> '{own}'"""
    assert query(url, values) == [(10, 20), (None, None)]
    registered.config("price_per_kwh", 0.25)
    assert query(url, values) == [(10, 20), (5, 10)]
    registered.config("price_per_kwh", 0)
    assert query(url, values) == [(10, 20), (None, None)]


def test_washing_is_dated_and_has_no_row_where_the_soiling_is_unknown(registered, url):
    for name, kwh in {"inv-a": 7, "inv-b": None, "inv-c": NAN}.items():
        books = account("2024-06-01", "2024-07-03", washing_kwh=kwh)
        store(registered, url, name, analysis_of(books))
    found = query(url, "SELECT judged_on, washing_kwh FROM reporting.washing")
    assert found == [(date(2024, 7, 3), 7)]


def test_only_changed_months_are_rewritten_and_a_shorter_record_leaves_nothing_behind(
    registered, url
):
    def stored_after(analysis):
        store(registered, url, "inv-a", analysis)
        return query(url, "SELECT month, xmin::text FROM pvfleet.account_days ORDER BY month")

    before = stored_after(analysis_of(account("2024-01-01", "2024-03-10", washing_kwh=1)))
    longer = stored_after(analysis_of(account("2024-01-01", "2024-03-11")))
    assert [row in before for row in longer] == [True, True, False]
    assert stored_after(analysis_of(account("2024-02-01", "2024-02-29"))) == [before[1]]
    assert value(url, "SELECT count(*) FROM reporting.daily") == 29
    lost = replace(analysis_of(account("2024-02-01", "2024-02-29")), account=None)
    assert stored_after(lost) == []
    assert query(url, "SELECT month FROM reporting.losses") == []


def test_a_failed_diagnosis_keeps_the_earlier_account_or_else_stores_its_own(registered, url):
    shade = Event(
        kind="shading", starts_on=date(2024, 6, 22), ends_on=None, size=1, size_unit="%", detail=""
    )

    def fail(books, event):
        robust = FailedRate(method="robust", reason="why", failure=Failure("MemoryError"))
        ols = Rate(method="ols", status=Status.INSUFFICIENT_DATA, reason="why")
        analysis = replace(analysis_of(books, events=[event]), rates=(robust, ols))
        store(registered, url, "inv-a", analysis, failures.write_or_keep)
        return query(url, "SELECT energy_kwh, lost_kwh FROM reporting.fleet_monthly ORDER BY month")

    first = account("2024-06-21", "2024-06-30", washing_kwh=3, outage=10)
    assert fail(first, replace(shade, lost_kwh=8, is_open=True)) == [(900, 100)]
    assert fail(account("2024-06-21", "2024-07-01", step=10), shade) == [(900, 100), (90, None)]
    assert query(url, "SELECT lost_kwh, is_open FROM reporting.events") == [(8, True)]
    assert query(url, "SELECT count(*), sum(lost_outage_kwh) FROM reporting.daily") == [(10, 100)]
    assert value(url, "SELECT washing_kwh FROM reporting.washing") == 3


@pytest.mark.parametrize("revision", ["0001", "0002"])
def test_months_that_a_release_stored_show_in_the_totals_before_any_recompute(
    new_database, revision
):
    url = new_database()
    with closing(Database(url)) as database, database.transaction() as transaction:
        migrate.upgrade(transaction, revision)
        backup.fill(transaction, RELEASES / revision / "backup.zip")
    released = json.loads((RELEASES / revision / "expected.json").read_text())["contents"]
    months = sorted(released["monthly"], key=lambda row: row["month"])
    with Fleet(database_url=url, key_file=RELEASES / revision / "keyring.txt") as fleet:
        totals = fleet.sql("SELECT * FROM site_monthly ORDER BY month")
        [by_site] = fleet.losses("site").itertuples()
    for name in ("energy_kwh", "performance_ratio_pct"):
        assert list(totals[name]) == pytest.approx([row[name] for row in months])
    assert set(totals["dc_capacity_kw"]) == {released["inverters"][0]["dc_capacity_kw"]}
    assert by_site.lost_kwh is None
    assert by_site.unaccounted_energy_kwh == pytest.approx(totals["energy_kwh"].sum())
