"""The order book as rows of the workbook's Orders table, and edited rows as terms."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from google.protobuf.duration_pb2 import Duration

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline_files import layout
from batchline_files.cells.amounts import number_text
from batchline_files.cells.values import Typed
from batchline_files.instances.tables_writer import tables_of
from batchline_files.layout import Column
from batchline_plant.board.tables.cells import Row, text_rows

STATE = Column("State", "state", Typed.text, "Open, On hold or Closed. Empty: Open.")
STATES = {
    "Open": pb.ORDER_STATE_OPEN,
    "On hold": pb.ORDER_STATE_ON_HOLD,
    "Closed": pb.ORDER_STATE_CLOSED,
}
_STATE_WORDS = {state: word for word, state in STATES.items()}
_ORDER_FIELDS = Order.DESCRIPTOR.fields_by_name
_TERMS_FIELDS = pb.OrderTerms.DESCRIPTOR.fields_by_name


def terms_field(column: Column) -> str | None:
    """The field of OrderTerms that a column holds, if there is one that a planner may set."""
    names = ("order_id",) if column is layout.ORDER_ID else (column.field, f"{column.field}_time")
    return next((name for name in names if name in _TERMS_FIELDS), None)


COLUMNS = tuple(column for column in layout.ORDERS.columns if terms_field(column))


def order_rows(book: Iterable[pb.OrderTerms], model: Instance) -> list[Row]:
    """A row for each order, in the same order."""
    instance, states = Instance(clock=model.clock if model.HasField("clock") else None), []
    timeline = Timeline.of(model)
    for terms in book:
        order = instance.orders.add(id=terms.order_id)
        for field, value in terms.ListFields():
            if field.name in _ORDER_FIELDS and field.name not in ("quantity", "progress", "inputs"):
                _write(order, field.name, value, timeline)
        for each in terms.inputs:
            wait = -(-each.min_wait.ToTimedelta() // timeline.unit)
            order.inputs.add(order=each.order, step=each.step, min_wait=wait)
        if order.priority == 1:
            order.ClearField("priority")
        states.append((terms.quantity, _STATE_WORDS.get(terms.state, "Open")))
    rows = text_rows(tables_of(instance)[layout.ORDERS])
    for row, (quantity, state) in zip(rows, states, strict=True):
        row |= {"Quantity": number_text(Decimal(quantity or 0).normalize()), STATE.header: state}
    return rows


def terms_of(instance: Instance) -> list[pb.OrderTerms]:
    """The instance's orders, as open ones."""
    timeline = Timeline.of(instance)
    decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
    book = []
    for order in instance.orders:
        values: dict[str, Any] = {"order_id": order.id}
        for field, value in order.ListFields():
            if f"{field.name}_time" in _TERMS_FIELDS:
                values[f"{field.name}_time"] = timeline.timestamp(value)
            elif (twin := _TERMS_FIELDS.get(field.name)) and field.name != "progress":
                is_length = twin.message_type is Duration.DESCRIPTOR
                values[field.name] = value * timeline.unit if is_length else value
        values["inputs"] = [
            {"order": i.order, "step": i.step, "min_wait": i.min_wait * timeline.unit or None}
            for i in order.inputs
        ]
        values["quantity"] = f"{Decimal(order.quantity).scaleb(-decimals[order.item]):f}"
        book.append(pb.OrderTerms(**values))
    return book


def _write(order: Order, name: str, value: Any, timeline: Timeline) -> None:
    if isinstance(value, Duration):
        value = -(-value.ToTimedelta() // timeline.unit)
    elif name.endswith("_time") and not timeline.has_clock:
        name, value = name.removesuffix("_time"), timeline.tick(value, "down")
    order.MergeFrom(Order(**{name: value}))
