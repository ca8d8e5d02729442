"""Find an inverter that is down, gives too little or is dusty. All thresholds are chosen."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvfleet.analysis.events.losses import total_kwh
from pvfleet.analysis.losses.accounting import Accounting
from pvfleet.analysis.losses.light import LightSource
from pvfleet.analysis.numerics.day_sums import ratio
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.analysis.numerics.rolling import robust_sd
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.messages import format_count
from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.energy import EnergyAccount, LossCause

#: A shortfall must exceed this many standard deviations of what such days usually scatter.
_MIN_SDS = 4.0
#: Its size is that of its latest days, up to this many.
_SIZED_DAYS = 15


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
    books, index, count = (
        accounting.books,
        accounting.condition.against_sound,
        settings.underperforming_days,
    )
    if len(index.rows) < count:
        return
    # The index leaves out the hours of standstill, but an inverter that trips daily is at fault.
    stopped_share = ratio(books.stopped_kwh, books.expected_kwh)[index.rows]
    values = index.values + np.log1p(-np.clip(np.nan_to_num(stopped_share), 0, 0.99))
    limit = np.log1p(-settings.underperforming_pct / 100)
    weights = np.maximum(index.sd, np.median(index.sd)) ** -2.0
    windows, weight = sliding_window_view(values, count), sliding_window_view(weights, count)
    total = weight.sum(axis=1)
    mean = (np.clip(windows, 2 * limit, -limit) * weight).sum(axis=1) / total
    is_low = (weight * (windows < limit / 2)).sum(axis=1) / total
    scatter = (
        max(robust_sd((mean[count:] - mean[:-count]) * np.sqrt(total[count:] / 2)), 1)
        if len(mean) > count
        else 1
    )
    is_sure = mean * np.sqrt(total) < -_MIN_SDS * scatter
    first = _open_since(opens=(mean < limit) & (is_low > 0.9) & is_sure, stays=is_low > 0.3)
    if first is None:
        return
    first += int(np.argmax(values[first:] < limit / 2))
    share = -float(np.expm1(np.median(values[first:][-_SIZED_DAYS:])))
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
    )


def _soiling(
    accounting: Accounting, account: EnergyAccount, settings: AnalysisSettings
) -> Iterator[OpenFault]:
    if account.washing_kwh is None:
        return
    measured = np.flatnonzero(~np.isnan(account.soiling_ratio))
    loss, limit = 1 - account.soiling_ratio[measured], 1 - settings.soiling_alert_ratio
    first = _open_since(opens=loss > limit, stays=loss > limit / 2)
    if first is not None:
        since = int(measured[first + int(np.argmax(loss[first:] > limit))])
        yield OpenFault(
            kind=AlertKind.SOILING,
            since=account.day[since].item(),
            lost_kwh=total_kwh(account.lost_kwh[LossCause.SOILING], slice(since, None)),
            at_stake_kwh_per_day=loss[-1] * account.usual_kwh_per_day,
            detail=f"The soiling ratio is {1 - loss[-1]:.2f}. Washing would bring back about "
            f"{account.washing_kwh:,.0f} kWh in a month without rain.",
        )


def _open_since(*, opens: Mask, stays: Mask) -> int | None:
    """Find the start of the run of `stays` that reaches the end, if it holds one of `opens`."""
    first = len(stays) - int(np.argmin(np.append(stays[::-1], False)))
    return first if opens[first:].any() else None
