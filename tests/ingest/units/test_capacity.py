"""What is stored depends on the file, and not on the capacity in the sheet."""

import numpy as np
import pytest

from pvfleet.errors import InputError
from tests.ingest.plant import assert_same, local, power, said, site, stored

CAPACITIES_KW = [None, 1.0, 10.0, 100.0]


def column(header, values):
    return local(values.rename(header).to_frame())


def counter(kw):
    return 500 + kw.shift(fill_value=0).cumsum() / 4


@pytest.mark.parametrize("capacity_kw", CAPACITIES_KW)
def test_a_counter_is_stored_whole_whatever_the_capacity(load, capacity_kw):
    rows = column("E-Total (kWh)", counter(power().AC_power))
    assert_same(stored(load(rows, sites=[site(capacity_kw=capacity_kw)])), power()[:-1])


@pytest.mark.parametrize("capacity_kw", CAPACITIES_KW)
def test_a_draw_at_night_is_stored_whatever_the_capacity(load, capacity_kw):
    expected = power().where(power() > 0, -0.6)
    rows = column("P (kW)", expected.AC_power)
    assert_same(stored(load(rows, sites=[site(capacity_kw=capacity_kw)])), expected)


@pytest.mark.parametrize("capacity_kw", CAPACITIES_KW)
def test_a_counter_that_catches_up_or_is_replaced_makes_no_spike(load, capacity_kw):
    level = counter(power().AC_power)
    level.iloc[141:148] = level.iloc[140]
    level.iloc[240:] += 20
    result = load(column("E-Total (kWh)", level), sites=[site(capacity_kw=capacity_kw)])
    expected = power()[:-1].copy()
    expected.iloc[140:147], expected.iloc[[147, 239]] = 0, np.nan
    assert_same(stored(result), expected)
    assert said(result, "2 slots")


def test_a_counter_keeps_the_first_sunny_day_after_weeks_of_snow(load):
    expected = power(days=20)
    expected.iloc[: 19 * 96] /= 100
    rows = column("E-Total (kWh)", counter(expected.AC_power))
    assert_same(stored(load(rows)), expected[:-1])


def test_a_unit_that_the_capacity_tells_earns_a_note(load):
    assert said(load(local(power() * 1000)), "taken as W, by the capacity of 10 kW")
    assert not load(local(power())).notes


def test_a_sign_that_the_capacity_keeps_earns_a_note(load):
    result = load(column("P (kW)", -power().AC_power), sites=[site(capacity_kw=1000.0)])
    assert_same(stored(result), -power())
    assert said(result, "taken as a standby draw")


@pytest.mark.parametrize("as_counter", [False, True])
@pytest.mark.parametrize(
    ("days", "in_wh"),
    [(40, slice(20, 40)), (40, slice(0, 20)), (40, slice(38, 40)), (8, slice(4, 8))],
)
def test_a_change_of_unit_is_refused_with_no_capacity(load, days, in_wh, as_counter):
    kw = power(days=days).AC_power
    values = counter(kw) if as_counter else kw / 4
    values.iloc[in_wh.start * 96 : in_wh.stop * 96] *= 1000
    with pytest.raises(InputError, match="its unit seems to change on 2021-0"):
        load(column("Energy (kWh)", values), sites=[site(capacity_kw=None)])


def test_a_change_of_unit_is_refused_with_a_wrong_capacity(load):
    values = power(days=40).AC_power
    values.iloc[: 20 * 96] *= 1000
    with pytest.raises(InputError, match="its unit seems to change"):
        load(column("P (W)", values), sites=[site(capacity_kw=100.0)])


@pytest.mark.parametrize("fault", ["snow", "standby", "code"])
def test_snow_standby_and_error_codes_are_no_change_of_unit(load, fault):
    expected = power(days=40)
    if fault == "snow":
        expected.iloc[10 * 96 : 18 * 96] /= 1000
    else:
        expected.iloc[20 * 96 :] = 0.008 if fault == "standby" else 8000.0
    found = stored(load(column("P (kW)", expected.AC_power), sites=[site(capacity_kw=None)]))
    assert_same(found, expected)
