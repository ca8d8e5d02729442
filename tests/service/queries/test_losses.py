"""`losses`, on accounts whose every sum can be worked out by hand."""

from datetime import date

import numpy as np
import pytest

from pvfleet import Fleet, InputError
from pvfleet.model.energy import LossCause
from tests.support.accounts import account, analysis_of, store
from tests.support.databases import query

QUARTER = ("2024-01-01", "2024-03-31")


@pytest.fixture
def lossy(registered, url):
    """91 days of 100 kWh each. Only inv-a has a price, and inv-c no reference in January."""
    accounts = {
        "inv-a": account(*QUARTER, washing_kwh=200, soiling=10, degradation=2),
        "inv-b": account(*QUARTER, washing_kwh=0, outage=20),
        "inv-c": account(*QUARTER, [np.nan] * 31 + [100] * 60, step=-5),
    }
    key, *_ = (store(registered, url, name, analysis_of(it)) for name, it in accounts.items())
    query(url, "UPDATE pvfleet.inverters SET price_per_kwh = 0.5 WHERE key = %s", [key])
    return registered


def test_each_cause_has_its_energy_share_and_value(lossy):
    causes = lossy.losses().set_index("cause")
    lost = {"degradation": 182, "step": -300, "outage": 1820, "soiling": 910}
    assert causes["lost_kwh"].to_dict() == dict.fromkeys(LossCause, 0) | lost
    soiling = causes.loc["soiling"]
    assert soiling.lost_pct == pytest.approx(100 * 910 / 24_200)
    assert (soiling.lost_value, soiling.washing_kwh, soiling.washing_value) == (455, 200, 100)
    assert causes["washing_kwh"].sum() == 200
    assert list(causes.loc["outage", ["lost_value", "unpriced_lost_kwh"]]) == [0, 1820]
    assert set(causes["unaccounted_energy_kwh"]) == {31 * 50}


def test_inverters_and_sites_come_largest_loss_first_and_months_in_order(lossy):
    def found(by, *columns):
        return lossy.losses(by)[[by, "lost_kwh", *columns]].to_numpy().tolist()

    assert found("inverter", "main_cause") == [
        ["inv-b", 1820, "outage"],
        ["inv-a", 1092, "soiling"],
        ["inv-c", -300, "step"],
    ]
    assert found("site", "lost_pct") == [["Northfield", 2912, 16], ["Southgate", -300, -5]]
    assert found("site", "washing_kwh", "lost_value")[0] == ["Northfield", 2912, 200, 546]
    assert found("month", "lost_step_kwh") == [
        [date(2024, 1, 1), 31 * 32, 0],
        [date(2024, 2, 1), 29 * 27, -145],
        [date(2024, 3, 1), 31 * 27, -155],
    ]


def test_a_month_stands_for_its_days(lossy, cli, monkeypatch):
    class Today(date):
        today = staticmethod(lambda: date(2024, 3, 31))

    monkeypatch.setattr("pvfleet.service.queries.periods.date", Today)
    assert lossy.losses(month="2024-02")["lost_kwh"].sum() == 29 * 27
    shown = cli("losses", "--month", "last").out
    assert shown.startswith("Losses of 2024-02\n")
    assert "Lost 783 kWh (worth 174.00)" in shown
    assert "as 2024-03" in cli("losses", "--month", "2024-13").refusal()
    assert "either a month" in cli("losses", "--month=last", "--to=2024-01-01").refusal()


def test_washing_lists_the_largest_gain_first_and_tells_clean_from_unknown(lossy, cli):
    rows = cli("washing", "--format", "json").json()
    found = [(row["inverter"], row["washing_kwh"], row["washing_value"]) for row in rows]
    assert found == [("inv-a", 200, 100), ("inv-b", 0, None), ("inv-c", None, None)]
    assert list(lossy.washing(site="Southgate")["inverter"]) == ["inv-c"]
    table, _, notes = cli("washing").out.partition("\n\n")
    assert table.split()[-5:] == ["Northfield", "inv-a", "200", "100.00", "2024-03-31"]
    assert "would gain: 1. Clean: 1. Soiling unknown: 1." in notes


