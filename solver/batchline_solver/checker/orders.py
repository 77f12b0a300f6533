"""The rules that concern one order: its parts' flow through the route, and its dates."""

from collections.abc import Iterator
from operator import itemgetter

from batchline_solver.checker.ledger import Ledger, OrderSpan, Visit
from batchline_solver.checker.violation import Rule, Violation

_START, _END, _QUANTITY = itemgetter(0), itemgetter(1), itemgetter(3)


def check_order(ledger: Ledger, index: int) -> OrderSpan | None:
    """None if the plan holds nothing of the order."""
    order, by_step = ledger.problem.orders[index], ledger.visits[index]
    for step, visits in enumerate(by_step):
        parts = sum(map(_QUANTITY, visits))
        if parts != order.quantity:
            stage = ledger.stage_of(index, step)
            message = f"Order {order.id} has {parts} parts at {stage}, not {order.quantity}."
            ledger.violations.append(Violation(Rule.QUANTITY, message, order=index))
        if step:
            _check_waits(ledger, index, step)
    present = [visits for visits in by_step if visits]
    if not present:
        return None
    start, completion = min(map(_START, present[0])), max(map(_END, present[-1]))
    if start < order.release or completion > order.due:
        _check_dates(ledger, index)
    ships = max(order.due, completion)
    flow_time = sum([(ships - began) * quantity for began, _, _, quantity, _ in by_step[0]])
    return OrderSpan(start, completion, ships - order.due, flow_time)


def _check_dates(ledger: Ledger, index: int) -> None:
    order, by_step = ledger.problem.orders[index], ledger.visits[index]
    for start, _, is_fixed, _, position in by_step[0]:
        if start < order.release and not is_fixed:
            release = ledger.wording.tick(order.release)
            complaint = f"starts order {order.id} before its release, {release}"
            ledger.blame(position, Rule.RELEASE, complaint, index)
    for _, end, is_fixed, _, position in by_step[-1]:
        if end > order.due and not is_fixed and not order.allow_late:
            complaint = (
                f"ends order {order.id} after its due date, {ledger.wording.tick(order.due)}"
            )
            ledger.blame(position, Rule.DUE, complaint, index)


def _check_waits(ledger: Ledger, index: int, step_index: int) -> None:
    order, by_step = ledger.problem.orders[index], ledger.visits[index]
    step = order.item.route[step_index]
    least, most = step.min_wait, step.max_wait
    blamed = set()
    for left, entered in _first_in_first_out(by_step[step_index - 1], by_step[step_index]):
        wait = entered[0] - left[1]
        if wait >= least and (most is None or wait <= most):
            continue
        if wait >= 0 and left[2] and entered[2]:
            continue  # both are fixed
        rule = Rule.STEP_ORDER if wait < 0 else Rule.MIN_WAIT if wait < least else Rule.MAX_WAIT
        position = entered[4]
        if (position, rule) not in blamed:
            blamed.add((position, rule))
            ledger.blame(position, rule, _complain_of_wait(ledger, index, step_index, wait), index)


def _complain_of_wait(ledger: Ledger, index: int, step_index: int, wait: int) -> str:
    order, length = ledger.problem.orders[index], ledger.wording.duration
    step, previous = order.item.route[step_index], ledger.stage_of(index, step_index - 1)
    starts = f"starts parts of order {order.id} {length(abs(wait))}"
    if wait < 0:
        return f"{starts} before they leave {previous}"
    if step.max_wait is not None and wait > step.max_wait:
        return f"{starts} after they leave {previous}; the most is {length(step.max_wait)}"
    return f"{starts} after they leave {previous}; the least is {length(step.min_wait)}"


def _first_in_first_out(before: list[Visit], after: list[Visit]) -> Iterator[tuple[Visit, Visit]]:
    """Each pair of a visit to one step and a visit to the next that have a part in common."""
    entering = iter(sorted(after))
    entered, unmatched = None, 0
    for left in sorted(before, key=_END):
        parts = left[3]
        while parts:
            if entered is None or not unmatched:
                entered = next(entering, None)
                if entered is None:
                    return
                unmatched = entered[3]
            yield left, entered
            moved = parts if parts < unmatched else unmatched
            parts -= moved
            unmatched -= moved
