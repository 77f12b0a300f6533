"""How far ahead the full model must look for its proofs to cover the whole problem."""

from dataclasses import replace

from batchline_solver.model import FLOW_SHOP, LAST_TICK, Order, Problem

COVERED = FLOW_SHOP  # what the arguments here hold for


def last_ends(problem: Problem, tardiness: int | None, objective: int | None) -> list[int]:
    """For each order, a tick by which all its batches end, fixed ones aside.

    If a plan has at most this tardiness and objective, one no worse keeps to these ticks.
    """
    compressed = min(_compressed_end(problem), LAST_TICK)
    ends = []
    for order in problem.orders:
        affordable = _affordable_end(problem, order, tardiness, objective)
        ends.append(compressed if affordable is None else min(compressed, affordable))
    # A fixed last step may be late, and the steps before it may then be late too.
    for batch in problem.fixed:
        for lot in batch.lots:
            ends[lot.order] = max(ends[lot.order], batch.start)
    return ends


def _affordable_end(
    problem: Problem, order: Order, tardiness: int | None, objective: int | None
) -> int | None:
    """The last end at which this order alone would not exceed the given costs."""
    if not order.allow_late:
        return order.due
    weights = problem.weights
    ends = []
    if tardiness is not None and order.priority:
        ends.append(order.due + tardiness // order.priority)
    if objective is not None:
        # Only the makespan can be negative, and it is past `now` if any batch is not fixed.
        spare = objective - weights.makespan * min(0, problem.now)
        if weights.tardiness * order.priority:
            ends.append(order.due + spare // (weights.tardiness * order.priority))
        if weights.late_orders * order.priority > spare:
            ends.append(order.due)
        if weights.makespan:
            ends.append(objective // weights.makespan)
    return min(ends, default=None)


def _compressed_end(problem: Problem) -> int:
    """A tick by which some best plan ends, once shifts are `opened_when_unknown`.

    After the last date in the problem, no tick differs from the next. One with no setup, batch
    or least wait under way can be cut out: waits shrink but stay legal, and no metric grows. What
    remains is no longer than every part doing every step alone, one after another.
    """
    dates = [problem.now, *(batch.end for batch in problem.fixed)]
    dates += (max(order.due, order.release) for order in problem.orders)
    for machine in problem.machines:
        calendar = machine.calendar
        edges = [tick for window in (*calendar.open, *calendar.downtime) for tick in window]
        dates += (tick for tick in (*edges, calendar.known_until) if tick < LAST_TICK)
    setups = [max(problem.setups[m].longest for m in stage.machines) for stage in problem.stages]
    work = sum(
        order.quantity
        * (step.min_wait + setups[step.stage] + max(step.durations.values(), default=0))
        for order in problem.orders
        for step in order.item.route
    )
    return max(dates) + work


def known_until(problem: Problem) -> int:
    """Up to this tick, every calendar is exact."""
    return min(machine.calendar.known_until for machine in problem.machines)


def opened_when_unknown(problem: Problem) -> Problem:
    """The problem with machines open wherever their shifts are not worked out. It loses no plan."""
    machines = tuple(
        replace(m, calendar=m.calendar.opened_when_unknown()) for m in problem.machines
    )
    return replace(problem, machines=machines)
