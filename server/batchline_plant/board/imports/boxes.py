"""The options of a reader as boxes on the page, and its cures in the words of those boxes."""

from collections.abc import Iterable, Mapping
from typing import Any

from batchline.field_errors import quote, refusal
from batchline_files.cures import Cure, cures_in, worded
from batchline_files.options import CHOICES, EXPORT_OPTIONS, LISTS

# The boxes, by the field of an order or by the option that each sets.
_COLUMN_BOXES = {
    "id": "Order number",
    "item": "Item",
    "quantity": "Quantity",
    "due": "Due date",
    "status": "Status",
    "priority": "Priority",
    "delivered": "Delivered quantity",
    "confirmed": "Confirmed quantity",
    "scrap": "Loss that counts as made",
    "remaining": "Remaining quantity",
    "steps-done": "Steps done",
    "line": "Order line",
    "delivery": "Delivery of a line",
    "operation": "Operation",
    "unit": "Unit",
    "due-time": "Due time",
    "fallback-due": "Due date, if that is empty",
    "release": "Release date",
    "release-time": "Release time",
    "margin": "Margin",
    "allow-late": "May be late",
    "parent": "Parent order",
    "parent-step": "Step of the parent",
}
_OPTION_BOXES = {
    "sheet": "Sheet",
    "column": "More columns and settings",
    "date_order": "Dates",
    "decimal": "Decimal mark",
    "most_urgent": "Most urgent priority",
    "due_time": "Default due time",
    "default_due": "Default due date",
    "export_zone": "Time zone of the export",
    "encoding": "Code page",
    "keep": "Columns to pass on",
    "skip_status": "Statuses to leave out",
    "plan_status": "Statuses to plan",
    "unit": "Sizes of units",
}
_CHOICE_WORDS = {
    "date_order": {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    "decimal": {"point": "Point: 1.5", "comma": "Comma: 1,5"},
    "most_urgent": {"highest": "The highest", "lowest": "The lowest"},
    "sheet": {"*": "All that hold orders"},
}
BOXES = {"columns": _COLUMN_BOXES, "options": _OPTION_BOXES, "choices": _CHOICE_WORDS}

Settings = dict[str, str | list[str] | dict[str, str]]  # by option of ReadOptions


def options_of(settings: Mapping[str, object]) -> dict[str, Any]:
    """Keyword arguments of ReadOptions. An empty box is left to the reader.

    An empty header, as on the command line, says that its field has no column.
    """
    options: dict[str, Any] = {}
    for name in EXPORT_OPTIONS:
        if not (value := settings.get(name)):
            continue
        options[name] = value = [value] if name in LISTS and isinstance(value, str) else value
        if not isinstance(value, dict if name == "column" else list if name in LISTS else str):
            raise refusal(_as_box(Cure(name)), "holds the wrong kind of value")
        if name in CHOICES and value not in CHOICES[name]:
            raise refusal(_as_box(Cure(name)), f"must be {' or '.join(CHOICES[name])}")
    return options


def in_boxes(text: str) -> str:
    """The text with a box for each flag."""
    return worded(text, _as_box)


def cures_of(texts: Iterable[str]) -> list[dict[str, str | None]]:
    """Each cure that the texts name, once."""
    return [cure._asdict() for cure in dict.fromkeys(c for text in texts for c in cures_in(text))]


def _as_box(cure: Cure) -> str:
    box = _COLUMN_BOXES[cure.field] if cure.field else _OPTION_BOXES.get(cure.option)
    if box is None:
        return "the command line"  # only the limit on a file's size has no box
    if cure.value is None:
        return f'the box "{box}"'
    value = _CHOICE_WORDS.get(cure.option, {}).get(cure.value, cure.value or "No column")
    return f'{quote(value)} in the box "{box}"'
