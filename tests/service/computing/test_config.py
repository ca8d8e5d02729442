import pytest

from pvfleet import InputError


def test_a_setting_is_listed_set_and_shown(url, cli):
    assert "outage_irradiance_w_m2" in cli("config").out
    assert cli("config", "temp_coefficient_pct", "-0.35").status == 0
    [setting] = cli("config", "temp_coefficient_pct", "--format", "json").json()
    assert (setting["value"], setting["default"]) == (-0.35, -0.4)


def test_a_setting_reaches_the_analysis(computed):
    computed.config("wide_interval_pct_per_year", 0.1)
    computed.recompute(workers=1)
    assert computed.rates("ols")["warnings"].str.contains("wide").all()


def test_a_value_without_a_name_is_refused(fleet):
    with pytest.raises(InputError, match="Name the setting"):
        fleet.config(value=5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["colour"], "no setting 'colour'"),
        (["min_usable_days", "many"], "takes a number"),
        (["min_usable_days", "9.5"], "whole number"),
        (["outage_irradiance_w_m2", "nan"], "from 50 to 1000"),
    ],
)
def test_a_bad_setting_is_refused(fleet, cli, arguments, cause):
    assert cause in cli("config", *arguments).refusal()
    assert list(fleet.config()["value"]) == list(fleet.config()["default"])
