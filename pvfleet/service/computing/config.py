"""Listing and changing the stored settings."""

from dataclasses import fields, replace
from typing import Any

from pvfleet.errors import InputError
from pvfleet.model.rows import Rows
from pvfleet.store.db import stored_settings
from pvfleet.store.db.database import Database
from pvfleet.store.db.stored_settings import FleetSettings

_FIELDS = {field.name: field for field in fields(FleetSettings)}


def config(database: Database, name: str | None = None, value: str | float | None = None) -> Rows:
    """List all settings, or the named one after setting any `value`."""
    if name is not None and name not in _FIELDS:
        raise InputError(f"There is no setting {name!r}. The settings are {', '.join(_FIELDS)}.")
    if name is None and value is not None:
        raise InputError(f"Name the setting to change. The settings are {', '.join(_FIELDS)}.")
    with database.transaction() as transaction:
        settings = stored_settings.read(transaction, FleetSettings)
        if name is not None and value is not None:
            settings = replace(settings, **{name: _number(name, value)})
            stored_settings.write(transaction, name, getattr(settings, name))
    return Rows(
        ("name", "value", "default", "meaning"),
        [
            (field.name, getattr(settings, field.name), field.default, field.metadata["help"])
            for field in _FIELDS.values()
            if name in (None, field.name)
        ],
    )


def _number(name: str, value: str | float) -> Any:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} takes a number, not {value!r}.") from None
    return int(number) if _FIELDS[name].type is int and number.is_integer() else number
