"""Times under a tariff, where the best start is neither the earliest nor the latest."""

from collections.abc import Sequence

from batchline_solver.model import Problem, Window
from batchline_solver.timing.graph import Graph


def cheapest_starts(graph: Graph, deadlines: Sequence[int], last_end: int) -> list[int]:
    """By position in a legal plan. Each batch in turn takes its cheapest start that moves no other.

    The limits are as for `latest_starts`. Within them only flow time and energy depend on a start.
    """
    starts, ends = list(graph.starts), graph.end_limits(deadlines, last_end)
    for node in (*reversed(graph.nodes), *graph.nodes):
        if graph.movable[node]:
            starts[node] = _cheapest(
                graph, starts, node, _free_float(graph, starts, node, ends[node])
            )
    return starts[:-1]


def turning_points(problem: Problem, machine: int, length: int, starts: Window) -> list[int]:
    """The first and last start, and those at which a batch begins or ends as the price changes."""
    calendar, (first, last) = problem.machines[machine].calendar, starts
    changes = problem.tariff.changes(first, calendar.end_of(last, length))
    found = {first, last, *changes, *(calendar.start_to_end_by(tick, length) for tick in changes)}
    return sorted(start for start in found if first <= start <= last)


def _free_float(graph: Graph, starts: list[int], node: int, end_by: int) -> Window:
    """The first and the last start that its arcs allow, if no other batch moves."""
    to_end_by = graph.open_time.start_to_end_by
    first, last = graph.problem.now, to_end_by(node, end_by)
    for source, _, least, most, _, _, from_start in graph.arcs_to[node]:
        event = starts[source] if from_start else graph.end_of(source, starts[source])
        first, last = max(first, event + least), last if most is None else min(last, event + most)
    for _, target, least, most, _, _, from_start in graph.arcs_from[node]:
        event = starts[target] - least
        last = min(last, event if from_start else to_end_by(node, event))
        if most is not None:
            first = max(first, to_end_by(node, starts[target] - most - 1) + 1)
    return Window(first, last)


def _cheapest(graph: Graph, starts: list[int], node: int, free: Window) -> int:
    problem, open_time, setup = graph.problem, graph.open_time, graph.setups[node]
    (index, _, _, lots), weights = graph.batches[node], problem.weights
    machine, tariff, own = problem.machines[index], problem.tariff, starts[node]
    if not (machine.power or machine.idle_power) or free.start >= free.end:
        return own
    held = (problem.orders[o].item.holding_cost * parts for o, step, parts in lots if not step)
    rate = weights.actual_flow_time * sum(held)
    is_first, is_last = (not graph.has_neighbour(node, side) for side in (-1, 1))

    def cost(start: int) -> tuple[int, int]:
        end = open_time.end(node, start)
        in_use = is_last * tariff.total_before(end) - is_first * tariff.total_before(start)
        running = problem.price_of_running(index, start, end)
        energy = machine.power * running + machine.idle_power * (in_use - running)
        return weights.energy_cost * energy - rate * start, abs(start - own)

    points = turning_points(problem, index, open_time.lengths[node], free)
    allowed = (open_time.earliest_start(node, setup, start) for start in points)
    options = [start for start in allowed if start is not None and start <= free.end]
    return min([own, *options], key=cost)
