"""The search as a whole: punctuality first, then the objective, until the budget is spent."""

from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.search import pace
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.encoding import least_operations
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD
from batchline_solver.methods.search.period_round import PeriodRound
from batchline_solver.methods.search.race import Race
from batchline_solver.methods.search.reporter import METHOD
from batchline_solver.methods.search.rounds import anneal_round, try_afresh
from batchline_solver.methods.search.workshop import Workshop
from batchline_solver.model import Plan, Problem
from batchline_solver.support.collector import collector_paused

_FRUITLESS_ROUNDS = 40
_PUNCTUALITY_SHARE = 0.4
_FEW_OPERATIONS = 12  # annealing alone finds the best plan for so few


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    if budget.expired() or not _has_work_to_place(problem):
        return Outcome(METHOD)
    if 2 * pace.SECONDS_PER_OPERATION * least_operations(problem) > budget.seconds_left():
        return Outcome(METHOD, notes=("The time limit is too short to search a plan this large.",))
    with collector_paused():
        shop = Workshop(problem, budget, start, listener)
    with shop.threads:
        _search(shop)
    plan = shop.reporter.plan()
    return Outcome(METHOD, None if plan is start else plan, methods_run=(METHOD,))


def _has_work_to_place(problem: Problem) -> bool:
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


def _search(shop: Workshop) -> None:
    reporter, fruitless = shop.reporter, 0
    punctuality, objective = phases.punctuality(shop.problem), phases.objective(shop.problem)
    if objective.way == BACKWARD:
        try_afresh(shop, objective)
    race = Race(shop, objective) if shop.size > _FEW_OPERATIONS else None
    while fruitless < _FRUITLESS_ROUNDS and not shop.is_over():
        before = reporter.rank
        if not reporter.is_punctual(before):
            anneal_round(shop, punctuality, _PUNCTUALITY_SHARE, reporter.is_punctual)
        if race and not race.run():
            race = None
        if shop.is_over() or PeriodRound(shop, objective).run():
            break
        anneal_round(shop, objective, 1.0, reporter.is_proven)
        fruitless = fruitless + 1 if reporter.rank == before else 0
