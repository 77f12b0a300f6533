"""The rows of a load list that say what was done before its plan, for the next replan."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC
from fractions import Fraction

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Basis
from batchline_files import layout
from batchline_files.cells.amounts import amount_cell
from batchline_files.cells.quoting import quote
from batchline_files.cells.values import Typed
from batchline_files.grid import Cell, name_key
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row

LABEL = "before"  # in place of a batch's number
HEADERS = ("Batch", "Start", "Machine", "Recipe", "Order", "Item", "Step", "Quantity", "End")
ITEM = Column("Item", "", Typed.text)
RECIPE = Column("Recipe", "", Typed.text)
_TEXT = Column("", "", Typed.text)  # the machine may be gone


def basis_lines(
    basis: Basis, instance: Instance, time_cell: Callable[[int], Cell]
) -> Iterator[dict[str, Cell]]:
    """The plan's now, each machine's recipe, and the parts that had finished a step, and when."""
    symbols = {item.id: item.quantity_unit.symbol for item in instance.items}
    yield {"Batch": LABEL, "Start": time_cell(basis.now)}
    for machine, recipe in sorted(basis.recipes.items()):
        yield {"Batch": LABEL, "Machine": quote(machine), "Recipe": quote(recipe)}
    for order in basis.orders:
        for entry in order.progress:
            parts = Fraction(entry.quantity, 10**order.decimals)
            yield {
                "Batch": LABEL,
                "Order": quote(order.order),
                "Item": quote(order.item),
                "Step": entry.step,
                "Quantity": amount_cell(parts, symbols.get(order.item, "")),
                "End": time_cell(basis.now - entry.waited),
            }


def is_basis_row(row: Row) -> bool:
    return name_key(row.cell(layout.BATCH)) == LABEL


def read_now_and_recipes(rows: Iterable[Row], basis: Basis, reading: Reading) -> list[Row]:
    """Returns the other rows, which are those of progress."""
    progress = []
    for row in rows:
        if row.cell(layout.LOT_ORDER) is not None:
            progress.append(row)
        elif recipe := row.value(RECIPE):
            machine = reading.value(_TEXT, row.cell(layout.BATCH_MACHINE) or "", row.place())
            basis.recipes[machine or ""] = recipe
        elif (now := tick_in(row, layout.START, reading)) is not None:
            basis.now = now
    return progress


def tick_in(row: Row, column: Column, reading: Reading) -> int | None:
    moment = row.value(column)
    if moment is None or isinstance(moment, int):
        return moment
    tick = reading.timeline.tick(moment.ToDatetime(UTC), "up")
    if abs(tick) < 2**31:
        return tick
    reading.error(row.place(column), "is too far from the origin", "OVERFLOW")
    return None
