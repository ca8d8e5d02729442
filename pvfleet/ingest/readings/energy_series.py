"""Notices a series of energy that was given in place of performance ratios."""

import numpy as np

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header_rules import classify_header, terms_of
from pvfleet.ingest.quantities import Quantity
from pvfleet.ingest.tables.arrow import Floats

#: Chosen: the median of a working plant's ratios, in percent, and a level that none reaches.
_USUAL_PCT, _IMPOSSIBLE_PCT = (50, 120), 200
#: The ninth decile over the median. Chosen: ratios stay near their ceiling, and so below the first.
#: Daily energy passes the second wherever the seasons are marked.
_RATIO_SPREAD, _ENERGY_SPREAD = 1.2, 1.5
_REMEDY = (
    "Give daily or monthly energy to `pvfleet.analyze` or `pvfleet estimate` as a column "
    "AC_energy, with the position."
)


def check_is_no_energy(name: object, values: Floats) -> tuple[str, ...]:
    """Raise InputError if the series is plainly energy. Return a warning if only its name says so.

    Pandas keeps a series' name through a division, so the name alone proves nothing.
    """
    positive = values[np.isfinite(values) & (values > 0)]
    if not len(positive):
        return ()
    median, high = np.quantile(positive, [0.5, 0.9])
    is_usual = any(_USUAL_PCT[0] <= median * scale <= _USUAL_PCT[1] for scale in (1, 100))
    found = classify_header(terms_of(str(name)))
    is_named = found.quantity is Quantity.AC_ENERGY and not found.is_hint
    has_energy_signs = is_named + (not is_usual) + int(high > _ENERGY_SPREAD * median) >= 2
    if has_energy_signs or median > _IMPOSSIBLE_PCT or (is_named and high > _RATIO_SPREAD * median):
        raise InputError(
            f"The values, with a median of {median:.4g} and a tenth above {high:.4g}, look like "
            f"energy and not like performance ratios. {_REMEDY}"
        )
    warning = "the series is named as energy, but is taken as performance ratios"
    return (warning,) if is_named else ()
