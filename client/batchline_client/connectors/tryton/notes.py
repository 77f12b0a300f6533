"""Keeps a production's due date in a note on it, since a plan overwrites its only date.

Tryton's users can read it there, and it outlasts the plant's record.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import Literal

from batchline_client.connectors.tryton.rpc import RefusalError, Session, pages

_TEXT = "Due date: {}. Batchline has planned it for {}. To change the due date, change that date."
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_PATTERN = re.compile(_TEXT.format(f"({_DATE}|none)", f"({_DATE})"))


class DueNotes:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._notes: defaultdict[int, dict[int, re.Match[str]]] = defaultdict(dict)

    def read(self, productions: Sequence[int]) -> None:
        self._notes.clear()
        for ids in pages(productions):
            domain = [["resource", "in", [f"production,{key}" for key in ids]]]
            for row in self._session.rows("ir.note", domain, ["resource", "message"]):
                if ours := _PATTERN.fullmatch(row["message"] or ""):
                    self._notes[int(row["resource"].partition(",")[2])][row["id"]] = ours

    def due(self, production: int, planned: date | None) -> date | Literal["none"] | None:
        """None unless a note says that this planned date is Batchline's."""
        for note in reversed(self._notes[production].values()):
            if note[2] == str(planned):
                with suppress(ValueError):
                    return "none" if note[1] == "none" else date.fromisoformat(note[1])
        return None

    @contextmanager
    def kept(self, dates: Mapping[int, tuple[date | None, date]]) -> Iterator[None]:
        """Takes each production's due and planned dates, for a block that writes the latter.

        New notes are made before the block, and old ones go after it, so one is always true.
        """
        notes = [
            {"resource": f"production,{key}", "message": _TEXT.format(due or "none", planned)}
            for key, (due, planned) in dates.items()
            if due != planned
        ]
        made = self._session.call("ir.note.create", notes) if notes else []
        try:
            yield
        except RefusalError:
            self._delete(made)
            raise
        self._delete([note for key in dates for note in self._notes.pop(key, ())])

    def _delete(self, ids: Sequence[int]) -> None:
        with suppress(RefusalError):  # a note too many does no harm
            for some in pages(ids):
                self._session.call("ir.note.delete", some)
