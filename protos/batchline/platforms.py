"""All that differs between Linux, macOS and Windows, outside the server, which needs POSIX."""

import errno
import io
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import socket

WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"

NO_SERVER = "the server runs on Linux and other POSIX systems only"

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has them all
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_PAUSES_FOR_A_FILE = (0.05, 0.1, 0.25, 0.6)  # in seconds


def has_server() -> bool:
    return not WINDOWS


def usable_cores() -> int:
    """Only Linux says how many of its cores a process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def interrupt_on_stop() -> None:
    """Makes SIGTERM, and Windows' Ctrl-Break, do what Ctrl-C does."""
    for number in _signals("SIGTERM", "SIGBREAK"):
        signal.signal(number, signal.default_int_handler)


def stops_ignored() -> AbstractContextManager[None]:
    """For a command's last step, after which it ends anyway."""
    return _handling(_STOPS, lambda number: None)


def ctrl_c_ignored() -> AbstractContextManager[None]:
    """For a last step that may hang, and so must yield to other requests to stop."""
    return _handling(["SIGINT"], lambda number: None)


@contextmanager
def stops_deferred() -> Iterator[None]:
    """Ctrl-C, or any other request to stop, takes effect when the block has ended."""
    received: list[int] = []
    try:
        with _handling(_STOPS, received.append):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


def prepare_streams() -> None:
    """Lets a command print anything, even without a console or in a narrow code page."""
    # Python leaves a stream that was closed before it started as None.
    sys.stdout = sys.stdout or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to a pipe that nobody reads an invalid argument."""
    return isinstance(error, BrokenPipeError) or (WINDOWS and error.errno == errno.EINVAL)


def allow_restart(listener: "socket.socket") -> None:
    """Lets a port be bound again at once. Windows does so unasked, and if asked would share it."""
    import socket

    if not WINDOWS:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)


def is_same_file(one: Path, other: Path) -> bool:
    """Neither need exist. Windows and macOS, as they come, ignore the case of names."""
    try:
        return one.samefile(other)
    except OSError:
        first, second = os.path.realpath(one), os.path.realpath(other)
        return first.casefold() == second.casefold() if WINDOWS or MACOS else first == second


def problem_with_name(name: str) -> str | None:
    """Windows would write such a file to a device or a hidden stream, or not at all."""
    if WINDOWS and (sign := re.search(r'[<>:"|?*]', name)):
        return f"Windows allows no {sign[0]} in a file's name"
    if WINDOWS and _DEVICE.fullmatch(name):
        return "Windows keeps that name for a device"
    return None


def replace_file(draft: Path, target: Path) -> None:
    """On Windows, virus scanners and cloud drives hold a new file open for a moment."""
    for pause in _PAUSES_FOR_A_FILE if WINDOWS else ():
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(target)


def explain(error: OSError) -> str:
    """Why a file could not be used. Windows gives an open file and a forbidden one one error."""
    reason = str(error.strerror or error)
    if WINDOWS and isinstance(error, PermissionError):
        return f"{reason}; if Excel or another program has it open, close it there"
    return reason


def _signals(*names: str) -> list[int]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextmanager
def _handling(names: Iterable[str], handle: Callable[[int], None]) -> Iterator[None]:
    """Signals disturb only the main thread, and only it may handle them."""
    numbers = _signals(*names) if threading.current_thread() is threading.main_thread() else []
    # A handler that Python did not install is None, and could not be put back.
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) is not None}
    try:
        for number in before:
            signal.signal(number, lambda number, _: handle(number))
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
