"""Compare an array's measured change of output with what its warranty allows."""

from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.model.alerts import OpenFault
from pvfleet.model.energy import EnergyAccount
from pvfleet.model.warranty import Warranty
from pvfleet.system import System


def assess_warranty(
    diagnosis: Diagnosis, system: System, settings: AnalysisSettings
) -> Warranty | None:
    return None


def breach_fault(warranty: Warranty | None, account: EnergyAccount | None) -> OpenFault | None:
    return None
