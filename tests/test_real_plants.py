"""The whole job on published plant data, against pandas, statsmodels and RdTools."""

import pandas as pd
import pytest

import pvfleet

ENERGY_KWH = {
    "rtc-nevada": 14_607,
    "serf-east": 13_792,
    "devon-farm": 13_924_590,
    "nist-roof": 221_512,
}
#: Rate, its interval, absolute rate and R².
MONTHLY_PR = {
    "ols": (-1.1278, -3.5064, 1.2508, -1.0134, 0.0339),
    "csd": (-1.2129, -1.3892, -1.0365, -1.0843, 0.9348),
    "stl_lowess": (-1.1223, -1.9750, -0.2696, -1.0115, 0.2127),
    "stl_loess": (-1.1829, -1.2373, -1.1286, -1.0567, 0.9866),
    "hw": (-1.19, -1.19, -1.19, -1.06, 1.00),
}


def test_four_plants_load_and_are_rated_with_no_option(field_data, fleet, cli):
    assert cli("register", field_data / "fleet/metadata.csv").status == 0
    assert cli("ingest", field_data / "fleet/readings").status == 0
    assert cli("recompute").status == 0
    rows = cli("rates", "--method", "all", "--format", "json").json()

    rates = {(row["inverter"], row["method"]): row for row in rows}
    assert len(rates) == 4 * 8
    assert all(row["status"] == "ok" or row["reason"] for row in rows)
    assert all(rates[plant, "robust"]["status"] == "ok" for plant in ENERGY_KWH)
    assert rates["rtc-nevada", "yoy"]["rate_pct_per_year"] == pytest.approx(-0.60, abs=0.15)
    assert "capacity" in rates["serf-east", "robust"]["warnings"]

    monthly = fleet.monthly().astype({"month": str}).set_index(["inverter", "month"])
    energy, ratio = monthly["energy_kwh"], monthly["performance_ratio_pct"]
    assert energy.groupby("inverter").sum().to_dict() == pytest.approx(ENERGY_KWH, rel=0.001)
    assert energy["rtc-nevada", "2017-06-01"] == pytest.approx(551.5, rel=0.001)
    assert energy["devon-farm", "2019-06-01"] == pytest.approx(674_460, rel=0.001)
    assert ratio["rtc-nevada", "2017-06-01"] == pytest.approx(82.2, abs=0.5)
    assert ratio["rtc-nevada", "2018-01-01"] == pytest.approx(90.8, abs=0.5)
    assert ratio["devon-farm", "2019-06-01"] == pytest.approx(80.1, abs=0.5)


def test_estimate_reproduces_the_published_methods(field_data, cli):
    rows = cli("estimate", field_data / "monthly-pr.csv", "--format", "json").json()
    columns = ("rate_pct_per_year", "ci_low", "ci_high", "abs_rate_per_year", "r_squared")
    found = {row["method"]: [row[column] for column in columns] for row in rows}
    for method, expected in MONTHLY_PR.items():
        assert found[method] == pytest.approx(expected, abs=0.05 if method == "hw" else 0.001)


@pytest.mark.parametrize("inverter", ["sb2100", "sb4200"])
def test_twenty_years_of_daily_totals_give_the_rate_of_their_readings(field_data, inverter):
    frame = pd.read_csv(field_data / f"long/daily/{inverter}.csv")
    result = pvfleet.analyze(frame, {"latitude": 49.3, "longitude": 11.9}, "robust")
    assert result["rate_pct_per_year"].item() == pytest.approx(-0.24, abs=0.2)
    assert result.daily["energy_kwh"].sum() == pytest.approx(frame["AC_energy"].sum())
    assert "step" not in set(result.events["kind"])
