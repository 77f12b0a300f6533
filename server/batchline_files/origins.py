"""Turns the field paths of a request back into the places where the user typed them."""

import re
from collections.abc import Iterable

from batchline.field_errors import FieldError

_LAST_PART = re.compile(r'(\.\w*|\[[0-9]+\]|\[".*"\])$')
_PLAN_FIELD = re.compile(r"^(startingPlan|currentPlan|update\.plan)\b")


class Origins:
    """The file, sheet, row and column behind paths such as instance.orders[2].quantity."""

    def __init__(self) -> None:
        self._places: dict[str, object] = {}

    def record(self, path: str, place: object) -> None:
        self._places[path] = place

    def forget(self, path: str) -> None:
        """Drops a field and all inside it, because another file is about to replace it."""
        self._places = {
            known: place
            for known, place in self._places.items()
            if known != path and not known.startswith((f"{path}.", f"{path}["))
        }

    def place_of(self, path: str) -> str | None:
        """Where the field, or the nearest one around it, came from. A plan is at `schedule`."""
        path = _PLAN_FIELD.sub("schedule", path.removeprefix("request."))
        while path not in self._places:
            path, shortened = _LAST_PART.subn("", path)
            if not shortened:
                return None
        return str(self._places[path])

    def locate(self, errors: Iterable[FieldError]) -> list[FieldError]:
        """The same errors, with a place in a file for each path that has one."""
        return [error._replace(field=self.place_of(error.field) or error.field) for error in errors]
