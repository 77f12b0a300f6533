"""Files that the planner drops on the page: a plant, or an ERP's export."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import batchline_files as files
from batchline.field_errors import FieldError, InvalidInputError, refusal
from batchline.v1.instance_pb2 import Instance
from batchline_client.board.form import Form
from batchline_client.board.news import likely_now
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data
from batchline_files.options import CHOICES, EXPORT_OPTIONS, LISTS

# The readers' advice names flags, and on the board these are fields of the dialog.
_FLAG_ADVICE = (
    (re.compile(r"name it with --column \S+"), "choose it above"),
    (re.compile(r" \(see --column and --keep\)"), ""),
    (re.compile(r"name each that you want with --sheet, or all with --sheet '\*'"), "choose above"),
    (re.compile(r"--date-order\b"), '"Dates"'),
    (re.compile(r"--decimal\b"), '"Decimal mark"'),
    (re.compile(r"--most-urgent\b"), '"Most urgent priority"'),
    (re.compile(r"--default-due\b"), '"Default due date"'),
    (re.compile(r"--export-zone\b"), '"Time zone of the export"'),
    (re.compile(r"--encoding\b"), '"Code page"'),
)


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
                errors = (FieldError("", _reworded(str(each), path)) for each in refused.errors)
                raise InvalidInputError(errors) from None


def export_settings(form: Form) -> Data:
    """The options of `ReadOptions` that the page chose. An empty one is left to the reader."""
    chosen, settings = Form(form.get("settings", dict)), Data()
    for name in filter(chosen.has, EXPORT_OPTIONS):
        if name == "column":
            columns = chosen.get(name, dict)
            settings[name] = {key: Form(columns).text(key) for key in columns if columns[key]}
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
    return export.instance, {
        "settings": settings,
        "sheet": vars(export.sheets[0]) if export.sheets else None,
        "sheetNames": export.sheet_names,
        "errors": [_reworded(str(error), path) for error in export.errors],
        "orders": len(new),
        "added": len(new - old),
        "gone": len(old - new),
        "leftOut": [[row.order, row.why, _reworded(row.place, path)] for row in export.left_out],
        "notices": [_reworded(notice, path) for notice in export.notices],
    }


def _reworded(text: str, path: Path) -> str:
    text = text.replace(str(path), path.name)
    for advice, words in _FLAG_ADVICE:
        text = advice.sub(words, text)
    return text
