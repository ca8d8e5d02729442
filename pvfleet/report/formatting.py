"""Format numbers, names and findings as text for the pages and figures."""

import re
from collections.abc import Callable
from datetime import date

from markupsafe import Markup, escape

from pvfleet.analysis.methods import METHODS
from pvfleet.model.results import Rate

_LARGE_UNITS = ((1e9, "TWh"), (1e6, "GWh"), (1e3, "MWh"))
_MASKS = {
    "night": "Night, or too dim",
    "no_irradiance": "No irradiance reading",
    "impossible_light": "Impossible irradiance",
    "outage_day": "On a day with an outage",
    "dead_sensor": "Covered or dead sensor",
    "frozen": "Frozen value",
    "other_sensor": "Unmatched second sensor",
    "excluded": "Excluded by the owner",
}
#: Names of Köppen-Geiger zones, keyed by the full code or its first two letters.
_ZONES = {
    "As": "savanna",
    "Aw": "savanna",
    "Af": "rainforest",
    "Am": "monsoon",
    "BWh": "hot desert",
    "BWk": "cold desert",
    "BSh": "hot steppe",
    "BSk": "cold steppe",
    "Cs": "Mediterranean",
    "Cf": "oceanic",
    "Cfa": "subtropical",
    "Cw": "highland",
    "Cwa": "subtropical",
    "Df": "continental",
    "Ds": "continental",
    "Dw": "continental",
    "ET": "tundra",
}


def signed(value: float | None, decimals: int = 2) -> str:
    """Format with a plus or a typographic minus sign, and no sign if it rounds to zero."""
    if value is None:
        return "–"
    text = f"{value:+,.{decimals}f}".replace("-", "−")
    return text if round(value, decimals) else text[1:]


def number(value: float | None, decimals: int = 0) -> str:
    """Format as `signed` does, but with no plus sign."""
    return signed(value, decimals).removeprefix("+")


def percent(value: float | None, decimals: int = 1) -> str:
    return "–" if value is None else f"{number(value, decimals)}\N{NO-BREAK SPACE}%"


def interval(low: float | None, high: float | None) -> str:
    return "–" if low is None or high is None else f"{signed(low)} to {signed(high)}"


def sentence(text: str) -> str:
    return text[:1].upper() + re.sub(r" -(?=\d)", " −", text[1:]).rstrip(".") + "."


def with_code(text: str) -> Markup:
    """Escape the text, and set what is between backticks as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def energy(kwh: float) -> str:
    """Format an energy: 2.4 kWh, 1,200 kWh."""
    return f"{kwh:,.{0 if abs(kwh) >= 10 else 1}f} kWh"


def energy_unit(kwh: float) -> tuple[float, str]:
    """Choose the unit in which this energy has at most four digits, and give its size in kWh."""
    return next((each for each in _LARGE_UNITS if abs(kwh) >= 10 * each[0]), (1.0, "kWh"))


def large_energy(kwh: float | None) -> str:
    """Format an energy in the unit that suits it: 950 kWh, 12.4 MWh, 1,200 GWh."""
    if kwh is None:
        return "–"
    size, unit = energy_unit(kwh)
    return f"{number(kwh / size, 1 if abs(kwh) < 100 * size else 0)} {unit}"


def capacity(kw: float) -> str:
    return f"{round(kw, 2):,g} kW" if kw < 1000 else f"{kw / 1000:,.2f} MW"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def period(first: date, last: date, form: Callable[[date], str] = day) -> str:
    return " to ".join(dict.fromkeys((form(first), form(last))))


def month(when: date) -> str:
    return f"{when:%b %Y}"


def title_of(name: str) -> str:
    """Turn an identifier such as `sensor_step` into a heading such as "Sensor step"."""
    return name.replace("_", " ").capitalize()


def mask_title(mask: str) -> str:
    return _MASKS.get(mask, title_of(mask))


def zone_title(zone: str) -> str:
    name = _ZONES.get(zone, _ZONES.get(zone[:2])) if len(zone) <= 3 else None
    return f"{zone} {name}" if name else zone


def method_title(method: str) -> str:
    return METHODS[method].title if method in METHODS else title_of(method)


def rate_with_interval(rate: Rate) -> str:
    ends = interval(rate.ci_low, rate.ci_high)
    return f"{signed(rate.rate_pct_per_year)} %/year (95 % interval {ends})"


def describe_rate(rate: Rate) -> str:
    """Describe the rate, claiming no more than its interval allows, or say why there is none."""
    value, low, high = rate.rate_pct_per_year, rate.ci_low, rate.ci_high
    if value is None or low is None or high is None:
        return sentence(str(rate.reason))
    if high < 0:
        return (
            f"This inverter loses {-value:.2f} % of its initial output each year, and very likely "
            f"between {-high:.2f} and {-low:.2f} %."
        )
    if low > 0:
        return (
            f"This inverter appears to gain {value:.2f} % of its initial output each year, which "
            "ageing cannot explain."
        )
    return (
        "The record cannot tell a loss from no change: the true rate very likely lies between a "
        f"loss of {abs(low):.2f} % and a gain of {high:.2f} % a year."
    )
