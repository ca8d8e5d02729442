"""Averages rows at any spacing over 15-minute slots, weighted by the time that each row covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvfleet.ingest.tables.arrow import Floats, Integers
from pvfleet.ingest.timestamps.intervals import HOUR_S, intervals_s
from pvfleet.model.readings import SLOT_SECONDS


@dataclass(frozen=True)
class RowSpans:
    """The interval that each row covers."""

    start_s: Integers
    #: Zero for a row that is too coarse to be used.
    length_s: Integers
    #: The time over which an amount built up. It differs where rows crowd together or drift.
    elapsed_s: Floats


@dataclass(frozen=True)
class SlotPieces:
    """Row spans cut at the slots' edges, into a piece for each row and slot that it touches."""

    #: None if every row is one piece.
    row: Integers | None
    #: Slots since 1970.
    slot: Integers
    seconds: Integers

    @cached_property
    def is_one_a_slot(self) -> bool:
        """Whether there is nothing to average, as in most files."""
        return bool(np.all(self.slot[1:] > self.slot[:-1]) and np.all(self.seconds > 0))


def row_spans(instants_s: Integers, label: str, usual_s: int, *, fixed: bool) -> RowSpans:
    """Find the spans of rows with these ascending, distinct timestamps.

    With `fixed`, every row lasts `usual_s`, whatever the spacing.
    """
    if label == "end":  # The mirror image of labelling the start.
        back = row_spans(-instants_s[::-1], "start", usual_s, fixed=fixed)
        return RowSpans(
            -(back.start_s + back.length_s)[::-1], back.length_s[::-1], back.elapsed_s[::-1]
        )
    gaps_s = np.diff(instants_s)
    is_aligned = usual_s <= HOUR_S and instants_s[0] % np.gcd(usual_s, SLOT_SECONDS) == 0
    if label == "start" and is_aligned and np.all(gaps_s == usual_s):
        length_s = np.full(len(instants_s), usual_s)
        return RowSpans(instants_s, length_s, length_s.astype(np.float64))
    length_s = np.full(len(instants_s), usual_s) if fixed else intervals_s(instants_s, usual_s)
    to_next_s, to_last_s = np.append(gaps_s, length_s[-1]), np.append(length_s[0], gaps_s)
    start_s = instants_s - (length_s // 2 if label == "middle" else 0)
    # A row a little off its interval's grid snaps to it. One in a burst stays in its own slot.
    grid_s = np.gcd(length_s, SLOT_SECONDS)
    if label == "middle":  # An hour around 12:10 starts at 11:40, and shares a slot with the last.
        grid_s = np.where(length_s > SLOT_SECONDS, np.gcd(grid_s, 300), grid_s)
    in_burst = np.minimum(to_next_s, to_last_s) < grid_s / 2
    start_s = (start_s + np.where(in_burst, 0, grid_s // 2)) // grid_s * grid_s
    is_crowded = to_next_s < 0.75 * length_s
    shortened_s = np.maximum((to_next_s + grid_s // 2) // grid_s, 1) * grid_s
    return RowSpans(
        start_s,
        np.where(length_s > HOUR_S, 0, np.where(is_crowded, shortened_s, length_s)),
        np.where(is_crowded, to_next_s, _elapsed_s(to_next_s, length_s)),
    )


def _elapsed_s(gaps_s: Integers, length_s: Integers) -> Floats:
    """Return the time over which each row's amount built up, if the logger's interval wanders."""
    intervals = gaps_s / length_s
    is_single = (intervals >= 0.75) & (intervals <= 1.25)
    if is_single.sum() < 20:
        return length_s.astype(np.float64)
    # Missing rows leave whole numbers of intervals. Other gaps mean irregular logging.
    if np.mean(np.abs(intervals - np.rint(intervals)) > 0.125) > 0.15:
        return np.where(intervals < 4, gaps_s, length_s).astype(np.float64)
    # Jitter cancels out, but "every 5 minutes" may also be every 5 minutes and 20 seconds.
    drift = float(intervals[is_single].mean())
    return length_s.astype(np.float64) * (drift if abs(drift - 1) > 0.002 else 1.0)


def slot_pieces(spans: RowSpans) -> SlotPieces:
    first = spans.start_s // SLOT_SECONDS
    end_s = spans.start_s + spans.length_s
    counts = np.maximum((end_s - 1) // SLOT_SECONDS - first + 1, 1)
    if counts.max() == 1:
        return SlotPieces(None, first, spans.length_s)
    row = np.repeat(np.arange(len(first)), counts)
    slot = first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    opens_s = np.maximum(spans.start_s[row], slot * SLOT_SECONDS)
    return SlotPieces(row, slot, np.minimum(end_s[row], (slot + 1) * SLOT_SECONDS) - opens_s)


def slot_means(
    values: Floats, pieces: SlotPieces, slots: range, weights: Floats | None = None
) -> Floats:
    """Return the time-weighted mean of the rows' values in each slot; NaN where there are none."""
    rows = slice(None) if pieces.row is None else pieces.row
    values = values[rows]
    if pieces.is_one_a_slot:
        means = np.full(len(slots), np.nan)
        inside = slice(*np.searchsorted(pieces.slot, [slots.start, slots.stop]))
        means[pieces.slot[inside] - slots.start] = values[inside]
        return means
    seconds = pieces.seconds if weights is None else pieces.seconds * weights[rows]
    is_missing = np.isnan(values)
    if is_missing.any():
        values, seconds = np.where(is_missing, 0, values), np.where(is_missing, 0, seconds)
    # The first and last bins collect what lies outside.
    bins = np.clip(pieces.slot - (slots.start - 1), 0, len(slots) + 1)
    total = np.bincount(bins, values * seconds, len(slots) + 2)[1:-1]
    covered = np.bincount(bins, seconds, len(slots) + 2)[1:-1]
    with np.errstate(invalid="ignore"):
        return np.asarray(total / covered)


def amount_means(amounts: Floats, spans: RowSpans, slots: range) -> Floats:
    """Return each slot's mean of the hourly rate at which the rows' amounts built up."""
    weights = spans.elapsed_s / np.maximum(spans.length_s, 1)
    return slot_means(amounts * HOUR_S / spans.elapsed_s, slot_pieces(spans), slots, weights)
