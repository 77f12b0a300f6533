"""Opening the database, and running transactions on it without blocking the event loop."""

import asyncio
import functools
import json
import math
import os
import re
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import sqlalchemy as sa

from batchline_server import logs, metrics
from batchline_server.errors import DatabaseDownError, StartupError
from batchline_server.jobs import formats, tables
from batchline_server.jobs.engines import SILENT, Engines, busy_as_down, first_line

CONNECTIONS = 4
# Without these, a connection to a machine that has vanished hangs for a quarter of an hour.
POSTGRES_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "15000"}
WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")  # the second keeps the UTF-8 that it is sent
CALL_PATIENCE = 8.0
HEARTBEAT_PATIENCE = 4.0
LOG_AGAIN_AFTER = 30.0

P = ParamSpec("P")
T = TypeVar("T")


class Database:
    def __init__(self, location: str) -> None:
        """Opens an SQLite file or a PostgreSQL URL, and brings its tables up to date."""
        self.url = _url(location)
        self.label = self.url.set(query={}).render_as_string(hide_password=True)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.access = _access(self.url)
        self.is_up = True
        self._on_hang_up: list[Callable[[], None]] = []
        self._is_silent = False
        self._logged_at: dict[str, float] = {}
        self._threads = ThreadPoolExecutor(CONNECTIONS, "database")
        self._heartbeat_thread = ThreadPoolExecutor(1, "heartbeat")  # never behind a burst of calls
        self.engines = Engines(self.url)
        try:
            self.engine = self.engines.make(CONNECTIONS, spare=2)
            self._prepare()
        except (OSError, DatabaseDownError, sa.exc.SQLAlchemyError) as error:
            raise self.cannot_open(error) from None

    def cannot_open(self, error: Exception) -> StartupError:
        reason = error.cause if isinstance(error, DatabaseDownError) else first_line(error)
        return StartupError(f"cannot open the database {self.label}: {reason}")

    async def run(self, work: Callable[[sa.Connection], T]) -> T:
        """One transaction. It is waited for however long it takes, so its outcome is known."""
        return await self.in_thread(functools.partial(self._transact, work))

    async def in_thread(self, work: Callable[[], T]) -> T:
        """For work that makes its own transactions."""
        self.check_answers()
        return await self._on(self._threads, work)

    def check_answers(self) -> None:
        if self._is_silent:
            raise self.silence()

    def silence(self) -> DatabaseDownError:
        return _silence(HEARTBEAT_PATIENCE)

    def on_hang_up(self, free_waiters: Callable[[], None]) -> None:
        """For connections in other processes. SQLite needs none: its waits end by themselves."""
        if not self.is_sqlite:
            self._on_hang_up.append(free_waiters)

    @asynccontextmanager
    async def impatiently(self) -> AsyncIterator[None]:
        """For a caller. A transaction that is given up may still commit."""
        try:
            async with asyncio.timeout(CALL_PATIENCE):
                yield
        except TimeoutError:
            raise self.logged(_silence(CALL_PATIENCE)) from None

    async def beat(self, work: Callable[[sa.Connection], T]) -> T:
        """A transaction that writes, and so tells whether the database is well."""
        try:
            async with asyncio.timeout(HEARTBEAT_PATIENCE):
                transaction = functools.partial(self._transact, work)
                result = await self._on(self._heartbeat_thread, transaction)
        except TimeoutError:
            self._note_health(up=False, silent=True)
            self.engines.hang_up()
            for free_waiters in self._on_hang_up:
                free_waiters()
            raise self.logged(self.silence()) from None
        except DatabaseDownError:
            self._note_health(up=False)
            raise
        self._note_health(up=True)
        return result

    def close(self) -> None:
        for threads in (self._threads, self._heartbeat_thread):
            threads.shutdown(wait=self.is_up, cancel_futures=True)
        self.engines.close()

    def _transact(self, work: Callable[[sa.Connection], T]) -> T:
        with self.engine.begin() as connection:
            return work(connection)

    async def _on(self, threads: ThreadPoolExecutor, work: Callable[[], T]) -> T:
        try:
            with busy_as_down():
                return await asyncio.get_running_loop().run_in_executor(threads, work)
        except DatabaseDownError as error:
            # If we hung up, the driver reports only that.
            raise self.logged(self.silence() if self._is_silent else error) from None

    def _note_health(self, *, up: bool, silent: bool = False) -> None:
        if up and not self.is_up:
            logs.warning("database is back")
            self._logged_at.clear()
        self.is_up, self._is_silent = up, silent
        metrics.DATABASE_UP.set(up)

    def logged(self, error: DatabaseDownError) -> DatabaseDownError:
        now = time.monotonic()
        if now - self._logged_at.get(error.condition, -math.inf) > LOG_AGAIN_AFTER:
            self._logged_at[error.condition] = now
            logs.error("database failed", condition=error.condition, cause=error.cause)
        return error

    def _check_encoding(self, connection: sa.Connection) -> None:
        """A text that the database cannot hold might fail long after its call was answered."""
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
        if encoding not in WHOLE_ENCODINGS:
            raise StartupError(
                f"the database {self.label} has the encoding {encoding}, which cannot hold every "
                "id and name. Nothing was changed; make one with `createdb --encoding UTF8 "
                "--template template0`, and move what this one holds with pg_dump."
            )

    def _prepare(self) -> None:
        if self.is_sqlite:
            _create_private_file(Path(self.url.database or ""))
        else:
            self._transact(self._check_encoding)
        version = self._transact(formats.bring_up_to_date)
        if version != tables.FORMAT_VERSION:
            raise StartupError(
                f"the database {self.label} has format version {version}, and this release reads "
                f"up to version {tables.FORMAT_VERSION}. Nothing was changed; run a newer release."
            )
        if self.is_sqlite:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # readers never wait


def _silence(seconds: float) -> DatabaseDownError:
    return DatabaseDownError(SILENT, f"no answer within {seconds:g} s")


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


def transaction_for_caller(
    method: Callable[Concatenate[S, sa.Connection, P], T],
) -> Callable[Concatenate[S, P], Coroutine[Any, Any, T]]:
    """The same, but given up in time to tell the caller."""
    patiently = transaction(method)

    @functools.wraps(method)
    async def run(self: S, /, *args: P.args, **kwargs: P.kwargs) -> T:
        async with self.database.impatiently():
            return await patiently(self, *args, **kwargs)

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
                return url.set(query={**POSTGRES_TIMEOUTS, **url.query, "client_encoding": "UTF8"})
    raise StartupError("--database must be a file, or postgresql://USER:PASSWORD@HOST:PORT/NAME")


def _access(url: sa.URL) -> str:
    """What a worker needs to connect. It holds the password, so it travels only through a pipe."""
    if url.get_backend_name() == "sqlite":
        url = url.update_query_dict({"timeout": str(CALL_PATIENCE)})
    variables = {name: value for name, value in os.environ.items() if name.startswith("PG")}
    return json.dumps([url._asdict() | {"query": dict(url.query)}, variables])


def _create_private_file(path: Path) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():
        path.touch(mode=0o600)
