"""Find an inverter that is down, gives too little or is dusty. All thresholds are chosen."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.events.losses import total_kwh
from pvfleet.analysis.losses.accounting import Accounting
from pvfleet.analysis.losses.light import LightSource
from pvfleet.analysis.numerics.day_sums import ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.messages import format_count
from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.energy import EnergyAccount, LossCause

#: A shortfall must exceed this many standard deviations of what such days usually scatter.
_MIN_SDS = 4.0
#: Its size is that of its latest days, up to this many.
_SIZED_DAYS = 15
#: The first days of an outage can look like dust, so the ratio must be low for this many.
_SOILED_DAYS = 2


def array_faults(
    accounting: Accounting, account: EnergyAccount, settings: AnalysisSettings
) -> list[OpenFault]:
    """List the open faults. An exclusion that reaches the record's end silences them."""
    if accounting.record.excluded[accounting.rows.stop - 1]:
        return []
    rules = (_down, _underperforming, _soiling)
    return [fault for rule in rules for fault in rule(accounting, account, settings)]


def _down(
    accounting: Accounting, account: EnergyAccount, settings: AnalysisSettings
) -> Iterator[OpenFault]:
    for rows, is_over in accounting.standstill_periods[-1:]:
        whole_days = np.count_nonzero(accounting.standstills[rows])
        keeps_stopping = accounting.mostly_still[rows].sum() >= settings.underperforming_days
        if not is_over and (whole_days >= settings.down_days or keeps_stopping):
            yield OpenFault(
                kind=AlertKind.DOWN,
                since=accounting.record.calendar.days[rows.start].item(),
                lost_kwh=total_kwh(accounting.books.lost_kwh[LossCause.OUTAGE], rows),
                at_stake_kwh_per_day=account.usual_kwh_per_day,
                detail="The inverter has stood still in daylight for "
                f"{format_count(rows.stop - rows.start, 'day')}. "
                "Check its error log, the breakers and the grid connection.",
            )


def _underperforming(
    accounting: Accounting, account: EnergyAccount, settings: AnalysisSettings
) -> Iterator[OpenFault]:
    if accounting.condition is None or accounting.light is None:
        return
    books, index = accounting.books, accounting.condition.against_sound
    count = settings.underperforming_days
    if len(index.rows) < count:
        return
    # The index leaves out the hours of standstill, but an inverter that trips daily is at fault.
    stopped_share = ratio(books.stopped_kwh, books.expected_kwh)[index.rows]
    values = index.values + np.log1p(-np.clip(np.nan_to_num(stopped_share), 0, 0.99))
    limit = np.log1p(-settings.underperforming_pct / 100)
    windows = sliding_window_view(values, count)
    noise = _MIN_SDS * np.sqrt(1 / sliding_window_view(index.sd**-2.0, count).sum(axis=1))
    typical = np.median(windows, axis=1)
    opens = (typical < np.minimum(limit, -noise)) & (windows.max(axis=1) < limit / 2)
    first = _last_run(typical < limit / 2)
    if first == len(typical):
        return
    # One of the days may have been too dark to judge, or have passed for snow or curtailment.
    judged = slice(-max(count - 1, 1), None)
    has_lasted = accounting.rows.stop - index.rows[judged][0] >= count
    is_short = has_lasted and values[judged].max() < min(limit, -noise[-1])
    has_opened = is_short or opens[first:][-_SIZED_DAYS:].any()
    first += int(np.argmax(values[first:] < limit / 2))
    share = -float(np.expm1(min(np.median(values[first:][-_SIZED_DAYS:]), typical[-1])))
    against = "its peers" if accounting.light.source is LightSource.PEERS else "expected"
    days = np.zeros(len(accounting.snowed), bool)
    days[index.rows[first:]] = True
    short_kwh = (
        books.expected_kwh - accounting.record.energy_kwh - books.lost_kwh[LossCause.SOILING]
    )
    yield OpenFault(
        kind=AlertKind.UNDERPERFORMING,
        since=accounting.record.calendar.days[index.rows[first]].item(),
        lost_kwh=total_kwh(np.maximum(short_kwh, 0), days),
        at_stake_kwh_per_day=max(share, 0) * account.usual_kwh_per_day,
        detail=f"The inverter gives {100 * share:.0f} % less than {against}. "
        "Check its error log, the strings and the fuses.",
        is_marginal=not has_opened or round(100 * share) < settings.underperforming_pct,
    )


def _soiling(
    accounting: Accounting, account: EnergyAccount, settings: AnalysisSettings
) -> Iterator[OpenFault]:
    if account.washing_kwh is None:
        return
    measured = np.flatnonzero(~np.isnan(account.soiling_ratio))
    loss, limit = 1 - account.soiling_ratio[measured], 1 - settings.soiling_alert_ratio
    first = _last_run(loss > limit / 2)
    if first < len(loss):
        since = int(measured[first + int(np.argmax(loss[first:] > limit))])
        yield OpenFault(
            kind=AlertKind.SOILING,
            since=account.day[since].item(),
            lost_kwh=total_kwh(account.lost_kwh[LossCause.SOILING], slice(since, None)),
            at_stake_kwh_per_day=loss[-1] * account.usual_kwh_per_day,
            detail=f"The soiling ratio is {1 - loss[-1]:.2f}. Washing would bring back about "
            f"{account.washing_kwh:,.0f} kWh in a month without rain.",
            is_marginal=bool(loss[-_SOILED_DAYS:].min() <= limit),
        )


def _last_run(flags: Mask) -> int:
    """Find the start of the run of true values that reaches the end, or else the length."""
    return len(flags) - int(np.argmin(np.append(flags[::-1], False)))
