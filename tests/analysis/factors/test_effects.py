import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats import ttest_ind

from pvfleet.analysis.factors.effects import factor_effects

ZONE_EFFECTS = np.array([0.4, 0.0, -0.4])


def fleet(seed, sites=60, brand_effects=(0, 0, 0), site_sd=0.2, most_inverters=6):
    """Three zones and three brands, each brand mostly sold in a zone of its own."""
    rng = np.random.default_rng(seed)
    zone = np.arange(sites) % 3
    brand = np.where(rng.random(sites) < 0.5, zone, rng.integers(3, size=sites))
    site = np.repeat(np.arange(sites), rng.integers(1, most_inverters + 1, sites))
    by_site = ZONE_EFFECTS[zone] + np.array(brand_effects)[brand] + rng.normal(0, site_sd, sites)
    return pd.DataFrame(
        {
            "rate": -0.75 + by_site[site] + rng.normal(0, 0.15, len(site)),
            "site": site.astype(str),
            "brand": np.array(list("ABC"))[brand[site]],
            "zone": np.array(list("xyz"))[zone[site]],
        }
    )


def effects(table):
    found = factor_effects(table.rate.to_numpy(), *(list(table[c]) for c in table.columns[1:]))
    return {effect.level: effect for effect in found}


def holds(effect, truth):
    return effect.ci_low <= truth <= effect.ci_high


def test_a_brand_that_only_goes_with_a_climate_has_no_effect():
    table = fleet(0, sites=150)
    raw = table.groupby("brand").rate.mean()
    found = effects(table)
    assert raw["A"] - raw["C"] > 0.3
    assert all(holds(found[brand], 0) for brand in "ABC")
    assert found["z"].ci_high < 0 < found["x"].ci_low
    assert found["A"].variance_share < 0.02
    # Zones add 0.107 to the variance, sites 0.04 and inverters 0.0225.
    assert found["x"].variance_share == pytest.approx(0.63, abs=0.08)


def test_effects_are_those_of_statsmodels_mixed_model():
    table = fleet(1, brand_effects=(0.2, 0, -0.1))
    fit = smf.mixedlm("rate ~ brand + zone", table, groups=table.site).fit(reml=True)
    shares = table.brand.value_counts(normalize=True)
    contrast = np.array([0, 1 - shares["B"], -shares["C"], 0, 0])
    error = np.sqrt(contrast @ fit.cov_params().to_numpy()[:5, :5] @ contrast)

    found = effects(table)["B"]

    assert found.effect_pct_per_year == pytest.approx(contrast @ fit.fe_params, abs=1e-4)
    # Student's t at some 55 degrees of freedom.
    assert found.ci_high - found.effect_pct_per_year == pytest.approx(2.005 * error, rel=0.01)


@pytest.mark.parametrize("per_site", [1, 4])
def test_two_brands_on_equal_sites_get_the_t_tests_interval(per_site):
    rng = np.random.default_rng(2)
    rates = rng.normal(0, 0.5, (10, 1)) + rng.normal(0, 0.1, (10, per_site))
    site = np.repeat(np.arange(10), per_site)
    table = pd.DataFrame({"rate": rates.ravel(), "site": site.astype(str)})
    found = effects(table.assign(brand=np.where(site < 5, "A", "B"), zone="x"))

    expected = ttest_ind(*rates.mean(axis=1).reshape(2, 5)).confidence_interval()
    assert (2 * found["A"].ci_low, 2 * found["A"].ci_high) == pytest.approx(expected, abs=1e-3)
    assert "no other" in found["x"].note


@pytest.mark.parametrize(("sites", "site_sd"), [(18, 0.3), (60, 0.0), (60, 0.2)])
def test_intervals_hold_the_truth_nineteen_times_in_twenty(sites, site_sd):
    held = []
    for seed in range(150):
        found = effects(fleet(seed, sites, site_sd=site_sd))
        held += [holds(found[b], 0) for b in "ABC" if b in found and found[b].note is None]
    assert 0.92 <= np.mean(held) <= 0.98


def test_brands_that_never_share_a_zone_get_a_note_and_no_effect():
    table = fleet(3)
    for effect in effects(table.assign(brand=table.zone.str.upper())).values():
        assert "cannot be told apart" in effect.note
        assert effect.effect_pct_per_year is effect.ci_low is effect.variance_share is None


def test_a_brand_alone_in_its_own_zone_leaves_the_others_as_they_were():
    table = fleet(4)
    island = fleet(5, sites=90).assign(brand="D", zone="w", site=lambda t: "far " + t.site)
    found = effects(pd.concat([table, island]))
    assert all("cannot be told apart" in found[level].note for level in "Dw")
    assert found["A"] == effects(table)["A"]
    assert (found["D"].inverters, found["D"].sites) == (len(island), 90)


def test_a_brand_on_one_site_gets_no_effect():
    table = fleet(6)
    table.loc[table.site == "7", "brand"] = "D"
    found = effects(table)
    assert "one site" in found["D"].note
    assert found["D"].effect_pct_per_year is None
    assert found["A"].note is None


def test_many_inverters_do_not_make_up_for_few_sites():
    site = np.repeat(np.arange(4), 50)
    rates = np.random.default_rng(7).normal(size=200)
    found = factor_effects(rates, site.astype(str), (site % 2).astype(str), (site // 2).astype(str))
    assert all("too few sites" in effect.note for effect in found)


def test_equal_rates_have_no_effects():
    found = effects(fleet(8).assign(rate=-0.5))
    assert (found["A"].ci_low, found["A"].ci_high) == pytest.approx((0, 0), abs=1e-6)


def test_an_empty_fleet_has_no_rows():
    assert factor_effects(np.empty(0), [], [], []) == []


@pytest.mark.parametrize("wild", [-25, 6])
def test_one_implausible_rate_is_left_out_with_a_note(wild):
    table = fleet(0, sites=36, brand_effects=(0.3, 0, -0.3))
    without = effects(table[1:])
    table.loc[0, "rate"] = wild
    found = effects(table)
    assert found["C"].ci_high < 0
    for level, effect in found.items():
        assert effect.effect_pct_per_year == pytest.approx(without[level].effect_pct_per_year)
        is_its_own = level in (table.brand[0], table.zone[0])
        note = f"leaves out 1 implausible rate, of {wild:+.1f} %/year"
        assert effect.note == (note if is_its_own else None)


def test_a_brand_whose_rates_are_all_implausible_keeps_its_effect():
    table = fleet(0)
    table.loc[table.site.isin(["0", "1", "2", "3"]), ["brand", "rate"]] = "bad", -7
    found = effects(table)["bad"]
    assert (found.note, found.ci_high < -4) == (None, True)


def test_a_level_whose_only_rate_is_left_out_still_has_its_row():
    table = fleet(0)
    table.loc[0, ["brand", "rate"]] = "lone", -25
    found = effects(table)["lone"]
    assert (found.inverters, found.effect_pct_per_year) == (0, None)
    assert "leaves out 1" in found.note
