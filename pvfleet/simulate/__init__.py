"""Fleets whose true rates and faults are known, for the demo, the tests and the benchmarks."""

from pvfleet.simulate.climates import CLIMATES, Climate
from pvfleet.simulate.faults import Fault, FaultKind
from pvfleet.simulate.files import Truth, write_fleet
from pvfleet.simulate.fleet import BRANDS, SENSOR_SETS, RateModel, simulate_fleet
from pvfleet.simulate.site import (
    InverterPlan,
    SimulatedInverter,
    SimulatedSite,
    SitePlan,
    simulate_site,
)

__all__ = [
    "BRANDS",
    "CLIMATES",
    "SENSOR_SETS",
    "Climate",
    "Fault",
    "FaultKind",
    "InverterPlan",
    "RateModel",
    "SimulatedInverter",
    "SimulatedSite",
    "SitePlan",
    "Truth",
    "simulate_fleet",
    "simulate_site",
    "write_fleet",
]
