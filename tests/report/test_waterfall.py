import pytest

from pvfleet.model.energy_sums import EnergySums
from pvfleet.report.waterfall import waterfall
from tests.report.samples import energy_sums


def test_each_loss_starts_where_the_one_before_it_ended():
    sums = energy_sums(1000, unexplained=70, soiling=30, outage=50, degradation=20, step=-10)
    steps = waterfall(sums)
    assert [(row.label, row.kwh, row.value) for row in steps.rows] == [
        ("Reference", 1000, None),
        ("Degradation", -20, -2),
        ("Expected", 980, None),
        ("Outage", -50, -5),
        ("Soiling", -30, -3),
        ("Step", 10, 1),
        ("Unexplained", -70, -7),
        ("Produced", 840, None),
    ]
    bars = [row.ends_pct for row in steps.rows if not row.is_level]
    assert bars == [(98, 100), (93, 98), (90, 93), (90, 91), (84, 91)]
    assert steps.axis_pct == (80, 100)
    assert steps.position_pct(90) == 50


@pytest.mark.parametrize("lost_kwh", [{}, {"outage": 1000}, {"step": -400}, {"outage": 1003}])
def test_every_bar_is_on_the_axis(lost_kwh):
    steps = waterfall(energy_sums(1000, **lost_kwh))
    positions = [steps.position_pct(end) for row in steps.rows for end in row.ends_pct]
    assert (min(positions), max(positions)) == (0, 100)


def test_energy_with_no_reference_has_no_waterfall():
    assert waterfall(EnergySums(energy_kwh=10)) is None
