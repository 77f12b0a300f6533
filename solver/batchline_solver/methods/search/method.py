"""The search as a whole: punctuality first, then the objective, until the budget is spent."""

from functools import partial

from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.search.ample_storage import without_ample_storage
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.encoding import least_operations
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD
from batchline_solver.methods.search.best_draft import METHOD
from batchline_solver.methods.search.context import SearchContext
from batchline_solver.methods.search.params import DEFAULTS, SearchParams
from batchline_solver.methods.search.race import Race
from batchline_solver.methods.search.rounds import anneal_round, reconstruct
from batchline_solver.methods.search.time_slice import SECONDS_PER_OPERATION
from batchline_solver.model import Plan, Problem
from batchline_solver.support.collector import collector_paused


def solve(
    problem: Problem,
    budget: Budget,
    start: Plan | None,
    listener: Listener,
    params: SearchParams = DEFAULTS,
) -> Outcome:
    """Improves on the starting plan, or makes one. The outcome has no plan if neither succeeds."""
    return without_ample_storage(partial(_solve, params=params), problem, budget, start, listener)


def _solve(
    problem: Problem, budget: Budget, start: Plan | None, listener: Listener, params: SearchParams
) -> Outcome:
    if budget.expired() or not has_work_to_place(problem):
        return Outcome(METHOD)
    if 2 * SECONDS_PER_OPERATION * least_operations(problem) > budget.seconds_left():
        return Outcome(METHOD, notes=("The time limit is too short to search a plan this large.",))
    with collector_paused():
        context = SearchContext(problem, budget, start, listener, params)
    with context.threads:
        _search(context)
    plan = context.best.plan()
    return Outcome(METHOD, None if plan is start else plan, methods_run=(METHOD,))


def _search(context: SearchContext) -> None:
    best, params, rounds_without_gain = context.best, context.params, 0
    punctuality, objective = phases.punctuality(context.problem), phases.objective(context.problem)
    if objective.direction == BACKWARD:
        reconstruct(context, objective)
    race = Race(context, objective) if context.size > params.race.max_size_without_race else None
    while rounds_without_gain < params.max_rounds_without_gain and not context.is_over():
        before = best.rank
        if not best.is_punctual(before):
            anneal_round(context, punctuality, params.punctuality_share, best.is_punctual)
        if race and not race.run():
            race = None
        if context.is_over():
            break
        anneal_round(context, objective, 1.0, best.meets_bound)
        rounds_without_gain = rounds_without_gain + 1 if best.rank == before else 0


def has_work_to_place(problem: Problem) -> bool:
    """Whether some work is not fixed, and all such work has a machine."""
    steps = {
        (order.item, position)
        for order, parts in zip(problem.orders, problem.parts_to_plan, strict=True)
        for position, left in enumerate(parts)
        if left
    }
    return bool(steps) and all(
        problem.largest_lot(item.route[position]) for item, position in steps
    )
