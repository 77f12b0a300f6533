"""Ways to make a test's own database sick, for as long as a `with` block lasts."""

import resource
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import psycopg

from tests.support.databases import OwnCluster
from tests.support.servers import running_server

_DISK_FULL = """
CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device';
END $$"""


@contextmanager
def frozen(cluster, _server):
    """The kernel still answers for it, so no timeout of TCP's ever comes."""
    postmaster = psutil.Process(cluster.pid)
    postmaster.suspend()
    processes = [postmaster, *postmaster.children()]
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


@contextmanager
def read_only(cluster, _server):
    """As in a failover, a connection that was made meanwhile stays read-only."""
    with psycopg.connect(cluster.url, autocommit=True) as admin:
        admin.execute("ALTER DATABASE postgres SET default_transaction_read_only = on")
        admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE pid != pg_backend_pid() AND backend_type = 'client backend'"
        )
        try:
            yield
        finally:
            admin.execute("ALTER DATABASE postgres RESET default_transaction_read_only")


@contextmanager
def full(cluster, _server):
    """Triggers give each write the error of a full disk, since a test cannot mount a small one."""
    with psycopg.connect(cluster.url, autocommit=True) as admin:
        admin.execute(_DISK_FULL)
        names = "SELECT schemaname || '.' || tablename FROM pg_tables"
        for (table,) in admin.execute(f"{names} WHERE schemaname IN ('public', 'dbos')").fetchall():
            when = f"BEFORE INSERT OR UPDATE ON {table} FOR EACH ROW"
            admin.execute(f"CREATE TRIGGER no_space {when} EXECUTE FUNCTION no_space()")
        try:
            yield
        finally:
            admin.execute(
                "CREATE OR REPLACE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql"
                " AS $$ BEGIN RETURN NEW; END $$"
            )


@contextmanager
def locked(path, _server):
    with closing(sqlite3.connect(path, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def unable_to_grow(path, server):
    """The server and its workers may write no file beyond 64 KiB, which leaves room for the log."""
    parent, size = psutil.Process(server.process.pid), 1 << 16
    assert Path(f"{path}-wal").stat().st_size > size
    limits = parent.rlimit(resource.RLIMIT_FSIZE)

    def limit_all(to):
        for process in (parent, *parent.children()):
            with suppress(psutil.NoSuchProcess):
                process.rlimit(resource.RLIMIT_FSIZE, to)

    limit_all((size, limits[1]))
    try:
        yield
    finally:
        limit_all(limits)


class Ailment(NamedTuple):
    kind: str  # of database
    strike: Callable
    condition: str  # what callers are told
    cause: str  # what the log holds


AILMENTS = {
    "PostgreSQL frozen": Ailment("postgres", frozen, "does not answer", "no answer within"),
    "PostgreSQL read-only": Ailment("postgres", read_only, "is read-only", "read-only transaction"),
    "PostgreSQL full": Ailment("postgres", full, "is full", "No space left"),
    "SQLite locked": Ailment("sqlite", locked, "does not answer", "no answer within"),
    "SQLite cannot grow": Ailment("sqlite", unable_to_grow, "cannot read or write", "I/O error"),
}


@contextmanager
def patient(ailment, *flags):
    """A server on a database of its own, and the `with` block that makes that sick."""
    with ExitStack() as stack:
        if ailment.kind == "postgres":
            database = stack.enter_context(closing(OwnCluster()))
            location = database.url
        else:
            database = location = f"{stack.enter_context(tempfile.TemporaryDirectory())}/jobs"
        server = stack.enter_context(running_server("--database", location, *flags))
        yield server, ailment.strike(database, server)
