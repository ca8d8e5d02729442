"""`energy`, on accounts whose every sum can be worked out by hand."""

from dataclasses import replace
from datetime import date

import pytest

from pvfleet import InputError
from tests.support.accounts import account, analysis_of, store
from tests.support.databases import query

QUARTER = ("2024-01-01", "2024-03-31")
RATIOS = ["performance_ratio_pct", "performance_index", "energy_availability_pct"]


@pytest.fixture
def producing(registered, url):
    """91 days of 5 kWh/m². Northfield's PR is 130 / 225 kWh a day, and Southgate's 100 / 125."""
    analyses = {
        "inv-a": analysis_of(account(*QUARTER), 25),
        "inv-b": analysis_of(account(*QUARTER, 50, outage=20), 20),
        "inv-c": replace(analysis_of(account(*QUARTER), 25), capacity_estimated=True),
    }
    for name, analysis in analyses.items():
        key = store(registered, url, name, analysis)
    query(url, "UPDATE pvfleet.inverters SET dc_capacity_kw = NULL WHERE key = %s", [key])
    return registered


def test_ratios_are_taken_of_sums_and_agree_with_the_view(producing, cli):
    sites = producing.energy().set_index("site")
    assert list(sites["energy_kwh"]) == [91 * 130, 91 * 100]
    assert list(sites.loc["Northfield", RATIOS]) == pytest.approx([5200 / 90, 13 / 15, 260 / 3])
    in_view = producing.sql("SELECT * FROM fleet_monthly ORDER BY month")
    columns = ["energy_kwh", *RATIOS]
    by_month = producing.energy("month")[columns]
    assert by_month.to_numpy() == pytest.approx(in_view[columns].to_numpy())
    shown = cli("energy", "--month", "2024-02").out
    assert "In all, 2024-02: 6,670 kWh, at a performance ratio (PR) of 65.7 %." in shown
    assert "The PR of 1 site rests on an estimated capacity." in shown
    assert "outside 60 to 105 %" in shown
    assert "outside" not in cli("energy", "--site", "Southgate").out


def test_a_site_and_whole_months_can_be_chosen(producing, cli):
    rows = producing.energy("month", period=("2024-02-01", None), site="Southgate")
    assert rows[["month", "energy_kwh"]].to_numpy().tolist() == [
        [date(2024, 2, 1), 2900],
        [date(2024, 3, 1), 3100],
    ]
    assert "Use 2024-02-01 in place of 2024-02-15" in cli("energy", "--from=2024-02-15").refusal()
    assert "Use 2024-02-29 in place of 2024-02-28" in cli("energy", "--to=2024-02-28").refusal()
    assert "No energy has been computed" in cli("energy", "--month=2020-01").err
    with pytest.raises(InputError, match="Use one of site, month"):
        producing.energy("cause")


def test_energy_without_irradiance_is_in_no_ratio_and_the_table_says_so(producing, url, cli):
    analysis = analysis_of(account(*QUARTER))
    unknown = analysis.monthly.coverage_pct
    monthly = replace(analysis.monthly, pr_energy_kwh=unknown, pr_nameplate_kwh=unknown)
    store(producing, url, "inv-c", replace(analysis, monthly=monthly))
    shown = cli("energy").out
    assert "20,930 kWh, at a performance ratio (PR) of 57.8 %." in shown
    assert "that of the 56.5 % of this energy that has irradiance" in shown
    assert "A PR needs irradiance" in cli("energy", "--site", "Southgate").out
