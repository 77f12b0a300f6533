"""Standard output and standard error, which may be closed, full, or short of characters."""

import os
import sys
from typing import TextIO

from batchline import platforms
from batchline.field_errors import refusal


def plain(text: str) -> str:
    """Spells out whatever a terminal would obey, or could not show, in a user's text."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding)


def emit(text: str) -> None:
    """Prints a result. A reader that has left, such as `head`, is no failure."""
    failure = _print(text, sys.stdout)
    if failure and not platforms.is_closed_pipe(failure):
        raise refusal("standard output", f"cannot be written: {failure.strerror}")


def say(line: str) -> None:
    """Prints a notice or an error, where it cannot mix with the result."""
    _print(plain(line), sys.stderr)


def _print(text: str, stream: TextIO) -> OSError | None:
    try:
        print(text, file=stream, flush=True)
    except OSError as failure:
        # Python would try to flush the rest on the way out, and change the exit status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return failure
    return None
