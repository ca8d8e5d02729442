"""Compare an array's measured change of output with what its warranty allows.

docs/warranty.md explains the verdicts.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from pvfleet.analysis.decomposition.daily_input import Reference, Resolution
from pvfleet.analysis.decomposition.observations import percent, percent_per_year
from pvfleet.analysis.decomposition.posterior import convolve, interval, zero_mean_normal
from pvfleet.analysis.events.losses import total_kwh
from pvfleet.analysis.faults.ceiling import MIN_CURTAILED_DAYS
from pvfleet.analysis.losses.lasting import LEAST_YEARS, MIN_REPORTED_STEP, PLAUSIBLE_PCT_PER_YEAR
from pvfleet.analysis.numerics.day_sums import median_by_group
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.sensor_check.diagnosis import Diagnosis
from pvfleet.analysis.sensor_check.lasting_change import LastingChange, lasting_change
from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.model.energy import EnergyAccount
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats
from pvfleet.model.warranty import ChangeCurve, Verdict, Warranty, WarrantyTerms
from pvfleet.system import System

#: Published: the usual term of a power warranty.
_TERM_YEARS = 25
#: Chosen: a plant's first readings and its date of commissioning are seldom further apart.
_SLACK_YEARS = 0.5
#: Chosen: in a record shorter than this, one odd season can pass for a loss. The interval widens
#: by this standard deviation for each year that is lacking, as the real records call for.
_SHORT_YEARS, _SD_PER_LACKING_YEAR = 3.0, 0.012
#: Chosen: the same with power alone, where a season under an export cap cannot be screened out.
_UNSCREENED = (4.0, 0.018)


def assess_warranty(
    diagnosis: Diagnosis,
    system: System,
    settings: AnalysisSettings,
    first_reading_on: date,
) -> Warranty:
    """Give the verdict as of the last day that was measured."""
    days = diagnosis.fit.decomposition.periods
    born_on = system.commissioned_on or first_reading_on
    ages = (days - np.datetime64(born_on)).astype(np.float64) / DAYS_PER_YEAR
    terms, age = _terms(system, settings), max(float(ages[-1]), 0.0)
    allowed_pct = float(terms.allowed_change_pct(age))
    unmeasured = Warranty(
        verdict=Verdict.UNDECIDED,
        reason=_why_unmeasured(diagnosis, float(ages[0])),
        terms=terms,
        measured_from=days[0].item(),
        measured_to=days[-1].item(),
        age_years=age,
        allowed_change_pct=allowed_pct,
    )
    if unmeasured.reason:
        return unmeasured

    change = lasting_change(diagnosis)
    total = change.total
    if sd := _sd_of_a_short_record(diagnosis):
        total = convolve(total, zero_mean_normal(sd))
    low, change_pct, high = map(percent, interval(total))
    verdict, since = Verdict.WITHIN if low >= allowed_pct else Verdict.UNDECIDED, None
    if high < allowed_pct:
        kept = np.flatnonzero(100 * np.expm1(change.fitted) >= terms.allowed_change_pct(ages))
        verdict, since = Verdict.BREACH, days[min(kept[-1] + 1, len(days) - 1)].item()
    # Ageing never turns into a gain, so none is projected.
    to_come_pct = min(_rate_pct_per_year(diagnosis)[1], 0) * (_TERM_YEARS - age)
    projected_pct = max(change_pct + to_come_pct, -100) if age <= _TERM_YEARS else None
    return replace(
        unmeasured,
        verdict=verdict,
        reason="; ".join(_remarks(verdict, diagnosis, change, float(ages[0]))) or None,
        change_pct=change_pct,
        ci_low=low,
        ci_high=high,
        step_change_pct=percent(change.steps),
        projected_change_year_25_pct=projected_pct,
        breach_since=since,
        curve=_by_month(days, change),
    )


def breach_fault(warranty: Warranty | None, account: EnergyAccount | None) -> OpenFault | None:
    """Make the alert of a breach. Its energy is only what was lost beyond the allowance.

    A change beyond the allowance that is not sure is marginal: it keeps that alert open.
    """
    if warranty is None or warranty.change_pct is None:
        return None
    change_pct, allowed_pct = warranty.change_pct, warranty.allowed_change_pct
    if change_pct >= allowed_pct:
        return None
    is_breach = warranty.breach_since is not None
    excess = (allowed_pct - change_pct) / (100 + change_pct)
    advice = "Run `pvfleet warranty --evidence FOLDER`, and have modules tested."
    return OpenFault(
        kind=AlertKind.WARRANTY,
        since=warranty.breach_since or warranty.measured_to,
        lost_kwh=_lost_beyond_allowance(warranty, account) if account and is_breach else None,
        at_stake_kwh_per_day=0.0 if account is None else excess * account.usual_kwh_per_day,
        detail=f"Output had fallen by {-change_pct:.1f} % on {warranty.measured_to}, where the "
        f"warranty allows {-allowed_pct:.1f} %. "
        + (advice if is_breach else "The verdict is undecided again."),
        is_marginal=not is_breach,
    )


def _lost_beyond_allowance(warranty: Warranty, account: EnergyAccount) -> float | None:
    assert warranty.curve is not None
    in_breach = account.day >= np.datetime64(warranty.breach_since)
    days, reference_kwh = account.day[in_breach], account.reference_kwh[in_breach]
    middles = warranty.curve.months.astype("datetime64[D]") + 15
    change_pct = np.interp(days.astype(float), middles.astype(float), warranty.curve.fitted_pct)
    excess_pct = np.maximum(warranty.allowed_on(days) - change_pct, 0)
    return total_kwh(reference_kwh * excess_pct / 100, slice(None))


def _sd_of_a_short_record(diagnosis: Diagnosis) -> float:
    is_unscreened = np.isnan(diagnosis.fit.screening.curtailed).all()
    years, sd = _UNSCREENED if is_unscreened else (_SHORT_YEARS, _SD_PER_LACKING_YEAR)
    return sd * max(years - diagnosis.fit.decomposition.span_years, 0)


def _terms(system: System, settings: AnalysisSettings) -> WarrantyTerms:
    first, annual = system.warranty_first_year_pct, system.warranty_annual_pct
    return WarrantyTerms(
        settings.warranty_first_year_pct if first is None else first,
        settings.warranty_annual_pct if annual is None else annual,
    )


def _rate_pct_per_year(diagnosis: Diagnosis) -> list[float]:
    span = diagnosis.fit.decomposition.span_years
    return [percent_per_year(each, span) for each in interval(diagnosis.rate)]


def _why_unmeasured(diagnosis: Diagnosis, first_age_years: float) -> str | None:
    """Say why the record's change cannot be that of the modules under warranty, if so."""
    if first_age_years < -_SLACK_YEARS:
        return (
            f"the readings start {-first_age_years:.1f} years before commissioned_on: "
            "correct that date, or exclude the earlier readings"
        )
    span, curtailed = diagnosis.fit.decomposition.span_years, diagnosis.fit.screening.curtailed
    if span < LEAST_YEARS:
        return "the usable readings span less than two years"
    if span < _SHORT_YEARS and np.count_nonzero(curtailed > 0) >= MIN_CURTAILED_DAYS:
        return "curtailment leaves too little of so short a record"
    finest = diagnosis.fit.finest
    if (finest.resolution, finest.reference) == (Resolution.MONTHS, Reference.CLEAR_SKY):
        return "monthly totals without weather say too little: see `pvfleet weather use`"
    low, rate, _ = _rate_pct_per_year(diagnosis)
    if rate > PLAUSIBLE_PCT_PER_YEAR[1] and low > 0:
        return (
            f"a gain of {rate:.1f} %/year is implausible, and could hide a loss: check the sensor"
        )
    return None


