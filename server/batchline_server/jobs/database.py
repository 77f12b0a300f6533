"""Opening the database, and running transactions on it without blocking the event loop."""

import asyncio
import functools
import os
import re
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import sqlalchemy as sa
from grpc import StatusCode

from batchline_server.errors import RefusalError, StartupError
from batchline_server.jobs import tables

CONNECTIONS = 4
SCHEMA_LOCK = 0xBA7C411E
# Without these, a connection to a machine that has vanished hangs for a quarter of an hour.
POSTGRES_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "15000"}
# A worker that freezes in a transaction must not keep its jobs locked.
POSTGRES_SESSION = "SET idle_in_transaction_session_timeout = '10s'"
# InternalError covers that timeout, and a primary that has become a read-only standby.
_OUTAGES = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
)

P = ParamSpec("P")
T = TypeVar("T")


class DatabaseDownError(RefusalError):
    def __init__(self) -> None:
        super().__init__(StatusCode.UNAVAILABLE, "the job database is out of reach", retry_after=1)


class Database:
    def __init__(self, location: str) -> None:
        """Opens an SQLite file or a PostgreSQL URL, and creates the tables if they are missing."""
        self.url = _url(location)
        self.label = self.url.set(query={}).render_as_string(hide_password=True)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._threads = ThreadPoolExecutor(CONNECTIONS, "database")
        try:
            self.engine = sa.create_engine(
                self.url,
                pool_size=CONNECTIONS,
                max_overflow=2,
                pool_pre_ping=True,
                hide_parameters=True,
            )
            if not self.is_sqlite:
                sa.event.listen(self.engine, "connect", _set_up_session)
            self._prepare()
        except (OSError, sa.exc.SQLAlchemyError) as error:
            raise self.cannot_open(error) from None

    def cannot_open(self, error: Exception) -> StartupError:
        reason = str(getattr(error, "orig", error)).partition("\n")[0]
        return StartupError(f"cannot open the database {self.label}: {reason}")

    async def run(self, work: Callable[[sa.Connection], T]) -> T:
        def transact() -> T:
            try:
                with self.engine.begin() as connection:
                    return work(connection)
            except _OUTAGES:
                raise DatabaseDownError from None

        return await asyncio.get_running_loop().run_in_executor(self._threads, transact)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self.engine.dispose()

    def _prepare(self) -> None:
        if self.is_sqlite:
            _create_private_file(Path(self.url.database or ""))
        with self.engine.begin() as connection:
            # Servers may start together.
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(SCHEMA_LOCK)))
            if not sa.inspect(connection).has_table(tables.stored_format.name):
                tables.metadata.create_all(connection)
                connection.execute(tables.stored_format.insert().values([tables.FORMAT_VERSION]))
            version = connection.scalar(sa.select(tables.stored_format.c.version))
        if version != tables.FORMAT_VERSION:
            raise StartupError(
                f"the database {self.label} has format version {version}, and this release reads "
                f"version {tables.FORMAT_VERSION}. Nothing was changed; run a newer release."
            )
        if self.is_sqlite:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # readers never wait


class _HasDatabase(Protocol):
    database: Database


S = TypeVar("S", bound=_HasDatabase)


def transaction(
    method: Callable[Concatenate[S, sa.Connection, P], T],
) -> Callable[Concatenate[S, P], Coroutine[Any, Any, T]]:
    """Makes a method that takes a connection into a coroutine that is one transaction."""

    @functools.wraps(method)
    async def run(self: S, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self.database.run(lambda connection: method(self, connection, *args, **kwargs))

    return run


def default_location(port: int) -> str:
    """One file a port: a restart finds its jobs again, and two servers keep theirs apart."""
    state = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    return f"{state}/batchline/jobs-{port}.sqlite"


def _url(location: str) -> sa.URL:
    scheme, is_url, rest = location.removeprefix("sqlite:///").partition("://")
    # Settings in libpq's other spelling would make a file with the password in its name.
    if not is_url and scheme not in ("", ":memory:") and not re.search(r"(^| )\w+=", scheme):
        path = Path(scheme).expanduser().absolute()
        return sa.URL.create("sqlite", database=str(path), query={"timeout": "30"})
    if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
        with suppress(ValueError, sa.exc.ArgumentError):
            url = sa.make_url(f"postgresql+psycopg://{rest}")
            if url.database:
                return url.set(query={**POSTGRES_TIMEOUTS, **url.query})
    raise StartupError("--database must be a file, or postgresql://USER:PASSWORD@HOST:PORT/NAME")


def _set_up_session(connection: Any, _record: object) -> None:
    connection.execute(POSTGRES_SESSION)
    connection.commit()


def _create_private_file(path: Path) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        path.touch(mode=0o600)
