"""Decide on which days snow is a likelier cause of a loss than any fault.

All thresholds are chosen.
"""

import numpy as np

from pvfleet.analysis.faults.snow import COVERED_SHARE, SNOW_SETTLES_C, snow_loss
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.light import Light, LightSource
from pvfleet.analysis.losses.peers import Peers
from pvfleet.analysis.losses.standstills import STARTED_W_M2, has_output
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio, sum_by_day
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import running_quantile, runs
from pvfleet.analysis.quality.masks import STANDSTILL_SHARE
from pvfleet.model.readings import DayGrid
from pvfleet.model.results import Floats

#: Without a thermometer, frost is assumed from November to March beyond this latitude, and half a
#: year later in the south.
_SNOWY_LATITUDE, _SNOWY_MONTHS = 38.0, (10, 11, 0, 1, 2)
_FROST_C, _MILD_C = 0.0, 15.0
#: Of a loss in the log, against fetched light.
_ROUGH_SHARE = 0.7
#: Peers work if they give this share of what the light allows, and this share of their peak.
_WORKING_SHARE, _WORKING_PEAK_SHARE = 0.6, 0.04
#: Peers that show this much light in some hour are not under snow.
_UNCOVERED_W_M2 = 150.0
#: So is an array that reaches this share of its peak.
_CLEAR_SHARE = 0.2
#: A place is taken to have no snow after this many days of frost without any.
_SNOWLESS_FROSTS = 30
#: Snow lets some light through within this many days of thaw, or of unknown temperature.
_THAW_DAYS, _UNKNOWN_DAYS = 5, 10
#: Snow falls from clouds, so not between two days that have this share of the season's best light.
_FAIR_SHARE, _SEASON_DAYS = 0.75, 15
#: As snow slides off and falls again, the share of output that is lost varies by more than this.
_SLIDING_SHARE = 0.15


def snow_days(
    record: HourlyRecord, light: Light | None, peers: Peers, *, standstills: Mask, curtailed: Mask
) -> Mask:
    """Mark the days with far too little output in frost, unless something speaks against snow."""
    response, light_sum = _response(record, light)
    response = np.where(standstills, 0, np.where(curtailed, np.nan, response))
    lost = snow_loss(response, _air_c(record))
    known, snowed = np.flatnonzero(~np.isnan(lost)), np.zeros(len(lost), bool)
    if not (spells := runs(lost[known] > 0)):
        return snowed
    worked = _peers_worked(record, light, peers.power_kw, response)
    tripped = _ran_as_usual_between_stops(record, light, _usual(response))
    fair = light_sum > _FAIR_SHARE * running_quantile(light_sum, _SEASON_DAYS, 1.0)
    for start, stop in spells:
        days = known[start:stop]
        # The first and the last day of a fault may have some output, and no other day differs.
        is_level = len(days) < 3 or np.ptp(lost[days[1:-1]]) < _SLIDING_SHARE
        fell_from_fair_sky = is_level and start > 0 and fair[days[0] - 1 : days[0] + 1].all()
        is_dead = not has_output(record)[days[0] + 1 : days[-1]].any()
        thawed = np.count_nonzero(record.air_c[days] > SNOW_SETTLES_C) >= _THAW_DAYS
        is_overdue = stop == len(known) and np.isnan(record.air_c[days]).sum() >= _UNKNOWN_DAYS
        stays_dead = is_dead and (thawed or is_overdue)
        if not (
            worked[days].mean() > 0.5 or fell_from_fair_sky or stays_dead or tripped[days].all()
        ):
            snowed[days[0] : days[-1] + 1] = True
    # Where frost has come and gone without any snow, a dead stop is more likely the inverter's.
    frosts = np.count_nonzero(record.air_c[known[: spells[0][0]]] < SNOW_SETTLES_C)
    if frosts >= _SNOWLESS_FROSTS and standstills[snowed & ~np.isnan(lost)].all():
        snowed[:] = False
    return snowed


def peers_may_be_snowed(record: HourlyRecord, light: Light) -> Mask:
    """Mark the cold days on which the peers gave so little that they are no measure."""
    if light.source is not LightSource.PEERS:
        return np.zeros(len(light.known), bool)
    is_dim = count_by_day(light.w_m2 >= _UNCOVERED_W_M2) == 0
    return np.asarray(is_dim & (_air_c(record) < SNOW_SETTLES_C))


def _response(record: HourlyRecord, light: Light | None) -> tuple[Floats, Floats]:
    """Give each day's output over its light, and that light."""
    if light is None:
        return np.where(record.energy_kwh > 0, 1, np.nan), np.zeros(len(record.energy_kwh))
    lit = (light.w_m2 >= STARTED_W_M2) & (record.logged > 0) & ~record.at_limit
    light_sum = sum_by_day(light.w_m2, lit)
    response = ratio(sum_by_day(record.power_kw, lit), light_sum)
    is_clear = ~light.known & (count_by_day(record.power_kw >= _CLEAR_SHARE * record.peak_kw) > 0)
    response[is_clear] = _usual(response)
    # Fetched light is often twice too bright on a dull day, so only a part of such a loss counts.
    usual = _usual(response)
    response[light.rough] = usual * (response[light.rough] / usual) ** _ROUGH_SHARE
    return response, light_sum


def _ran_as_usual_between_stops(record: HourlyRecord, light: Light | None, usual: float) -> Mask:
    """Mark the days that lack only their hours of standstill. Snow slides off by degrees."""
    if light is None:
        return np.zeros(len(record.energy_kwh), bool)
    ran = (light.w_m2 >= STARTED_W_M2) & (record.logged > 0) & ~record.still
    response = ratio(sum_by_day(record.power_kw, ran), sum_by_day(light.w_m2, ran))
    return response >= COVERED_SHARE * usual


def _usual(response: Floats) -> float:
    return float(np.median(response[response > 0])) if (response > 0).any() else 1.0


def _air_c(record: HourlyRecord) -> Floats:
    latitude = record.system.latitude or 0.0
    month = (record.calendar.month_of_year + 6 * (latitude < 0)) % 12
    is_winter = np.isin(month, _SNOWY_MONTHS) & (abs(latitude) >= _SNOWY_LATITUDE)
    return np.where(np.isnan(record.air_c), np.where(is_winter, _FROST_C, _MILD_C), record.air_c)


def _peers_worked(
    record: HourlyRecord, light: Light | None, peers_kw: DayGrid | None, response: Floats
) -> Mask:
    if peers_kw is None or light is None:
        return np.zeros(len(response), bool)
    lit = (light.w_m2 >= STARTED_W_M2) & (peers_kw >= 0)
    own, theirs = sum_by_day(record.power_kw, lit), sum_by_day(peers_kw, lit)
    keeps_up = theirs >= _WORKING_SHARE * _usual(response) * sum_by_day(light.w_m2, lit)
    # They must do better. Beside peers that may be under snow, only a dead stop shows that.
    most = np.where(peers_may_be_snowed(record, light), STANDSTILL_SHARE, COVERED_SHARE)
    keeps_up &= own < most * theirs
    return keeps_up & (count_by_day(peers_kw >= _WORKING_PEAK_SHARE * record.peak_kw) > 0)
