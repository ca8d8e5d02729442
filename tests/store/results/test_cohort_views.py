"""The statistics that SQL computes, on rates put straight into the table."""

import numpy as np
import pytest
from scipy import stats

from pvfleet import InputError
from tests.support.databases import query, value
from tests.support.fleets import write


@pytest.fixture
def plant(fleet, url, tmp_path):
    """Takes `(site, brand, rate)` triples, stores them as `ols` rates, and returns the cohorts."""

    def build(inverters):
        lines = [f"{site},i{n},{brand}" for n, (site, brand, _) in enumerate(inverters)]
        sheet = write(
            tmp_path / "m.csv",
            "\n".join(["site,inverter,module_brand,timezone", *(f"{line},UTC" for line in lines)]),
        )
        keys = fleet.register(sheet).set_index("inverter")["inverter_key"]
        query(
            url,
            """INSERT INTO pvfleet.rates (inverter_id, method, status, reason, rate_pct_per_year,
                ci_low, ci_high)
            SELECT id, 'ols', CASE WHEN rate IS NULL THEN 'failed' ELSE 'ok' END, 'why', rate,
                rate - 0.1, rate + 0.1
            FROM unnest(%s::text[], %s::float8[]) AS t (key, rate)
            JOIN pvfleet.inverters USING (key)""",
            ([keys[f"i{n}"] for n in range(len(inverters))], [rate for *_, rate in inverters]),
        )
        return fleet.cohorts("brand", "ols").set_index("module_brand")

    return build


def test_the_t_quantile_is_scipys(url):
    degrees = [*range(1, 40), 100, 5000]
    found = query(url, "SELECT pvfleet.t_975(df) FROM unnest(%s::integer[]) df", [degrees])
    assert [t for (t,) in found] == pytest.approx(stats.t.ppf(0.975, degrees), abs=1e-5)


def test_equal_sites_give_the_t_interval_of_their_means(plant):
    rates = np.random.default_rng(0).normal(-0.7, 0.3, (6, 3))
    cohort = plant([(f"s{s}", "A", float(r)) for s, site in enumerate(rates) for r in site]).loc[
        "A"
    ]
    expected = stats.ttest_1samp(rates.mean(axis=1), 0).confidence_interval()
    assert [cohort.ci_low, cohort.ci_high] == pytest.approx(expected)
    assert [cohort.q25, cohort.median_pct_per_year, cohort.q75] == pytest.approx(
        np.percentile(rates, [25, 50, 75])
    )
    assert (cohort.inverters, cohort.sites) == (18, 6)


def test_one_large_site_does_not_buy_a_narrow_interval(plant):
    cohort = plant([("big", "A", -1.0)] * 8 + [("b", "A", -0.5), ("c", "A", 0.0)]).loc["A"]
    # The mean is -0.85. Leaving each site out in turn gives -0.25, -8/9 and -8.5/9.
    spread = np.sqrt(2 / 3 * (0.6**2 + (8 / 9 - 0.85) ** 2 + (8.5 / 9 - 0.85) ** 2))
    assert cohort.ci_high == pytest.approx(-0.85 + 4.30265273 * spread)


def test_a_single_site_has_no_interval_and_only_ok_rates_count(plant, url):
    cohorts = plant([("s", "A", -1.0), ("s", "a ", -0.5), ("s", "A", None), ("t", "", -0.2)])
    assert cohorts["inverters"].to_dict() == {"A": 2, "unknown": 1}
    assert cohorts[["ci_low", "ci_high"]].isna().all(axis=None)
    assert query(url, "SELECT climate_zone, sites FROM reporting.by_climate_zone") == [
        ("unknown", 2)
    ]
    no_token = "SELECT module_brand FROM reporting.by_module_brand WHERE module_brand_token IS NULL"
    assert value(url, no_token) == "unknown"


def test_comparable_takes_over_30_inverters_on_5_sites(plant):
    shapes = {"enough": (31, 5), "few": (30, 5), "close": (31, 4)}
    cohorts = plant(
        [(f"s{n % s}", b, -0.5) for b, (count, s) in shapes.items() for n in range(count)]
    )
    assert cohorts["comparable"].to_dict() == {"enough": True, "few": False, "close": False}


