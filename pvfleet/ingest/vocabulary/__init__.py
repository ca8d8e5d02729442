"""The words of headers and their meanings, in a TOML file per language, for units and vendors."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

from pvfleet.ingest.names import plain_name, split_words

LANGUAGES = ("en", "de", "es", "fr", "it", "nl", "pl", "pt")
_LONGEST_PHRASE = 7
_SYMBOLS = str.maketrans({"°": " deg ", "º": " deg ", "℃": " deg C", "℉": " deg F", "%": " pct "})


@dataclass(frozen=True)
class Phrase:
    """One or more words of a header. Its meanings are empty if it is not in the vocabulary."""

    text: str
    meanings: frozenset[str]


@cache
def data(name: str) -> dict[str, Any]:
    """Load one of the vocabulary's files."""
    return tomllib.loads(resources.files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))


def header_words(text: str) -> list[str]:
    return split_words(text.translate(_SYMBOLS))


@cache
def _meanings() -> Mapping[str, frozenset[str]]:
    found: defaultdict[str, set[str]] = defaultdict(set)
    for name in (*LANGUAGES, "vendors"):
        for meanings, phrases in data(name)["words"].items():
            for phrase in phrases.split(","):
                found["".join(header_words(phrase))].update(meanings.split("+"))
    for unit, spellings in data("units").items():
        for spelling in spellings.split(","):
            found["".join(header_words(spelling))].add(f"unit:{unit}")
    return {phrase: frozenset(meanings) for phrase, meanings in found.items()}


def phrases(words: Sequence[str]) -> Iterator[Phrase]:
    """Split the words into phrases, each the longest that the vocabulary knows."""
    known = _meanings()
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
            text = "".join(words[start:end])
            if text in known:
                break
        yield Phrase(text, known.get(text) or _compound(text))
        start = end


def _compound(word: str) -> frozenset[str]:
    """Return the meanings of a compound of known words, such as Modultemperatur."""
    known = _meanings()
    if word in known or not 5 <= len(word) <= 40:
        return known.get(word, frozenset())
    for cut in range(len(word) - 3, 1, -1):
        first, rest = word[:cut], word[cut:]
        if first in known and (more := _compound(rest) or _compound(rest.removeprefix("s"))):
            return known[first] | more
    return frozenset()


@lru_cache(maxsize=2**12)
def meanings_of(text: str) -> frozenset[str]:
    """Return the meanings of all the words in this text."""
    words = header_words(text[:200])
    return frozenset(meaning for phrase in phrases(words) for meaning in phrase.meanings)


@cache
def month_numbers() -> Mapping[str, int]:
    """Each month's number by its names and their abbreviations."""
    numbers: defaultdict[str, set[int]] = defaultdict(set)
    for language in LANGUAGES:
        for number, names in enumerate(data(language)["months"].split(","), 1):
            for name in split_words(names):
                for length in range(3, len(name) + 1):
                    numbers[name[:length]].add(number)
    return {name: each.pop() for name, each in numbers.items() if len(each) == 1}


@cache
def weekday_names() -> frozenset[str]:
    names = [name for language in LANGUAGES for name in split_words(data(language)["weekdays"])]
    return frozenset(name[:length] for name in names for length in (2, 3, 4, len(name)))


@cache
def sheet_fields() -> Mapping[str, str]:
    """Each field of the metadata sheet by the plain form of its spellings."""
    return {
        plain_name(spelling): field
        for language in LANGUAGES
        for field, spellings in data(language)["sheet"].items()
        for spelling in [field, *spellings.split(",")]
    }


@cache
def system_names() -> list[str]:
    """The plain headers that name the rows of a list of systems, from the most telling."""
    return [plain_name(spelling) for spelling in data("en")["systems"].split(",")]


@cache
def stacked_roles() -> Mapping[str, str]:
    """By its plain header, a column's role in a table with a row per timestamp and quantity."""
    return {
        plain_name(spelling): role
        for role, spellings in data("stacked").items()
        for spelling in spellings.split(",")
    }


@cache
def title_pattern(fact: str) -> re.Pattern[str]:
    return re.compile(data("titles")[fact], re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class VendorProfile:
    """What one vendor's files mean without stating it."""

    name: str = ""
    label: str | None = None
    timezone: str | None = None
    #: The title whose value, in the row under it, is the timestamps' offset from UTC.
    offset_title: str | None = None
    #: The clock is that of the nearest 15th meridian to the longitude in the titles.
    is_solar_time: bool = False
    date_order: str | None = None
    #: A pattern that alone says what a column holds, where the words before it are mere codes.
    tag: str | None = None
    #: Patterns of headers, and what each would be called in plain words.
    headers: tuple[tuple[str, str], ...] = ()
    #: Settings of a mapping, by name.
    mapping: tuple[tuple[str, Any], ...] = ()

    def plain_header(self, header: str) -> str | None:
        found = ((re.search(form, header), plain) for form, plain in self.headers)
        return next((match.expand(plain) for match, plain in found if match), None)


def find_vendor(top: str) -> VendorProfile:
    """Find the vendor from a file's titles and header, given as lines with tabs between cells."""
    return _first_fitting(top, reshapes=False)


def find_reshaping_vendor(top: str) -> VendorProfile:
    """Find a vendor whose profile has settings of a mapping, from a file's first lines."""
    return _first_fitting(top, reshapes=True)


def _first_fitting(top: str, *, reshapes: bool) -> VendorProfile:
    for entry in data("vendors")["layouts"]:
        if ("mapping" in entry) == reshapes and re.search(entry["sign"], top, re.MULTILINE):
            settings: dict[str, Any] = {name: v for name, v in entry.items() if name != "sign"}
            settings |= {
                name: tuple(entry.get(name, {}).items()) for name in ("headers", "mapping")
            }
            return VendorProfile(**settings)
    return VendorProfile()
