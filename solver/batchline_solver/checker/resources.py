"""The rule for crews, tools and power: no more is used than there is."""

from collections import defaultdict

from batchline_solver.checker.ledger import Ledger, Use
from batchline_solver.checker.violation import Rule
from batchline_solver.model import Resource


def check_resource(ledger: Ledger, resource: Resource, uses: list[Use]) -> None:
    """Blames the planned use that began last, once for each batch."""
    events: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each use's number, and a sign
    for number, use in enumerate(uses):
        if use.start < use.end:
            events[use.start].append((number, 1))
            events[use.end].append((number, -1))
    supplies = dict(zip(resource.ticks, resource.levels, strict=True))
    planned: dict[int, None] = {}  # the uses under way, oldest first
    blamed = set()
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
            if position not in blamed:
                blamed.add(position)
                when = ledger.wording.tick(tick)
                complaint = f"brings the use of {resource.id} to {used} at {when}"
                ledger.blame(position, Rule.RESOURCE, f"{complaint}, when it has {supply}")
