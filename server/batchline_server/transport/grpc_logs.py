"""gRPC tells of a refused certificate only in its own log, which it writes to standard error."""

import os
import re
import sys
import threading

from batchline_server import logs
from batchline_server.transport.connections import note_refused_handshake

_HANDSHAKE = re.compile(r"Handshake failed with error .*OPENSSL_internal:(.*)")
_ROUTINE = re.compile(r"[IW]\d{4} |WARNING: All log messages before")


def relay() -> None:
    """Puts a pipe in the place of standard error. What Python writes goes past it."""
    original = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    sys.stderr = original
    reading, writing = os.pipe()
    os.set_blocking(writing, False)  # a lost line is better than a thread of gRPC that waits
    os.dup2(writing, 2)
    os.close(writing)
    threading.Thread(target=_read, args=[reading], name="grpc-logs", daemon=True).start()


def _read(pipe: int) -> None:
    with os.fdopen(pipe, errors="replace") as lines:
        for line in lines:
            if refused := _HANDSHAKE.search(line):
                note_refused_handshake("grpc", refused[1])
            elif not _ROUTINE.match(line):
                logs.warning("library message", text=line.strip())
