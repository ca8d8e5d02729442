"""Find losses that change over the years at some sun positions only, and weigh those hours less.

Trees take ever more of a morning, stalled trackers both ends of the day, and a weak grid its
middle. Each hour of each calendar month is one sun position. Its response in sunshine gets its own
trend, which is compared with that of the hours that show the ageing. All thresholds are chosen.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pvfleet.analysis.faults.hourly import HOURS, Hourly
from pvfleet.analysis.numerics.day_sums import zero_outside
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: An hour is sunny with this share of the month's best light at that hour.
_SUNNY_SHARE = 0.8
#: The middles of morning, noon and evening, as shares of a sunny day's energy, and their width.
_PARTS, _PART_WIDTH = np.array([0.08, 0.5, 0.92]), 0.1
#: A trend differs from the reference by what exceeds this many standard errors.
_STANDARD_ERRORS = 1.5
_INDEPENDENT_POSITIONS = 2
_MIN_YEARS = 3
#: Per year: the difference at which an hour's weight has fallen to a third.
_TOLERANCE = 0.003
#: Per year: the scale on which the reference moves from noon to the ends of the day.
_SOFTNESS = 0.001
#: Per year: the largest gains that are still taken for the modules' and the sensor's.
_MOST_GAIN_AT_ENDS, _MOST_GAIN_AT_NOON = 0.003, 0.01
#: How much more a part of the day must lose than the rest to be a fault: per year, over the record,
#: and in standard errors.
_MIN_TREND, _MIN_CHANGE, _MIN_ERRORS = 0.004, 0.025, 4
#: In a shorter record, only a month or two have come round three times.
_MIN_SPAN_YEARS = 2.5


@dataclass(frozen=True)
class SunPositionTrends:
    """Arrays have a row for each calendar month, and a column for each hour."""

    weights: Floats
    #: Trends per year against the reference: of morning, noon and evening; of all hours; and of
    #: all hours with their weights.
    parts: Floats
    overall: float
    remaining: float
    #: The standard error of the trend of a part of the day.
    error: float
    #: How far the reference may be off, for want of knowing which part is the sound one.
    reference_sd: float


@dataclass(frozen=True, kw_only=True)
class GrowingLoss:
    """A part of the day that changes against the rest. Trends are in log performance per year."""

    trend: float
    #: What that takes from the whole day. Zero if it is a gain.
    per_year: float
    at_noon: bool = False
    mornings: bool = False
    evenings: bool = False


def growing_loss(trends: SunPositionTrends, years: float) -> GrowingLoss | None:
    if years < _MIN_SPAN_YEARS:
        return None
    morning, noon, evening = trends.parts.tolist()
    least = max(_MIN_TREND, _MIN_CHANGE / years, _MIN_ERRORS * trends.error)
    per_year = min(float(trends.overall), 0.0)
    if abs(noon) > least:
        return GrowingLoss(trend=noon, per_year=per_year, at_noon=True)
    # A drifting clock or a turning sensor gives to one end of the day what it takes from the other.
    if morning + evening < -least and (trend := min(morning, evening)) < -least:
        mornings, evenings = morning < trend / 4, evening < trend / 4
        return GrowingLoss(trend=trend, per_year=per_year, mornings=mornings, evenings=evenings)
    return None


def sun_position_trends(hourly: Hourly, light: DayGrid) -> SunPositionTrends | None:
    """`light` tells sunny hours from dull ones. Returns None if no hour has three years."""
    levels, energy = _sunny_levels(hourly, light)
    known = ~np.isnan(levels)
    known &= known.sum(axis=0) >= _MIN_YEARS
    if not known.any():
        return None
    energy = energy * known.any(axis=0)
    absolute, trends, errors = _regress(levels, known, energy)

    place = _divide(np.cumsum(energy, axis=1) - energy / 2, energy.sum(axis=1, keepdims=True))
    in_part = energy * np.exp(-(((place - _PARTS[:, None, None]) / _PART_WIDTH) ** 2) / 2)
    by_month = _divide(np.sum(in_part * trends, axis=2), in_part.sum(axis=2))
    parts = np.sum(in_part * trends, axis=(1, 2)) / in_part.sum(axis=(1, 2))
    morning, noon, evening = parts
    # Both ends count together, as a drifting clock gives to one what it takes from the other.
    ends = (morning + evening) / 2
    # Neighbouring hours and months err alike, so a part is worth only a few of its sun positions.
    error = np.sum(energy * errors) / np.sum(energy) / np.sqrt(_INDEPENDENT_POSITIONS)
    at_noon = _trust_in_noon(absolute + noon, absolute + ends, abs(morning - evening), error)
    reference = at_noon * by_month[1] + (1 - at_noon) * (by_month[0] + by_month[2]) / 2

    excess = np.maximum(np.abs(trends - reference[:, None]) - _STANDARD_ERRORS * errors, 0)
    weights = np.exp(-np.minimum((excess / _TOLERANCE) ** 2, 10))
    weights /= weights.max(axis=1, keepdims=True)
    everywhere, kept = (np.sum(w * trends) / np.sum(w) for w in (energy, energy * weights))
    level = at_noon * noon + (1 - at_noon) * ends
    return SunPositionTrends(
        weights=weights,
        parts=parts - level,
        overall=everywhere - level,
        remaining=kept - level,
        error=error,
        reference_sd=np.sqrt(at_noon * (1 - at_noon)) * abs(noon - ends),
    )


def _regress(levels: Floats, known: Mask, energy: Floats) -> tuple[float, Floats, Floats]:
    """Give the trend of all hours, each position's trend against it, and its standard error."""
    years = np.arange(len(levels), dtype=np.float64)[:, None, None]
    times, changes = (_centred(values, known, 1.0, axis=0) for values in (years, levels))
    absolute = float(np.sum(energy * times * changes) / np.sum(energy * times**2))
    # What a month's hours have in common is ageing, dust or weather.
    changes = _centred(changes, known, energy, axis=2)
    spread = _with_neighbours(np.sum(times**2, axis=0))
    trends = _divide(_with_neighbours(np.sum(times * changes, axis=0)), spread)
    misfit = np.sum((changes - trends * times) ** 2, axis=0)
    # A position has a mean of its own, and shares its slope with the months beside it.
    freedom = np.maximum(known.sum(axis=0) - 1.4, 0)
    variance = _divide(_with_neighbours(misfit), _with_neighbours(freedom))
    return absolute, trends, np.sqrt(_divide(variance, 2 * spread))


