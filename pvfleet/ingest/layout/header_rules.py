"""Classifies a column's header: the rules that turn the meanings of its words into a quantity."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.ingest.vocabulary import header_words, meanings_of, phrases

_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TILTED = re.compile(r"\b\d\d (deg )?(north|east|south|west)\b")
_EXCLUSIONS = {
    "foreign": "its header names something that pvfleet does not store",
    "specific": "it is a figure for each kW of capacity",
    "monthly": "it is a month's total",
    "battery": "it belongs to a battery",
    "import": "it is headed as what is drawn from the grid",
    "statistic": "it is an extreme or a spread, not a mean",
    "direction": "it is a direction",
}
_NOT_OUTPUT = {
    "dc": "it is the DC side, not the inverter's AC output",
    "grid": "it is a meter or the grid, which need not be one inverter's output",
}
_OUTPUT_WORDS = frozenset({"power", "energy", "output"})
_SECONDS = frozenset({"Ws", "kWs", "MWs"})
_WIND_COMPONENT = re.compile(r"\b(wind|ws|speed) [xyzuv]\b|\b[uv] wind|component|vertical")
UNKNOWN_HEADER = "its header is not recognised"


@dataclass(frozen=True)
class Terms:
    """The words of a header, and their meanings in the vocabulary."""

    words: tuple[str, ...] = ()
    meanings: frozenset[str] = frozenset()
    #: Those in brackets first, then the others from the last.
    units: tuple[str, ...] = ()
    #: Whether the brackets hold the unit of a quantity that is not stored, such as V.
    has_other_unit: bool = False
    #: The words that are not in the vocabulary.
    unknown: tuple[str, ...] = ()

    def unit_of(self, quantity: Quantity) -> str | None:
        return next((unit for unit in self.units if unit in UNITS[quantity]), None)


@dataclass(frozen=True)
class Classification:
    """The quantity that a header names, or None, and why."""

    quantity: Quantity | None
    why: str
    unit: str | None = None
    #: Whether the header says AC, or which plane.
    is_exact: bool = False
    #: Whether it says so little that any better column is preferred.
    is_hint: bool = False
    #: Whether it could be either.
    is_power_or_energy: bool = False
    #: Whether it is known to be something else, and not merely unknown.
    is_excluded: bool = False


def terms_of(text: str, words: Sequence[str] | None = None, cell_unit: str = "") -> Terms:
    """Look up a header's words, or only the given `words`. `cell_unit` is a unit in its cells."""
    return _terms(text, tuple(header_words(text[:300]) if words is None else words), cell_unit)


@lru_cache(maxsize=2**12)
def _terms(text: str, words: tuple[str, ...], cell_unit: str) -> Terms:
    meanings: set[str] = set()
    units: list[str] = []
    unknown = []
    for phrase in phrases(words):
        own = _units(phrase.meanings)
        others = {meaning for meaning in phrase.meanings if not meaning.startswith("unit:")}
        # WS is wind speed and J a label, except after a word for energy.
        if set(own) & _SECONDS:
            own, others = (own, set()) if meanings & _OUTPUT_WORDS else ([], others)
        units[:0] = own
        meanings |= others
        # Outside brackets, a lone letter is more often a label than amperes or kelvins.
        is_label = (
            len(phrase.text) == 1 and own and own != ["W"] and not _is_bracketed(phrase.text, text)
        )
        if not (own or others) or is_label:
            unknown.append(phrase.text)
    bracketed = [
        unit for part in [*_BRACKETED.findall(text[:300]), cell_unit] for unit in _whole_unit(part)
    ]
    if not meanings & _OUTPUT_WORDS:
        bracketed = [
            "other" if unit in _SECONDS else unit
            for unit in bracketed
            if unit != "Ws" or "wind" not in meanings
        ]
    return Terms(
        words=words,
        meanings=frozenset(meanings - {"filler"}),
        units=(*bracketed, *units),
        has_other_unit=set(bracketed) == {"other"},
        unknown=tuple(unknown),
    )


def _is_bracketed(word: str, text: str) -> bool:
    return any(header_words(part)[-1:] == [word] for part in _BRACKETED.findall(text[:300]))


def _units(meanings: frozenset[str]) -> list[str]:
    return sorted(each.removeprefix("unit:") for each in meanings if each.startswith("unit:"))


def _whole_unit(text: str) -> list[str]:
    found = list(phrases(header_words(text)))
    return _units(found[0].meanings) if len(found) == 1 else []


