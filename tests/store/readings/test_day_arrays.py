from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pvfleet.model.channels import Channel
from pvfleet.model.readings import Readings
from pvfleet.store.db.database import Database
from pvfleet.store.readings import readings
from tests.support.databases import query, value

DAYS = np.array(["1999-12-31", "2000-01-01", "2024-02-29"], "datetime64[D]")
SITE = readings.ReadingsTable.site(1)


@pytest.fixture
def database(registered, url):
    database = Database(url)
    yield database
    database.close()


def test_any_floats_come_back_as_they_were_stored(database):
    elements = st.floats(width=32, allow_infinity=False, allow_subnormal=False)

    @given(arrays(np.float32, (3, 96), elements=elements | st.sampled_from([0.0, np.nan])))
    def check(grid):
        anchor = np.ones_like(grid)
        with database.transaction() as transaction:
            new = Readings(DAYS, {Channel.GHI: grid, Channel.POA: anchor})
            readings.write(transaction, SITE, Readings(), new)
            found = readings.read(transaction, SITE)
            transaction.rollback()
        np.testing.assert_array_equal(found.days, DAYS)
        np.testing.assert_array_equal(found.channels.get(Channel.GHI, np.nan), grid)

    check()


def test_values_whose_bits_mimic_the_wire_format_do_not_derail_it(database):
    grid = np.tile(np.array([4, -1, 0x3F800000], np.int32).view(np.float32), (3, 32))
    with database.transaction() as transaction:
        readings.write(transaction, SITE, Readings(), Readings(DAYS, {Channel.GHI: grid}))
        found = readings.read(transaction, SITE).channels[Channel.GHI]
    np.testing.assert_array_equal(found, np.tile([0, np.nan, 1], (3, 32)))


def test_the_view_shows_zero_as_zero_and_leaves_out_what_is_missing(database, url):
    grid = np.full((1, 96), np.nan, np.float32)
    grid[0, [0, 95]] = 0, 2.6
    with database.transaction() as transaction:
        power = Readings(DAYS[2:], {Channel.AC_POWER: grid})
        readings.write(transaction, readings.ReadingsTable.inverter(1), Readings(), power)
        readings.add_slots(transaction, power.days)
    shown = "SELECT (measured_at AT TIME ZONE 'UTC')::text, ac_power_kw, ghi_w_m2"
    assert query(url, f"{shown} FROM reporting.readings ORDER BY 1") == [
        ("2024-02-29 00:00:00", 0, None),
        ("2024-02-29 23:45:00", 2.6, None),
    ]
    assert value(url, "SELECT day FROM pvfleet.inverter_readings") == date(2024, 2, 29)
