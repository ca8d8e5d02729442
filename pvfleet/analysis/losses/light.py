"""Choose each day's measure of light: the sensor, the peers, fetched weather or a clear sky."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.peers import Peers
from pvfleet.analysis.losses.response import grade_sunshine, usable_light
from pvfleet.analysis.losses.shade import uneven_hours
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day, zero_outside
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import first_to_last, running_median, running_sum
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Chosen: fewer days than this say too little of an array and its noise.
MIN_DAYS = 10
#: Chosen: a day is measured if the light is known in this share of its logged daylight.
_KNOWN_SHARE = 0.6
#: Chosen: an hour shows the array's response from the first on, and has output from the second.
_BRIGHT_W_M2, _DAWN_W_M2 = 100.0, 20.0
#: Chosen: a stand-in is matched to the source over this many days on either side.
_MATCHED_DAYS = 10
#: Chosen: the days on either side that make a time of year, and the days until one has come twice.
_SEASON_DAYS, _FIRST_YEAR_DAYS = 10, 385
#: Chosen: if more of the light than this comes in uneven hours, too little would be left without.
_MAX_UNEVEN_SHARE = 0.6


class LightSource(Enum):
    """In order of preference."""

    SENSOR = auto()
    PEERS = auto()
    FETCHED = auto()
    CLEAR_DAYS = auto()


@dataclass(frozen=True)
class Light:
    source: LightSource
    #: By hour, weighted by the array's response. NaN where it is unknown.
    w_m2: DayGrid
    #: The hours that can be trusted. In a first year, those with shade or a ceiling cannot.
    even: Mask
    #: The times of year at which most of the light comes in hours that have either.
    shaded_days: Mask
    #: By day: whether the source gives it, and whether it is known at all, with others standing in.
    from_source: Mask
    known: Mask
    #: By day: whether it is fetched. Such light is right on average, but seldom in any one hour.
    rough: Mask


def choose_light(record: HourlyRecord, peers: Peers, sound: Mask, ageing: Floats) -> Light | None:
    """Take the first source that covers enough of the `sound` hours. None if there is none.

    `ageing` is the array's change of log performance by day, which peers are taken to share.
    """
    found = (_light_from(source, record, peers, sound) for source in LightSource)
    if (light := next(filter(None, found), None)) is None:
        return None
    if light.source is LightSource.SENSOR and _has_gaps(light, record):
        light = _with_peers(light, record, peers, ageing)
    # A service is days or months late, and then only the clear days can tell.
    spare = LightSource.CLEAR_DAYS if light.source is LightSource.FETCHED else LightSource.FETCHED
    if _has_gaps(light, record) and (other := _light_from(spare, record, peers, sound)):
        return _with_stand_in(light, record, other, sound)
    return light


def _has_gaps(light: Light, record: HourlyRecord) -> bool:
    return bool((~light.known & (record.energy_kwh >= 0) & ~record.excluded).any())


def _light_from(
    source: LightSource, record: HourlyRecord, peers: Peers, sound: Mask
) -> Light | None:
    if (w_m2 := _measure(source, record, peers)) is None:
        return None
    known = _is_known(record, w_m2)
    fitted = sound & (w_m2 >= 0) & known[:, None]
    if np.count_nonzero(count_by_day(fitted & (w_m2 >= _BRIGHT_W_M2))) < MIN_DAYS:
        return None
    usable, even, shaded_days = _fitted(record, w_m2, fitted)
    usable[~known] = np.nan
    return Light(
        source, usable, even, shaded_days, known, known, known & (source is LightSource.FETCHED)
    )


def _measure(source: LightSource, record: HourlyRecord, peers: Peers) -> DayGrid | None:
    match source:
        case LightSource.SENSOR:
            return record.sensor_w_m2
        case LightSource.PEERS:
            per_kw = np.float32(1000 / record.peak_kw)
            return None if peers.power_kw is None else peers.power_kw * per_kw
        case LightSource.FETCHED:
            return record.fetched_w_m2
        case LightSource.CLEAR_DAYS:
            return record.clear_days_w_m2


def _fitted(record: HourlyRecord, w_m2: DayGrid, sound: Mask) -> tuple[DayGrid, Mask, Mask]:
    """Give the usable light, the even hours and the shaded days."""
    # Hours that are dark all year would only take time.
    hours = first_to_last(np.count_nonzero(w_m2 >= _DAWN_W_M2, axis=0) > 0)
    calendar, known = record.calendar, ~np.isnan(w_m2[:, hours])
    light = np.ascontiguousarray(zero_outside(w_m2[:, hours], known))
    power_kw, sound = record.power_kw[:, hours].copy(), sound[:, hours].copy()
    sunshine, is_southern = grade_sunshine(calendar, light), (record.system.latitude or 0) < 0
    uneven = uneven_hours(calendar.days, power_kw, light, sunshine, sound, is_southern=is_southern)
    uneven_light, all_light = sum_by_day(light, uneven), sum_by_day(light, known)
    shaded_days = running_sum(2 * uneven_light - all_light, _SEASON_DAYS) > 0
    # Once a year has gone round, the shade is known from the year before, and every hour counts.
    is_first_year = np.ptp(np.flatnonzero(all_light)) < _FIRST_YEAR_DAYS
    is_spared = is_first_year and uneven_light.sum() < _MAX_UNEVEN_SHARE * all_light.sum()
    even, usable = np.ones(w_m2.shape, bool), w_m2.copy()
    even[:, hours] = ~(uneven & is_spared)
    fitted = usable_light(
        record, power_kw, light, sunshine, sound=sound, even=~(uneven & is_spared)
    )
    usable[:, hours] = np.where(known, fitted, np.nan)
    return usable, even, shaded_days


def _is_known(record: HourlyRecord, w_m2: DayGrid) -> Mask:
    logged = record.daylight & (record.logged > 0)
    measured = count_by_day(logged & ~record.frozen & ~np.isnan(w_m2))
    has_power = count_by_day(record.logged > 0) > 0
    return (measured >= _KNOWN_SHARE * count_by_day(logged)) & has_power & ~record.excluded


def _with_peers(light: Light, record: HourlyRecord, peers: Peers, ageing: Floats) -> Light:
    """Fill the unknown days from the peers, scaled as on the days around them."""
    if peers.power_kw is None:
        return light
    as_new = peers.power_kw * np.exp(-ageing, dtype=np.float32)[:, None]
    both = (light.w_m2 >= _BRIGHT_W_M2) & (as_new > 0) & ~record.at_limit
    scales = ratio(sum_by_day(light.w_m2, both), sum_by_day(as_new, both))
    days = np.flatnonzero(scales > 0)
    if len(days) < MIN_DAYS:
        return light
    scale = np.interp(np.arange(len(scales)), days, running_median(scales[days], _MATCHED_DAYS))
    return _filled(light, record, as_new * scale.astype(np.float32)[:, None])


def _with_stand_in(light: Light, record: HourlyRecord, other: Light, sound: Mask) -> Light:
    """Fill the unknown days from another source. A rough one finds no small loss beside a sure one.

    The two are matched through the output: on clear days alone, fetched light would fall short.
    """
    near_light, near_other = (running_sum(each.known, _MATCHED_DAYS) > 0 for each in (light, other))
    responses = []
    for w_m2 in (light.w_m2, other.w_m2):
        used = sound & (w_m2 > 0) & ~record.still & (near_light & near_other)[:, None]
        if np.count_nonzero(count_by_day(used)) < MIN_DAYS:
            return light
        responses.append(sum_by_day(record.power_kw, used).sum() / sum_by_day(w_m2, used).sum())
    filled = _filled(light, record, other.w_m2 * np.float32(responses[1] / responses[0]))
    added = other.rough & ~light.known
    return replace(filled, even=light.even & ~added[:, None], rough=light.rough | added)


def _filled(light: Light, record: HourlyRecord, stand_in_w_m2: DayGrid) -> Light:
    w_m2 = np.where(light.known[:, None], light.w_m2, stand_in_w_m2)
    known = _is_known(record, w_m2)
    w_m2[~known] = np.nan
    return replace(light, w_m2=w_m2, known=known)