def _remarks(
    verdict: Verdict, diagnosis: Diagnosis, change: LastingChange, first_age_years: float
) -> Iterator[str]:
    if verdict is Verdict.UNDECIDED:
        yield "the interval holds the allowed change"
    if change.pending <= -MIN_REPORTED_STEP:
        yield "a drop within the last year counts in full only once it has lasted a year"
    if change.steps <= -MIN_REPORTED_STEP:
        yield "part of the loss came in steps: rule out strings, fuses and the inverter first"
    elif change.steps >= MIN_REPORTED_STEP:
        yield "output rose in a step, which can hide a loss: if work was done, record the change"
    if _rate_pct_per_year(diagnosis)[1] < PLAUSIBLE_PCT_PER_YEAR[0]:
        yield "the loss is too fast for ageing: suspect a fault of the modules, or of the meter"
    if first_age_years > _SLACK_YEARS and verdict is not Verdict.BREACH:
        yield "the time before the first usable reading counts as no loss, but earns its allowance"
    unseen = diagnosis.fit.screening.days[-1] - diagnosis.fit.decomposition.periods[-1]
    if unseen.astype(int) > _SLACK_YEARS * DAYS_PER_YEAR:
        yield "the latest readings could not be used, so this is as of an earlier day"


def _by_month(days: Days, change: LastingChange) -> ChangeCurve:
    months = days.astype("datetime64[M]")
    number = (months - months[0]).astype(np.intp)

    def medians(values: Floats) -> Floats:
        return np.asarray(100 * np.expm1(median_by_group(number, values, number[-1] + 1)))

    fitted_pct, known = medians(change.fitted), np.unique(number)
    return ChangeCurve(
        first_month=months[0].item(),
        observed_pct=medians(change.observed),
        fitted_pct=np.interp(np.arange(len(fitted_pct)), known, fitted_pct[known]),
    )
