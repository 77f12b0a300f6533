"""A real server of this install, for as long as one command needs it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from batchline_client.errors import UnavailableError

_SECONDS_TO_START = 120
_SECONDS_TO_STOP = 10
_FLAGS = [
    *("--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0"),
    *("--solver-processes", "1", "--quick-processes", "1", "--job-processes", "0"),
    *("--drain-time", "1s", "--compile-on-demand"),
]


@contextmanager
def child_server() -> Iterator[str]:
    """Yields its address. It ignores the user's server settings, and leaves nothing behind."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("BATCHLINE_")}
    with tempfile.TemporaryDirectory(prefix="batchline-") as folder:
        log = Path(folder, "server.log")
        command = [sys.executable, "-P", "-m", "batchline_server", *_FLAGS]
        with log.open("wb") as sink:
            process = subprocess.Popen(
                [*command, "--database", str(Path(folder, "jobs.sqlite"))],
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
                env=environment,
            )
        try:
            yield _address_when_ready(process, log)
        finally:
            _stop(process)


def _address_when_ready(process: subprocess.Popen[bytes], log: Path) -> str:
    deadline = time.monotonic() + _SECONDS_TO_START
    while process.poll() is None and time.monotonic() < deadline:
        for line in log.read_bytes().splitlines():
            with suppress(ValueError, KeyError, TypeError):  # another line, or half of one
                return str(json.loads(line)["grpc"])
        time.sleep(0.05)
    last_words = " ".join(log.read_text(errors="replace").splitlines()[-3:])
    raise UnavailableError("UNAVAILABLE", f"the server did not start: {last_words}")


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_SECONDS_TO_STOP)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()
