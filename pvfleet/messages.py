"""Formats names and counts for the sentences that users read, and hides names in them.

Whatever a message takes from a file, a sheet or an encrypted column stands in quotes, as `!r` and
`format_list` write it. That is how `hide_names` finds it. Keys and tokens stand without quotes.
"""

import re
from collections.abc import Collection, Iterable
from pathlib import PurePath

from pvfleet.errors import PvfleetError

_HIDDEN = "(hidden)"
#: A string as `repr` writes it, which uses double quotes only around an apostrophe.
_QUOTED = r"""(?<![\w`)])(?:'(?:[^'\\\n]|\\.)*'|"(?=[^"\n]*')(?:[^"\\\n]|\\.)*"(?!\w))"""

#: Chosen: less than this rounds to no kWh at all, and is not worth a sentence or a row.
WORTH_SAYING_KWH = 0.5


def format_list(
    names: Iterable[str], conjunction: str = "and", *, most: int = 6, quoted: bool = True
) -> str:
    """Quote and join names for a message: 'a', 'b' and 'c'."""
    cut = [name if len(name) <= 80 else f"{name[:77]}..." for name in names]
    shown = list(map(repr, cut)) if quoted else cut
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} {conjunction} {shown[-1]}"


def format_count(number: int, noun: str) -> str:
    """Format a count for a message: 1 row, 1,200 rows."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def hide_names(message: str, typed: Collection[str]) -> str:
    """Hide all that is quoted in a message, except what the user has just `typed`."""
    kept = set(map(repr, typed))
    # A typed path stands without quotes, so an apostrophe in it must not open a quotation.
    bare = {text for each in typed if "'" in each for text in (each, str(PurePath(each)))}
    bare = {text for text in bare if not text.startswith("'")}
    pattern = "|".join([_QUOTED, *map(re.escape, sorted(bare, key=len, reverse=True))])
    return re.sub(pattern, lambda found: found[0] if found[0] in kept | bare else _HIDDEN, message)


def hide_names_in_error(error: PvfleetError, typed: Collection[str]) -> str:
    """Return the error's message without names, nor a path that was found rather than typed."""
    message, source = str(error), error.source
    if source is None or not message.startswith(source):
        return hide_names(message, typed)
    is_typed = PurePath(source) in map(PurePath, typed)
    return (source if is_typed else _HIDDEN) + hide_names(message.removeprefix(source), typed)
