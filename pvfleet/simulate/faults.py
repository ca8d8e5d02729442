"""The faults that can be planted in a simulated site, and their random dates and sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.readings import Days


class FaultKind(StrEnum):
    """A kind of fault, which sets the meaning of `Fault.size`. A loss is negative.

    Changes in % of output: SOILING for each dry day, until rain washes it off; SNOW under fresh
    snow; OUTAGE (−100) and PARTIAL_OUTAGE until the repair; STEP permanently; INITIAL_LOSS over the
    first months. WINTER_SHADE is in % of direct irradiance while the low sun is behind an obstacle.
    BEND is a change of the rate in %/year, and the true rate remains the average over the record.

    Limits in % of DC capacity: CLIPPING is the inverter's, and CURTAILMENT the grid's lowest.

    Errors in % of measured irradiance: SENSOR_DRIFT for each year; SENSOR_STEP at a recalibration
    or swap; DEAD_SENSOR (−100). SATELLITE gives hourly means with a random daily error this large.

    Logger faults: GAP (−100) drops all readings. FROZEN is the % of days on which a value repeats
    for hours, and SPIKES the % of readings that are outliers. DAYLIGHT_SAVING and CLOCK_JUMP are
    the minutes by which the clock is ahead, in summer and after a reset.

    The rest are planted only when asked for. These grow from nothing to their size: TREES, in % of
    the low morning sun; STALLED_TRACKERS, in % of the rows; PEELING_THERMOMETER, in % of the
    module's rise over the air; OVER_VOLTAGE, in % of the output above 60 % of DC capacity; and
    SETPOINTS, in % of the days that have a moving limit. FALLEN_THERMOMETER takes its share of the
    rise at once. EXPORT_CAP and ZERO_EXPORT are in % of DC capacity, on top of a building's load.
    NEGATIVE_PRICES is the % of sunny days with a throttled noon. BATTERY is its capacity, in % of
    an hour at DC capacity. EXTENSION adds this % of modules to the same inverter. RULED_GAPS is the
    % of days on which a gap starts that the portal fills with a straight line. TRIPS is the % of
    days on which the inverter stands still for one to five hours. STUCK_SENSOR is the irradiance,
    in % of 1000 W/m², that the sensor reads day and night. STUCK_THERMOMETER is the °C that the
    module's thermometer reads, or the air's if there is no other; DEAD_THERMOMETER (−100) logs
    nothing for it.
    """

    SOILING = "soiling"
    SNOW = "snow"
    WINTER_SHADE = "winter_shade"
    OUTAGE = "outage"
    PARTIAL_OUTAGE = "partial_outage"
    STEP = "step"
    INITIAL_LOSS = "initial_loss"
    BEND = "bend"
    CLIPPING = "clipping"
    CURTAILMENT = "curtailment"
    SENSOR_DRIFT = "sensor_drift"
    SENSOR_STEP = "sensor_step"
    DEAD_SENSOR = "dead_sensor"
    SATELLITE = "satellite"
    GAP = "gap"
    FROZEN = "frozen"
    SPIKES = "spikes"
    DAYLIGHT_SAVING = "daylight_saving"
    CLOCK_JUMP = "clock_jump"
    TREES = "trees"
    STALLED_TRACKERS = "stalled_trackers"
    PEELING_THERMOMETER = "peeling_thermometer"
    FALLEN_THERMOMETER = "fallen_thermometer"
    OVER_VOLTAGE = "over_voltage"
    SETPOINTS = "setpoints"
    EXPORT_CAP = "export_cap"
    ZERO_EXPORT = "zero_export"
    NEGATIVE_PRICES = "negative_prices"
    BATTERY = "battery"
    EXTENSION = "extension"
    RULED_GAPS = "ruled_gaps"
    TRIPS = "trips"
    STUCK_SENSOR = "stuck_sensor"
    STUCK_THERMOMETER = "stuck_thermometer"
    DEAD_THERMOMETER = "dead_thermometer"


@dataclass(frozen=True)
class Fault:
    """A planted fault. `FaultKind` gives the unit of `size` for each `kind`.

    `starts_on` and `ends_on` are local dates, both included, and None means the start or end of the
    record. INITIAL_LOSS, CLIPPING and SATELLITE ignore them.
    """

    kind: FaultKind
    size: float
    starts_on: date | None = None
    ends_on: date | None = None

    def active(self, days: Days) -> NDArray[np.bool_]:
        """Return a mask of the `days` (`datetime64[D]`) that lie within the fault's dates."""
        first, last = self.starts_on or date.min, self.ends_on or date.max
        return (days >= np.datetime64(first)) & (days <= np.datetime64(last))

    def progress(self, days: Days) -> NDArray[np.float64]:
        """Return how far the fault has grown on each day: from 0 to 1 within its dates, else 0."""
        active = self.active(days)
        return np.asarray(active * np.cumsum(active) / max(active.sum(), 1))


