"""Which of an order's inputs holds it back most, in a plan."""

from typing import NamedTuple

from batchline_solver.bounds.remaining import Remaining
from batchline_solver.checker import Audit
from batchline_solver.model import Input


class LastInput(NamedTuple):
    """An input, and what its end in the plan means for the order that it feeds."""

    input: Input
    ready: int  # its end, and the least wait
    completion: int  # the earliest that it leaves the order, alone in the plant


def last_input(audit: Audit, work: Remaining) -> LastInput | None:
    """None if no input binds work that is still to be planned."""
    by_step: dict[int, tuple[int, Input]] = {}
    for each in work.order.inputs:
        if work.free[each.step] and (span := audit.orders[each.order]):
            ready = span.completion + each.min_wait, each
            by_step[each.step] = max(ready, by_step.get(each.step, ready))
    found = []
    for step, (tick, each) in by_step.items():
        held = work.on_route(work.route, work.fixed)
        held.input_times = {step: tick}
        found.append(LastInput(each, tick, held.completion))
    return max(found, key=lambda each: each.completion, default=None)
