"""Report a diagnosis as events: steps, drift, initial loss, segments and transient losses."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from pvfleet.analysis.decomposition.change_points import Shape
from pvfleet.analysis.decomposition.decompose import Decomposition
from pvfleet.analysis.decomposition.observations import percent
from pvfleet.analysis.losses.lasting import reported_steps
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.model.event_kinds import EventKind
from pvfleet.model.results import Event

#: Chosen: rates closer than this are one rate. A steep linear loss curves a little in the log.
_MIN_RATE_RANGE_PCT_PER_YEAR = 0.5


def change_events(diagnosis: Diagnosis) -> list[Event]:
    """List them for the whole record. Steps and drift are taken from its finest resolution."""
    decomposition = diagnosis.fit.decomposition
    return [
        *_finest_steps(diagnosis),
        *_drift(diagnosis.finest),
        *_initial_loss(decomposition),
        *segment_events(decomposition, diagnosis.drift),
    ]


def segment_events(decomposition: Decomposition, drift: float) -> list[Event]:
    """Report each period between slope changes, with its rate in % of the record's start."""
    knots = decomposition.of_shape(Shape.SLOPE_CHANGE)
    if not knots:
        return []
    edges = np.array([0, *(knot.years for knot, _ in knots), decomposition.span_years])
    slopes = np.cumsum([decomposition.slope + drift, *(size for _, size in knots)])
    levels = np.exp(np.cumsum([0, *(slopes * np.diff(edges))]))
    rates = 100 * np.diff(levels) / np.diff(edges)
    if np.ptp(rates) < _MIN_RATE_RANGE_PCT_PER_YEAR:
        return []
    return [
        Event(
            kind=EventKind.SEGMENT,
            starts_on=_date(decomposition, start),
            ends_on=_date(decomposition, end) - timedelta(days=int(end < decomposition.span_years)),
            size=rate,
            size_unit="%/year",
            detail=f"The loss is not linear; in this stretch the rate is {rate:+.2f} %/year.",
        )
        for (start, end), rate in zip(pairwise(edges.tolist()), rates.tolist(), strict=True)
    ]


def _finest_steps(diagnosis: Diagnosis) -> list[Event]:
    if (finer := diagnosis.finer) is None:
        return list(_steps(diagnosis))
    first, last = finer.fit.decomposition.periods[[0, -1]].tolist()
    outside = [step for step in _steps(diagnosis) if not first < step.starts_on <= last]
    return outside + _finest_steps(finer)


def _steps(diagnosis: Diagnosis) -> Iterator[Event]:
    decomposition, check = diagnosis.fit.decomposition, diagnosis.check
    for step, probability in reported_steps(diagnosis):
        if check is not None and probability > 0.5:
            kind, size = EventKind.SENSOR_STEP, percent(-step.size / check.transposition_gain)
            detail = f"The irradiance sensor began to read {abs(size):.1f} % "
            detail += f"{'more' if size > 0 else 'less'}, as after a swap or a recalibration. "
            detail += "Check its service record."
        else:
            kind, size = EventKind.STEP, percent(step.size)
            detail = f"Output {'rose' if size > 0 else 'fell'} by {abs(size):.1f} % for good"
            detail += "; the sensor may be the cause. " if probability > 0.1 else ". "
            detail += (
                "If work was done, record it with `change`."
                if size > 0
                else "Check the strings and fuses."
            )
        yield Event(
            kind=kind,
            starts_on=decomposition.periods[step.index].item(),
            ends_on=None,
            size=size,
            size_unit="%",
            detail=detail,
        )


def _drift(diagnosis: Diagnosis) -> Iterator[Event]:
    decomposition = diagnosis.fit.decomposition
    if diagnosis.drift:
        size = diagnosis.sensor_drift_pct_per_year
        yield Event(
            kind=EventKind.SENSOR_DRIFT,
            starts_on=_date(decomposition, 0),
            ends_on=None,
            size=size,
            size_unit="%/year",
            detail=f"The irradiance sensor drifts by {size:+.2f} %/year against the clear sky. "
            "Have it cleaned and calibrated.",
        )


def _initial_loss(decomposition: Decomposition) -> Iterator[Event]:
    for change, log_size in decomposition.of_shape(Shape.INITIAL_LOSS):
        size = percent(log_size)
        yield Event(
            kind=EventKind.INITIAL_LOSS,
            starts_on=_date(decomposition, 0),
            ends_on=_date(decomposition, change.years),
            size=size,
            size_unit="%",
            detail=f"Output {'rose' if size > 0 else 'fell'} by {abs(size):.1f} % in its first "
            "months, then settled. A small loss is usual in new modules.",
        )


def _date(decomposition: Decomposition, years: float) -> date:
    first: date = decomposition.periods[0].item()
    return first + timedelta(days=round(years * DAYS_PER_YEAR))
