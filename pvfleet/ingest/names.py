"""Says when two names are the same, and finds the site or inverter that a name means.

`name_identity` decides whether two names are one. `plain_name` is looser, and serves only to find
a name that was written with other punctuation, if just one fits.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

from pvfleet.errors import InputError
from pvfleet.messages import format_list
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite

_Registered = TypeVar("_Registered", RegisteredSite, RegisteredInverter)
_RUNS = re.compile(r"\d+|[^\W\d_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")


def name_identity(name: str) -> str:
    """Return a form that is equal for names that differ only in case and spacing.

    A space between digits counts: `INV 1 11` is neither `INV 11 1` nor `INV 111`.
    """
    return _IDLE_SPACE.sub("", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))


def split_words(text: str) -> list[str]:
    """Split into lower-case words without accents: `Süd_ACPower2` gives sud, ac, power, 2."""
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return _RUNS.findall(_CAMEL_CASE.sub(" ", plain).casefold())


def join_words(words: Sequence[str]) -> str:
    """Join words with no separator, except between numbers: inverter 1.11 is not inverter 11.1."""
    return "".join(
        f".{word}" if before.isdigit() and word.isdigit() else word
        for before, word in pairwise(["", *words])
    )


@lru_cache(maxsize=2**17)
def plain_name(name: str) -> str:
    """Return a form that is equal for names that differ only in case and punctuation."""
    return join_words(split_words(name)) or name_identity(name)


def _best_matches(candidates: Iterable[_Registered], name: str) -> list[_Registered]:
    """Match by key, else by the same name, else by name regardless of punctuation."""
    plain, identity = plain_name(name), name_identity(name)
    close = [each for each in candidates if each.key == name or plain_name(each.name) == plain]
    return (
        [each for each in close if each.key == name]
        or [each for each in close if name_identity(each.name) == identity]
        or close
    )


def find_site(
    sites: Sequence[RegisteredSite], name: str, *, anonymous: bool = False
) -> RegisteredSite:
    """Return the one site with this key or name, or raise InputError, with keys if `anonymous`."""
    matches = _best_matches(sites, name)
    if not matches:
        raise InputError(f"No site is named {name!r}. Check the name, or register the site first.")
    if len(matches) > 1:
        shown = (site.key if anonymous else site.name for site in matches)
        choices = format_list(shown, "or", quoted=not anonymous)
        raise InputError(f"{name!r} could be site {choices}. Give its exact name or its key.")
    return matches[0]


def find_inverter(
    sites: Sequence[RegisteredSite], name: str, site: str | None = None, *, anonymous: bool = False
) -> tuple[RegisteredSite, RegisteredInverter]:
    """Return the one inverter with this key or name, and its site, or raise InputError."""
    if site is not None:
        sites = [find_site(sites, site, anonymous=anonymous)]
    site_of = {inverter.key: each for each in sites for inverter in each.inverters}
    matches = _best_matches((inverter for each in sites for inverter in each.inverters), name)
    if not matches:
        where = "" if site is None else f" at site {site if anonymous else sites[0].name!r}"
        raise InputError(
            f"No inverter{where} is named {name!r}. Check the name, or register the inverter first."
        )
    if len(matches) > 1:
        shown = (m.key if anonymous else f"{site_of[m.key].name}/{m.name}" for m in matches)
        choices = format_list(shown, "or", quoted=not anonymous)
        raise InputError(
            f"{name!r} could be inverter {choices}. Name its site with --site, or give its key."
        )
    return site_of[matches[0].key], matches[0]
