"""Standard output and standard error, which may be closed, full, or short of characters."""

import os
import sys
from contextlib import suppress

from batchline.field_errors import FieldError, InvalidInputError


def plain(text: str) -> str:
    """Spells out whatever a terminal would obey, or could not show, in a user's text."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding)


def emit(text: str) -> None:
    """Prints a result. A reader that has left, such as `head`, is no failure."""
    try:
        print(text, flush=True)
    except OSError as error:
        # Python would try to flush the rest on the way out, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            problem = FieldError("standard output", f"cannot be written: {error.strerror}")
            raise InvalidInputError([problem]) from None


def say(line: str) -> None:
    """Prints a notice or an error, where it cannot mix with the result."""
    with suppress(OSError):
        print(plain(line), file=sys.stderr, flush=True)
