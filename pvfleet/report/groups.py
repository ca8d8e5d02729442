"""Add up the present state of some inverters: the fleet's, a site's, or a single one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pvfleet.model.energy_sums import EnergySums, sum_known
from pvfleet.report.content import InverterSummary


@dataclass(frozen=True, kw_only=True)
class GroupState:
    """A sum is over the inverters for which it is known, and None if there is none."""

    dc_capacity_kw: float | None
    last_day: date | None
    last_30_days: EnergySums
    last_of_30_days: date | None
    washing_kwh: float | None
    washing_value: float | None
    #: The last days of the records on which the washing is judged, in order.
    washing_judged_on: list[date]
    verdicts: Counter[str | None]


def group_state(inverters: Sequence[InverterSummary]) -> GroupState:
    recent = [each.last_30_days for each in inverters]
    washing = [each.washing for each in inverters if each.washing]
    return GroupState(
        dc_capacity_kw=sum_known(each.dc_capacity_kw for each in inverters),
        last_day=max((e.reading_dates[1] for e in inverters if e.reading_dates), default=None),
        last_30_days=EnergySums(
            energy_kwh=sum_known(each.energy_kwh for each in recent),
            accounted_energy_kwh=sum_known(each.accounted_energy_kwh for each in recent),
            expected_kwh=sum_known(each.expected_kwh for each in recent),
        ),
        last_of_30_days=inverters[0].last_of_30_days if inverters else None,
        washing_kwh=sum_known(each.washing_kwh for each in washing),
        washing_value=sum_known(each.washing_value for each in washing),
        washing_judged_on=sorted({each.judged_on for each in washing}),
        verdicts=Counter(each.warranty_verdict for each in inverters),
    )
