"""Checks what an order's terms say of other orders, against the whole book."""

from collections.abc import Collection, Mapping

from batchline_plant.service.record import Record
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.inputs import cycle_in
from batchline_solver.shop.state import OrderState, Terms


def check_inputs(
    record: Record,
    new: Mapping[str, tuple[str, Terms]],
    errors: Errors,
    *,
    closed: Collection[str] = (),
    needs_due: bool = True,
) -> None:
    """Each input is known, there is no cycle, and of open orders only inputs lack a due date.

    `new` has the terms that are to be set, each after its path. `closed` orders come with them.
    """
    undated = [
        name
        for name, (_, terms) in new.items()
        if needs_due and terms.due is None and terms.state is OrderState.OPEN
    ]
    named = {needed.order for _, terms in new.values() for needed in terms.inputs}
    if not (named or undated):
        return
    book = {name: order.terms for name, order in record.shop.orders.items()}
    was_undated = {name for name in undated if name in book and book[name].due is None}
    book |= {name: terms for name, (_, terms) in new.items()}
    known = {*book, *closed, *record.orders(sorted(named - book.keys()))}
    for path, terms in new.values():
        for index, needed in enumerate(terms.inputs):
            if needed.order not in known:
                errors.unknown(f"{path}.inputs[{index}].order", "order", needed.order, book)
    needs = {
        name: [needed.order for needed in terms.inputs]
        for name, terms in book.items()
        if terms.inputs and terms.state is not OrderState.CLOSED
    }
    fed = {name for names in needs.values() for name in names}
    for name in (name for name in undated if name not in fed and name not in was_undated):
        errors.missing(
            f"{new[name][0]}.dueTime",
            "is required, unless the order is another's input or is on hold",
        )
    if named and (cycle := cycle_in(needs)):
        path = new[cycle[0]][0] if cycle[0] in new else next(p for p, t in new.values() if t.inputs)
        errors.add(f"{path}.inputs", cycle[1], "INPUT_CYCLE")
