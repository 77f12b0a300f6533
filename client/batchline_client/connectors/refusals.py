"""Gets the rest of a list into the record when that refuses some of its entries."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from batchline.field_errors import InvalidInputError

Entry = TypeVar("Entry")
Response = TypeVar("Response")


def send_acceptable(
    entries: Sequence[Entry],
    path: str,
    send: Callable[[Sequence[Entry]], Response],
    refused: Callable[[Entry, str], None],
) -> tuple[Sequence[Entry], Response | None]:
    """Returns those that were taken, and the response if there were any. `path` names the list."""
    while entries:
        try:
            return entries, send(entries)
        except InvalidInputError as refusal:
            problems = {
                int(found[1]): f"{found[2]} {error.description}".strip()
                for error in refusal.errors
                if (found := re.fullmatch(rf"{path}\[([0-9]+)\]\.?(.*)", error.field))
            }
            if not problems:
                raise
        for index, problem in problems.items():
            refused(entries[index], problem)
        entries = [entry for index, entry in enumerate(entries) if index not in problems]
    return entries, None
