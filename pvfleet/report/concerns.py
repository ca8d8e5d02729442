"""Find the inverters that need attention, and rank them by the output that they lose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import prod

from pvfleet.report.content import InverterSummary
from pvfleet.report.formatting import interval, signed

#: Chosen to be faster than the 0.5 to 0.8 %/year that module warranties usually allow.
FAST_LOSS_PCT_PER_YEAR = -1.0
#: Chosen because an irradiance sensor's own error can explain a smaller drop.
_MIN_DROP_PCT = 2.0
#: Chosen to allow for owners who upload once a month.
_SILENT_AFTER = timedelta(days=45)
_SENSOR_FAULTS = ("sensor_drift", "sensor_step", "thermometer_fault")
#: Losses that grow at some hours of the day. Their size is in %/year.
_GROWING = {"shading": "Shade", "tracker_fault": "Trackers"}


@dataclass(frozen=True)
class Concern:
    label: str
    detail: str
    #: Roughly the % of current output that is lost. It sets the order, and is not shown.
    cost_pct: float = 0.0


def concerns_by_key(inverters: Sequence[InverterSummary]) -> dict[str, list[Concern]]:
    """Return the concerns of each inverter that has any, with the largest total loss first."""
    expected = _readings_expected_until(inverters)
    found = {
        each.key: sorted(_concerns(each, expected[each.site_key]), key=lambda c: -c.cost_pct)
        for each in inverters
    }
    ranked = sorted(found, key=lambda key: -sum(concern.cost_pct for concern in found[key]))
    return {key: found[key] for key in ranked if found[key]}


def _readings_expected_until(inverters: Sequence[InverterSummary]) -> dict[str, date]:
    """Return each site's last day of readings, or the day that 90 % of inverters reach if later.

    Today's date is not used, since it would flag every inverter in an archive of old records.
    """
    ends = sorted(
        (each.reading_dates[1], each.site_key) for each in inverters if each.reading_dates
    )
    usual = ends[len(ends) // 10][0] if ends else date.min
    of_site = {site: max(end, usual) for end, site in ends}
    return {each.site_key: of_site.get(each.site_key, usual) for each in inverters}


def _concerns(inverter: InverterSummary, expected_until: date) -> Iterator[Concern]:
    yield from _fast_loss(inverter)
    yield from _step_loss(inverter)
    for event in inverter.ongoing_events:
        if event.kind == "outage":
            detail = f"Since {event.starts_on}, and not over. {event.detail}"
            yield Concern("Outage", detail, abs(event.size or 0.0))
        elif event.kind in _SENSOR_FAULTS:
            yield Concern("Sensor", event.detail)
        elif event.kind in _GROWING:
            yield Concern(_GROWING[event.kind], event.detail, abs(event.size or 0.0))
    if inverter.reading_dates and expected_until - inverter.reading_dates[1] > _SILENT_AFTER:
        detail = f"No reading since {inverter.reading_dates[1]}; others go on to {expected_until}."
        yield Concern("Silent", detail)


def _fast_loss(inverter: InverterSummary) -> Iterator[Concern]:
    rate = inverter.rate
    if rate.rate_pct_per_year is None or rate.ci_high is None or inverter.reading_dates is None:
        return
    if inverter.worse_than_cohort:
        bound = "the lower quartile of its brand in its climate zone"
    elif rate.ci_high < FAST_LOSS_PCT_PER_YEAR:
        bound = f"{signed(FAST_LOSS_PCT_PER_YEAR, 0)} %/year"
    else:
        return
    ends = interval(rate.ci_low, rate.ci_high)
    years = (inverter.reading_dates[1] - inverter.reading_dates[0]) / timedelta(days=365.25)
    detail = f"The rate's whole interval, {ends} %/year, is below {bound}."
    yield Concern("Fast loss", detail, max(-rate.rate_pct_per_year * years, 0.0))


def _step_loss(inverter: InverterSummary) -> Iterator[Concern]:
    """Combine all steps into one net drop, since a repair cancels an earlier loss."""
    steps = [event for event in inverter.ongoing_events if event.kind == "step"]
    if steps:
        # Recorded work is no concern in itself, but may have repaired an earlier step.
        steps += [
            event
            for event in inverter.ongoing_events
            if event.kind == "equipment_change" and (event.size or 0.0) >= _MIN_DROP_PCT
            if event.starts_on > steps[0].starts_on
        ]
    drop_pct = 100 - prod((1 + (step.size or 0.0) / 100 for step in steps), start=100.0)
    if drop_pct >= _MIN_DROP_PCT:
        several = f"Output is down by {drop_pct:.1f} % after {len(steps)} steps."
        detail = steps[0].detail if len(steps) == 1 else several
        yield Concern("Step", f"Since {steps[0].starts_on}. {detail}", drop_pct)
