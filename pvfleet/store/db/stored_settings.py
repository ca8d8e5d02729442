"""The settings that `pvfleet config` keeps in the database, so that every process uses the same."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import sqlalchemy as sa

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.store.db import tables
from pvfleet.store.db.bulk import upsert

_Settings = TypeVar("_Settings", bound=AnalysisSettings)


@dataclass(frozen=True, kw_only=True)
class FleetSettings(AnalysisSettings):
    """All settings. No result depends on those added here, so they make no site stale."""

    # Chosen: a quarter, so that a wrong file can still be undone when a quarterly report shows it.
    undo_days: int = field(
        default=90,
        metadata={"help": "Days for which a load can be undone", "range": (0, 3650)},
    )
    # Chosen: longer than a weekend on which nobody uploads.
    silent_days: int = field(
        default=3,
        metadata={"help": "Days without a reading that raise a `silent` alert", "range": (1, 365)},
    )
    price_per_kwh: float = field(
        default=0.0,
        metadata={
            "help": "The value of a kWh, if the sheet gives none. With 0, losses have no value",
            "range": (0.0, 100_000.0),
        },
    )


def read(connection: sa.Connection, kind: type[_Settings]) -> _Settings:
    stored = {row.name: row.value for row in connection.execute(tables.settings.select())}
    types: dict[str, Any] = {setting.name: setting.type for setting in fields(kind)}
    return kind(**{name: cast(stored[name]) for name, cast in types.items() if name in stored})


def write(connection: sa.Connection, name: str, value: float) -> None:
    connection.execute(upsert(tables.settings), {"name": name, "value": value})
