"""Alembic migrations; `db.engine` runs them when it opens a database."""
