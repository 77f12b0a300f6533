"""Reads which orders are the inputs of which, once every order is known."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from batchline.field_errors import quote
from batchline.v1 import instance_pb2
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.orders import OrderBook
from batchline_solver.model import Input
from batchline_solver.model.inputs import with_derived_dues

_MOST_NAMES = 8  # of the orders in a cycle


def link_orders(
    messages: Sequence[instance_pb2.Order], book: OrderBook, errors: Errors, wanted: Iterable[str]
) -> None:
    """Give the book's orders their inputs, and those without a due date their consumers'.

    The `wanted` orders feed one that is not in the book yet.
    """
    linked = {at: message for at, message in enumerate(messages) if message.inputs}
    needed = {each.order for message in linked.values() for each in message.inputs}
    needed.update(wanted)
    for position in book.undated:
        if messages[position].id not in needed:
            description = "is required, unless dueTime is given or the order is another's input"
            errors.missing(f"instance.orders[{position}].due", description)
    for position, message in linked.items():
        if (index := book.index.get(message.id)) is not None:
            steps = len(book.orders[index].item.route)
            inputs = read_inputs(message, steps, f"instance.orders[{position}]", book, errors)
            book.orders[index] = replace(book.orders[index], inputs=inputs)
    if linked and not _has_cycle(linked, errors) and not errors.count:
        book.orders[:] = with_derived_dues(book.orders)


def read_inputs(
    message: instance_pb2.Order, steps: int, path: str, book: OrderBook, errors: Errors
) -> tuple[Input, ...]:
    """Those of an order whose route has so many steps."""
    inputs = []
    for number, each in enumerate(message.inputs):
        own = f"{path}.inputs[{number}]"
        step = errors.between(0, steps - 1, each.step, own, "step") if steps else 0
        wait = errors.at_least(0, each.min_wait, own, "minWait")
        if each.order in book.index:
            inputs.append(Input(book.index[each.order], step, wait))
        else:
            errors.unknown(f"{own}.order", "order", each.order, book.index)
    return tuple(inputs)


def cycle_in(needs: Mapping[str, Iterable[str]]) -> tuple[str, str] | None:
    """An order whose inputs lead back to it, and the description of that error."""
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        names = [*map(quote, cycle[:_MOST_NAMES]), *["..."] * (len(cycle) > _MOST_NAMES)]
        return cycle[0], f"form a cycle: {names[0]} needs {', which needs '.join(names[1:])}"
    return None


def _has_cycle(linked: dict[int, instance_pb2.Order], errors: Errors) -> bool:
    cycle = cycle_in({m.id: [each.order for each in m.inputs] for m in linked.values()})
    if cycle:
        position = next(at for at, message in linked.items() if message.id == cycle[0])
        errors.add(f"instance.orders[{position}].inputs", cycle[1], "INPUT_CYCLE")
    return bool(cycle)
