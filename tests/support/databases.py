"""Empty databases for the server's tests. scripts/postgres.sh provides the PostgreSQL cluster."""

import os
import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "postgres.sh"
CLUSTER = os.environ.get("BATCHLINE_TEST_POSTGRES_URL")
needs_postgres = pytest.mark.skipif(
    not CLUSTER, reason='needs PostgreSQL: first run eval "$(scripts/postgres.sh start)"'
)
KINDS = ["sqlite", pytest.param("postgres", marks=needs_postgres)]


def new_database(kind, folder):
    if kind == "sqlite":
        return str(folder / "shared jobs.sqlite")
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(CLUSTER, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{CLUSTER.rpartition('/')[0]}/{name}"


@contextmanager
def postgres_down():
    subprocess.run([SCRIPT, "crash"], check=True)
    try:
        yield
    finally:
        subprocess.run([SCRIPT, "resume"], check=True)
