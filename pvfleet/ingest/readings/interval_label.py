"""Finds whether timestamps mark the start or the end of their intervals.

A mapping, header, title or vendor may say so. Otherwise the file's span shows it, or the sun.
"""

from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np

from pvfleet.ingest.layout.column import Column
from pvfleet.ingest.layout.header import Header
from pvfleet.ingest.layout.titles import label_above
from pvfleet.ingest.resampling.grids import ColumnGrids
from pvfleet.ingest.tables.arrow import Floats
from pvfleet.ingest.timestamps.parse import DAY_S, TimeFormat
from pvfleet.ingest.timestamps.to_utc import offsets_at, standard_offsets_at
from pvfleet.ingest.vocabulary import meanings_of

#: Below this interval, the choice moves readings by a slot at most, which the sun cannot show.
MATTERS_FROM_S = 1800
#: Tuned on five real plants, averaged to 30 and 60 minutes. With these, under 1 % of three-day
#: files are taken as ending their intervals when they do not.
_FEWEST_DAYS, _AGREEING_SHARE = 3, 0.8
_LEAST_DELAY_MIN, _LEAST_DELAY_SHARE, _MOST_EXTRA_MIN = 24, 0.7, 25


def stated_label(header: Header, form: TimeFormat, used: Sequence[Column]) -> str | None:
    """Return "start", "middle" or "end" if the header, the titles or the vendor tell."""
    meanings = meanings_of(" ".join(header.names[index] for index in form.columns))
    if form.counts_from_one or ("end" in meanings and "start" not in meanings):
        return "end"
    if "start" in meanings or header.settings.get("ranges"):
        return header.vendor.label or "start"
    light = [column for column in used if column.is_daylight]
    if light and all(column.is_instant for column in light):
        return "middle"
    # A vendor whose timestamps end their intervals still writes a total beside its own date.
    return label_above(header) or (header.vendor.label if form.has_clock else None)


def spans_to_midnight(series: ColumnGrids, zone: tzinfo) -> bool:
    """Whether the rows run from one interval after a midnight to a later one, as 00:30 to 24:00."""
    edges_s = np.array([series.first_s - series.interval_s, series.last_s])
    offsets = [
        offsets_at(zone, edges_s),
        standard_offsets_at(zone, edges_s),
        offsets_at(UTC, edges_s),
    ]
    return any(not np.any((edges_s + offset_s) % DAY_S) for offset_s in offsets)


def label_by_sun(delays_min: Sequence[Floats], interval_s: int) -> str | None:
    """Return "start" or "end" if all columns show it, or None.

    `delays_min` has, for each column read as if timestamps marked the start, how long after solar
    noon each whole day's daylight is centred.
    """
    labels = {_label(each, interval_s / 60) for each in delays_min if len(each) >= _FEWEST_DAYS}
    return labels.pop() if len(labels) == 1 else None


def _label(delays_min: Floats, interval_min: float) -> str | None:
    usual_min = np.median(delays_min)
    late_share = np.mean(delays_min > interval_min / 2)
    least_min = max(_LEAST_DELAY_MIN, _LEAST_DELAY_SHARE * interval_min)
    if least_min < usual_min < interval_min + _MOST_EXTRA_MIN and late_share >= _AGREEING_SHARE:
        return "end"
    return "start" if abs(usual_min) < interval_min / 3 else None
