"""Estimate the effects of module brand and climate zone, each adjusted for the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from pvfleet.analysis.factors.mixed_model import MixedFit, fit_random_intercept
from pvfleet.analysis.factors.outliers import outliers
from pvfleet.analysis.numerics.local_calendar import Mask
from pvfleet.messages import format_count
from pvfleet.model.results import FactorEffect, Floats

#: Chosen: with fewer degrees of freedom between sites, their variance is all but unknown.
_MIN_SPARE_SITES = 3
_TOO_FEW_SITES = "too few sites to tell an effect from the differences between sites"
_ONE_SITE = "found on one site only, so it cannot be told apart from that site"
_CONFOUNDED = (
    "brand and climate zone cannot be told apart here: "
    "no brand that spans zones links this to the rest of the fleet"
)

_Codes = NDArray[np.intp]


@dataclass(frozen=True)
class _Factor:
    name: str
    levels: NDArray[np.str_]
    #: Each inverter's index into the levels.
    codes: _Codes

    @classmethod
    def of(cls, name: str, labels: Sequence[str] | NDArray[np.str_]) -> Self:
        return cls(name, *np.unique(np.asarray(labels, np.str_), return_inverse=True))

    def among(self, inverters: Mask) -> Self:
        present, codes = np.unique(self.codes[inverters], return_inverse=True)
        return replace(self, levels=self.levels[present], codes=codes)


@dataclass(frozen=True)
class _Estimate:
    effect: float
    margin: float
    variance_share: float


def factor_effects(
    rates: Floats, sites: Sequence[str], brands: Sequence[str], zones: Sequence[str]
) -> list[FactorEffect]:
    """Estimate each brand's and zone's effect, from each inverter's finite rate in %/year.

    Both are fitted together, with a random effect for the site. An effect is the difference from
    the average inverter among those that can be compared. Outliers are left out, and the notes
    of their brand and zone say so.
    """
    if len(rates) == 0:
        return []
    site = _Factor.of("site", sites)
    brand, zone = _Factor.of("module_brand", brands), _Factor.of("climate_zone", zones)
    rates = np.asarray(rates, np.float64)
    left_out = outliers(rates, site.codes, (brand.codes, zone.codes))
    kept = ~left_out
    fitted = _effects(rates[kept], site.among(kept), brand.among(kept), zone.among(kept))
    by_level = {(effect.factor, effect.level): effect for effect in fitted}
    effects = []
    for factor in (brand, zone):
        for code, level in enumerate(factor.levels.tolist()):
            effect = by_level.get((factor.name, level)) or _row(
                factor.name, level, 0, 0, None, None
            )
            if len(omitted := rates[left_out & (factor.codes == code)]):
                notes = (effect.note, _left_out_note(omitted))
                effect = replace(effect, note="; ".join(filter(None, notes)))
            effects.append(effect)
    return effects


def _left_out_note(rates: Floats) -> str:
    values = " to ".join(dict.fromkeys(f"{rate:+.1f}" for rate in (rates.min(), rates.max())))
    return f"leaves out {format_count(len(rates), 'implausible rate')}, of {values} %/year"


def _effects(rates: Floats, site: _Factor, brand: _Factor, zone: _Factor) -> list[FactorEffect]:
    linked = _largest_linked_group(brand, zone)
    estimates = _estimate(
        rates[linked],
        site.among(linked).codes,
        (brand.among(linked), zone.among(linked)),
    )
    effects = []
    for factor in (brand, zone):
        pairs = np.unique(factor.codes * len(site.levels) + site.codes)
        site_counts = np.bincount(pairs // len(site.levels))
        comparable = set(factor.among(linked).levels.tolist())
        for level, inverters, site_count in zip(
            factor.levels.tolist(), np.bincount(factor.codes), site_counts, strict=True
        ):
            estimate = estimates.get((factor.name, level))
            note: str | None
            if len(factor.levels) == 1:
                note = "the fleet has no other to compare this with"
            elif level not in comparable or len(comparable) == 1:
                note = _CONFOUNDED
            elif estimate is None:
                note = _TOO_FEW_SITES
            else:
                note = _ONE_SITE if site_count == 1 else None
            row = _row(factor.name, level, int(inverters), int(site_count), estimate, note)
            effects.append(row)
    return effects


def _row(
    factor: str, level: str, inverters: int, sites: int, found: _Estimate | None, note: str | None
) -> FactorEffect:
    shown = None if note else found
    return FactorEffect(
        factor=factor,
        level=level,
        inverters=inverters,
        sites=sites,
        effect_pct_per_year=None if shown is None else shown.effect,
        ci_low=None if shown is None else shown.effect - shown.margin,
        ci_high=None if shown is None else shown.effect + shown.margin,
        variance_share=None if found is None else found.variance_share,
        note=note,
    )


def _largest_linked_group(brand: _Factor, zone: _Factor) -> Mask:
    """Mark the inverters of the largest connected component of the graph of brands and zones.

    Between two components, a difference could as well be the brands' as the zones'.
    """
    occurs = np.zeros((len(brand.levels), len(zone.levels)), bool)
    occurs[brand.codes, zone.codes] = True
    connected = occurs.T @ occurs
    while not np.array_equal(further := connected @ connected, connected):
        connected = further
    group_of_zone = connected.argmax(axis=1)
    # One brand alone in one zone offers no comparison, however many inverters it has.
    has_choice = np.bincount(group_of_zone, occurs.sum(axis=0)) > 1
    group = group_of_zone[zone.codes]
    return np.asarray(group == np.argmax(np.bincount(group) * has_choice))


def _estimate(
    rates: Floats, sites: _Codes, factors: Sequence[_Factor]
) -> dict[tuple[str, str], _Estimate]:
    """Fit the model and return its estimates by factor and level, or none if sites are too few."""
    # A column for the mean, and one for every level but each factor's first.
    starts = np.cumsum([1, *(len(factor.levels) - 1 for factor in factors)])
    if len(rates) - starts[-1] < _MIN_SPARE_SITES:
        return {}
    codings = [np.zeros((len(factor.levels), starts[-1])) for factor in factors]
    design = np.zeros((len(rates), starts[-1]))
    design[:, 0] = 1
    for factor, coding, start in zip(factors, codings, starts, strict=False):
        others = np.arange(1, len(factor.levels))
        coding[others, start + others - 1] = 1
        design += coding[factor.codes]
    fit = fit_random_intercept(design, rates - rates.mean(), sites)
    if fit.spare_groups < _MIN_SPARE_SITES:
        return {}

    found = {
        factor.name: (factor.levels.tolist(), *_contrasts_with_average(fit, factor, coding))
        for factor, coding in zip(factors, codings, strict=True)
        if len(factor.levels) > 1
    }
    total = fit.group_variance + fit.residual_variance + sum(each[-1] for each in found.values())
    return {
        (name, level): _Estimate(float(effect), float(margin), variance / total)
        for name, (levels, effects, margins, variance) in found.items()
        for level, effect, margin in zip(levels, effects, margins, strict=True)
    }


def _contrasts_with_average(
    fit: MixedFit, factor: _Factor, coding: Floats
) -> tuple[Floats, Floats, float]:
    """Compute each level's effect and 95 % margin, and the variance that the factor adds."""
    shares = np.bincount(factor.codes) / len(factor.codes)
    effects, variances, degrees_of_freedom = fit.contrast(coding - shares @ coding)
    # Noise alone spreads estimates apart, and would give a factor with many levels a large share.
    variance = max(float(shares @ (effects**2 - variances)), 0.0)
    margins = stdtrit(np.maximum(degrees_of_freedom, 1), 0.975) * np.sqrt(variances)
    return effects, np.asarray(margins, np.float64), variance