def _trust_in_noon(noon: float, ends: float, asymmetry: float, error: float) -> float:
    """Decide from their trends, from 0 to 1, whether noon or the ends of the day show the ageing.

    It is noon, unless that loses more than the ends, or gains as no module does because a limit was
    lifted. Ends that gain have a sensor that is going blind to a low sun.
    """
    differs = expit((abs(ends - noon) - asymmetry / 2 - _TOLERANCE) / np.hypot(_SOFTNESS, error))
    margin = _MOST_GAIN_AT_ENDS - ends if ends > noon else noon - _MOST_GAIN_AT_NOON
    return float(1 - differs * expit(margin / _SOFTNESS))


def _sunny_levels(hourly: Hourly, light: DayGrid) -> tuple[Floats, Floats]:
    """Give the log response by year, calendar month and hour, and each sun position's energy."""
    calendar = hourly.calendar
    starts = np.flatnonzero(np.diff(calendar.month_of_day, prepend=-1))
    light = np.where(hourly.power_kw > 0, light, np.nan)
    best = np.fmax.reduceat(light, starts)
    sunny = light >= _SUNNY_SHARE * best[calendar.month_of_day]
    power, irradiance = (zero_outside(x, sunny) for x in (hourly.power_kw, hourly.irradiance_w_m2))
    lead = calendar.month_of_year[0]

    def by_year(by_month: Floats) -> Floats:
        padded = np.pad(by_month, ((lead, -(lead + len(starts)) % 12), (0, 0)))
        return padded.reshape(-1, 12, HOURS).astype(np.float64)

    power_sums, light_sums = (by_year(np.add.reduceat(x, starts)) for x in (power, irradiance))
    best = by_year(np.nan_to_num(best))
    # A month without sunshine at some hour says nothing of shade.
    usable = (power_sums > 0) & (best >= 0.5 * best.max(axis=0))
    levels = np.log(_divide(power_sums, light_sums), out=np.full_like(best, np.nan), where=usable)
    counts = by_year(np.add.reduceat(sunny.astype(np.float32), starts))
    return levels, _divide(light_sums.sum(axis=0), counts.sum(axis=0))


def _centred(values: Floats, known: Mask, weights: Floats | float, axis: int) -> Floats:
    """Subtract the weighted mean along an axis, and put zero where a value is not known."""
    values, used = np.where(known, values, 0), known * np.asarray(weights)
    mean = _divide(np.sum(values * used, axis, keepdims=True), used.sum(axis, keepdims=True))
    return np.asarray((values - mean) * known)


def _with_neighbours(by_month: Floats) -> Floats:
    return by_month / 2 + (np.roll(by_month, 1, axis=0) + np.roll(by_month, -1, axis=0)) / 4


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, giving zero where the denominator is."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))
