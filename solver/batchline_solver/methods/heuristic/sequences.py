"""The sequences in which a pass takes the orders. The first gets the best machine time."""

from statistics import fmean

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.parameters import CONSTRUCTION
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.model import Feature
from batchline_solver.model.inputs import linked_first


def inputs_first(data: ProblemData, sequence: list[int], *, forward: bool) -> list[int]:
    """The sequence, with each order after its inputs; or backward, after its consumers."""
    if not data.has_inputs:
        return sequence
    listed = set(sequence)
    linked = linked_first(sequence, data.inputs if forward else data.consumers)
    return [order for order in linked if order in listed]


def latest_due_first(data: ProblemData, favour: float, protect: float) -> list[int]:
    """For a backward pass. Both arguments move an order up the list, in mean route times.

    `favour` is for parts that cost much to hold and take little machine time. `protect` is for
    orders that have a release, and so cannot make way by starting earlier.
    """
    problem = data.problem
    density = data.holding_densities
    unit = fmean(data.route_times)
    scale = favour / (fmean(density) or 1)

    def key(index: int) -> tuple[float, float]:
        lead = scale * density[index] + protect * (data.ready[index] > problem.now)
        return problem.orders[index].due + unit * lead, density[index]

    return sorted(data.open_orders, key=key, reverse=True)


def earliest_due_first(data: ProblemData) -> list[int]:
    """For a forward pass. In a tie, the order that is ready first."""
    orders = data.problem.orders
    return sorted(data.open_orders, key=lambda index: (orders[index].due, data.ready[index]))


def most_urgent_first(data: ProblemData) -> list[int]:
    """By due date, unless an order must start sooner than that asks, or its lead time counts."""
    orders, is_early = data.problem.orders, data.problem.weights.lead_time

    def aim(index: int) -> int:
        start_by = data.ready[index] if is_early else data.start_by[index]
        return min(orders[index].due, start_by + data.route_times[index])

    return sorted(earliest_due_first(data), key=aim)


def firm_dates_first(data: ProblemData) -> list[int]:
    """The orders that may not be late, and then the others, each by due date."""
    orders = data.problem.orders
    return sorted(earliest_due_first(data), key=lambda index: orders[index].allow_late)


def longest_first(data: ProblemData) -> list[int]:
    """Long steps open the runs and short ones fill them."""
    return sorted(earliest_due_first(data), key=lambda index: -data.route_times[index])


def is_flow_line(data: ProblemData) -> bool:
    """Whether all orders have one due date and take each of several lone machines in turn."""
    problem = data.problem
    return (
        len(problem.machines) == len(problem.stages) > 1
        and len({order.due for order in problem.orders}) == 1
        and all(len(route) == len(problem.stages) for route in data.routes)
        and Feature.RETURNING_ROUTES not in problem.features
    )


def least_idle_first(data: ProblemData, effort: Effort, forward: bool) -> list[int]:
    """For a flow line: next comes the order that idles the machines least and is soon through.

    Idle time weighs most while many orders still wait, after Liu and Reeves's rule for flow shops.
    """
    times = [[spec.shortest for spec in route[:: 1 if forward else -1]] for route in data.routes]
    density = data.holding_densities
    waiting = sorted(data.open_orders, key=lambda index: -density[index])
    stages, count = len(times[0]), len(waiting)
    free = [0] * stages
    sequence: list[int] = []
    while waiting and not effort.expired:
        progress = len(sequence) / count
        weights = [stages / (k + 1 + progress * (stages - k - 1)) for k in range(stages)]
        urgency = (len(waiting) - 1) / 4
        shortlist = waiting[: CONSTRUCTION.flow_line_candidates]
        trials = [_append(times[index], free, weights) for index in shortlist]
        scores = [urgency * idle + ends[-1] for idle, ends in trials]
        choice = scores.index(min(scores))
        free = trials[choice][1]
        sequence.append(waiting.pop(choice))
        effort.spend(len(shortlist) * stages // 32)
    return sequence + waiting


def _append(times: list[int], free: list[int], weights: list[float]) -> tuple[float, list[int]]:
    """The weighted idle time that an order leaves before it, and when it leaves each machine."""
    idle, end, ends = 0.0, 0, []
    for time, since, weight in zip(times, free, weights, strict=True):
        if end > since:
            idle += weight * (end - since)
            end += time
        else:
            end = since + time
        ends.append(end)
    return idle, ends
