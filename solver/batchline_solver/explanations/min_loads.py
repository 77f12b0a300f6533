"""Steps whose parts cannot make up a minimum load, even with all that could share their batch."""

from collections import Counter
from collections.abc import Iterator

from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.model import Feature, Problem
from batchline_solver.support.wording import Wording


def below_min_loads(problem: Problem, wording: Wording) -> Iterator[Finding]:
    """Each is enough to rule out every plan."""
    if Feature.MIN_LOADS not in problem.features or problem.weights.underload:
        return
    machines = {item: [*map(problem.usable_machines, item.route)] for item in problem.items}
    work = [
        (order, index, step, parts, machines[order.item][index])
        for order, by_step in zip(problem.orders, problem.parts_to_plan, strict=True)
        for index, (step, parts) in enumerate(zip(order.item.route, by_step, strict=True))
        if parts
    ]
    # By machine and recipe, the room that all parts take which could be in one batch. The last of
    # the key is the order that has the batch to itself, or None for any that is shared.
    rooms: Counter[tuple[int, int, str | None]] = Counter()
    for order, _, step, parts, usable in work:
        for m in usable:
            for owner in (order.id,) if step.alone else (order.id, None):
                rooms[m, step.recipe, owner] += parts * step.size
    for order, index, step, _, usable in work:
        owners = (order.id,) if step.alone else (order.id, None)
        loads = {
            m: min(problem.machines[m].capacity, max(rooms[m, step.recipe, o] for o in owners))
            for m in usable
        }
        missing = [(problem.machines[m].min_load - load, m) for m, load in loads.items()]
        if missing and min(missing)[0] > 0:
            nearest = min(missing)[1]
            machine, stage = problem.machines[nearest], problem.stages[step.stage].id
            text = (
                f"Item {order.item.id} is below the minimum load at stage "
                f"{problem.step_name(order.item, index)}: {machine.id} needs "
                f"{wording.room(stage, machine.min_load)}, and no batch of it can hold more than "
                f"{wording.room(stage, loads[nearest])}. "
                "A weight on underload allows smaller loads."
            )
            yield Finding(Code.BELOW_MIN_LOAD, text, (order.id,), order.item.id, stage, machine.id)
