"""The rule for crews, tools and power: no more is used than there is."""

from collections import defaultdict

from batchline_solver.checker.state import CheckState, Use
from batchline_solver.checker.violation import Rule
from batchline_solver.model import Resource


def check_resource(state: CheckState, resource: Resource, uses: list[Use]) -> None:
    """Reports the planned use that began last, once for each batch."""
    events: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each use's number, and a sign
    for number, use in enumerate(uses):
        if use.start < use.end:
            events[use.start].append((number, 1))
            events[use.end].append((number, -1))
    supplies = dict(zip(resource.ticks, resource.levels, strict=True))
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
                when = state.wording.tick(tick)
                complaint = f"brings the use of {resource.id} to {used} at {when}"
                state.add_violation(position, Rule.RESOURCE, f"{complaint}, when it has {supply}")
