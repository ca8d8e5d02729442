"""Which methods a `--method` option means."""

from pvfleet.analysis.methods import DEFAULT_METHOD, METHODS
from pvfleet.errors import InputError


def methods_named(choice: str | None) -> list[str]:
    name = (choice or DEFAULT_METHOD).casefold()
    if name == "all":
        return list(METHODS)
    if name not in METHODS:
        raise InputError(f"There is no method {choice!r}. Use all, or one of {', '.join(METHODS)}.")
    return [name]
