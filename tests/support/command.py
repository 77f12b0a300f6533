"""Runs the real `batchline` command."""

import json
import os
import pty
import select
import signal
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

from tests.support.servers import PATIENCE, wait_for

COMMAND = str(Path(sysconfig.get_path("scripts"), "batchline"))
AIRCRAFT = "--quantity 70 --capacity 20 --times 20 10 15 5 --setup 1 --due 200".split()  # noqa: SIM905
HEURISTIC = ["--solver", "heuristic"]

_SETTINGS = ("BATCHLINE_", "COLUMNS", "FORCE_COLOR", "NO_COLOR", "TTY_", "PYTHONIO", "PYTHONUNBUF")


def environment(**extra):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(_SETTINGS)}
    return inherited | {"PYTHONUTF8": "1", "TERM": "xterm"} | extra


def batchline(*arguments, status=0, env=None, **streams):
    """Returns the finished process, having checked its exit status."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    run = subprocess.run(
        [COMMAND, *map(str, arguments)], env=environment(**env or {}), encoding="utf-8", **streams
    )
    assert run.returncode == status, run.stderr
    assert "Traceback" not in (run.stderr or "")
    return run


def answer_of(*arguments, **options):
    return json.loads(batchline(*arguments, "--json", **options).stdout)


def write_json(name, data):
    Path(name).write_text(json.dumps(data))
    return name


@contextmanager
def solving_on_a_terminal(*arguments, until="Ctrl-C keeps it"):
    """Yields the process once it shows these words: by default, that it has a plan."""
    screen, terminal = pty.openpty()
    shown = bytearray()

    def has_shown():
        assert process.poll() is None, shown
        if select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 1 << 16))
        return until.encode() in shown

    with subprocess.Popen(
        [COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=environment(COLUMNS="200"),
        # A test run in the background of a shell would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for(has_shown, repr(until))
            yield process
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)


def finish(process):
    """Its exit status and its JSON answer."""
    output, _ = process.communicate(timeout=PATIENCE)
    return process.returncode, json.loads(output)
