"""Remembers what Batchline saved where, to tell later whether anyone has changed it.

The ledger only spares copies: a file that it does not know is treated as the user's own.
"""

import os
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

_SECONDS_KEPT = 366 * 24 * 60 * 60
_SCHEMA = """
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS files (
        path BLOB PRIMARY KEY, digest TEXT NOT NULL, purpose BLOB NOT NULL, saved REAL NOT NULL
    );
"""


class Entry(NamedTuple):
    digest: str
    purpose: str


def digest_of(content: bytes) -> str:
    return blake2b(content, digest_size=16).hexdigest()


def look_up(paths: Collection[Path]) -> dict[Path, Entry]:
    entries = {}
    with suppress(OSError, RuntimeError, sqlite3.Error), _opened() as database:
        for path in paths:
            query = "SELECT digest, purpose FROM files WHERE path = ?"
            if row := database.execute(query, [_key(path)]).fetchone():
                entries[path] = Entry(row[0], os.fsdecode(row[1]))
    return entries


def record(entries: Mapping[Path, Entry]) -> None:
    now = time.time()
    rows = [(_key(path), e.digest, os.fsencode(e.purpose), now) for path, e in entries.items()]
    with suppress(OSError, RuntimeError, sqlite3.Error), _opened() as database, database:
        database.execute("DELETE FROM files WHERE saved < ?", [now - _SECONDS_KEPT])
        database.executemany("REPLACE INTO files VALUES (?, ?, ?, ?)", rows)


@contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    from platformdirs import user_state_path  # slow to load for a command that saves nothing

    folder = user_state_path("batchline")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / "saved.sqlite")) as database:
        database.executescript(_SCHEMA)
        yield database


def _key(path: Path) -> bytes:
    return os.fsencode(os.path.realpath(path))