def classify_header(terms: Terms) -> Classification:
    """Decide which quantity a header's terms name."""
    meanings = terms.meanings
    for meaning, why in _EXCLUSIONS.items():
        if meaning in meanings:
            return Classification(None, why, is_excluded=True)
    if terms.has_other_unit:
        return Classification(None, "its unit is that of something else", is_excluded=True)
    says_output = bool(meanings & {"power", "energy"})
    has_degrees = terms.unit_of(Quantity.AMBIENT_TEMP) and meanings & {"ambient", "module"}
    # In a path such as power.inverter.temperature, the last word says what is measured.
    is_last = bool(terms.words) and len(terms.words[-1]) > 3
    is_last = is_last and "temperature" in meanings_of(terms.words[-1])
    if is_last or (("temperature" in meanings or has_degrees) and not says_output):
        return _temperature(terms)
    is_wind = "wind" in meanings and terms.unit_of(Quantity.WIND_SPEED) is not None
    if (meanings & {"irradiance", "radiation"} or terms.unit_of(Quantity.GHI)) and not is_wind:
        return _irradiance(terms)
    if is_wind or ("wind" in meanings and not says_output and not _output_unit(terms)):
        if _WIND_COMPONENT.search(" ".join(terms.words)):
            return Classification(None, "it is one component of the wind", is_excluded=True)
        return Classification(Quantity.WIND_SPEED, "wind speed", terms.unit_of(Quantity.WIND_SPEED))
    return _output(terms)


def _temperature(terms: Terms) -> Classification:
    meanings, unit = terms.meanings, terms.unit_of(Quantity.AMBIENT_TEMP)
    is_inverters = "inverter" in meanings and "module" not in meanings
    if "equipment" in meanings or is_inverters:
        return Classification(
            None, "it is the temperature of neither air nor modules", is_excluded=True
        )
    if "ambient" in meanings:
        return Classification(Quantity.AMBIENT_TEMP, "air temperature", unit)
    if "module" in meanings or ("output" in meanings and not terms.unknown):
        return Classification(Quantity.MODULE_TEMP, "module temperature", unit)
    if set(terms.unknown) <= {"c", "f", "k"}:
        why = "a bare temperature in a weather file, taken as the air's"
        return Classification(Quantity.AMBIENT_TEMP, why, unit, is_hint=True)
    return Classification(
        None, "it is a temperature, but not said to be of air or modules", is_excluded=True
    )


def _irradiance(terms: Terms) -> Classification:
    meanings, unit = terms.meanings, terms.unit_of(Quantity.GHI)
    if "addend" in meanings:
        why = "one of the parts that add up to irradiance in the plane of the array"
        return Classification(Quantity.POA, why, unit, is_exact=True)
    if "component" in meanings or "net" in terms.words:
        return Classification(
            None, "it is a part of the light, not global irradiance", is_excluded=True
        )
    if "current" in meanings or (unit is None and {"mv", "v", "ma", "r"} & set(terms.words)):
        return Classification(None, "it is a sensor's raw signal", is_excluded=True)
    is_plane = bool(meanings & {"plane", "module"}) or any(w.endswith("poa") for w in terms.unknown)
    is_horizontal = "horizontal" in meanings
    if is_plane and is_horizontal and "radiation" not in terms.words:
        return Classification(None, "its header names both planes", is_excluded=True)
    if is_plane:
        return Classification(
            Quantity.POA, "irradiance in the plane of the array", unit, is_exact=True
        )
    # "Global 40-South" is tilted, whereas "GHI South" stands at the site's southern end.
    if is_horizontal or ("global" in meanings and not _TILTED.search(" ".join(terms.words))):
        return Classification(Quantity.GHI, "horizontal irradiance", unit, is_exact=True)
    why = "irradiance of unstated plane, taken as the array's"
    return Classification(Quantity.POA, why, unit, is_hint=True)


def _output_unit(terms: Terms) -> tuple[Quantity, str] | None:
    outputs = (Quantity.AC_POWER, Quantity.AC_ENERGY)
    return next(((q, unit) for unit in terms.units for q in outputs if unit in UNITS[q]), None)


def _output(terms: Terms) -> Classification:
    meanings, measured = terms.meanings, _output_unit(terms)
    is_named = bool(meanings & _OUTPUT_WORDS)
    for meaning, why in _NOT_OUTPUT.items():
        if meaning in meanings:
            return Classification(None, why, is_excluded=True)
    if meanings & {"tracker", "array"} and "ac" not in meanings:
        return Classification(None, _NOT_OUTPUT["dc"], is_excluded=True)
    if not is_named and measured is None:
        return Classification(None, UNKNOWN_HEADER)
    says_what = bool(meanings & {"power", "energy"})
    is_other = "current" in meanings or (terms.unknown and not says_what and "ac" not in meanings)
    if meanings & {"wind", "ratio"} or (measured is None and not says_what and is_other):
        return Classification(None, UNKNOWN_HEADER)
    # The unit outranks the word: portals write "Yield (W)" and "Power (kWh)".
    named = Quantity.AC_ENERGY if "energy" in meanings else Quantity.AC_POWER
    quantity, unit = measured or (named, None)
    # A lone P or E turns up in many a header that is about something else.
    is_initial = not is_named or (measured is None and bool({"p", "e"} & set(terms.words)))
    return Classification(
        quantity,
        "AC energy" if quantity is Quantity.AC_ENERGY else "AC power",
        unit,
        is_exact="ac" in meanings,
        is_hint=is_initial
        and not meanings & {"ac", "inverter"}
        and any(map(str.isalpha, terms.unknown)),
        is_power_or_energy=measured is None and not says_what,
    )
