"""A real server of this install, for as long as one command needs it."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from batchline_client.errors import UnavailableError

_SECONDS_TO_STOP = 10
_READY = re.compile(r"is ready: gRPC ([\d.]+:\d+)")
_FLAGS = [
    *("--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0"),
    *("--solver-processes", "1", "--quick-processes", "1", "--job-processes", "0"),
    *("--drain-time", "1s", "--log-level", "error", "--compile-on-demand"),
]


@contextmanager
def child_server() -> Iterator[str]:
    """Yields its address. It ignores the user's server settings, and leaves nothing behind."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("BATCHLINE_SERVER")}
    with tempfile.TemporaryDirectory(prefix="batchline-") as folder:
        database = str(Path(folder, "jobs.sqlite"))
        # -P keeps the files of the current folder from standing in for modules.
        command = [sys.executable, "-P", "-m", "batchline_server", *_FLAGS, "--database", database]
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
        ) as process:
            try:
                yield _address_when_ready(process)
            finally:
                _stop(process)


def _address_when_ready(process: subprocess.Popen[str]) -> str:
    for line in process.stdout or ():
        if ready := _READY.search(line):
            return ready[1]
    raise UnavailableError("UNAVAILABLE", "batchline-server did not start")


def _stop(process: subprocess.Popen[str]) -> None:
    process.terminate()
    try:
        process.wait(_SECONDS_TO_STOP)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
