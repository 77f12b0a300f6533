"""Reads which orders are the inputs of which, once every order is known."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from batchline.field_errors import quote
from batchline.v1 import instance_pb2
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.orders import OrderBook
from batchline_solver.model import Input
from batchline_solver.model.inputs import with_derived_dues

_MOST_NAMES = 8  # of the orders in a cycle


def link_orders(messages: Sequence[instance_pb2.Order], book: OrderBook, errors: Errors) -> None:
    """Give the book's orders their inputs, and those without a due date their consumers'."""
    linked = {at: message for at, message in enumerate(messages) if message.inputs}
    needed = {each.order for message in linked.values() for each in message.inputs}
    for position in book.undated:
        if messages[position].id not in needed:
            description = "is required, unless dueTime is given or the order is another's input"
            errors.missing(f"instance.orders[{position}].due", description)
    for position, message in linked.items():
        if (index := book.index.get(message.id)) is not None:
            steps = len(book.orders[index].item.route)
            inputs = _read_inputs(message, steps, f"instance.orders[{position}]", book, errors)
            book.orders[index] = replace(book.orders[index], inputs=inputs)
    if linked and not _has_cycle(linked, errors) and not errors.count:
        book.orders[:] = with_derived_dues(book.orders)


def _read_inputs(
    message: instance_pb2.Order, steps: int, path: str, book: OrderBook, errors: Errors
) -> tuple[Input, ...]:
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


def _has_cycle(linked: dict[int, instance_pb2.Order], errors: Errors) -> bool:
    needs = {message.id: [each.order for each in message.inputs] for message in linked.values()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        position = next(at for at, message in linked.items() if message.id == cycle[0])
        names = [*map(quote, cycle[:_MOST_NAMES]), *["..."] * (len(cycle) > _MOST_NAMES)]
        description = f"form a cycle: {names[0]} needs {', which needs '.join(names[1:])}"
        errors.add(f"instance.orders[{position}].inputs", description, "INPUT_CYCLE")
        return True
    return False
