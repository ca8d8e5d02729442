"""Simulate PV fleets with known degradation rates and faults, for the demo, tests and benchmarks.

`simulate_fleet` draws random sites, and `simulate_site` builds one from a `SitePlan`. `write_fleet`
saves them as files that pvfleet loads. The same seed always gives the same readings.
`true_losses` says how many kWh each planted cause took on each day.

`CLIMATES` maps a town to its `Climate`. `BRANDS` maps each fictional module brand to what it adds
to the true rate, in %/year. `SENSOR_SETS` lists the combinations of weather channels that a random
site can have.

The modules work in this order: `fleet` draws plans from `climates` and `faults`; for each plan,
`site` runs `weather`, then `output` (with `array`, `losses` and `grid`), then `instruments`;
`files` writes the result, and `services` adds fetched weather and daily totals.
Numbers with no cited source are chosen to be plausible.
"""

from pvfleet.simulate.accounts import TrueLosses, true_losses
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
    "TrueLosses",
    "Truth",
    "simulate_fleet",
    "simulate_site",
    "true_losses",
    "write_fleet",
]
