"""Connections to the database, and what makes them recover when it has been sick."""

import os
import socket
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa

from batchline_server.errors import DatabaseDownError

# Seconds that a transaction may lie idle: a process that freezes in one must not keep its locks.
LONGEST_JOB_WRITE = 10
LONGEST_PLANT_CALL = 300

SILENT, READ_ONLY, FULL = "does not answer", "is read-only", "is full"
_FAILING, _OUT_OF_REACH = "cannot read or write its files", "is out of reach"
# By the start of PostgreSQL's SQLSTATE, or of the name of SQLite's error.
_CONDITIONS = {
    "25006": READ_ONLY,
    "53100": FULL,
    "53": "is out of memory or connections",
    "58": _FAILING,
    **dict.fromkeys(("08", "25P03", "57"), _OUT_OF_REACH),
    "SQLITE_READONLY": READ_ONLY,
    "SQLITE_FULL": FULL,
    "SQLITE_BUSY": "is locked",
    **dict.fromkeys(("SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_CORRUPT"), _FAILING),
}


class Engines:
    """Makes engines on which every outage is a DatabaseDownError, and empties the pool.

    DBOS would retry the driver's own errors with pauses that grow to over a minute.
    """

    def __init__(self, url: sa.URL, longest_idle: int = LONGEST_JOB_WRITE) -> None:
        self._url, self._longest_idle = url, longest_idle
        self._sockets: dict[object, socket.socket] = {}
        self._made: list[sa.Engine] = []

    def make(self, connections: int, spare: int = 0) -> sa.Engine:
        is_sqlite = self._url.get_backend_name() == "sqlite"
        engine = sa.create_engine(
            self._url,
            pool_size=connections,
            max_overflow=spare,
            pool_pre_ping=True,
            hide_parameters=True,
            # A cached statement keeps a copy of the last request or plan that it stored.
            connect_args={"cached_statements": 0} if is_sqlite else {},
        )
        if is_sqlite:
            for event in ("do_connect", "checkout"):
                sa.event.listen(engine, event, self._require_file)
        sa.event.listen(engine, "connect", self._set_up)
        sa.event.listen(engine, "close", self._forget)
        sa.event.listen(engine, "handle_error", _on_error)
        self._made.append(engine)
        return engine

    def hang_up(self) -> None:
        """Frees threads that wait on a frozen server. Its kernel answers, so TCP never would."""
        for link in list(self._sockets.values()):
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.hang_up()
        for engine in self._made:
            engine.dispose()

    def _require_file(self, *_: object) -> None:
        """SQLite would go on writing to a file that has been removed, or make an empty one."""
        if not os.path.exists(self._url.database or ""):  # noqa: PTH110 - it never raises
            raise DatabaseDownError("has lost its file", "the file was moved or removed")

    def _set_up(self, connection: Any, record: object) -> None:
        if isinstance(connection, sqlite3.Connection):
            connection.isolation_level = "IMMEDIATE"  # as DBOS expects
            connection.execute("PRAGMA foreign_keys = ON")
            return
        # A copy, since the driver may close its own at any time and the number be used again.
        self._forget(connection, record)
        self._sockets[record] = socket.socket(fileno=os.dup(connection.fileno()))
        connection.execute(f"SET idle_in_transaction_session_timeout = '{self._longest_idle}s'")
        connection.commit()

    def _forget(self, _connection: object, record: object) -> None:
        if link := self._sockets.pop(record, None):
            link.close()


@contextmanager
def busy_as_down() -> Iterator[None]:
    """For errors that pass by themselves but leave the connection sound, such as a deadlock."""
    try:
        yield
    except (sa.exc.OperationalError, sa.exc.TimeoutError) as error:
        raise DatabaseDownError("is busy", first_line(error)) from None


def first_line(error: BaseException) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _on_error(context: sa.engine.ExceptionContext) -> None:
    error = context.original_exception
    code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None) or ""
    condition = next((text for start, text in _CONDITIONS.items() if code.startswith(start)), None)
    never_sent = not code and isinstance(context.sqlalchemy_exception, sa.exc.OperationalError)
    if condition or context.is_disconnect or never_sent:
        # A connection stays with a primary that has become a standby, or a file opened read-only.
        context.is_disconnect = True
        if not context.is_pre_ping:  # which connects again by itself
            raise DatabaseDownError(condition or _OUT_OF_REACH, first_line(error))