def test_worse_means_that_the_whole_interval_is_below(plant, fleet):
    rates = [-2.0, -0.75, -0.7, -0.6, -0.5, -0.5, -0.4, -0.3, -0.2]
    plant([*(("s", "A", rate) for rate in rates), ("s", "lonely", -3.0)])
    assert list(fleet.rates("ols", worse_than="cohort")["rate_pct_per_year"]) == [-2.0]
    assert list(fleet.rates("ols", worse_than=-0.62)["rate_pct_per_year"]) == [-3.0, -2.0, -0.75]


def test_a_lone_implausible_rate_stays_out_of_the_mean_but_a_failing_brand_does_not(plant, url):
    rates = [-0.9, -0.8, -0.7, -0.6, -0.5, -4.0]
    inverters = [(f"s{n}", "A", rate) for n, rate in enumerate([*rates, -25.0])]
    cohorts = plant(inverters + [(f"s{n}", "B", -7.0 - n) for n in range(3)])
    expected = stats.ttest_1samp(rates, 0).confidence_interval()
    assert list(cohorts.loc["A", ["ci_low", "ci_high"]]) == pytest.approx(expected)
    assert cohorts["mean_pct_per_year"].to_dict() == pytest.approx({"A": -1.25, "B": -8})
    counts = "SELECT inverters, left_out_of_mean FROM reporting.by_module_brand ORDER BY 1"
    assert query(url, counts) == [(3, 0), (7, 1)]


def test_the_weighted_mean_is_by_todays_capacity_over_the_rates_of_the_mean(plant, fleet, url):
    plant([(f"s{n}", "A", rate) for n, rate in enumerate([-1.0, -0.5, -0.6, -0.7, -0.8, -25.0])])
    weighted = "SELECT weighted_pct_per_year FROM reporting.by_module_brand"
    assert value(url, weighted) is None
    query(url, "UPDATE pvfleet.inverters SET dc_capacity_kw = 10")
    fleet.change(site="s0", inverter="i0", on="2020-01-01", reason="More", dc_capacity_kw=60)
    assert value(url, weighted) == pytest.approx((60 * -1.0 + 10 * -2.6) / 100)
    assert fleet.cohorts("zone", "ols")["weighted_pct_per_year"][0] == pytest.approx(-0.86)


@pytest.fixture
def mixed(plant, fleet, tmp_path):
    """Two brands in two zones, with a column whose name has a comma."""
    plant([("hot", "A", -1.0), ("hot", "A", -2.0), ("hot", "B", -0.8), ("mild", "A", -0.4)])
    rows = ["hot,i0,BWh,flat", "hot,i1,BWh,steep", "hot,i2,BWh,flat", "mild,i3,Cfb,flat"]
    sheet = "\n".join(['site,inverter,climate_zone,"roof, type"', *rows])
    with pytest.warns(UserWarning, match="read as roof_type"):
        fleet.register(write(tmp_path / "m.csv", sheet))
    return fleet


def test_cohorts_are_filtered_and_split_by_two_fields(mixed, cli):
    def means(by, **filters):
        rows = mixed.cohorts(by, "ols", **filters)
        levels = [name for name in rows.loc[:, :"method"][:0] if not name.endswith("_token")][:-1]
        return rows[[*levels, "mean_pct_per_year"]].to_numpy().tolist()

    assert means("brand", zone="bwh") == [["A", -1.5], ["B", -0.8]]
    assert means("zone", brand="a") == [["BWh", -1.5], ["Cfb", -0.4]]
    assert means("brand,zone") == [["A", "BWh", -1.5], ["B", "BWh", -0.8], ["A", "Cfb", -0.4]]
    assert means("roof, type", brand="A") == [["steep", -2.0], ["flat", -0.7]]
    assert means("roof, type,zone", brand="B") == [["flat", "BWh", -0.8]]
    assert means("site, roof, type", zone="Cfb") == [["mild", "flat", -0.4]]
    table = cli("cohorts", "--by", "zone,brand", "--brand", "B", "--method", "ols").out
    assert table.splitlines()[2].split()[:5] == ["BWh", "hot", "desert", "B", "ols"]
    assert "weighted" in table


def test_fields_that_make_no_pair_are_refused(mixed):
    for by in ("brand,colour", "brand,zone,site", ",", ""):
        with pytest.raises(InputError, match="no column"):
            mixed.cohorts(by)
    with pytest.raises(InputError, match="one column twice"):
        mixed.cohorts("brand,module_brand")
