"""Alembic runs this, with the connection that `Database.migrate` gives it."""

from alembic import context

from batchline_plant.store.database import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