def test_a_period_is_exact_to_the_day(registered, url):
    # Each day loses another amount, so only the right days give the right sum.
    books = account("2023-12-20", "2024-04-10", 500, outage=np.arange(113.0) + 1)
    store(registered, url, "inv-a", analysis_of(books))
    for first, last in [
        ("2024-01-15", "2024-03-10"),
        ("2024-01-01", "2024-02-29"),
        ("2024-01-31", "2024-02-01"),
        ("2024-02-02", "2024-02-28"),
        ("2024-02-01", "2024-02-01"),
        ("2024-02-29", "2024-02-29"),
        (None, "2024-01-30"),
        (date(2024, 3, 2), None),
    ]:
        ends = np.array([first or "2000-01-01", last or "2100-01-01"], "datetime64[D]")
        expected = books.lost_kwh["outage"][(books.day >= ends[0]) & (books.day <= ends[1])].sum()
        for by in ("cause", "month"):
            assert registered.losses(by, period=(first, last))["lost_kwh"].sum() == expected


def test_filters_select_the_losses_and_the_washing(lossy):
    def found(**filters):
        rows = lossy.losses(period=("2024-02-01", "2024-03-01"), **filters)
        return rows["lost_kwh"].sum() / 30, rows["washing_kwh"].sum()

    assert found(site="northfield") == (32, 200)
    assert found(inverter="inv-b") == (20, 0)
    assert found(brand="Helios") == (7, 200)
    assert found(brand="Helios", zone="BWh") == (-5, 0)


def test_what_cannot_be_meant_is_refused(registered):
    for arguments, cause in [
        ({"by": "brand"}, "Use one of cause, inverter, site, month"),
        ({"period": ("2024-02-02", "2024-02-01")}, "before it starts"),
        ({"period": ("1/2/2024", None)}, "Give dates as"),
        ({"period": ("", None)}, "Give dates as"),
        ({"period": "2024"}, "a first and a last day"),
        ({"zone": "Af"}, "Known zones"),
    ]:
        with pytest.raises(InputError, match=cause):
            registered.losses(**arguments)


def test_anonymous_losses_hold_no_name_even_if_disclosed_and_need_no_key(lossy, home):
    for field in ("module_brand", "site", "inverter"):
        lossy.disclose(field)
    (home / "master.key").unlink()
    with Fleet(anonymous=True) as fleet:
        frames = [fleet.losses("inverter"), fleet.losses("site"), fleet.washing(), fleet.energy()]
    assert [len(frame) for frame in frames] == [3, 2, 3, 2]
    text = "".join(frame.to_csv() for frame in frames)
    assert not any(name in text for name in ("Northfield", "inv-a", "Helios"))


def test_the_table_sums_up_and_says_what_it_leaves_out(lossy, cli):
    table, _, notes = cli("losses").out.partition("\n\n")
    assert ["outage", "1,820", "7.52", "0.00"] in map(str.split, table.splitlines())
    assert "Lost 2,612 kWh (worth 546.00): 10.79 % of a reference of 24,200 kWh." in notes
    assert "Washing now would recover 200 kWh (worth 100.00)" in notes
    assert "readings that end on 2024-03-31" in notes
    assert "1,550 of the 23,138 kWh produced have no reference" in notes
    assert "leave out 1,520 kWh lost by inverters with no price" in notes

    unpriced = cli("losses", "--by", "month", "--inverter", "inv-b").out
    assert "pvfleet config price_per_kwh" in unpriced
    assert "no reference" not in unpriced
    assert "No energy has been computed" in cli("losses", "--by=site", "--from=2025-01-01").out


def test_energy_without_a_reference_is_no_loss_of_zero(lossy, cli):
    done = cli("losses", "--zone", "BWh", "--to", "2024-01-20", "--format", "json")
    assert {row["lost_kwh"] for row in done.json()} == {None}
    assert "1,000 of the 1,000 kWh produced have no reference" in done.err
