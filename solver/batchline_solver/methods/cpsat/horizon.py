"""How far ahead the full model must look for its proofs to cover the whole problem."""

from collections.abc import Iterator
from dataclasses import replace

from batchline_solver.bounds import Survey
from batchline_solver.model import LAST_TICK, Order, Problem, Rank, Step
from batchline_solver.model.inputs import linked_first


def last_ends(problem: Problem, rival: Rank | None, *, no_dearer: bool = False) -> list[int]:
    """For each order, a tick by which all its batches end, fixed ones aside.

    If a plan ranks no worse than the rival, one no worse keeps to these ticks. With `no_dearer`,
    that holds only if its objective is at most the rival's too.
    """
    ends = [min(_compressed_end(problem), LAST_TICK)] * len(problem.orders)
    for index, order in enumerate(problem.orders):
        if not order.allow_late:
            ends[index] = order.due
        elif rival and no_dearer:
            ends[index] = min([ends[index], *_affordable_ends(problem, order, rival.objective)])
    if rival and (problem.tardiness_first or problem.shortfall_first):
        for work in Survey(problem, rival).works:
            if work.deadline is not None:
                ends[work.index] = min(ends[work.index], work.deadline)
    # A fixed last step may be late, and the steps before it may then be late too.
    for batch in problem.fixed:
        for lot in batch.lots:
            ends[lot.order] = max(ends[lot.order], batch.start)
    for index in linked_first(range(len(ends)), problem.consumers):
        order = problem.orders[index]
        for needed, step, wait in order.inputs:
            if order.parts_at(step) and needed not in problem.begun_orders:
                ends[needed] = min(ends[needed], ends[index] - wait)
    return ends


def _affordable_ends(problem: Problem, order: Order, objective: int) -> Iterator[int]:
    """If the order ended after one of these ticks, that alone would exceed the objective."""
    weights = problem.weights
    # Only the makespan can be negative, and it is past `now` if any batch is not fixed.
    spare = objective - weights.makespan * min(0, problem.now)
    if weights.tardiness * order.priority:
        yield order.due + spare // (weights.tardiness * order.priority)
    if weights.lead_time * order.priority:
        yield order.release + spare // (weights.lead_time * order.priority)
    if weights.late_orders * order.priority > spare:
        yield order.due
    if weights.makespan:
        yield objective // weights.makespan


def _compressed_end(problem: Problem) -> int:
    """A tick by which some best plan ends, once shifts are `opened_when_unknown`.

    After the last date in the problem, no tick differs from the next. One with no setup, batch
    or least wait under way can be cut out: batches keep their lots and their order, waits shrink
    but stay legal, every other tick keeps its use of resources and storage, and no metric grows.
    What remains is no longer than every part doing every step alone, one after another.
    """
    dates = [problem.now, *(batch.end for batch in problem.fixed)]
    dates += (max(order.due, order.release) for order in problem.orders)
    for machine in problem.machines:
        calendar = machine.calendar
        edges = [tick for window in (*calendar.open, *calendar.downtime) for tick in window]
        dates += (tick for tick in (*edges, calendar.known_until) if tick < LAST_TICK)
    for resource in problem.resources:
        dates += (tick for tick in (resource.ticks[-1], resource.known_until) if tick < LAST_TICK)
    dates += (t for t in (problem.tariff.ticks[-1], problem.tariff.known_until) if t < LAST_TICK)
    setups = [max(problem.setups[m].longest for m in stage.machines) for stage in problem.stages]
    work = sum(
        order.parts_at(index) * (step.min_wait + setups[step.stage] + _longest_alone(step))
        for order in problem.orders
        for index, step in enumerate(order.item.route)
    )
    return max(dates) + work + sum(each.min_wait for o in problem.orders for each in o.inputs)


def _longest_alone(step: Step) -> int:
    return max(step.durations.values(), default=0) + step.duration_per_part


def known_until(problem: Problem) -> int:
    """Up to this tick, every calendar and supply is exact."""
    calendars = (machine.calendar.known_until for machine in problem.machines)
    return min([*calendars, *(resource.known_until for resource in problem.resources)])


def opened_when_unknown(problem: Problem) -> Problem:
    """All is open, and power cheap, where shifts are not worked out. That loses no plan."""
    machines = tuple(
        replace(m, calendar=m.calendar.opened_when_unknown()) for m in problem.machines
    )
    resources = tuple(resource.opened_when_unknown() for resource in problem.resources)
    tariff = problem.tariff.cheapest_when_unknown()
    return replace(problem, machines=machines, resources=resources, tariff=tariff)
