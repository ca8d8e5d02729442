from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pvfleet.model.channels import Channel
from pvfleet.model.energy import LossCause
from pvfleet.simulate import (
    CLIMATES,
    Fault,
    FaultKind,
    InverterPlan,
    SitePlan,
    simulate_site,
    true_losses,
)
from pvfleet.system import Tracking

# Seville's solar days are UTC days, so rows are dates.
PLAN = SitePlan(seed=3, years=1, climate=CLIMATES["Seville"], tracking=Tracking.SINGLE_AXIS, tilt=0)
JUNE = date(2015, 6, 1), date(2015, 6, 30)
#: In the order in which the causes are applied.
PLANTED = [
    (Fault(FaultKind.INITIAL_LOSS, -3), LossCause.DEGRADATION),
    (Fault(FaultKind.STEP, -8, date(2015, 4, 1)), LossCause.STEP),
    (Fault(FaultKind.TREES, -50), LossCause.SHADING),
    (Fault(FaultKind.SOILING, -0.2), LossCause.SOILING),
    (Fault(FaultKind.SNOW, -90), LossCause.SNOW),
    (Fault(FaultKind.PARTIAL_OUTAGE, -25, *JUNE), LossCause.OUTAGE),
    (Fault(FaultKind.OUTAGE, -100, date(2015, 6, 20), date(2015, 7, 10)), LossCause.OUTAGE),
    (Fault(FaultKind.TRIPS, 10), LossCause.OUTAGE),
    (Fault(FaultKind.CURTAILMENT, 40), LossCause.CURTAILMENT),
    (Fault(FaultKind.NEGATIVE_PRICES, 30), LossCause.CURTAILMENT),
    (Fault(FaultKind.BATTERY, 100), LossCause.UNEXPLAINED),
]
FAULTS = [fault for fault, _ in PLANTED]


def with_own(*faults, rate=0):
    return replace(PLAN, inverters=[InverterPlan(true_rate_pct_per_year=rate, faults=faults)])


def logged_kwh(plan):
    power_kw = simulate_site(plan).inverters[0].readings.channels[Channel.AC_POWER]
    return power_kw.sum(axis=1, dtype=float) / 4


def test_the_reference_less_every_loss_is_the_simulated_energy():
    others = [
        (FaultKind.CLIPPING, 62),
        (FaultKind.WINTER_SHADE, -50),
        (FaultKind.STALLED_TRACKERS, 30),
    ]
    plan = with_own(*FAULTS, *(Fault(*each) for each in others), rate=-1)
    [true] = true_losses(plan)
    assert all(lost.sum() > 0 for lost in true.lost_kwh.values())
    assert true.reference_kwh - sum(true.lost_kwh.values()) == pytest.approx(logged_kwh(plan))
    assert true.energy_kwh == pytest.approx(logged_kwh(plan))


def test_each_cause_takes_what_planting_it_after_the_earlier_ones_takes():
    energies = [logged_kwh(with_own(*FAULTS[:count])) for count in range(len(FAULTS) + 1)]
    taken = dict.fromkeys(LossCause, 0)
    for (_, cause), kwh in zip(PLANTED, -np.diff(energies, axis=0), strict=True):
        taken[cause] += kwh
    [true] = true_losses(with_own(*FAULTS))
    for cause in LossCause:
        assert true.lost_kwh[cause] == pytest.approx(taken[cause], abs=1e-3), cause
    assert true.partial_outage_kwh == pytest.approx(energies[5] - energies[6], abs=1e-3)
    assert true.standstill_kwh == pytest.approx(energies[6] - energies[8], abs=1e-3)


def test_clipping_is_that_of_the_sound_array_whatever_else_is_wrong():
    clipping = Fault(FaultKind.CLIPPING, 62)
    [true] = true_losses(with_own(clipping, *FAULTS[1:], rate=-2))
    unavoidable_kwh = true.lost_kwh[LossCause.DEGRADATION] + true.lost_kwh[LossCause.CLIPPING]
    expected_kwh = logged_kwh(with_own(clipping, rate=-2))
    assert true.reference_kwh - unavoidable_kwh == pytest.approx(expected_kwh)
    assert true.reference_kwh.sum() == pytest.approx(logged_kwh(with_own()).sum(), rel=0.01)


def test_winter_shade_is_in_the_reference_and_a_logger_fault_is_no_loss():
    shade = Fault(FaultKind.WINTER_SHADE, -50)
    [true] = true_losses(with_own(shade, Fault(FaultKind.GAP, -100, *JUNE)))
    assert true.reference_kwh == pytest.approx(logged_kwh(with_own(shade)))
    assert true.energy_kwh == pytest.approx(true.reference_kwh)


def test_one_inverters_soiling_takes_its_ratio_and_spares_its_neighbour():
    dirty = InverterPlan(faults=[Fault(FaultKind.SOILING, -0.2)])
    plan = replace(PLAN, inverters=[dirty, InverterPlan()])
    soiled, clean = true_losses(plan)
    assert soiled.soiling_ratio.min() < 0.9
    assert soiled.soiling_ratio == pytest.approx(logged_kwh(plan) / logged_kwh(PLAN), abs=0.01)
    assert clean.soiling_ratio == pytest.approx(1)
