"""Writes a plan's operations as one table, for an ERP's import. Nothing reads it back."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files.cells.quoting import quote_list
from batchline_files.cells.spelling import date_cell
from batchline_files.grid import Cell, name_key
from batchline_files.presentation.wording import enum_words
from batchline_files.sheets.delimited import csv_bytes

HEADERS = (
    *("Order", "Item", "Step", "Stage", "State", "Start", "End", "Machines"),
    *("Quantity", "Remaining", "Unit", "Loads"),
)


def state_words(operation: pb.Operation) -> str:
    return enum_words(pb.OperationState.Name(operation.state), "OPERATION_STATE_")


def operation_list_bytes(path: Path, model: Instance, operations: Sequence[pb.Operation]) -> bytes:
    """A workbook if the name ends in .xlsx, and otherwise CSV."""
    rows = _rows(model, operations)
    if path.suffix.lower() != ".xlsx":
        return csv_bytes(rows)
    from batchline_files.sheets.workbook_writer import HEADER, Workbook, column_widths

    book = Workbook(path)
    sheet = book.add_sheet("Operations")
    for column, width in enumerate(column_widths(rows)):
        sheet.set_column(column, column, width)
    sheet.freeze_panes(1, 0)
    for number, cells in enumerate(rows):
        book.write_row(sheet, number, cells, **({} if number else HEADER))
    return book.content()


def _rows(model: Instance, operations: Sequence[pb.Operation]) -> list[list[Cell]]:
    timeline = Timeline.of(model)
    units = {item.id: item.quantity_unit.symbol for item in model.items}
    fields = sorted({name for operation in operations for name in operation.custom_fields})
    ours = {name_key(header) for header in HEADERS}

    def time(moment: Timestamp) -> Cell:
        return date_cell(moment, timeline) if timeline.has_clock else timeline.tick(moment, "down")

    def cells(operation: pb.Operation) -> list[Cell]:
        return [
            operation.order,
            operation.item,
            operation.step + 1,
            operation.stage,
            state_words(operation),
            time(operation.start_time) if operation.HasField("start_time") else None,
            time(operation.end_time) if operation.HasField("end_time") else None,
            quote_list(operation.machines) or None,
            Decimal(operation.quantity),
            Decimal(operation.remaining_quantity),
            units.get(operation.item) or None,
            quote_list(operation.loads) or None,
            *(operation.custom_fields.get(name) for name in fields),
        ]

    kept = (f"Field: {name}" if name_key(name) in ours else name for name in fields)
    return [[*HEADERS, *kept], *map(cells, operations)]
