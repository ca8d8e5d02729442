"""Gather an inverter's open faults, so that one cause is told once. Thresholds are chosen."""

from collections.abc import Sequence
from datetime import date

from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.channels import Channel

#: A loss that began within this many days of a thermometer's failure is that thermometer's error.
_TOGETHER_DAYS = 7
#: After this long, a lasting loss counts in full against the warranty.
_WARRANTY_DAYS = 365


def one_for_each_cause(faults: Sequence[OpenFault], last_day: date) -> tuple[OpenFault, ...]:
    """Drop those that another explains. Of two faults of one instrument, the first stays."""
    first: dict[tuple[AlertKind, str], OpenFault] = {}
    for fault in faults:
        first.setdefault((fault.kind, fault.instrument), fault)
    return tuple(
        fault
        for fault in first.values()
        if not any(_explains(other, fault, last_day) for other in first.values())
    )


def _explains(cause: OpenFault, fault: OpenFault, last_day: date) -> bool:
    if cause.is_marginal:
        return False
    if cause.instrument in (Channel.MODULE_TEMP, Channel.AMBIENT_TEMP):
        is_loss = fault.kind in (AlertKind.UNDERPERFORMING, AlertKind.SOILING)
        return is_loss and abs((fault.since - cause.since).days) <= _TOGETHER_DAYS
    if cause.kind is AlertKind.WARRANTY and fault.kind is AlertKind.UNDERPERFORMING:
        return (last_day - fault.since).days > _WARRANTY_DAYS
    return False
