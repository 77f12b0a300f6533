"""Creates the tables, or brings those of an earlier release up to date."""

import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn

from batchline_server.jobs import tables

SCHEMA_LOCK = 0xBA7C411E


def bring_up_to_date(connection: sa.Connection) -> int:
    """Returns the format that the database now has. A later one is left untouched."""
    # Servers may start together.
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(SCHEMA_LOCK)))
    version = 0
    if sa.inspect(connection).has_table(tables.stored_format.name):
        version = connection.execute(sa.select(tables.stored_format.c.version)).scalar_one()
    if version >= tables.FORMAT_VERSION:
        return version
    _add_what_is_missing(connection)
    connection.execute(tables.stored_format.delete())
    connection.execute(tables.stored_format.insert().values([tables.FORMAT_VERSION]))
    return tables.FORMAT_VERSION


def _add_what_is_missing(connection: sa.Connection) -> None:
    """Formats only add, so processes of the release before run on until they are restarted."""
    tables.metadata.create_all(connection)
    for table in tables.metadata.sorted_tables:
        present = {column["name"] for column in sa.inspect(connection).get_columns(table.name)}
        for column in table.columns:
            if column.name not in present:
                definition = CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {definition}")
        for index in table.indexes:
            index.create(connection, checkfirst=True)
