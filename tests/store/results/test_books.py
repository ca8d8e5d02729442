"""Whatever a plant does, its books balance in SQL once it has been loaded and computed."""

from datetime import timedelta

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from pvfleet.model.channels import Channel
from pvfleet.simulate import FaultKind, simulate_fleet, write_fleet
from pvfleet.simulate.fleet import SENSOR_SETS

#: Days are stored to seven digits.
ROUNDING = 1e-6
PROFILE = settings()
LOSSES = [
    *(FaultKind.OUTAGE, FaultKind.PARTIAL_OUTAGE, FaultKind.STEP, FaultKind.SOILING),
    *(FaultKind.SNOW, FaultKind.CLIPPING, FaultKind.CURTAILMENT),
]
BAD_RECORDS = [FaultKind.GAP, FaultKind.FROZEN, FaultKind.SPIKES, FaultKind.CLOCK_JUMP]


def assert_books_balance(fleet):
    def by_month(view, month="month"):
        frame = fleet.sql(f"SELECT *, {month} AS of_month FROM {view}")
        return frame.set_index(["inverter_key", "of_month"]).sort_index()

    def total(frame, column):
        sums = frame[column].astype(float).groupby(level=[0, 1]).sum(min_count=1)
        return sums.reindex(months.index)

    def assert_equal(found, expected, scale):
        assert list(found.isna()) == list(expected.isna())
        assert not ((found - expected).abs() > ROUNDING * scale).any()

    months, losses = by_month("monthly"), by_month("losses")
    days = by_month("daily", "date_trunc('month', day::timestamp)::date")
    assert days.index.isin(months.index).all()
    for column in ("energy_kwh", "insolation_kwh_m2"):
        expected = months[column].astype(float)
        assert_equal(total(days, column).fillna(0), expected.fillna(0), expected.fillna(1))

    reference = total(days, "reference_kwh")
    scale = pd.concat([reference, months["energy_kwh"]], axis=1).max(axis=1)
    assert_equal(total(days, "accounted_energy_kwh") + total(losses, "lost_kwh"), reference, scale)
    for cause, rows in losses.groupby("cause"):
        assert_equal(total(days, f"lost_{cause}_kwh"), total(rows, "lost_kwh"), scale)

    for view in ("site_monthly", "fleet_monthly"):
        sums = fleet.sql(f"SELECT * FROM {view}")
        for column in ("energy_kwh", "reference_kwh", "expected_kwh", "lost_kwh"):
            margin = ROUNDING * scale.sum()
            assert sums[column].sum() == pytest.approx(days[column].sum(), abs=margin)
    return reference.notna().sum()


@settings(
    max_examples=max(PROFILE.max_examples // 10, 3),
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    seed=st.integers(0, 2**32),
    years=st.floats(0.2, 0.8),
    sensors=st.sampled_from([(), *SENSOR_SETS]),
    faults=st.lists(st.sampled_from(LOSSES + BAD_RECORDS), max_size=4, unique=True),
    corrected=st.booleans(),
)
@example(1, 2.3, (Channel.POA, Channel.AMBIENT_TEMP), LOSSES + BAD_RECORDS, True)
@example(2, 0.5, (), [FaultKind.OUTAGE, FaultKind.GAP], False)
def test_the_books_balance_and_the_days_sum_to_their_month(
    fleet, tmp_path_factory, seed, years, sensors, faults, corrected
):
    for site in fleet.sql("SELECT site_key FROM sites")["site_key"]:
        fleet.remove(site=site)
    folder = tmp_path_factory.mktemp("books")
    sites = simulate_fleet(
        2, seed=seed, years=(years, years), per_site=(2, 2), sensors=sensors, faults=faults
    )
    one, _ = write_fleet(sites, folder)
    fleet.register(folder / "metadata.csv")
    fleet.ingest(folder / "readings", workers=1)
    if corrected:
        first, kw = fleet.sql("SELECT first_reading_at::date, dc_capacity_kw FROM inverters").iloc[
            0
        ]
        day = [first + timedelta(days) for days in (20, 30, 40, 45, 60)]
        which = {"site": one.site, "inverter": one.inverter}
        fleet.exclude(**which, period=(day[0], day[1]), reason="Roof work")
        fleet.remove(**which, period=(day[2], day[3]))
        fleet.change(**which, on=day[4], reason="Extension", dc_capacity_kw=1.1 * kw)
    assert fleet.recompute(workers=1)["inverters_failed"][0] == 0
    assert assert_books_balance(fleet) > 0
