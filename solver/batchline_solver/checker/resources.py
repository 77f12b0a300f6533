"""The rule for crews, tools, power and storage: no more is used than there is."""

from collections import defaultdict
from collections.abc import Iterator

from batchline_solver.checker.state import CheckState, Use, Wait
from batchline_solver.checker.violation import Rule
from batchline_solver.model import FIRST_TICK, Resource, Stage


def check_resource(state: CheckState, resource: Resource, uses: list[Use]) -> None:
    """Reports the planned use that began last, once for each batch."""
    supplies = dict(zip(resource.ticks, resource.levels, strict=True))
    for position, tick, used, supply in _overdrawn(uses, supplies):
        complaint = f"brings the use of {resource.id} to {used} at {state.wording.tick(tick)}"
        state.add_violation(position, Rule.RESOURCE, f"{complaint}, when it has {supply}")


def check_storage(state: CheckState, stage: Stage, waits: list[Wait]) -> None:
    """Reports each batch that puts parts out of its machine while there is no room for them."""
    wording, supplies = state.wording, {FIRST_TICK: stage.storage or 0}
    for position, tick, used, supply in _overdrawn(stored(waits), supplies):
        has, most = wording.room(stage.id, used), wording.room(stage.id, supply)
        complaint = (
            f"puts out parts that cannot go on yet, which brings the storage after {stage.id} to "
            f"{has} at {wording.tick(tick)}; it holds {most}"
        )
        state.add_violation(position, Rule.STORAGE, complaint)


def stored(waits: list[Wait]) -> list[Use]:
    """The time that parts spend in storage, outside their machines."""
    return [
        Use(wait.put_out, wait.goes_on, wait.room, wait.is_fact, wait.put_out_by, wait.taken_by)
        for wait in waits
        if wait.put_out < wait.goes_on
    ]


def _overdrawn(uses: list[Use], supplies: dict[int, int]) -> Iterator[tuple[int, int, int, int]]:
    """For each batch at fault: its position, the first tick, the use and the supply."""
    events: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each use's number, and a sign
    for number, use in enumerate(uses):
        if use.start < use.end:
            events[use.start].append((number, 1))
            events[use.end].append((number, -1))
    planned: dict[int, None] = {}  # the uses under way, oldest first
    reported = set()
    supply = used = 0
    for tick in sorted(events.keys() | supplies.keys()):
        supply = supplies.get(tick, supply)
        for number, sign in events.get(tick, ()):
            used += sign * uses[number].quantity
            if sign < 0:
                planned.pop(number, None)
            elif not uses[number].is_fact:
                planned[number] = None
        if used > supply and planned:
            position = uses[next(reversed(planned))].position
            if position not in reported:
                reported.add(position)
                yield position, tick, used, supply
