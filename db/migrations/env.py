"""Alembic's entry point. `db.engine` passes the connection, inside its transaction."""

from alembic import context

from db.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table="fetstation_version",
)
context.run_migrations()
