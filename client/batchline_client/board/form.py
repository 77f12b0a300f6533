"""What the page sent, read as the planner would have typed it in a cell."""

import math
from typing import Any, TypeVar

import batchline_files as files
from batchline.field_errors import refusal
from batchline.ticks import TICKS, Rounding
from batchline.v1.instance_pb2 import Item
from batchline_client.board.version import Version

_Value = TypeVar("_Value")


class Form:
    """Errors name a field by its label, which is its key unless one is given."""

    def __init__(self, fields: object) -> None:
        if not isinstance(fields, dict):
            raise refusal("", "The request is not a JSON object.")
        self._fields: dict[str, Any] = fields

    def has(self, key: str) -> bool:
        value = self._fields.get(key)
        return value is not None and value is not False and value != ""

    def get(self, key: str, kind: type[_Value]) -> _Value:
        value = self._fields.get(key)
        if not isinstance(value, kind):
            raise refusal(key.capitalize(), "is missing")
        return value

    def text(self, key: str) -> str:
        return self.get(key, str).encode(errors="replace").decode() if self.has(key) else ""

    def whole(self, key: str, allowed: range = range(2**31)) -> int:
        if self.get(key, int) not in allowed:
            raise refusal(key.capitalize(), "is out of range")
        return self.get(key, int)

    def seconds(self) -> float:
        try:
            seconds = float(self.text("seconds"))
        except ValueError:
            seconds = math.nan
        if not 0 < seconds < math.inf:
            raise refusal("Seconds", "must be a number above 0")
        return seconds

    def tick(self, key: str, version: Version, label: str, rounding: Rounding = "up") -> int:
        """From a tick, or from a time in the plant."""
        tick = self._fields.get(key)
        if not self.has(key):
            raise refusal(label, "is missing")
        if not isinstance(tick, int):
            tick = files.read_moment(self.text(key), version.instance, flag=label)
        if not isinstance(tick, int):
            tick = version.timeline.tick(tick, rounding)
        return in_reach(tick, label)

    def duration(self, key: str, version: Version, label: str) -> int:
        if not self.has(key):
            return 0
        text = self.text(key).strip()
        if version.timeline.has_clock and text.isdecimal() and text.strip("0"):
            raise refusal(label, f"needs a unit, as in {text}h or {text}min")
        return files.read_duration(text, version.instance, flag=label)

    def quantity(self, item: Item) -> int:
        return files.read_quantity(self.get("quantity", str), item, flag="Quantity")


def in_reach(tick: int, label: str) -> int:
    if tick not in TICKS:
        raise refusal(label, "is too far from the plant's dates")
    return tick
