"""The rules that concern one batch: what it holds, and how long it lasts."""

from batchline_solver.checker.state import CheckState, Use
from batchline_solver.checker.violation import Rule
from batchline_solver.model import Machine
from batchline_solver.model.calendar import Span


def check_contents(
    state: CheckState, position: int, machine: Machine, is_fixed: bool, worked: list[Span]
) -> tuple[int | None, int, int]:
    """The batch's recipe, the room taken and its length, given when it runs.

    Also records its visits and its use of resources.
    """
    index, start, end, lots = state.plan[position]
    orders = state.problem.orders
    recipe, mixed, all_allowed, alone = None, False, True, None
    room = longest = per_part = length = 0
    for since, until in worked:
        length += until - since
    needs: dict[int, int] = {}
    measures: dict[str, int] = {}
    for order, step_index, quantity in lots:
        item = orders[order].item
        if quantity < 1 or not 0 <= step_index < len(item.route):
            parts = state.wording.parts(item.id, quantity)
            complaint = f"holds {parts} of order {orders[order].id} at step {step_index + 1}"
            state.add_violation(position, Rule.QUANTITY, complaint, order)
            continue
        state.visits[order][step_index].append((start, end, is_fixed, quantity, position))
        step = item.route[step_index]
        room += quantity * step.size
        if recipe is None:
            recipe = step.recipe
        elif step.recipe != recipe:
            mixed = True
        for resource, needed in step.needs:
            needs[resource] = max(needs.get(resource, 0), needed)
        if is_fixed:
            continue
        if step.alone:
            alone = order
        if machine.limits:
            for measure, amount in step.measures.items():
                measures[measure] = measures.get(measure, 0) + quantity * amount
        per_part += quantity * step.duration_per_part
        duration = step.durations.get(index)
        if duration is None:
            all_allowed = False
            stage = state.stage_of(order, step_index)
            complaint = f"holds order {orders[order].id}, whose {stage} step may not run there"
            state.add_violation(position, Rule.MACHINE, complaint, order)
        elif duration > longest:
            longest = duration
        if step.max_duration is not None and length > step.max_duration:
            lasts, most = map(state.wording.duration, (length, step.max_duration))
            complaint = f"lasts {lasts}, and order {orders[order].id} may stay for at most {most}"
            state.add_violation(position, Rule.MAX_DURATION, complaint, order)
    for resource in needs:
        for span in worked:
            state.uses[resource].append(Use(*span, needs[resource], is_fixed, position, position))
    if not lots:
        state.add_violation(position, Rule.QUANTITY, "is empty")
    if mixed:
        state.add_violation(position, Rule.RECIPE, "mixes recipes")
    if is_fixed:
        return recipe, room, length
    if measures or not machine.min_load <= room <= machine.capacity:
        _check_load(state, position, machine, room, measures)
    if alone is not None and any(lot.order != alone for lot in lots):
        complaint = f"holds other orders with {orders[alone].id}, which runs alone there"
        state.add_violation(position, Rule.ALONE, complaint, alone)
    if longest + per_part and all_allowed and length != longest + per_part:
        lasts, right = map(state.wording.duration, (length, longest + per_part))
        state.add_violation(position, Rule.DURATION, f"lasts {lasts}, not {right}")
    return recipe, room, length


def _check_load(
    state: CheckState, position: int, machine: Machine, room: int, measures: dict[str, int]
) -> None:
    wording, stage = state.wording, state.problem.stages[machine.stage].id
    if room > machine.capacity:
        load, most = wording.room(stage, room), wording.room(stage, machine.capacity)
        state.add_violation(position, Rule.CAPACITY, f"takes {load} of a capacity of {most}")
    if room < machine.min_load and not state.problem.weights.underload:
        load, least = wording.room(stage, room), wording.room(stage, machine.min_load)
        state.add_violation(
            position, Rule.MIN_LOAD, f"holds {load}, and the minimum load is {least}"
        )
    for measure, amount in measures.items():
        if amount > (limit := machine.limits.get(measure, amount)):
            has, most = wording.measure(measure, amount), wording.measure(measure, limit)
            state.add_violation(
                position, Rule.LIMIT, f"has {has} of {measure}, and the limit is {most}"
            )
