import json
import re
import shutil

import pytest
from scipy import stats

from pvfleet.errors import InputError
from pvfleet.service.loading.register import DEMO_FIELD
from pvfleet.service.queries.report import write_report
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.store.results import view_queries
from tests.support.alerts import PlantedFleet, fault
from tests.support.databases import query
from tests.support.fleets import sunny_days, write


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "report"


def report(folder, **options):
    with open_workspace(Settings()) as workspace:
        return write_report(workspace, folder, **options)


def contents(folder):
    return {path: path.read_text() for path in folder.rglob("*") if path.is_file()}


def page_of(folder, rate):
    return " ".join((folder / f"inverters/{rate.inverter_key}.html").read_text().split())


def whole_fleet():
    with open_workspace(Settings()) as workspace, workspace.database.snapshot() as transaction:
        return view_queries.whole_fleet(transaction, "robust")


def test_the_command_writes_a_page_for_each_key_and_prints_the_index(computed, cli, folder):
    result = cli("report", folder)
    assert (result.status, result.out) == (0, f"{folder / 'index.html'}\n")
    assert {page.stem for page in folder.glob("inverters/*")} == set(computed.rates().inverter_key)
    assert {page.stem for page in folder.glob("sites/*")} == set(computed.rates().site_key)


def test_an_anonymous_report_needs_no_key_and_leaves_no_name(computed, cli, folder, home):
    rates = computed.rates()
    names = {*rates.site, *rates.inverter, *rates.module_brand}
    for field in ("site", "inverter", "module_brand"):
        computed.disclose(field)
    report(folder)
    assert all(name in (folder / "index.html").read_text() for name in names)

    computed.remove(site=rates.site[0], inverter=rates.inverter[0])
    shutil.rmtree(home)
    assert cli("report", folder, "--anonymous").status == 0
    everything = repr(contents(folder)).casefold()
    assert [name for name in names if name.casefold() in everything] == []
    assert len(list(folder.glob("inverters/*"))) == len(rates) - 1


def test_a_page_holds_the_stored_curve_and_the_periods_that_were_excluded(computed, folder):
    rate = computed.rates().iloc[0]
    trend = computed.sql(
        f"SELECT month, observed FROM reporting.trends WHERE inverter_key = '{rate.inverter_key}' "
        "AND method = 'robust' ORDER BY month"
    )
    period = (trend.month[3], trend.month[4])
    computed.exclude(site=rate.site, period=period, reason="a dispute with Sparks Ltd")
    report(folder)
    page = page_of(folder, rate)
    drawn = json.loads(re.search(r'"Observed":(\[.*?\])', page)[1])
    assert [value for value in drawn if value] == pytest.approx(
        list(trend.observed.dropna()), abs=0.01
    )
    assert f"<time>{period[0]}</time> to <time>{period[1]}</time>" in page
    assert "Sparks" not in page


def test_only_the_pages_of_a_stale_site_say_that_it_is(computed, folder, tmp_path):
    rates = computed.rates()
    assert "out of date" not in report(folder).read_text()
    file = sunny_days(tmp_path / "new.csv", "2026-06-01", peak_kw=1, column="AC_power (kW)")
    computed.ingest(file, site=rates.site[0], inverter=rates.inverter[0])
    assert "The results of 1 site are missing or out of date" in report(folder).read_text()
    for rate in rates.itertuples():
        assert ("out of date" in page_of(folder, rate)) == (rate.site == rates.site[0])


