"""Notes on what a metadata sheet changed, and on names that may be mistakes."""

import shlex
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from pvfleet.ingest.metadata.columns import CAPACITIES
from pvfleet.ingest.names import name_identity, plain_name
from pvfleet.messages import format_count
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite

#: Chosen: about a screenful. A sheet may change thousands of inverters alike.
_MOST_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class InverterUpdate:
    """A registered inverter's values before and after a sheet. Names are as they may be shown."""

    site: str
    inverter: str
    has_readings: bool
    before: Mapping[str, object]
    after: Mapping[str, object]
    #: The fields that are stored encrypted, whose values are therefore quoted.
    encrypted: Container[str]
    #: The terms that were stored only as encrypted text, and now are numbers in clear too.
    newly_clear: Sequence[str] = ()

    def changed(self) -> list[str]:
        """Return the fields that lost their value, or whose new one alters past results."""
        return [
            field
            for field, old in self.before.items()
            if old != self.after.get(field)
            and (old is not None or (self.has_readings and field in CAPACITIES))
        ]


def update_notes(updates: Sequence[InverterUpdate]) -> Iterator[str]:
    """Say which stored values were changed or cleared, and what a new capacity applies to."""
    changed = [update for update in updates if update.changed()]
    for update in changed[:_MOST_LISTED]:
        changes = "; ".join(_change(update, field) for field in update.changed())
        yield f"{update.site}/{update.inverter}: {changes}."
    if more := changed[_MOST_LISTED:]:
        fields = ", ".join(sorted({field for update in more for field in update.changed()}))
        yield f"Also changed or cleared for {format_count(len(more), 'more inverter')}: {fields}."
    resized = [u for u in changed if u.has_readings and set(u.changed()) & set(CAPACITIES)]
    if resized:
        yield _history_note(resized[0], len(resized) - 1)
    for field in sorted({field for update in updates for field in update.newly_clear}):
        yield (
            f"{field} was encrypted, and is now also stored in clear, so that it can be used. "
            "To keep it secret, rename the column and register with --replace."
        )


def _change(update: InverterUpdate, field: str) -> str:
    def shown(value: object) -> str:
        if field in update.encrypted:
            return repr(value)
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    old, new = update.before[field], update.after.get(field)
    if old is None:
        return f"{field} is set to {shown(new)}"
    if new is None:
        return f"{field} is cleared, and was {shown(old)}"
    return f"{field} changes from {shown(old)} to {shown(new)}"


def _history_note(update: InverterUpdate, others: int) -> str:
    names = shlex.join(["--site", update.site, "--inverter", update.inverter])
    fields = (field for field in CAPACITIES if field in update.changed())
    options = " ".join(f"--{field.replace('_', '-')} KW" for field in fields)
    more = f" and {format_count(others, 'more inverter')}" if others else ""
    return (
        f"The capacity of {update.site}/{update.inverter}{more} applies to the whole history, so "
        "earlier performance ratios may change. If the array itself changed on some day, register "
        f"the earlier capacity and run `pvfleet change {names} --on DATE --reason TEXT {options}`."
    )


def similar_name_notes(
    sites: Sequence[RegisteredSite], added: Container[str], *, anonymous: bool
) -> Iterator[str]:
    """Warn of new names that differ from another only in punctuation, most likely by mistake."""
    groups: list[Sequence[RegisteredSite | RegisteredInverter]] = [sites]
    for group in groups + [site.inverters for site in sites]:
        by_plain: dict[str, RegisteredSite | RegisteredInverter] = {}
        for each in group:
            by_plain.setdefault(plain_name(each.name), each)
        for each in group:
            # "INV 1 2" may also be a slip for "INV 12".
            joined = plain_name(name_identity(each.name).replace(" ", ""))
            alike = (by_plain[plain_name(each.name)], by_plain.get(joined, each))
            other = next((one for one in alike if one is not each), None)
            if other and (each.key in added or (other.key in added and other is not alike[0])):
                pair = (each, other) if each.key in added else (other, each)
                new, old = (one.key if anonymous else repr(one.name) for one in pair)
                yield (
                    f"{new} is registered beside {old}. If they are the same, "
                    "delete the new one with `pvfleet remove`."
                )
