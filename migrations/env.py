"""Runs migrations on the connection that pvfleet hands over, or else on the configured database."""

import sqlalchemy as sa
from alembic import context

from pvfleet.settings import Settings
from pvfleet.store import schema, tables
from pvfleet.store.connect import connect


def migrate(connection: sa.Connection) -> None:
    schema.prepare(connection)
    # For a login named pvfleet that schema would be the default, which Alembic leaves unnamed.
    connection.dialect.default_schema_name = "public"
    connection.execute(sa.text("SET LOCAL search_path = public"))
    context.configure(
        connection=connection,
        target_metadata=tables.metadata,
        version_table_schema=tables.metadata.schema,
        include_schemas=True,
        include_name=lambda name, kind, _: kind != "schema" or name == tables.metadata.schema,
    )
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:
    with connect(Settings()) as (database, _), database.transaction() as own:
        migrate(own)