def test_the_page_says_what_changed_since_the_night_before(registered, url, folder, tmp_path):
    def run(hours_ago):
        """Record a run with what is planted, and move all that happened so far into the past."""
        plant.reconciled("kind")
        query(
            url,
            "INSERT INTO pvfleet.runs (trigger, status, finished_at) "
            "VALUES ('manual', 'ok', now())",
        )
        for table, columns in times.items():
            earlier = ", ".join(f"{c} = {c} - interval '{hours_ago} hours'" for c in columns)
            query(url, f"UPDATE pvfleet.{table} SET {earlier} WHERE {columns[0]} <= now()")

    def changes():
        section = re.search('id="changes">(.*?)</section>', report(folder).read_text(), re.S)[1]
        return " ".join(re.sub("<.*?>", "", section).split())

    times = {"runs": ("started_at", "finished_at"), "alerts": ("first_seen_at", "closed_at")}
    plant = PlantedFleet(registered, url)
    plant.has("inv-a", fault("down"))
    plant.has("inv-c", fault("soiling"))
    run(hours_ago=24)
    assert "It is the first" in changes()

    plant.has("inv-a")
    plant.has("inv-b", fault("underperforming"))
    with pytest.raises(InputError):
        registered.ingest(write(tmp_path / "inv-c.csv", "no table"))
    run(hours_ago=7)
    run(hours_ago=0)  # A recompute by hand, in the morning.
    text = changes()
    assert "1 alert opened, 1 closed, and 0 files loaded. 1 file could not be loaded" in text
    assert re.search("Opened Underperforming inv-b Northfield Closed Down inv-a .* 50 kWh$", text)

    run(hours_ago=24)
    run(hours_ago=0)
    assert "0 alerts opened, 0 closed" in changes()


def test_a_logger_whose_clock_is_years_ahead_does_not_move_the_fleets_last_year(
    computed, computed_url, folder
):
    def heading():
        return re.search("Energy and losses <small>(.*?)<", report(folder).read_text())[1]

    before = heading()
    query(
        computed_url,
        "INSERT INTO pvfleet.monthly (inverter_id, month, month_age, usable_days, energy_kwh) "
        "SELECT min(id), '2099-01-01', 0, 0, 5 FROM pvfleet.inverters",
    )
    assert heading() == before


def test_a_change_during_the_writing_does_not_reach_the_report(computed, folder):
    rates = computed.rates()

    def remove_everything(done, total):
        for site in set(rates.site) if done == 0 else ():
            computed.remove(site=site)

    report(folder, progress=remove_everything)
    assert computed.rates().empty
    assert all("Holt-Winters" in page_of(folder, rate) for rate in rates.itertuples())


def test_a_report_that_is_stopped_leaves_the_earlier_one(computed, folder):
    counts = []
    report(folder, progress=lambda *count: counts.append(count))
    assert counts == [(done, 6) for done in range(7)]
    before = contents(folder)

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        report(folder, anonymous=True, progress=stop)
    assert contents(folder) == before


def test_a_short_record_shows_its_readings_and_why_it_has_no_rate(registered, folder, tmp_path):
    file = sunny_days(tmp_path / "days.csv", days=20, Ambient_temp=20)
    registered.ingest(file, site="Southgate", inverter="inv-c")
    assert "Not computed yet" in report(folder).read_text()
    registered.recompute(workers=1)
    report(folder)
    rate = registered.rates(site="Southgate").iloc[0]
    assert "Power by day and time of day" in page_of(folder, rate)
    assert rate.reason.casefold() in page_of(folder, rate).casefold()


def test_every_page_of_a_demo_says_that_it_is_simulated(registered, url, folder):
    assert "simulated" not in report(folder).read_text()
    query(url, "UPDATE pvfleet.attributes SET field = %s WHERE field = 'installer'", [DEMO_FIELD])
    report(folder, anonymous=True)
    assert all("fleet is simulated" in page.read_text() for page in folder.rglob("*.html"))


def test_the_fleets_interval_is_the_t_interval_of_equal_sites_means(computed):
    means = computed.rates().groupby("site").rate_pct_per_year.mean()
    whole = whole_fleet()
    expected = stats.t.interval(0.95, len(means) - 1, means.mean(), means.sem())
    assert (whole["ci_low"], whole["ci_high"]) == pytest.approx(expected)


@pytest.mark.parametrize("removed", [1, 4])
def test_the_fleet_has_the_statistics_of_a_cohort_that_holds_everyone(computed, removed):
    for rate in computed.rates().head(removed).itertuples():
        computed.remove(site=rate.site, inverter=rate.inverter)
    (everyone,) = computed.cohorts("module_model").to_dict("records")
    statistics = ("inverters", "sites", "median_pct_per_year", "q25", "q75", "ci_low", "ci_high")
    whole = whole_fleet()
    assert [whole[name] for name in statistics] == pytest.approx([everyone[n] for n in statistics])
