import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pvfleet
from tests.analysis.plants import plant
from tests.support.fleets import write

MONTHS = pd.date_range("2018-01-01", periods=48, freq="MS")
#: Loses 0.8 points a year from 80, which is 1 % a year.
PR = pd.Series(80 - 0.8 * np.arange(48) / 12, MONTHS)


@pytest.mark.parametrize(
    "series", [PR, PR / 100, PR.to_period("M"), PR.tz_localize("Asia/Tokyo"), PR[::-1]]
)
def test_a_series_gives_its_planted_rate_by_every_method_that_applies(series):
    rates = pvfleet.estimate(series).set_index("method")["rate_pct_per_year"]
    assert set(rates.index) == {"robust", "yoy", "ols", "csd", "hw", "stl_lowess", "stl_loess"}
    assert list(rates) == pytest.approx([-1] * 7, abs=0.02)


@pytest.mark.parametrize("bad", [PR.reset_index(drop=True), PR.to_frame(), PR.map("{} %".format)])
def test_what_is_no_series_of_ratios_by_date_is_refused(bad):
    with pytest.raises(pvfleet.InputError):
        pvfleet.estimate(bad)


def test_the_command_uses_the_views_column_names_and_no_database(cli, fleet, home, tmp_path):
    file = write(tmp_path / "pr.csv", PR.rename("PR").to_csv(index_label="Timestamp"))
    [rate] = cli("estimate", file, "--method", "ols", "--format", "json").json()
    assert rate["abs_rate_per_year"] == pytest.approx(-0.8)
    assert set(rate) < set(fleet.sql("SELECT * FROM degradation"))
    assert not home.exists()


def test_readings_give_their_planted_rate_as_a_frame_and_as_a_file(sample, cli):
    one = sample.truths[0]
    file = sample.folder / "readings" / f"{one.site}.csv"
    frame = pd.read_csv(file).rename(columns={f"{one.inverter} AC_power": "AC_power"})
    facts = pd.read_csv(sample.folder / "metadata.csv").iloc[0]
    system = {name: facts[name] for name in ("latitude", "longitude", "dc_capacity_kw")}
    rates = pvfleet.analyze(
        frame[["Timestamp", "AC_power", "POA", "Ambient_temp", "Wind_speed"]], system
    )
    assert len(rates) == 8
    assert rates["rate_pct_per_year"][0] == pytest.approx(one.true_rate_pct_per_year, abs=0.35)

    options = [f"--{name.replace('_', '-')}={fact}" for name, fact in system.items()]
    rows = cli("estimate", file, "--inverter", one.inverter, *options, "--format", "json").json()
    assert [row["rate_pct_per_year"] for row in rows] == pytest.approx(
        list(rates["rate_pct_per_year"])
    )


def test_a_system_and_a_dict_of_the_same_facts_both_take_the_positions_zone():
    toy = plant(days=800, rate=-1, place=(35.7, 139.7, "Asia/Tokyo"))
    utc = toy.weather.slot_starts().ravel()
    frame = pd.DataFrame({"AC_power": toy.power.ravel(), "POA": toy.poa.ravel()}, utc)
    local = frame.set_axis(frame.index + pd.Timedelta(hours=9))
    facts = {"latitude": 35.7, "longitude": 139.7, "dc_capacity_kw": 10}
    in_tokyo = pvfleet.analyze(local, pvfleet.System(**facts, timezone="Asia/Tokyo"))
    pd.testing.assert_frame_equal(pvfleet.analyze(local, pvfleet.System(**facts)), in_tokyo)
    pd.testing.assert_frame_equal(pvfleet.analyze(local, facts), in_tokyo)
    in_utc = pvfleet.analyze(frame, pvfleet.System(**facts, timezone="UTC"))
    assert in_utc["rate_pct_per_year"][0] == pytest.approx(-1, abs=0.03)


def test_readings_also_give_their_events_and_losses_under_the_views_names(fleet):
    toy = plant(days=120, rate=0)
    stopped = slice(80, 85)
    lost_kwh = toy.power[stopped].sum() / 4
    toy.power[stopped] = 0
    utc = toy.weather.slot_starts().ravel()
    frame = pd.DataFrame({"AC_power": toy.power.ravel(), "POA": toy.poa.ravel()}, utc)
    result = pvfleet.analyze(frame, replace(toy.system, timezone="UTC"), "ols")

    assert list(result["method"]) == ["ols"]
    [outage] = result.events.query("kind == 'outage'").itertuples()
    assert outage.starts_on == toy.days[80]
    assert outage.lost_kwh == pytest.approx(lost_kwh, rel=0.02)
    causes = result.losses.groupby("cause")["lost_kwh"].sum()
    assert causes["outage"] == pytest.approx(lost_kwh, rel=0.02)
    assert result.daily["energy_kwh"].sum() == pytest.approx(toy.power.sum() / 4)
    assert result.daily["lost_kwh"].sum() == pytest.approx(causes.sum())
    for name in ("events", "losses", "daily"):
        assert set(getattr(result, name)) < set(fleet.sql(f"SELECT * FROM {name}"))

    assert pickle.loads(pickle.dumps(result[["method"]])).daily.equals(result.daily)
    with pytest.raises(pvfleet.InputError, match="put together from others"):
        _ = pd.concat([result, result]).losses


def test_readings_too_few_for_a_reference_give_energy_and_no_losses():
    toy = plant(days=3, rate=0)
    frame = pd.DataFrame({"AC_power": toy.power.ravel()}, toy.weather.slot_starts().ravel())
    result = pvfleet.analyze(frame)
    assert result.daily["energy_kwh"].sum() == pytest.approx(toy.power.sum() / 4)
    assert result.daily["reference_kwh"].isna().all()
    assert list(result.losses) == ["month", "cause", "lost_kwh"]
    assert (len(result.losses), result.washing_kwh) == (0, None)


SEASON = 1 - 0.8 * np.cos(np.arange(48) * np.pi / 6)


@pytest.mark.parametrize(
    "energy", [PR * SEASON * 10, PR * SEASON / 4, (PR * SEASON).rename("AC_energy")]
)
def test_a_series_of_energy_is_not_taken_for_ratios(energy):
    with pytest.raises(pvfleet.InputError, match=r"look like energy.*pvfleet\.analyze"):
        pvfleet.estimate(energy)


def test_ratios_that_kept_the_name_of_their_numerator_get_a_rate_and_a_warning():
    [rate] = pvfleet.estimate(PR.rename("AC_energy"), "ols").itertuples()
    assert rate.rate_pct_per_year == pytest.approx(-1, abs=0.02)
    assert "named as energy" in rate.warnings
