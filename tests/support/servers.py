"""Runs real batchline-server processes on free loopback ports."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

PATIENCE = 120  # seconds; only a broken server or a very slow machine uses them up
READY = re.compile(r"is ready: (?:gRPC (\S+)|jobs only), HTTP (\S+)")
# As few processes as will do, so that a server starts quickly.
LEAN = (
    *("--solver-processes", "1", "--quick-processes", "1", "--converter-processes", "1"),
    *("--plant-processes", "1", "--compile-on-demand"),
)


def wait_for(condition, what="a condition", patience=PATIENCE):
    """Returns the first true value that `condition` gives."""
    give_up = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def server_command(*flags):
    return [sys.executable, "-m", "batchline_server", *map(str, flags)]


def server_environment(**extra):
    return {k: v for k, v in os.environ.items() if not k.startswith("BATCHLINE_")} | extra


class Server:
    """A started server: `address` is its gRPC HOST:PORT, and `http_url` its HTTP base."""

    def __init__(self, folder, flags, env, cwd=None):
        self._output, self.log_path = folder / "output", folder / "log"
        with self._output.open("w") as output, self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                server_command(*flags),
                stdout=output,
                stderr=log,
                env=server_environment(**env),
                cwd=cwd,
            )

    def wait_until_ready(self):
        def ready():
            assert self.process.poll() is None, f"the server exited:\n{self.log_path.read_text()}"
            return READY.search(self._output.read_text())

        self.address, self.http_url = wait_for(ready, "the server to start").groups()

    def events(self, name=None):
        """The lines of its log so far, or those of one event."""
        lines = map(json.loads, self.log_path.read_text().split("\n")[:-1])
        return [line for line in lines if name in (None, line["event"])]

    def solver_processes(self, pool="solver"):
        children = psutil.Process(self.process.pid).children()
        ready = {
            line["pid"] for line in self.events("solver process ready") if line["pool"] == pool
        }
        return [child for child in children if child.pid in ready]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE)


@contextmanager
def running_server(*flags, env=None, lean=True, temporary_database=True, cwd=None):
    """A server with a temporary database. `flags` come last, so they override the defaults."""
    with tempfile.TemporaryDirectory(prefix="batchline-test-") as name:
        folder = Path(name)
        defaults = ["--listen", "127.0.0.1:0"]
        if temporary_database:
            defaults += ["--database", folder / "jobs.sqlite"]
        server = Server(folder, [*defaults, *(LEAN if lean else ()), *flags], env or {}, cwd)
        try:
            server.wait_until_ready()
            yield server
        finally:
            server.kill()
