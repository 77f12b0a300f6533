"""The `batchline` command. It loads what a command needs only when that command runs."""

import os
import sys

INTERRUPTED = 130


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # failures are reported in our own words
    try:
        from batchline import platforms

        platforms.interrupt_on_stop()
        platforms.prepare_streams()
        from batchline_client.cli.running import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    threading = sys.modules.get("threading")  # loading it up front would delay the `try`
    if threading and any(thread.daemon for thread in threading.enumerate()):
        # An orderly exit could crash a solver or compiler that Ctrl-C left running.
        os._exit(status)
    sys.exit(status)
