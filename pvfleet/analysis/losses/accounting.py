"""Run the steps from an hourly record to its energy account. All thresholds are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pvfleet.analysis.faults.screen import Screening
from pvfleet.analysis.losses.books import Books, keep_books, no_books
from pvfleet.analysis.losses.condition import Condition, find_condition
from pvfleet.analysis.losses.curtailment import also_short, curtailed_days
from pvfleet.analysis.losses.daily_index import daily_index
from pvfleet.analysis.losses.hourly_record import HourlyRecord
from pvfleet.analysis.losses.lasting import LastingChanges, lasting_changes
from pvfleet.analysis.losses.light import Light, LightSource, choose_light
from pvfleet.analysis.losses.peers import Peers
from pvfleet.analysis.losses.snow_cover import peers_may_be_snowed, snow_days
from pvfleet.analysis.losses.standstills import days_without_output, has_output, standstill_days
from pvfleet.analysis.numerics.day_sums import count_by_day, ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import runs
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.model.energy import EnergyAccount, LossCause
from pvfleet.model.results import Floats

_MONTH_DAYS, _YEAR_DAYS = 30, 365
#: A soiling ratio that has not been measured for longer says nothing of today.
_FRESH_SOILING_DAYS = 14
#: A day counts towards the usual energy if it has this much of its readings.
_WHOLE_DAY_PCT = 80.0


@dataclass(frozen=True, kw_only=True)
class Accounting:
    """An account, with the findings behind it. Arrays run over the calendar's days."""

    record: HourlyRecord
    books: Books
    #: The days on which the inverter stood still throughout, or for most of the sunshine.
    standstills: Mask
    mostly_still: Mask
    snowed: Mask
    curtailed: Mask
    #: Both are None if there is too little light or output to compare.
    light: Light | None = None
    condition: Condition | None = None

    @property
    def rows(self) -> slice:
        """The days from the first reading to the last."""
        logged = np.flatnonzero(~np.isnan(self.record.energy_kwh))
        return slice(int(logged[0]), int(logged[-1]) + 1) if len(logged) else slice(0, 0)

    @cached_property
    def standstill_periods(self) -> list[tuple[slice, bool]]:
        """Each period's rows, and whether it is over. Days too dull to tell do not end one."""
        producing = count_by_day(has_output(self.record)) > 0
        telling = np.flatnonzero(self.mostly_still | producing)
        return [
            (slice(int(telling[start]), int(telling[stop - 1]) + 1), stop < len(telling))
            for start, stop in runs(self.mostly_still[telling])
        ]

    @property
    def soiling_ratio(self) -> Floats:
        if self.light is None or self.condition is None or self.condition.soiling is None:
            return np.full(len(self.snowed), np.nan)
        measured = self.light.known & self.light.from_source & ~self.light.shaded_days
        return np.where(measured, np.exp(self.condition.soiling), np.nan)


def account_for(
    record: HourlyRecord,
    others: Sequence[HourlyRecord],
    screening: Screening | None,
    diagnosis: Diagnosis | None,
    sunlit_w_m2: float,
) -> Accounting:
    """Explain each day's energy. `others` are other inverters of the site."""
    days = record.calendar.days
    growing = None if screening is None else screening.growing_loss
    lasting = lasting_changes(days, diagnosis, growing)
    curtailed, known_snow = record.held_flat, np.zeros(len(days), bool)
    if screening is not None:
        curtailed = curtailed | np.isin(days, screening.days[screening.curtailed > 0])
        known_snow = np.isin(days, screening.days[screening.snowed > 0])
    peers = Peers(record, others)

    idle = days_without_output(record)
    running = (record.logged > 0) & ~(record.frozen | record.at_limit | idle[:, None])
    sound = running & ~(curtailed | known_snow)[:, None]
    light = choose_light(record, peers, sound, lasting.ageing)
    if light is not None:
        curtailed = curtailed_days(record, light, curtailed, _lit(record, light, sunlit_w_m2))
    standstills = standstill_days(record, light, idle)
    snowed = snow_days(record, light, peers, standstills=standstills, curtailed=curtailed)
    curtailed = curtailed & ~(standstills | snowed)
    standstills &= ~snowed
    found = Accounting(
        record=record,
        books=no_books(len(days)),
        standstills=standstills,
        mostly_still=standstills,
        snowed=snowed,
        curtailed=curtailed,
    )
    return found if light is None else _with_books(found, light, running, sunlit_w_m2, lasting)


