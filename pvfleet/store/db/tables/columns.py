"""The schema's metadata, and the kinds of column that several tables have."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Double, Integer

from pvfleet.system import RANGES, TERM_RANGES

metadata = sa.MetaData(
    schema="pvfleet",
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        "ck": "%(table_name)s_%(constraint_name)s_check",
    },
)
Timestamp = sa.DateTime(timezone=True)


def serial_id() -> Column[int]:
    return Column("id", Integer, sa.Identity(), primary_key=True)


def required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def cascading_fk(name: str, parent: str, **options: Any) -> Column[Any]:
    return Column(name, sa.ForeignKey(parent, ondelete="CASCADE"), **options)


def site_id() -> Column[int]:
    return cascading_fk("site_id", "sites.id", primary_key=True)


def inverter_id() -> Column[int]:
    return cascading_fk("inverter_id", "inverters.id", primary_key=True)


def encrypted(name: str, *bound_to: str, nullable: bool = False) -> Column[bytes]:
    """Declare ciphertext that decrypts only in a row with the same `bound_to` values."""
    return Column(name, sa.LargeBinary, nullable=nullable, info={"bound_to": bound_to})


def matches(column: str, pattern: str) -> CheckConstraint:
    return CheckConstraint(f"{column} ~ '^({pattern})$'", name=column)


def ranged(*names: str) -> list[Any]:
    limits = RANGES | TERM_RANGES
    checks = (
        CheckConstraint(f"{name} BETWEEN {limits[name][0]} AND {limits[name][1]}", name=name)
        for name in names
    )
    return [*(Column(name, Double) for name in names), *checks]


def finite(*names: str) -> list[Any]:
    """Declare numbers that BI tools can read. NaN fails the check, as it sorts above infinity."""
    check = " AND ".join(f"abs({name}) < 'Infinity'" for name in names)
    return [*(Column(name, Double) for name in names), CheckConstraint(check, name="finite")]
