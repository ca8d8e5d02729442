import io

import pytest

from pvfleet import InputError
from tests.support.databases import dump, query, value
from tests.support.fleets import sunny_days

SPAN = """SELECT min(measured_at AT TIME ZONE 'UTC')::text,
    max(measured_at AT TIME ZONE 'UTC')::text,
    count(ac_power_kw), count(ambient_temp_c) FROM reporting.readings"""


def test_renaming_keeps_key_history_and_results(computed, sample):
    one = sample.truths[0]
    before = computed.rates(inverter=one.inverter)
    computed.rename("=new <b>name</b>", site=one.site, inverter=one.inverter)
    computed.rename("O'Neil; --", site=one.site)
    after = computed.rates(site="O'Neil; --", inverter="=new <b>name</b>")
    assert after.iloc[:, 2:].equals(before.iloc[:, 2:])
    assert computed.recompute()["inverters_computed"][0] == 0


def test_a_name_in_use_is_refused_within_a_site_only(registered):
    with pytest.raises(InputError, match="already named"):
        registered.rename("INV-A", site="Northfield", inverter="inv-b")
    with pytest.raises(InputError, match="already named"):
        registered.rename("northfield", site="Southgate")
    registered.rename("inv-a", site="Southgate", inverter="inv-c")
    assert list(registered.rates()["inverter"]) == ["inv-a", "inv-b", "inv-a"]


@pytest.mark.parametrize(("answer", "left"), [("", 3), ("n\n", 3), ("y\n", 1)])
def test_deleting_asks_first(registered, cli, monkeypatch, answer, left):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    result = cli("remove", "--site", "northfield")
    assert "Delete site Northfield" in result.err
    assert (result.status, len(registered.rates())) == (0 if left == 1 else 1, left)


def test_a_removed_inverter_leaves_no_trace_and_its_site_stale(computed, computed_url, sample, cli):
    one = sample.truths[0]
    key = computed.rates(inverter=one.inverter)["inverter_key"][0]
    assert cli("remove", "--site", one.site, "--inverter", one.inverter, "--yes").status == 0
    assert key not in dump(computed_url, "--table=pvfleet.inverters")
    assert (
        value(computed_url, "SELECT count(DISTINCT inverter_id) FROM pvfleet.inverter_readings")
        == 5
    )
    assert computed.recompute(workers=1)["inverters_computed"][0] == 1


def test_a_period_is_local_days_with_both_ends_included(registered, url, cli, tmp_path):
    registered.ingest(sunny_days(tmp_path / "inv-a.csv", days=4))
    period = ["--from", "2024-06-03", "--to", "9999-12-31"]
    assert (
        cli("remove", "--site", "Northfield", "--inverter", "inv-a", *period, "--yes").status == 0
    )
    # Berlin's 3 June starts at 22:00 UTC.
    assert query(url, SPAN) == [("2024-06-01 00:00:00", "2024-06-02 21:45:00", 184, 0)]
    last = "SELECT max(last_reading_at AT TIME ZONE 'UTC')::text FROM reporting.inverters"
    assert value(url, last) == "2024-06-02 21:45:00"


def test_a_sites_period_takes_its_weather_too_and_an_inverters_does_not(registered, url, tmp_path):
    registered.ingest(sunny_days(tmp_path / "inv-c.csv"))
    registered.ingest(
        sunny_days(tmp_path / "w.csv", column=None, Ambient_temp=20), site="Southgate"
    )
    registered.remove(site="Southgate", inverter="inv-c", period=("2024-06-01", "2024-06-01"))
    assert query(url, SPAN)[0][2:] == (96, 192)
    registered.remove(site="Southgate", period=("2024-06-02", "2024-06-02"))
    assert query(url, SPAN)[0][2:] == (0, 96)


def test_an_excluded_period_leaves_the_rates_but_not_the_energy_until_undone(computed, sample):
    one = sample.truths[0]
    before = computed.monthly(site=one.site)
    month = before["month"][5]
    what = {"site": one.site, "inverter": one.inverter, "period": (month, month.replace(day=28))}
    computed.exclude(**what, reason="Roof work")
    computed.recompute(workers=1)
    after = computed.monthly(site=one.site)
    changed = after[after["usable_days"] != before["usable_days"]]
    assert changed[["inverter", "month"]].to_numpy().tolist() == [[one.inverter, month]]
    assert after["energy_kwh"].equals(before["energy_kwh"])
    assert list(computed.events(kind="excluded")["starts_on"]) == [month]

    computed.exclude(**what, undo=True)
    computed.recompute(workers=1)
    assert computed.monthly(site=one.site).equals(before)
    with pytest.raises(InputError, match="no exclusion"):
        computed.exclude(**what, undo=True)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("remove --site Southgate --from 2024-01-01 --yes", 2),
        ("remove --site Southgate --from 2024-02-01 --to 2024-01-01 --yes", 1),
        ("remove --site Southgate --from 01/02/2024 --to 03/04/2024 --yes", 1),
        ("remove --site Southgate --inverter= --yes", 1),
        ("exclude --site Southgate --from 2024-01-01 --to 2024-01-02", 2),
        ("exclude --site Southgate --from 2024-01-01 --to 2024-01-02 --undo --reason x", 2),
    ],
)
def test_an_unclear_request_changes_nothing(registered, cli, url, arguments, status):
    before = dump(url)
    assert cli(*arguments.split()).status == status
    assert dump(url) == before


def test_remove_says_what_how_much_and_in_which_database(registered, cli, url, tmp_path):
    registered.ingest(sunny_days(tmp_path / "inv-a.csv"), sunny_days(tmp_path / "inv-b.csv"))
    database = value(url, "SELECT current_database()")
    # The site is two hours ahead of UTC, so 22 hours of its 1 June have readings.
    period = ("--from", "2024-06-01", "--to", "2024-06-01")
    said = cli("remove", "--site", "Northfield", *period, "--yes").err
    assert f"(176 values) in database {database}" in said
    said = cli("remove", "--site", "Northfield", "--yes").err
    assert f"2 inverters, readings (208 values) and results, in database {database}" in said
