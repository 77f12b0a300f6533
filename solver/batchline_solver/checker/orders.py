"""The rules that concern one order: its parts' flow through the route, and its dates."""

from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter

from batchline_solver.checker.state import NO_BATCH, CheckState, OrderSpan, Use, Visit, Wait
from batchline_solver.checker.violation import Rule, Violation
from batchline_solver.model import FIRST_TICK, LAST_TICK, Input, Progress, Tool

_START, _END, _QUANTITY = itemgetter(0), itemgetter(1), itemgetter(3)
_PARTS = attrgetter("quantity")


def check_order(state: CheckState, index: int) -> OrderSpan | None:
    """None if the plan holds nothing of the order, and none of it is in progress."""
    order, by_step = state.problem.orders[index], state.visits[index]
    in_progress = sum(map(_PARTS, order.progress))
    expected = order.quantity - in_progress
    for step, visits in enumerate(by_step):
        waiting = [e for e in order.progress if e.step == step] if in_progress else []
        for entry in waiting:
            expected += entry.quantity
        parts = 0
        for visit in visits:
            parts += visit[3]
        if parts != expected:
            has, right = (state.wording.parts(order.item.id, n) for n in (parts, expected))
            message = f"Order {order.id} has {has} at {state.stage_of(index, step)}, not {right}."
            state.violations.append(Violation(Rule.QUANTITY, message, order=index))
        if step:
            _check_waits(state, index, step, waiting)
        if order.item.route[step].keep_whole:
            _check_whole(state, index, step)
    for tool in order.item.tools:
        _record_holds(state, index, tool)
    for each in order.inputs:
        _check_input(state, index, each)
    present = [visits for visits in by_step if visits]
    if not present:
        flow_time = in_progress * max(0, order.due - state.problem.now)
        finished = max([entry.since for entry in order.progress], default=None)
        return None if finished is None else OrderSpan(finished, finished, 0, flow_time, 0)
    start, completion = min(map(_START, present[0])), max(map(_END, present[-1]))
    if start < order.release or completion > order.due or order.start_by is not None:
        _check_dates(state, index)
    if in_progress:
        start = min([_START(visit) for visits in present for visit in visits])
    ships = max(order.due, completion)
    flow_time = in_progress * max(0, ships - state.problem.now)
    flow_time += sum([(ships - began) * quantity for began, _, _, quantity, _ in by_step[0]])
    shortfall = max(0, completion - order.due + order.margin) if order.margin else 0
    lead_time = max(0, completion - order.release)
    lateness = ships - order.due if order.is_dated else 0
    return OrderSpan(start, completion, lateness, flow_time, shortfall, lead_time)


