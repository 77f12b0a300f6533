"""Tells a person's change in the ERP from the connector's own write."""

from batchline_client.connectors.erp import Change, Order
from batchline_client.connectors.memory import Followed, Memory


def follow(memory: Memory, order: Order, sequence: int) -> Followed:
    """Brings what is remembered of an order up to date. `sequence` is the plant's."""
    values = _values(order)
    if (known := memory.orders.get(order.key)) is None:
        noted = order.noted_due
        due = None if noted == "none" else noted or order.end
        known = memory.orders[order.key] = Followed(draft_id(order), due, values)
    by_hand = {
        name
        for name, value in values.items()
        if value not in (known.seen.get(name, value), known.writing.get(name))
    }
    if "end" in by_hand:
        known.due = order.end
    if by_hand:
        known.changed_at = sequence
    known.seen, known.writing = values, {}
    return known


def plant_ids(memory: Memory, orders: list[Order]) -> dict[str, str]:
    """By key, the id that each should have: its number, once it has one that no other has."""
    ids = {key: known.id for key, known in memory.orders.items()}
    taken = set(ids.values())
    for order in orders:
        if order.number and ids[order.key] == draft_id(order):
            name = f"{order.number}-{order.key}" if order.number in taken else order.number
            taken.add(name)
            ids[order.key] = name
    return ids


def values_written(change: Change) -> dict[str, str]:
    dates = zip(("start", "end"), map(str, change.dates or ()), strict=False)
    return dict(dates) | {f"centre {key}": name for key, name in change.centres.items()}


def _values(order: Order) -> dict[str, str]:
    centres = {f"centre {each.key}": each.centre for each in order.operations}
    terms = f"{order.quantity} {order.unit} of {next(iter(order.items), '')}"
    return {"terms": terms, "start": str(order.start), "end": str(order.end)} | centres


def draft_id(order: Order) -> str:
    """Its id in the plant until the ERP gives it a number."""
    return f"draft-{order.key}"
