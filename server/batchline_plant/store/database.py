"""Opens the record's database, and runs transactions on it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from batchline.field_errors import refusal

FORMAT = 1  # the last revision in migrations/versions
VERSION_TABLE = "batchline_plant_format"
_SCHEMA_LOCK = 0xBA7C411F
_PATIENCE = 60  # seconds that a writer waits for another on a local file


class Database:
    """The record's tables, which may share their database with others."""

    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine
        self._is_sqlite = engine.dialect.name == "sqlite"

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees the database as it was at one moment."""
        with self.engine.begin() as connection:
            begin = (
                "BEGIN" if self._is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """On SQLite writers take turns. On PostgreSQL each must lock its plant's row first."""
        with self.engine.begin() as connection:
            if self._is_sqlite:
                # Or a name that is erased could stay in the file's free space.
                connection.exec_driver_sql("PRAGMA secure_delete = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def migrate(self) -> None:
        """Creates the tables, or brings them up to date. A later format is left untouched."""
        with self.reading() as connection:
            if self._is_current(connection):
                return
        from alembic import command, config  # slow to load, and seldom needed

        with self.writing() as connection:
            if not self._is_sqlite:  # servers may start together
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SCHEMA_LOCK)))
            settings = config.Config(attributes={"connection": connection})
            folder = str(Path(__file__).with_name("migrations"))
            settings.set_main_option("script_location", folder.replace("%", "%%"))
            if not self._is_current(connection):
                command.upgrade(settings, "head")

    def close(self) -> None:
        """Ends its connections."""
        self.engine.dispose()

    def _is_current(self, connection: sa.Connection) -> bool:
        if not sa.inspect(connection).has_table(VERSION_TABLE):
            return False
        version = int(connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}")) or 0)
        if version > FORMAT:
            problem = (
                f"the plants' record has format {version}, and this release reads up to format "
                f"{FORMAT}. Nothing was changed; run a newer release."
            )
            raise refusal("", problem)
        return version == FORMAT


def open_file(path: Path) -> Database:
    """An SQLite file that several programs can use at once. It is made if it is not there."""
    url = sa.URL.create("sqlite", database=str(path.absolute()))
    database = Database(sa.create_engine(url, connect_args={"timeout": _PATIENCE}))
    try:
        with database.engine.connect() as connection:
            names = sa.inspect(connection).get_table_names()
            if names and not any(name.startswith("batchline_") for name in names):
                raise refusal(path, "is another program's database, and was left as it is")
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # readers never wait
        database.migrate()
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        database.close()
        raise refusal(
            path, f"cannot be opened as a record: {getattr(error, 'orig', error)}"
        ) from None
    except BaseException:
        database.close()
        raise
    return database
