"""Lay out the way from reference energy to the energy produced, one loss after another."""

import math
from dataclasses import dataclass

from pvfleet.messages import WORTH_SAYING_KWH
from pvfleet.model.energy import LossCause
from pvfleet.model.energy_sums import EnergySums
from pvfleet.report.figures import marks
from pvfleet.report.formatting import title_of

#: A sound array loses these too. They lie between the reference and the expected energy.
_UNAVOIDABLE = (LossCause.DEGRADATION, LossCause.CLIPPING)
#: Chosen for legibility: the axis starts at a multiple of this share of the reference.
_AXIS_STEP_PCT = 5


@dataclass(frozen=True, kw_only=True)
class WaterfallRow:
    label: str
    #: A level of energy, or else the change that one cause makes: negative for a loss.
    is_level: bool
    kwh: float
    pct_of_reference: float
    value: float | None = None
    colour: str
    #: The bar's ends, in % of the reference. A level's bar starts at zero.
    ends_pct: tuple[float, float]


@dataclass(frozen=True)
class Waterfall:
    rows: list[WaterfallRow]
    #: In % of the reference. Losses are small, so the axis seldom starts at zero.
    axis_pct: tuple[float, float]

    def position_pct(self, level_pct: float) -> float:
        """Say how far along the axis a level lies."""
        start, end = self.axis_pct
        return 100 * (max(level_pct, start) - start) / (end - start)


def waterfall(sums: EnergySums) -> Waterfall | None:
    """Return the rows from reference to produced, or None if there is no reference."""
    if not (reference_kwh := sums.reference_kwh):
        return None
    losses = sums.kwh_by_cause
    # The largest loss comes first, and what is unexplained last.
    by_size = sorted(losses, key=lambda cause: (cause is LossCause.UNEXPLAINED, -losses[cause]))
    rows = [_level("Reference", reference_kwh, reference_kwh, marks.GREY)]
    level_kwh = reference_kwh
    for causes, label, colour in (
        (_UNAVOIDABLE, "Expected", marks.INK),
        ([cause for cause in by_size if cause not in _UNAVOIDABLE], "Produced", marks.BLUE),
    ):
        for cause in causes:
            if abs(losses[cause]) >= WORTH_SAYING_KWH:
                rows.append(_loss(cause, sums, level_kwh, reference_kwh))
            level_kwh -= losses[cause]
        rows.append(_level(label, level_kwh, reference_kwh, colour))
    levels = [row.ends_pct[1] if row.is_level else end for row in rows for end in row.ends_pct]
    lowest, highest = min(levels), max(levels)
    steps = math.ceil((lowest - (highest - lowest) / 5) / _AXIS_STEP_PCT) - 1
    return Waterfall(rows, (max(steps, 0) * _AXIS_STEP_PCT, highest))


def _level(label: str, kwh: float, reference_kwh: float, colour: str) -> WaterfallRow:
    pct = 100 * kwh / reference_kwh
    return WaterfallRow(
        label=label, is_level=True, kwh=kwh, pct_of_reference=pct, colour=colour, ends_pct=(0, pct)
    )


def _loss(
    cause: LossCause, sums: EnergySums, from_kwh: float, reference_kwh: float
) -> WaterfallRow:
    lost_kwh, value = sums.kwh_by_cause[cause], sums.value_by_cause.get(cause)
    before, after = (100 * kwh / reference_kwh for kwh in (from_kwh, from_kwh - lost_kwh))
    return WaterfallRow(
        label=title_of(cause),
        is_level=False,
        kwh=-lost_kwh,
        pct_of_reference=after - before,
        value=None if value is None else -value,
        colour=marks.CAUSE_COLOURS[cause],
        ends_pct=(min(before, after), max(before, after)),
    )
