import pandas as pd
import pytest

from tests.support.databases import dump
from tests.support.fleets import sunny_days

INV_C = ("--site", "Southgate", "--inverter", "inv-c")


def capacities(fleet):
    key = fleet.rates(inverter="inv-c")["inverter_key"][0]
    found = f"SELECT dc_capacity_kw, ac_capacity_kw FROM inverters WHERE inverter_key = '{key}'"
    return tuple(fleet.sql(found).iloc[0])


def test_an_extension_changes_no_earlier_month_and_can_be_undone(registered, tmp_path):
    for month, peak_kw in (("06", 8), ("07", 12)):
        file = sunny_days(tmp_path / "inv-c.csv", f"2024-{month}-01", 30, peak_kw=peak_kw)
        frame = pd.read_csv(file)
        frame.assign(POA=frame["AC_power"] / peak_kw * 1000).to_csv(file, index=False)
        registered.ingest(file)

    def ratios():
        registered.recompute(workers=1)
        return list(registered.monthly(inverter="inv-c")["performance_ratio_pct"])

    extension = {"site": "Southgate", "inverter": "inv-c", "on": "2024-07-01"}
    registered.change(**extension, reason="Second roof", dc_capacity_kw=15)
    assert ratios() == pytest.approx([80, 80], abs=0.01)
    registered.change(**extension, undo=True)
    assert ratios() == pytest.approx([80, 120], abs=0.01)


def test_the_inverters_view_shows_the_capacities_in_force_today(registered, cli):
    for day, *options in (
        ("2022-01-01", "--dc-capacity-kw", 12, "--ac-capacity-kw", 9),
        ("2021-01-01", "--dc-capacity-kw", 11),
        ("2023-01-01", "--ac-capacity-kw", 10),
        ("2024-01-01",),
        ("2999-01-01", "--dc-capacity-kw", 20),
    ):
        assert cli("change", *INV_C, "--on", day, "--reason", "Work", *options).status == 0
    assert capacities(registered) == (12, 10)
    assert len(registered.sql("SELECT * FROM equipment_changes")) == 5


def test_a_second_change_on_a_day_says_what_it_replaces(registered, cli, url):
    day = (*INV_C, "--on", "2024-07-01", "--reason", "Zorblat's roof")
    cli("change", *day, "--dc-capacity-kw", 51)
    assert "in place of 51 kW DC" in cli("change", *day, "--dc-capacity-kw", 15).err
    [listed] = registered.status().query("topic == 'changed'")["detail"]
    assert listed == "15 kW DC from 2024-07-01: Zorblat's roof"
    assert "Zorblat" not in dump(url)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--on", "1 July", "--reason", "x"), "Give dates as"),
        (("--on", "2024-07-01", "--reason", " "), "reason is blank"),
        (("--on", "2024-07-01", "--reason", "x", "--dc-capacity-kw", 0), "must be from"),
        (("--on", "2024-07-01", "--reason", "x", "--dc-capacity-kw", "nan"), "must be from"),
        (("--on", "2024-07-01", "--reason", "x", "--ac-capacity-kw", 12000), "in kW"),
        (("--on", "2024-07-01", "--undo"), "no change on 2024-07-01"),
    ],
)
def test_a_mistaken_change_is_refused(registered, cli, options, cause):
    assert cause in cli("change", *INV_C, *options).refusal()
    assert registered.sql("SELECT * FROM equipment_changes").empty
