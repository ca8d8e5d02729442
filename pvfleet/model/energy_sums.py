"""Energy accounts added up over months and inverters, and the ratios that follow from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from pvfleet.model.energy import LossCause


@dataclass(frozen=True, kw_only=True)
class EnergySums:
    """The sums that `reporting.fleet_monthly` describes. One that is wholly unknown is None."""

    energy_kwh: float | None = None
    accounted_energy_kwh: float | None = None
    reference_kwh: float | None = None
    expected_kwh: float | None = None
    lost_kwh: float | None = None
    lost_value: float | None = None
    #: The part of `lost_kwh` that `lost_value` leaves out, for lack of a price.
    unpriced_lost_kwh: float | None = None
    pr_energy_kwh: float | None = None
    pr_nameplate_kwh: float | None = None
    #: Empty without a reference, and the values also without a price.
    kwh_by_cause: Mapping[LossCause, float] = field(default_factory=dict)
    value_by_cause: Mapping[LossCause, float] = field(default_factory=dict)

    @property
    def unaccounted_energy_kwh(self) -> float:
        """The energy of the days that have no reference, and so no known losses."""
        return (self.energy_kwh or 0) - (self.accounted_energy_kwh or 0)

    @property
    def performance_index_pct(self) -> float | None:
        return percent(self.accounted_energy_kwh, self.expected_kwh)

    @property
    def performance_ratio_pct(self) -> float | None:
        return percent(self.pr_energy_kwh, self.pr_nameplate_kwh)

    @property
    def lost_pct(self) -> float | None:
        return percent(self.lost_kwh, self.reference_kwh)

    @property
    def main_cause(self) -> LossCause | None:
        return main_cause(self.kwh_by_cause)


@dataclass(frozen=True, kw_only=True)
class EnergyYear:
    """The last twelve calendar months of a record, of which the newest may be incomplete."""

    total: EnergySums = field(default_factory=EnergySums)
    #: By each month's first day, in order. A month outside the record is left out.
    by_month: Mapping[date, EnergySums] = field(default_factory=dict)
    #: By the key of each site, and of each inverter.
    by_key: Mapping[str, EnergySums] = field(default_factory=dict)


def main_cause(lost_kwh: Mapping[LossCause, float]) -> LossCause | None:
    """Return the cause of the largest loss or, of a net gain, that of the largest gain."""
    sign = -1 if sum(lost_kwh.values()) < 0 else 1
    causes = (cause for cause, kwh in lost_kwh.items() if kwh)
    return max(causes, key=lambda cause: sign * lost_kwh[cause], default=None)


def percent(part: float | None, whole: float | None) -> float | None:
    return 100 * part / whole if part is not None and whole else None


def sum_known(values: Iterable[float | None]) -> float | None:
    """Sum as SQL does: over the known values, and None if there is none."""
    known = [value for value in values if value is not None]
    return sum(known) if known else None