@dataclass(frozen=True)
class _FaultRanges:
    """The ranges from which the size and dates of one kind of fault are drawn uniformly."""

    sizes: tuple[float, float]
    #: The probability that the size has the opposite sign.
    opposite_share: float = 0.0
    #: When it starts, as a share of the record's length. None: it is present throughout.
    onset: tuple[float, float] | None = None
    #: None: it never ends.
    lasts_days: tuple[int, int] | None = None


_ANY_TIME = (0.02, 0.95)
_MID_RECORD = (0.12, 0.88)
_RANGES = {
    FaultKind.SOILING: _FaultRanges((-0.25, -0.04)),
    FaultKind.SNOW: _FaultRanges((-100, -70)),
    FaultKind.WINTER_SHADE: _FaultRanges((-70, -20)),
    FaultKind.OUTAGE: _FaultRanges((-100, -100), onset=_ANY_TIME, lasts_days=(3, 150)),
    FaultKind.PARTIAL_OUTAGE: _FaultRanges((-50, -8), onset=_ANY_TIME, lasts_days=(7, 240)),
    FaultKind.STEP: _FaultRanges((-15, -3), opposite_share=0.3, onset=_MID_RECORD),
    FaultKind.INITIAL_LOSS: _FaultRanges((-4, -1.5)),
    FaultKind.BEND: _FaultRanges((-2.5, -1), opposite_share=0.25, onset=(0.35, 0.65)),
    FaultKind.CLIPPING: _FaultRanges((62, 80)),
    FaultKind.CURTAILMENT: _FaultRanges((30, 60), onset=(0.02, 0.8), lasts_days=(90, 900)),
    FaultKind.SENSOR_DRIFT: _FaultRanges((-1.5, -0.4), opposite_share=0.2),
    FaultKind.SENSOR_STEP: _FaultRanges((3, 8), opposite_share=0.5, onset=_MID_RECORD),
    FaultKind.DEAD_SENSOR: _FaultRanges((-100, -100), onset=_ANY_TIME, lasts_days=(14, 240)),
    FaultKind.SATELLITE: _FaultRanges((3, 7)),
    FaultKind.GAP: _FaultRanges((-100, -100), onset=(0.1, 0.65), lasts_days=(20, 450)),
    FaultKind.FROZEN: _FaultRanges((2, 8)),
    FaultKind.SPIKES: _FaultRanges((0.05, 0.5)),
    FaultKind.DAYLIGHT_SAVING: _FaultRanges((60, 60)),
    FaultKind.CLOCK_JUMP: _FaultRanges((30, 120), opposite_share=0.5, onset=_MID_RECORD),
    FaultKind.TREES: _FaultRanges((-70, -25)),
    FaultKind.STALLED_TRACKERS: _FaultRanges((15, 40)),
    FaultKind.PEELING_THERMOMETER: _FaultRanges((-55, -30)),
    FaultKind.FALLEN_THERMOMETER: _FaultRanges((-100, -80), onset=_MID_RECORD),
    FaultKind.OVER_VOLTAGE: _FaultRanges((-80, -40)),
    FaultKind.SETPOINTS: _FaultRanges((25, 60)),
    FaultKind.EXPORT_CAP: _FaultRanges((40, 55), onset=(0, 0), lasts_days=(600, 1100)),
    FaultKind.ZERO_EXPORT: _FaultRanges((0, 0)),
    FaultKind.NEGATIVE_PRICES: _FaultRanges((15, 40), onset=(0.3, 0.7)),
    FaultKind.BATTERY: _FaultRanges((60, 150), onset=(-0.5, 0.8)),
    FaultKind.EXTENSION: _FaultRanges((20, 60), onset=_MID_RECORD),
    FaultKind.RULED_GAPS: _FaultRanges((1, 2.5)),
    FaultKind.TRIPS: _FaultRanges((2, 10)),
    FaultKind.STUCK_SENSOR: _FaultRanges((5, 90), onset=_ANY_TIME, lasts_days=(14, 240)),
    FaultKind.STUCK_THERMOMETER: _FaultRanges((0, 45), onset=_ANY_TIME, lasts_days=(14, 240)),
    FaultKind.DEAD_THERMOMETER: _FaultRanges((-100, -100), onset=_ANY_TIME, lasts_days=(14, 240)),
}

