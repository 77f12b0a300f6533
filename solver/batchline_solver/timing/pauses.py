"""Crews for work that pauses. The graph knows only holds that last from a start to an end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from batchline_solver.model import LAST_TICK, Batch, Calendar, Feature, Problem, Resource, Window


def around_pauses(
    problem: Problem, batches: Sequence[Batch]
) -> tuple[Sequence[Resource], frozenset[int]]:
    """The resources as the graph sees them, and the *rigid* batches, which it must not move.

    A crew that keeps the hours of all its machines pauses with them, so its holds can run through
    the pauses. Any other could be needed elsewhere in a pause. The batches that pause and need such
    a one keep their times, and what they take is gone from the supply.
    """
    if Feature.PAUSES not in problem.features or not problem.resources:
        return problem.resources, frozenset()
    users: dict[int, set[int]] = defaultdict(set)  # by resource, the machines
    for machine, _, _, lots in batches:
        for resource in (*problem.needs_of(lots), *dict(problem.machines[machine].setup_needs)):
            users[resource].add(machine)
    resources, out_of_step = list(problem.resources), set()
    tools = {tool.resource for item in problem.items for tool in item.tools}
    for index, machines in users.items():
        calendars = [problem.machines[machine].calendar for machine in machines]
        if any(calendar.pauses for calendar in calendars):
            level = _steady_level(problem, resources[index], calendars)
            if level is None or index in tools:
                out_of_step.add(index)
            else:
                resources[index] = Resource.always(resources[index].id, level)

    rigid = frozenset(
        node
        for node, (machine, _, _, lots) in enumerate(batches)
        if problem.machines[machine].calendar.pauses
        and out_of_step.intersection(problem.needs_of(lots))
    )
    taken: dict[int, list[tuple[int, Sequence[Window]]]] = defaultdict(list)
    for node in sorted(rigid):
        spans = [Window(*span) for span in problem.working_spans(batches[node])]
        for resource, quantity in problem.needs_of(batches[node].lots).items():
            taken[resource].append((-quantity, spans))
    for index, uses in taken.items():
        resources[index] = _less(resources[index], uses)
    return resources, rigid


def _steady_level(problem: Problem, resource: Resource, calendars: list[Calendar]) -> int | None:
    """How much there is, if the machines keep one set of hours and it never changes in them."""
    first = calendars[0]
    if any(each.unattended or each.open != first.open for each in calendars):
        return None
    pausing = next(each for each in calendars if each.pauses)
    levels = {
        level
        for level, (start, end) in _stretches(resource)
        if pausing.length_between(max(start, problem.now), min(end, problem.horizon)) > 0
    }
    return levels.pop() if len(levels) == 1 else None


def _stretches(resource: Resource) -> Iterator[tuple[int, Window]]:
    spans = pairwise((*resource.ticks, LAST_TICK))
    return ((level, Window(*span)) for level, span in zip(resource.levels, spans, strict=True))


def _less(resource: Resource, uses: list[tuple[int, Sequence[Window]]]) -> Resource:
    """Facts may take more than there is, which leaves none."""
    supplies = [(level, [span]) for level, span in _stretches(resource)]
    left = Resource.of(resource.id, [*supplies, *uses], resource.known_until)
    rest = [(level, [span]) for level, span in _stretches(left) if level > 0]
    return Resource.of(resource.id, rest, resource.known_until)