def _with_books(
    found: Accounting, light: Light, running: Mask, sunlit_w_m2: float, lasting: LastingChanges
) -> Accounting:
    record, standstills = found.record, found.standstills
    sunlit, is_free = _lit(record, light, sunlit_w_m2), ~(found.curtailed | found.snowed)
    idle_hours = count_by_day(record.still & sunlit) * is_free
    mostly_still = standstills | (idle_hours > np.maximum(count_by_day(sunlit) / 2, 1))
    found = replace(found, mostly_still=mostly_still)
    # A cloud can stop an inverter for minutes in weaker light, but not for a whole hour.
    dead_hours = count_by_day(_lit(record, light, sunlit_w_m2 / 2) & ~has_output(record)) * is_free
    stopped = record.still & (standstills | (idle_hours + dead_hours > 0))[:, None]
    left_out = found.snowed | found.curtailed | peers_may_be_snowed(record, light)
    running = running & ~stopped & ~left_out[:, None]
    index = daily_index(record.power_kw, light, running)
    if index is None:
        return found

    condition = find_condition(index, record, lasting, light.source)
    steps = lasting.found_steps + lasting.recorded_steps + condition.lost_strings(steps=True)
    strings = condition.lost_strings(steps=False)
    books = keep_books(
        record,
        light,
        reference=condition.reference,
        ageing=lasting.ageing,
        factors=[
            (LossCause.STEP, steps),
            (lasting.growing_cause, lasting.growing),
            (LossCause.SOILING, 0 * strings if condition.soiling is None else condition.soiling),
            (LossCause.OUTAGE, strings),
        ],
        stopped=stopped,
    )
    books = books.explained_by(LossCause.SNOW, found.snowed)
    short_share = ratio(books.lost_kwh[LossCause.UNEXPLAINED], books.expected_kwh)
    curtailed = also_short(found.curtailed, short_share) & ~standstills
    books = books.explained_by(LossCause.CURTAILMENT, curtailed)
    books = books.explained_by(LossCause.OUTAGE, standstills | (strings < 0))
    return replace(found, books=books, curtailed=curtailed, light=light, condition=condition)


def energy_account(accounting: Accounting) -> EnergyAccount | None:
    """Cut the books to the days with readings. None if there is no such day."""
    record, books, rows = accounting.record, accounting.books, accounting.rows
    if rows.start == rows.stop:
        return None
    soiling_ratio = accounting.soiling_ratio[rows]
    expected_kwh = books.expected_kwh
    is_whole = (record.coverage_pct >= _WHOLE_DAY_PCT) & ~np.isnan(record.energy_kwh)
    usual_kwh = np.where(accounting.standstills, np.nan, record.energy_kwh)
    if accounting.light is not None and accounting.light.source is not LightSource.CLEAR_DAYS:
        usual_kwh = np.where(np.isnan(expected_kwh), usual_kwh, expected_kwh)
    usual_kwh = np.where(is_whole, usual_kwh, np.nan)[rows]
    dust_share = ratio(books.lost_kwh[LossCause.SOILING], expected_kwh)[rows]
    dust_share[np.isnan(soiling_ratio)] = np.nan
    return EnergyAccount(
        day=record.calendar.days[rows],
        energy_kwh=record.energy_kwh[rows],
        reference_kwh=books.reference_kwh[rows],
        lost_kwh={cause: kwh[rows] for cause, kwh in books.lost_kwh.items()},
        insolation_kwh_m2=record.insolation_kwh_m2[rows],
        soiling_ratio=soiling_ratio,
        coverage_pct=record.coverage_pct[rows],
        washing_kwh=_washing_kwh(dust_share, usual_kwh),
        usual_kwh_per_day=_recent_mean(usual_kwh),
    )


def _washing_kwh(dust_share: Floats, usual_kwh: Floats) -> float | None:
    """Apply the latest loss to the energy that the coming month had in the last three years."""
    latest = dust_share[-_FRESH_SOILING_DAYS:]
    if not len(latest := latest[~np.isnan(latest)]):
        return None
    days_ago = np.arange(len(usual_kwh), 0, -1)
    coming = usual_kwh[(-days_ago % _YEAR_DAYS < _MONTH_DAYS) & (days_ago <= 3 * _YEAR_DAYS)]
    coming = coming[~np.isnan(coming)]
    per_day = coming.mean() if 2 * len(coming) >= _MONTH_DAYS else _recent_mean(usual_kwh)
    return float(latest[-1] * per_day * _MONTH_DAYS)


def _recent_mean(by_day: Floats) -> float:
    recent = by_day[~np.isnan(by_day)][-_MONTH_DAYS:]
    return float(recent.mean()) if len(recent) else 0.0


def _lit(record: HourlyRecord, light: Light, least_w_m2: float) -> Mask:
    return (light.w_m2 >= least_w_m2) & (record.logged > 0)