#: Faults of the irradiance sensor, which all of a site's inverters share.
SENSOR_KINDS = (
    FaultKind.SENSOR_DRIFT,
    FaultKind.SENSOR_STEP,
    FaultKind.DEAD_SENSOR,
    FaultKind.SATELLITE,
)
#: Faults of the whole site: of its sensors, its surroundings or its portal.
SITE_KINDS = (
    *SENSOR_KINDS,
    FaultKind.SOILING,
    FaultKind.SNOW,
    FaultKind.PEELING_THERMOMETER,
    FaultKind.FALLEN_THERMOMETER,
    FaultKind.RULED_GAPS,
    FaultKind.STUCK_SENSOR,
    FaultKind.STUCK_THERMOMETER,
    FaultKind.DEAD_THERMOMETER,
)
#: Faults of the site's logger, which records every channel, or of one inverter's.
LOGGER_KINDS = (
    FaultKind.GAP,
    FaultKind.FROZEN,
    FaultKind.SPIKES,
    FaultKind.DAYLIGHT_SAVING,
    FaultKind.CLOCK_JUMP,
)
#: The faults of one inverter or its array that a random mix draws from.
INVERTER_KINDS = (
    FaultKind.WINTER_SHADE,
    FaultKind.OUTAGE,
    FaultKind.PARTIAL_OUTAGE,
    FaultKind.STEP,
    FaultKind.INITIAL_LOSS,
    FaultKind.BEND,
    FaultKind.CLIPPING,
    FaultKind.CURTAILMENT,
)


def draw_fault(kind: FaultKind, first_day: date, days: int, rng: np.random.Generator) -> Fault:
    """Draw the size and dates of a fault in a record of `days` days from `first_day`."""
    ranges = _RANGES[kind]
    size = rng.uniform(*ranges.sizes) * (-1 if rng.random() < ranges.opposite_share else 1)
    if kind is FaultKind.CLOCK_JUMP:
        size = 15 * round(size / 15)
    if ranges.onset is None:
        return Fault(kind, size)
    start = max(int(days * rng.uniform(*ranges.onset)), 0)
    if ranges.lasts_days is None:
        return Fault(kind, size, first_day + timedelta(start))
    end = min(start + int(rng.integers(*ranges.lasts_days)), days - 1)
    return Fault(kind, size, first_day + timedelta(start), first_day + timedelta(end))


def draw_kinds(common: Sequence[FaultKind], rng: np.random.Generator) -> list[FaultKind]:
    """Draw one to three distinct kinds from `common` and the logger faults."""
    kinds = [*common, *LOGGER_KINDS]
    # Logger faults weigh less, since they are drawn for the site and again for each inverter.
    weights = np.array([1.0] * len(common) + [0.4] * len(LOGGER_KINDS))
    count = rng.choice([1, 2, 3], p=[0.65, 0.25, 0.1])
    chosen = rng.choice(len(kinds), count, replace=False, p=weights / weights.sum())
    return [kinds[index] for index in chosen]
