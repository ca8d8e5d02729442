"""Take the losses from the reference one after another, each from what the earlier ones left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.light import Light
from pvfleet.analysis.numerics.day_sums import sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.energy import LossCause
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats


@dataclass(frozen=True)
class Books:
    """kWh by day of the calendar. NaN where the light is unknown."""

    reference_kwh: Floats
    lost_kwh: Mapping[LossCause, Floats]
    #: The part of the outages that was lost in hours of standstill.
    stopped_kwh: Floats

    @property
    def expected_kwh(self) -> Floats:
        unavoidable = self.lost_kwh[LossCause.DEGRADATION] + self.lost_kwh[LossCause.CLIPPING]
        return self.reference_kwh - unavoidable

    def explained_by(self, cause: LossCause, days: Mask) -> "Books":
        """Move what these days still lack to this cause, which never turns into a gain."""
        unexplained, booked = self.lost_kwh[LossCause.UNEXPLAINED], self.lost_kwh[cause]
        moved = np.where(days, np.maximum(unexplained, -booked), 0)
        changed = {LossCause.UNEXPLAINED: unexplained - moved, cause: booked + moved}
        return replace(self, lost_kwh={**self.lost_kwh, **changed})


def keep_books(
    record: HourlyRecord,
    light: Light,
    *,
    reference: Floats,
    ageing: Floats,
    factors: Sequence[tuple[LossCause, Floats]],
    stopped: Mask,
) -> Books:
    """Book each day's losses. `reference`, `ageing` and the `factors` are logarithms, by day.

    The `stopped` hours lose all that is left to an outage. The rest is unexplained.
    """
    logged = record.logged > 0
    power_kw = zero_outside(record.power_kw, logged)
    # An hour without a measure of light is taken to have lost what the rest of its day did.
    from_power = power_kw * _column(-ageing - sum(factor for _, factor in factors))
    is_measured = logged & ~record.frozen & ~np.isnan(light.w_m2)
    possible_kw = np.where(is_measured, light.w_m2 * _column(reference), from_power)
    limit_kw = np.maximum(record.limit_kw.astype(np.float32)[:, None], power_kw)
    limit_kw[light.rough[:, None] & ~record.at_limit] = np.inf

    def kwh(kw: DayGrid) -> Floats:
        return np.asarray(np.einsum("dh,dh->d", kw, record.logged) * record.growth)

    reference_kwh = kwh(possible_kw)
    lost = {cause: np.zeros(len(ageing)) for cause in LossCause}
    lost[LossCause.DEGRADATION] = -reference_kwh * np.expm1(ageing)
    left_kwh = reference_kwh - lost[LossCause.DEGRADATION]
    for cause, factor in ((LossCause.CLIPPING, ageing), *factors):
        if cause is LossCause.CLIPPING or factor.any():
            possible_kw *= _column(factor)
            before_kwh, left_kwh = left_kwh, kwh(np.minimum(possible_kw, limit_kw))
            lost[cause] += np.where(
                np.isclose(before_kwh, left_kwh, 1e-5), 0, before_kwh - left_kwh
            )

    short_kw = np.maximum(np.minimum(possible_kw, limit_kw) - power_kw, 0) * record.logged
    stopped_kwh = sum_by_day(short_kw, stopped) * record.growth
    lost[LossCause.OUTAGE] += stopped_kwh
    lost[LossCause.UNEXPLAINED] = reference_kwh - record.energy_kwh - sum(lost.values())
    unknown = np.where(light.known, 0, np.nan)
    return Books(
        reference_kwh + unknown, {cause: kwh + unknown for cause, kwh in lost.items()}, stopped_kwh
    )


def no_books(days: int) -> Books:
    unknown = np.full(days, np.nan)
    return Books(unknown, dict.fromkeys(LossCause, unknown), unknown)


def _column(logarithm: Floats) -> DayGrid:
    return np.exp(logarithm).astype(np.float32)[:, None]
