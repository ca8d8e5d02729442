"""Say whether an inverter ages unusually fast. That is a note on its rate, and not an alert."""

from pvfleet.report.content import InverterSummary
from pvfleet.report.formatting import interval, signed

#: Chosen to be faster than the 0.5 to 0.8 %/year that module warranties usually allow.
_FAST_LOSS_PCT_PER_YEAR = -1.0


def fast_loss_note(inverter: InverterSummary) -> str | None:
    rate = inverter.rate
    if rate.ci_high is None:
        return None
    if inverter.worse_than_cohort:
        bound = "the lower quartile of its brand in its climate zone"
    elif rate.ci_high < _FAST_LOSS_PCT_PER_YEAR:
        bound = f"{signed(_FAST_LOSS_PCT_PER_YEAR, 0)} %/year"
    else:
        return None
    ends = interval(rate.ci_low, rate.ci_high)
    return f"The rate's whole interval, {ends} %/year, is below {bound}."
