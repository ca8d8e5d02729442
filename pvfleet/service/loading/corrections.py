"""Corrections: renaming, removing, and leaving a period out of the analysis."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from unicodedata import category

from pvfleet.errors import InputError
from pvfleet.messages import format_count
from pvfleet.model.energy_totals import TotalPeriod
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog, exclusions, labels, registry
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.readings import fetched_weather, readings, totals, undo
from pvfleet.store.readings.readings import ReadingsTable
from pvfleet.store.readings.totals import TotalsTable
from pvfleet.system import time_zone
from pvfleet.vault.cipher import Vault


def parse_day(day: date | str) -> date:
    try:
        return date.fromisoformat(str(day).partition(" ")[0])
    except ValueError:
        raise InputError(f"Give dates as 2024-03-31, not as {day}.") from None


@dataclass(frozen=True)
class Period:
    """A range of days in the site's time zone, including the first and the last."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise InputError(f"The period ends on {self.last}, before it starts on {self.first}.")

    @classmethod
    def of(cls, first: date | str, last: date | str) -> Self:
        return cls(parse_day(first), parse_day(last))

    def __str__(self) -> str:
        return f"from {self.first} to {self.last}"

    def utc_bounds(self, timezone: str) -> tuple[datetime, datetime]:
        """Return, in UTC, the start of the first day and of the day after the last."""
        # Clamped: 0001-01-01 and 9999-12-31, written for an open end, overflow when converted.
        first, last = (min(max(d, date(1900, 1, 1)), date(9000, 1, 1)) for d in vars(self).values())
        start, end = (
            datetime.combine(day, time(), time_zone(timezone)).astimezone(UTC)
            for day in (first, last + timedelta(days=1))
        )
        return start, end


@dataclass(frozen=True)
class CorrectionTarget:
    """The site or inverter to correct. `description` is how messages refer to it."""

    site_key: str
    inverter_key: str | None
    timezone: str
    description: str


def find_target(
    workspace: Workspace, site: str, inverter: str | None = None, *, anonymous: bool = False
) -> CorrectionTarget:
    with snapshot_with_names(workspace, anonymous=anonymous) as (_, names):
        found_site, found_inverter = names.find(site, inverter)
        description = f"site {names.display_name(found_site.key)}"
        if found_inverter:
            description = f"inverter {names.display_name(found_inverter.key)} of {description}"
    inverter_key = found_inverter.key if found_inverter else None
    return CorrectionTarget(found_site.key, inverter_key, found_site.location.timezone, description)


def rename(workspace: Workspace, target: CorrectionTarget, name: str) -> None:
    """Rename the target. Its key, readings and results stay."""
    if not name.strip() or any(category(character) == "Cs" for character in name) or "\0" in name:
        raise InputError("The new name is blank, or holds bytes that are not text.")
    with correction(workspace, target) as (transaction, vault, ids):
        registry.rename(transaction, vault, ids, name.strip())
        labels.refresh(transaction, vault)


def describe_removal(workspace: Workspace, target: CorrectionTarget, period: Period | None) -> str:
    """Say what would be deleted, how much, and from which database."""
    days = period or Period(date.min, date.max)
    start, end = days.utc_bounds(target.timezone)
    with workspace.database.snapshot() as transaction:
        ids = catalog.find_ids(transaction, target.site_key, target.inverter_key)
        sources = _sources(transaction, ids)
        count = sum(readings.count(transaction, ReadingsTable.of(s), start, end) for s in sources)
        for table in _totals_tables(sources):
            count += len(totals.read(transaction, table, days.first, days.last))
    values = format_count(count, "value")
    if period:
        what = f"the readings of {target.description} {period} ({values})"
    else:
        inverters = "" if ids.inverter_id else f"{format_count(len(sources) - 1, 'inverter')}, "
        what = f"{target.description}, with its {inverters}readings ({values}) and results,"
    return f"{what} in {workspace.description}"


def remove(workspace: Workspace, target: CorrectionTarget) -> None:
    """Delete the target with all its readings and results."""
    with correction(workspace, target) as (transaction, vault, ids):
        catalog.mark_stale(transaction, ids.site_id)
        registry.remove(transaction, ids)
        fetched_weather.remove_unused(transaction)
        labels.refresh(transaction, vault)


def remove_readings(workspace: Workspace, target: CorrectionTarget, period: Period) -> int:
    """Delete an inverter's readings, or a whole site's with its weather, and count the values.

    Totals go too, but a month's only if all of the month is in the period.
    """
    start, end = period.utc_bounds(target.timezone)
    with correction(workspace, target) as (transaction, _, ids):
        erased, sources = 0, _sources(transaction, ids)
        for source in sources:
            erased += readings.erase(transaction, ReadingsTable.of(source), start, end)
            undo.erase(transaction, source, start, end)
        for table in _totals_tables(sources):
            erased += totals.erase(transaction, table, period.first, period.last)
            undo.erase_totals(transaction, table, period.first, period.last)
        if erased:
            catalog.mark_stale(transaction, ids.site_id)
    return erased


def exclude(workspace: Workspace, target: CorrectionTarget, period: Period, reason: str) -> None:
    """Leave the period out of the analysis. Its readings stay, and still count as energy."""
    if not reason.strip():
        raise InputError("The reason is blank. Say why the period is left out.")
    with correction(workspace, target) as (transaction, vault, ids):
        exclusions.add(transaction, vault, ids, period.first, period.last, reason)
        catalog.mark_stale(transaction, ids.site_id)


def undo_exclusion(workspace: Workspace, target: CorrectionTarget, period: Period) -> None:
    with correction(workspace, target) as (transaction, _, ids):
        if not exclusions.remove(transaction, ids, period.first, period.last):
            raise InputError(
                f"There is no exclusion {period} for {target.description}. `pvfleet status` "
                "lists them."
            )
        catalog.mark_stale(transaction, ids.site_id)


@contextmanager
def correction(
    workspace: Workspace, target: CorrectionTarget
) -> Iterator[tuple[Transaction, Vault, catalog.RowIds]]:
    # The CHANGE lock also keeps files from being stored meanwhile.
    with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        ids = catalog.find_ids(transaction, target.site_key, target.inverter_key)
        yield transaction, vault, ids


def _totals_tables(sources: list[catalog.RowIds]) -> list[TotalsTable]:
    inverter_ids = filter(None, (source.inverter_id for source in sources))
    return [TotalsTable.inverter(each, period) for each in inverter_ids for period in TotalPeriod]


def _sources(transaction: Transaction, ids: catalog.RowIds) -> list[catalog.RowIds]:
    """List the inverter, or the site's weather and each of its inverters."""
    inverters = [] if ids.inverter_id else catalog.inverter_rows(transaction, ids.site_id)
    return [ids, *(catalog.RowIds(ids.site_id, inverter["id"]) for inverter in inverters)]
