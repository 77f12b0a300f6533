"""Binding ports, so that one in use is an error that the operator can read."""

import errno
import resource
import socket
from contextlib import suppress

from batchline_server.errors import StartupError
from batchline_server.settings import Address

BACKLOG = 4096
OPEN_FILES = 1 << 16


def allow_open_files() -> None:
    """The usual 1,024 are fewer than the connections that the server takes."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if most == resource.RLIM_INFINITY else min(most, OPEN_FILES)
    if 0 <= allowed < wanted:
        with suppress(ValueError, OSError):  # macOS has a lower limit than it reports
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def bind(address: Address) -> list[socket.socket]:
    """Binds the port on every address that the host resolves to and this machine has."""
    bound: list[socket.socket] = []
    port = address.port
    try:
        found = socket.getaddrinfo(address.host, port, type=socket.SOCK_STREAM)
        for family, host in dict.fromkeys((entry[0], entry[4][0]) for entry in found):
            if listener := _listen(family, str(host), port):
                bound.append(listener)
                port = listener.getsockname()[1]
    except (OSError, UnicodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "the host is unknown"
        raise StartupError(f"cannot listen on {address}: {reason}") from None
    if not bound:
        raise StartupError(f"cannot listen on {address}: this machine has no such address")
    return bound


def _listen(family: socket.AddressFamily, host: str, port: int) -> socket.socket | None:
    try:
        # asyncio turns off Nagle's delay only on sockets that name their protocol.
        listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen(BACKLOG)
    except OSError as error:
        # localhost may name ::1 on a machine without IPv6.
        if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
            return None
        raise
    return listener
