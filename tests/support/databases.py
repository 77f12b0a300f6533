"""Empty databases for the server's tests. scripts/postgres.sh provides the PostgreSQL cluster."""

import os
import re
import sqlite3
import subprocess
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "postgres.sh"
CLUSTER = os.environ.get("BATCHLINE_TEST_POSTGRES_URL")
needs_postgres = pytest.mark.skipif(
    not CLUSTER, reason='needs PostgreSQL: first run eval "$(scripts/postgres.sh start)"'
)
KINDS = ["sqlite", pytest.param("postgres", marks=needs_postgres)]


def new_database(kind, folder, encoding="UTF8"):
    if kind == "sqlite":
        return str(folder / "shared jobs.sqlite")
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(CLUSTER, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
    return f"{CLUSTER.rpartition('/')[0]}/{name}"


def restored(dump, path):
    """Makes an SQLite file from a stored sample."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(dump.read_text(encoding="utf-8"))
    return path


class OwnCluster:
    """PostgreSQL for one test alone, which may break it while other tests run."""

    def __init__(self):
        exports = subprocess.check_output([SCRIPT, "start"], text=True)
        self._variables = dict(re.findall(r"export (\w+)=(\S+)", exports))
        self.url = self._variables["BATCHLINE_TEST_POSTGRES_URL"]

    @property
    def pid(self):
        folder = Path(self._variables["BATCHLINE_TEST_POSTGRES_FOLDER"])
        return int((folder / "data" / "postmaster.pid").read_text().split()[0])

    def close(self):
        self._run("stop")

    @contextmanager
    def down(self):
        self._run("crash")
        try:
            yield
        finally:
            self._run("resume")

    def _run(self, action):
        subprocess.run([SCRIPT, action], env=os.environ | self._variables, check=True)
