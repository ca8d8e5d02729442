"""Finds the names of registered sites and inverters inside file names, headers and cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Generic, TypeVar

from pvfleet.ingest.names import join_words, name_identity, plain_name, split_words
from pvfleet.ingest.vocabulary import header_words, meanings_of
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite

_Named = TypeVar("_Named")
_LONGEST_NAME_WORDS = 24
#: Such a name counts only in some positions, since dates, phases and units look the same.
_SHORT_NAME = re.compile(r"\w|[\d.]{1,5}")


@dataclass(frozen=True)
class SiteOrInverter:
    """Whose readings these are: one inverter's, or a site's."""

    site: RegisteredSite
    inverter: RegisteredInverter | None = None

    @property
    def sole_inverter(self) -> RegisteredInverter | None:
        """The only inverter whose output this can be."""
        return self.inverter or (self.site.inverters[0] if len(self.site.inverters) == 1 else None)

    def __str__(self) -> str:
        return f"{self.site.name}/{self.inverter.name}" if self.inverter else self.site.name


@dataclass(frozen=True)
class Mention(Generic[_Named]):
    """The sites or inverters that the longest name in a text fits, and the text's other words."""

    matches: list[_Named]
    other_words: list[str]


class NameIndex(Generic[_Named]):
    def __init__(self, entries: Iterable[tuple[str, str, _Named]]) -> None:
        """Each entry is a key, a name and what they name."""
        self._by_key: dict[str, _Named] = {}
        self._by_name: defaultdict[str, list[tuple[str, _Named]]] = defaultdict(list)
        for key, name, named in entries:
            self._by_key[key] = named
            self._by_name[plain_name(name)].append((name, named))

    def named(self, text: str) -> list[_Named]:
        """Match the whole text: by key, else by the same name, else regardless of punctuation."""
        if text in self._by_key:
            return [self._by_key[text]]
        close = self._by_name.get(plain_name(text), [])
        same = [named for name, named in close if name_identity(name) == name_identity(text)]
        return same or [named for _, named in close]

    def mentioned(self, text: str) -> Mention[_Named]:
        """Find the longest name or key among the text's words."""
        if whole := self.named(text):
            return Mention(whole, [])
        words = header_words(text[:300])
        for length in range(min(len(words), _LONGEST_NAME_WORDS), 0, -1):
            found = [
                (start, matches)
                for start in range(len(words) - length + 1)
                if (matches := self._at(words, start, length, text))
            ]
            if found:
                start = found[0][0]
                every = {id(named): named for _, matches in found for named in matches}
                return Mention(list(every.values()), words[:start] + words[start + length :])
        return Mention([], words)

    def _at(self, words: list[str], start: int, length: int, text: str) -> list[_Named]:
        name = join_words(words[start : start + length])
        if name in self._by_key and name in text:
            return [self._by_key[name]]
        close = self._by_name.get(name, [])
        if close and _SHORT_NAME.fullmatch(name) and not _stands_out(words, start, length):
            return []
        return [named for exact, named in close if exact in text] or [named for _, named in close]

    def has_sibling_of(self, text: str) -> bool:
        """Whether the text holds a registered name with another number, as INV3 beside INV1."""
        words = split_words(text[:300])
        return any(
            "".join(words[start:end]) in self._stems
            for end, word in enumerate(words)
            if word.isdigit() and len(word) <= 3
            for start in range(end)
        )

    @cached_property
    def _stems(self) -> frozenset[str]:
        stems = {name.rstrip("0123456789.") for name in self._by_name if name[-1:].isdigit()}
        return frozenset(stems - {""})


def is_short_name(name: str) -> bool:
    return _SHORT_NAME.fullmatch(plain_name(name)) is not None


def _stands_out(words: Sequence[str], start: int, length: int) -> bool:
    """Whether these words follow "inverter", or open the text with no number after them."""
    if start:
        return "inverter" in meanings_of(words[start - 1])
    return not any(word.isdigit() for word in words[length : length + 1])


def _index_inverters(sites: Iterable[RegisteredSite]) -> NameIndex[SiteOrInverter]:
    return NameIndex(
        (inverter.key, inverter.name, SiteOrInverter(site, inverter))
        for site in sites
        for inverter in site.inverters
    )


class FleetIndex:
    """The whole fleet's names, indexed on first use. Equal to one made of the same objects."""

    def __init__(self, sites: Sequence[RegisteredSite]) -> None:
        self.all_sites = tuple(sites)
        self._identity = tuple(map(id, self.all_sites))
        self._at_site: dict[str, NameIndex[SiteOrInverter]] = {}

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FleetIndex) and self._identity == other._identity

    @cached_property
    def sites(self) -> NameIndex[RegisteredSite]:
        return NameIndex((site.key, site.name, site) for site in self.all_sites)

    @cached_property
    def _inverters(self) -> NameIndex[SiteOrInverter]:
        return _index_inverters(self.all_sites)

    def inverters(self, site: RegisteredSite | None) -> NameIndex[SiteOrInverter]:
        """Return the index of this site's inverters, or of the whole fleet's."""
        if site is None:
            return self._inverters
        if site.key not in self._at_site:
            self._at_site[site.key] = _index_inverters([site])
        return self._at_site[site.key]


def index_fleet(sites: Sequence[RegisteredSite]) -> FleetIndex:
    """Return the fleet's index. It is cached, so that a run of many files builds it once."""
    return _cached(FleetIndex(sites))


@lru_cache(maxsize=2)
def _cached(fleet: FleetIndex) -> FleetIndex:
    return fleet
