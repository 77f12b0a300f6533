"""The model of the whole problem, part by part. Every proof and bound comes from here."""

from contextlib import suppress
from enum import Enum, auto

from batchline_solver.bounds import lower_bound
from batchline_solver.calendar import Window
from batchline_solver.cpsat import horizon, settings
from batchline_solver.cpsat.formulation import Formulation
from batchline_solver.cpsat.incumbent import FULL_MODEL, Incumbent
from batchline_solver.cpsat.meter import Meter, OutOfBudgetError
from batchline_solver.cpsat.runner import Result, solve_model
from batchline_solver.cpsat.sat import Total
from batchline_solver.cpsat.scope import FreeOrder, Scope, immovable, model_size
from batchline_solver.problem import Problem

# What the first of two solves may take of the budget.
_TARDINESS_SHARE = 0.6
_KNOWN_TIME_SHARE = 0.6


class _Goal(Enum):
    TARDINESS = auto()
    OBJECTIVE = auto()


def full_size(problem: Problem) -> int:
    parts = {index: order.quantity for index, order in enumerate(problem.orders)}
    return model_size(problem, parts, problem.fixed)


def solve_full_model(best: Incumbent, meter: Meter) -> None:
    bound = lower_bound(best.problem)
    best.least_tardiness = max(best.least_tardiness, bound.tardiness)
    best.bound_objective(bound.objective)
    if not best.tardiness_is_least():
        _minimise(_Goal.TARDINESS, best, meter.share(_TARDINESS_SHARE))
    without_plan = best.plan is None and best.problem.tardiness_first
    _minimise(_Goal.TARDINESS if without_plan else _Goal.OBJECTIVE, best, meter)


def _minimise(goal: _Goal, best: Incumbent, meter: Meter) -> None:
    """Look within the time that is known, and beyond it only if a better plan could lie there."""
    known = horizon.known_until(best.problem)
    ends = _last_ends(goal, best)
    if any(end > known for end in ends):
        near = _Solve(goal, best, [min(end, known) for end in ends])
        near.run(best.problem, meter.share(_KNOWN_TIME_SHARE))
        if near.finished and near.covers_problem():
            return
    whole = _Solve(goal, best, _last_ends(goal, best))
    whole.run(horizon.opened_when_unknown(best.problem), meter)


def _ceilings(goal: _Goal, best: Incumbent) -> tuple[int | None, int | None]:
    """The most tardiness and objective that a plan worth finding can have."""
    if best.rank is None:
        return None, None
    tardiness, objective = best.rank
    return (
        tardiness if best.problem.tardiness_first else None,
        objective if goal is _Goal.OBJECTIVE else None,
    )


def _last_ends(goal: _Goal, best: Incumbent) -> list[int]:
    return horizon.last_ends(best.problem, *_ceilings(goal, best))


class _Solve:
    """One solve for one goal, with each order ending by a given tick."""

    def __init__(self, goal: _Goal, best: Incumbent, ends: list[int]) -> None:
        self.goal = goal
        self.best = best
        self.ends = ends
        self.finished = False
        self._covers = False
        self._offered: object = None

    def covers_problem(self) -> bool:
        """Whether the ends lose nothing. A better plan can make that so."""
        if not self._covers:
            needed = _last_ends(self.goal, self.best)
            self._covers = all(a <= b for a, b in zip(needed, self.ends, strict=True))
        return self._covers

    def run(self, problem: Problem, meter: Meter) -> None:
        if self.best.proven() or meter.exhausted():
            return
        with suppress(OutOfBudgetError, OverflowError):
            formulation = Formulation(problem, self._scope(), meter)
            goal = self._aim(formulation)
            if self.best.plan is not None:
                formulation.start_from(self.best.plan, frozenset(problem.fixed))
            result = solve_model(
                formulation.model,
                settings.for_proof(meter.budget.workers),
                meter,
                lambda progress: self._learn(formulation, goal, progress),
            )
            self.finished = result.finished
            # The model admits the plan in hand, so with one, "infeasible" is CP-SAT's mistake.
            if result.finished and not result.solution and self.best.plan is None:
                self.best.infeasible = self.covers_problem()

    def _scope(self) -> Scope:
        problem = self.best.problem
        free = tuple(
            FreeOrder(index, (1,) * order.quantity, Window(problem.now, end))
            for index, (order, end) in enumerate(zip(problem.orders, self.ends, strict=True))
        )
        return Scope(free, tuple(immovable(batch, fixed=True) for batch in sorted(problem.fixed)))

    def _aim(self, formulation: Formulation) -> Total:
        model, costs = formulation.model, formulation.costs
        tardiness, objective = _ceilings(self.goal, self.best)
        if self.goal is _Goal.TARDINESS:
            model.minimise(costs.tardiness, self.best.least_tardiness, tardiness)
            return costs.tardiness
        if tardiness is not None:
            model.at_most(costs.tardiness, tardiness)
        model.minimise(costs.objective, self._floor(objective), objective)
        return costs.objective

    def _floor(self, ceiling: int | None) -> int | None:
        """The known bound, if it holds for every plan in the model."""
        bound = self.best.least_objective
        return bound if bound is None or ceiling is None else min(bound, ceiling)

    def _learn(self, formulation: Formulation, goal: Total, progress: Result) -> None:
        if progress.solution and progress.solution is not self._offered:
            self._offered = progress.solution
            self.best.offer(tuple(formulation.batches(progress.solution)), FULL_MODEL)
        if progress.bound is None or not self.covers_problem():
            return
        # The model leaves out plans worse than the one in hand, so its bound stops there.
        bound = progress.bound + goal.offset
        rank = self.best.rank or (bound, bound)
        if self.goal is _Goal.TARDINESS:
            self.best.least_tardiness = max(self.best.least_tardiness, min(bound, rank[0]))
        else:
            self.best.bound_objective(min(bound, rank[1]))