def _check_whole(state: CheckState, index: int, step_index: int) -> None:
    order = state.problem.orders[index]
    step = order.item.route[step_index]
    planned = [visit for visit in state.visits[index][step_index] if not visit[2]]
    most = 1
    for machine in (state.problem.machines[allowed] for allowed in step.durations):
        limited = (name for name in step.measures if name in machine.limits)
        fitting = (machine.limits[name] // step.measures[name] for name in limited)
        most = max(most, min([machine.capacity // step.size, *fitting]))
    enough = -(-sum(map(_QUANTITY, planned)) // most)
    if len(planned) > enough:
        complaint = (
            f"is one of {len(planned)} that hold order {order.id} at "
            f"{state.stage_of(index, step_index)}, where it is kept whole and needs {enough}"
        )
        state.add_violation(max(planned)[4], Rule.KEEP_WHOLE, complaint, index)


def _record_holds(state: CheckState, index: int, tool: Tool) -> None:
    """The j-th part to take a tool is the j-th to give one back."""
    taking, returning = (state.visits[index][step] for step in (tool.from_step, tool.to_step))
    held_before = sum(map(_QUANTITY, returning)) - sum(map(_QUANTITY, taking))
    takers = [(FIRST_TICK, FIRST_TICK, True, held_before, NO_BATCH)] * (held_before > 0)
    for taken, returned, parts in _pairs(takers + sorted(taking), sorted(returning, key=_END)):
        position = returned[4] if taken[4] == NO_BATCH else taken[4]
        use = Use(taken[0], returned[1], parts * tool.quantity, taken[2], position, returned[4])
        state.uses[tool.resource].append(use)


def _check_dates(state: CheckState, index: int) -> None:
    order, by_step = state.problem.orders[index], state.visits[index]
    for start, _, is_fixed, _, position in by_step[0]:
        if start < order.release and not is_fixed:
            release = state.wording.tick(order.release)
            complaint = f"starts order {order.id} before its release, {release}"
            state.add_violation(position, Rule.RELEASE, complaint, index)
        if order.start_by is not None and start > order.start_by and not is_fixed:
            waits, most = (
                state.wording.duration(t - order.release) for t in (start, order.start_by)
            )
            complaint = f"starts order {order.id} {waits} after its release; the most is {most}"
            state.add_violation(position, Rule.START_WITHIN, complaint, index)
    for _, end, is_fixed, _, position in by_step[-1]:
        if end > order.due and not is_fixed and not order.allow_late:
            complaint = f"ends order {order.id} after its due date, {state.wording.tick(order.due)}"
            state.add_violation(position, Rule.DUE, complaint, index)


def _check_waits(state: CheckState, index: int, step_index: int, waiting: list[Progress]) -> None:
    order, by_step = state.problem.orders[index], state.visits[index]
    step = order.item.route[step_index]
    least, most = step.min_wait, step.max_wait
    leaving, entering = by_step[step_index - 1], by_step[step_index]
    pairs: Iterable[tuple[Visit, Visit, int]]
    stored = state.waits.get(order.item.route[step_index - 1].stage) if state.waits else None
    if len(leaving) == len(entering) == 1 and not waiting and stored is None:
        pairs = [(leaving[0], entering[0], 0)]
    else:
        before = [(e.since, e.since, False, e.quantity, NO_BATCH) for e in waiting]
        pairs = _pairs(before + sorted(leaving, key=_END), sorted(entering))
    reported = set()
    for left, entered, parts in pairs:
        if stored is not None:
            room = parts * order.item.route[step_index - 1].size
            stored.append(_wait_between(state, left, entered, room))
        wait = entered[0] - left[1]
        if wait >= least and (most is None or wait <= most):
            continue
        if entered[2] and (left[4] == NO_BATCH or (left[2] and wait >= 0)):
            continue  # both ends of the wait are facts
        rule = Rule.STEP_ORDER if wait < 0 else Rule.MIN_WAIT if wait < least else Rule.MAX_WAIT
        position = entered[4]
        if (position, rule) not in reported:
            reported.add((position, rule))
            state.add_violation(
                position, rule, _complain_of_wait(state, index, step_index, wait), index
            )


def _wait_between(state: CheckState, left: Visit, entered: Visit, room: int) -> Wait:
    (_, done, is_fixed, _, position), (goes_on, *_, taken_by) = left, entered
    put_out, is_fact, put_out_by = done, True, taken_by
    if position in state.followers:
        put_out_by, is_fact = state.followers[position]
        put_out = max(done, state.plan[put_out_by].start - state.setups[put_out_by])
        is_fact = is_fact and is_fixed
    elif position != NO_BATCH:
        put_out = LAST_TICK
    return Wait(position, done, put_out, goes_on, room, is_fact, put_out_by, taken_by)


def _check_input(state: CheckState, index: int, needed: Input) -> None:
    order, source = state.problem.orders[index], state.problem.orders[needed.order]
    ends = [(end, is_fixed) for _, end, is_fixed, _, _ in state.visits[needed.order][-1]]
    ends += [(e.since, True) for e in source.progress if e.step == len(source.item.route)]
    last = max([end for end, _ in ends], default=None)
    last_planned = max([end for end, is_fact in ends if not is_fact], default=None)
    for start, _, is_fixed, _, position in state.visits[index][needed.step]:
        end = last_planned if is_fixed else last
        if end is not None and start < end + needed.min_wait:
            ready = state.wording.tick(end + needed.min_wait)
            complaint = f"starts order {order.id} before its input {source.id} is ready, at {ready}"
            state.add_violation(position, Rule.INPUT, complaint, index)


def _complain_of_wait(state: CheckState, index: int, step_index: int, wait: int) -> str:
    order, length = state.problem.orders[index], state.wording.duration
    step, previous = order.item.route[step_index], state.stage_of(index, step_index - 1)
    starts = f"starts parts of order {order.id} {length(abs(wait))}"
    if wait < 0:
        return f"{starts} before they leave {previous}"
    if step.max_wait is not None and wait > step.max_wait:
        return f"{starts} after they leave {previous}; the most is {length(step.max_wait)}"
    return f"{starts} after they leave {previous}; the least is {length(step.min_wait)}"


def _pairs(before: list[Visit], after: list[Visit]) -> Iterator[tuple[Visit, Visit, int]]:
    """First in, first out: each two visits that have parts in common, and how many."""
    entering = iter(after)
    entered, unmatched = None, 0
    for left in before:
        parts = left[3]
        while parts:
            if entered is None or not unmatched:
                entered = next(entering, None)
                if entered is None:
                    return
                unmatched = entered[3]
            moved = parts if parts < unmatched else unmatched
            yield left, entered, moved
            parts -= moved
            unmatched -= moved
