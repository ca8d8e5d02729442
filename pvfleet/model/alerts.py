"""The kinds of alert, and the faults in an inverter's readings that raise one."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class AlertKind(StrEnum):
    """docs/alerts.md defines each."""

    DOWN = "down"
    UNDERPERFORMING = "underperforming"
    SILENT = "silent"
    SENSOR = "sensor"
    SOILING = "soiling"
    WARRANTY = "warranty"
    FLEET_SILENT = "fleet_silent"


@dataclass(frozen=True, kw_only=True)
class OpenFault:
    """A fault that is still there at the end of an inverter's record."""

    kind: AlertKind
    #: Its first day, in local time. More readings may move it a little.
    since: date
    #: The energy that it has cost so far, if that is known.
    lost_kwh: float | None
    #: What each further day of it will cost, or leave unwatched. Alerts are ranked by this.
    at_stake_kwh_per_day: float
    #: For a person, without any name: what was seen, and what to check.
    detail: str
    #: Which instrument it is, such as "irradiance" or "module_temp". Empty for the array itself.
    instrument: str = ""
    #: Whether the instrument is the site's, so that all the inverters that use it report it.
    of_site: bool = False
    #: Whether it is near its threshold but not beyond. It then opens no alert, but keeps one open.
    is_marginal: bool = False
