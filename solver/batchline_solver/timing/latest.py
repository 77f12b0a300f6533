"""The backward pass: how late each batch of a legal plan can start."""

from collections.abc import Sequence
from heapq import heappop, heappush

from batchline_solver.model import Window
from batchline_solver.timing.graph import Graph
from batchline_solver.timing.handovers import NEVER


def latest_starts(
    graph: Graph, deadlines: Sequence[int], last_end: int, between: Sequence[Window] = ()
) -> list[int]:
    """By position, the latest starts at which all the batches together satisfy the graph.

    Each order is complete by its deadline, and no batch ends after `last_end`. The plan's own
    times must satisfy all of that. Every batch begins infinitely late and comes back only as far
    as an arc or a calendar asks, so none comes back past its own start.

    With windows to start `between`, their first ticks stand in for the plan's own times.
    """
    movable, open_time = graph.movable, graph.open_time
    ends = graph.end_limits(deadlines, last_end)
    limits = [open_time.start_to_end_by(node, end) for node, end in enumerate(ends)]
    floors = [window.start for window in between] or graph.starts
    for node, window in enumerate(between):
        limits[node] = min(limits[node], window.end)
    starts = [NEVER if moves else own for moves, own in zip(movable, graph.starts, strict=True)]
    # From the end of the plan, so that only a greatest lag makes a batch come up again.
    nodes = graph.nodes[::-1]
    turns = {node: turn for turn, node in enumerate(nodes)}
    queue = [turn for turn, node in enumerate(nodes) if movable[node]]

    def limit(node: int, start: int) -> None:
        if start < limits[node] and movable[node]:
            limits[node] = start
            if starts[node] < NEVER:
                heappush(queue, turns[node])

    def limit_neighbours(node: int) -> None:
        for source, _, least, _, _, _, from_start in graph.arcs_to[node]:
            event = starts[node] - least
            limit(source, event if from_start else open_time.start_to_end_by(source, event))
        for _, target, _, most, _, _, from_start in graph.arcs_from[node]:
            if most is not None:
                limit(
                    target,
                    (starts[node] if from_start else graph.end_of(node, starts[node])) + most,
                )

    for node, moves in enumerate(movable):
        if not moves:
            limit_neighbours(node)
    while queue:
        node = nodes[heappop(queue)]
        start = open_time.latest_start(node, graph.setups[node], limits[node], floors[node])
        if start < starts[node]:
            starts[node] = start
            limit_neighbours(node)
    return starts[:-1]
