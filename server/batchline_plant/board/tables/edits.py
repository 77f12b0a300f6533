"""The calls that save edited orders, in an order in which the service takes each of them."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

from msgspec import Struct

_OPEN, _ON_HOLD = "ORDER_STATE_OPEN", "ORDER_STATE_ON_HOLD"


class OrderEdit(Struct):
    """For CreateOrder, or with `fields` for UpdateOrder."""

    terms: dict[str, Any]
    fields: list[str]


def in_saving_order(edits: list[OrderEdit]) -> list[OrderEdit]:
    """An input must be known before its link is, and linked before it can do without a due date.

    So inputs come first. A new one with no due date is on hold until its links are saved.
    """
    by_id = {edit.terms["orderId"]: edit for edit in edits}
    needs = {
        name: [each["order"] for each in edit.terms.get("inputs", ()) if each["order"] in by_id]
        for name, edit in by_id.items()
    }
    try:
        names = list(TopologicalSorter(needs).static_order()) if any(needs.values()) else [*by_id]
    except CycleError:  # The service names the cycle.
        names = [*by_id]
    needed = {name for inputs in needs.values() for name in inputs}
    first, last = [], []
    for name, edit in ((name, by_id[name]) for name in names):
        if name not in needed or "dueTime" in edit.terms or edit.terms.get("state") != _OPEN:
            first.append(edit)
        elif edit.fields:
            last.append(edit)
        else:
            first.append(OrderEdit(edit.terms | {"state": _ON_HOLD}, []))
            last.append(OrderEdit(edit.terms, ["state"]))
    return first + last
