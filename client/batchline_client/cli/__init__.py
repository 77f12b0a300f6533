"""The `batchline` command. It loads what a command needs only when that command runs."""

import os
import signal
import sys
import threading

INTERRUPTED = 130


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # failures are reported in our own words
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Python leaves a stream that was closed before it started as None.
    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115, PTH123
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115, PTH123
    try:
        from batchline_client.cli.running import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    if any(thread.daemon for thread in threading.enumerate()):
        # An orderly exit could crash a solver or compiler that Ctrl-C left running.
        os._exit(status)
    sys.exit(status)
