"""Look up the values behind tokens, and store them in clear for fields that the owner discloses."""

from collections import Counter, defaultdict

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from pvfleet.store.db.tables import attributes, disclosed_fields, labels
from pvfleet.store.fleet.catalog import all_rows
from pvfleet.store.fleet.encrypted_columns import decrypt_column
from pvfleet.store.fleet.name_tokens import NAME_TABLES, NameTokens
from pvfleet.vault.cipher import Vault

_BUILT_IN = {"site", "inverter", "module_brand", "module_model"}


def encrypted_fields(connection: sa.Connection) -> list[str]:
    return sorted({*_BUILT_IN, *connection.scalars(sa.select(attributes.c.field).distinct())})


def disclosed(connection: sa.Connection) -> list[str]:
    return [row["field"] for row in all_rows(connection, disclosed_fields)]


def token_of(connection: sa.Connection, vault: Vault, field: str, value: str) -> str:
    """Return the token that stands for a field's value."""
    if field in NAME_TABLES:
        return NameTokens(connection, vault, field).token(value)
    return vault.token(field, value)


def by_token(connection: sa.Connection, vault: Vault, field: str) -> dict[str, str]:
    """Map each of the field's tokens to its most common spelling; ties go to the earliest."""
    if field in NAME_TABLES:
        table = NAME_TABLES[field]
        rows, token, column = all_rows(connection, table), "name_token", table.c.sealed_name
    else:
        rows = all_rows(connection, attributes, attributes.c.field == field)
        token, column = "token", attributes.c.sealed_value
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        spellings[row[token]][decrypt_column(vault, column, row)] += 1
    return {token: counts.most_common(1)[0][0] for token, counts in spellings.items()}


def disclose(connection: sa.Connection, vault: Vault, field: str) -> None:
    connection.execute(insert(disclosed_fields).values(field=field).on_conflict_do_nothing())
    refresh(connection, vault)


def conceal(connection: sa.Connection, field: str) -> None:
    connection.execute(disclosed_fields.delete().where(disclosed_fields.c.field == field))


def refresh(connection: sa.Connection, vault: Vault) -> None:
    """Rebuild the clear labels of the disclosed fields from the current metadata."""
    connection.execute(labels.delete())
    rows = [
        {"field": field, "token": token, "label": label}
        for field in disclosed(connection)
        for token, label in by_token(connection, vault, field).items()
    ]
    if rows:
        connection.execute(labels.insert(), rows)


def tokens(connection: sa.Connection, field: str) -> set[str]:
    query = sa.text("SELECT DISTINCT token FROM pvfleet.tokens WHERE field = :field")
    return set(connection.scalars(query, {"field": field}))
