"""What the owner registered, and the settings."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Table, Text

from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    encrypted,
    finite,
    inverter_id,
    matches,
    metadata,
    ranged,
    required,
    serial_id,
)


def _identity_columns() -> list[Any]:
    return [
        serial_id(),
        required("key", Text, unique=True),
        required("name_token", Text),
        encrypted("sealed_name", "key"),
        matches("key", "[a-z][a-z0-9]{6}"),
        matches("name_token", "[0-9a-f]{32}"),
    ]


vault = Table(
    "vault",
    metadata,
    Column("only_row", sa.Boolean, primary_key=True, server_default=sa.true()),
    required("wrapped_keys", sa.LargeBinary),
    CheckConstraint("only_row", name="only_row"),
)
sites = Table(
    "sites",
    metadata,
    *_identity_columns(),
    # NULL if neither the metadata nor a position gives one. UTC is then assumed.
    Column("timezone", Text),
    Column("climate_zone", Text),
    *ranged("latitude", "longitude"),
    # Incremented by every change that can affect the site's results.
    required("revision", sa.BigInteger, server_default="0"),
    sa.UniqueConstraint("name_token"),
    CheckConstraint(
        "(latitude IS NULL) = (longitude IS NULL) AND latitude * 2 = round(latitude * 2) "
        "AND longitude * 2 = round(longitude * 2)",
        name="rounded_position",
    ),
)
inverters = Table(
    "inverters",
    metadata,
    *_identity_columns(),
    cascading_fk("site_id", "sites.id", nullable=False),
    *ranged("dc_capacity_kw", "ac_capacity_kw", "tilt", "azimuth", "temp_coefficient_pct"),
    required("tracking", Text, server_default="fixed"),
    Column("commissioned_on", Date),
    required("registered_at", Timestamp, server_default=sa.func.now()),
    Column("first_reading_at", Timestamp),
    Column("last_reading_at", Timestamp),
    *ranged("price_per_kwh", "warranty_first_year_pct", "warranty_annual_pct"),
    sa.UniqueConstraint("site_id", "name_token"),
    matches("tracking", "fixed|single_axis|dual_axis"),
    CheckConstraint("extract(day FROM commissioned_on) = 1", name="commissioned_month"),
)
attributes = Table(
    "attributes",
    metadata,
    inverter_id(),
    Column("field", Text, primary_key=True),
    required("token", Text),
    encrypted("sealed_value", "inverter_id", "field"),
    matches("token", "[0-9a-f]{32}"),
)
disclosed_fields = Table("disclosed_fields", metadata, Column("field", Text, primary_key=True))
labels = Table(
    "labels",
    metadata,
    cascading_fk("field", "disclosed_fields.field", primary_key=True),
    Column("token", Text, primary_key=True),
    required("label", Text),
)
exclusions = Table(
    "exclusions",
    metadata,
    serial_id(),
    cascading_fk("site_id", "sites.id", nullable=False, index=True),
    cascading_fk("inverter_id", "inverters.id"),
    required("first_day", Date),
    required("last_day", Date),
    encrypted("sealed_reason", "site_id", "inverter_id", "first_day", "last_day"),
    CheckConstraint("first_day <= last_day", name="period"),
)
equipment_changes = Table(
    "equipment_changes",
    metadata,
    inverter_id(),
    Column("day", Date, primary_key=True),
    *ranged("dc_capacity_kw", "ac_capacity_kw"),
    encrypted("sealed_reason", "inverter_id", "day"),
)
settings = Table("settings", metadata, Column("name", Text, primary_key=True), *finite("value"))
