"""Files that the planner drops on the page: a plant, or an ERP's export."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import batchline_files as files
from batchline.field_errors import FieldError, InvalidInputError, quote, refusal
from batchline.v1.instance_pb2 import Instance
from batchline_client.board.form import Form
from batchline_client.board.news import likely_now
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data
from batchline_files.cures import Cure, as_flag, cures_in, worded
from batchline_files.options import CHOICES, EXPORT_OPTIONS, LISTS

# The boxes of the import dialog, by the field of an order or by the option that each sets.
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


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes

    @classmethod
    def named(cls, name: str, content: bytes) -> "Upload":
        """The name is only a label and an extension: it never chooses a folder."""
        plain = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)[-60:].strip(". ")
        return cls(plain or "file", content)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="batchline-") as folder:
            path = Path(folder, self.name)
            path.write_bytes(self.content)
            try:
                yield path
            except InvalidInputError as refused:
                errors = (FieldError("", _by_name(str(each), path)) for each in refused.errors)
                raise InvalidInputError(errors) from None


def export_settings(form: Form) -> Data:
    """The options of `ReadOptions` that the page chose. An empty one is left to the reader.

    An empty header, as on the command line, says that its field has no column.
    """
    chosen, settings = Form(form.get("settings", dict)), Data()
    for name in filter(chosen.has, EXPORT_OPTIONS):
        if name == "column":
            columns = chosen.get(name, dict)
            settings[name] = {key: Form(columns).text(key) for key in columns}
        elif name in LISTS and isinstance(chosen.get(name, object), list):
            settings[name] = [str(entry) for entry in chosen.get(name, list)]
        else:
            settings[name] = [chosen.text(name)] if name in LISTS else chosen.text(name)
        if name in CHOICES and settings[name] not in CHOICES[name]:
            raise refusal(name, f"must be {' or '.join(CHOICES[name])}")
    return settings


def read_export(upload: Upload, version: Version, settings: Data) -> tuple[Instance | None, Data]:
    """The plant with the export's orders, if it could be read, and an account for the page."""
    plant = version.whole_instance()
    options = files.ReadOptions(**settings, now=likely_now(version))
    with upload.on_disk() as path:
        export = files.read_export(path, plant, options)
    old = {order.id for order in plant.orders}
    new = {order.id for order in export.instance.orders} if export.instance else old
    cures = (cure for error in export.errors for text in error for cure in cures_in(text))
    notices = (notice for notice in export.notices if notice not in export.warnings)
    return export.instance, {
        "settings": settings,
        "boxes": {"columns": _COLUMN_BOXES, "options": _OPTION_BOXES, "choices": _CHOICE_WORDS},
        "sheet": vars(export.sheets[0]) if export.sheets else None,
        "sheetNames": export.sheet_names,
        "errors": [_error_text(error, path) for error in export.errors],
        "cures": [cure._asdict() for cure in dict.fromkeys(cures)],
        "offers": [cure._asdict() for text in export.warnings for cure in cures_in(text)],
        "warnings": [_reworded(warning, path) for warning in export.warnings],
        "orders": len(new),
        "added": len(new - old),
        "gone": len(old - new),
        "leftOut": [[row.order, row.why, _reworded(row.place, path)] for row in export.left_out],
        "notices": [_reworded(notice, path) for notice in notices],
    }


def _error_text(error: FieldError, path: Path) -> str:
    place, description = (_reworded(text, path) for text in (error.field, error.description))
    return str(FieldError(place, description))


def _reworded(text: str, path: Path) -> str:
    return _by_name(worded(text, _as_box), path)


def _by_name(text: str, path: Path) -> str:
    return text.replace(str(path), path.name)


def _as_box(cure: Cure) -> str:
    box = _COLUMN_BOXES[cure.field] if cure.field else _OPTION_BOXES.get(cure.option)
    if box is None:
        return as_flag(cure)
    if cure.value is None:
        return f'the box "{box}"'
    value = _CHOICE_WORDS.get(cure.option, {}).get(cure.value, cure.value or "No column")
    return f'{quote(value)} in the box "{box}"'
