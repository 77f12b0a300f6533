"""The model of the whole problem."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.cpsat import horizon, settings
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.exact_scope import exact_scope
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.params import SHARES
from batchline_solver.methods.cpsat.runner import Result, solve_model
from batchline_solver.methods.cpsat.sat import Solution, Total
from batchline_solver.methods.cpsat.scope import NO_CUTS, FlowTimeCuts
from batchline_solver.model import LAST_TICK, WORKS, Criterion, Problem

# The rules that the constraints state in full, and for which the cuts and `horizon` hold.
_COVERED = WORKS


def dive(best: BestKnown, budget: RunningBudget) -> None:
    """Try for a first plan with a short backward search of the model."""
    problem = best.problem
    ends = [min(end, problem.horizon) for end in horizon.last_ends(problem, None)]
    with suppress(OutOfBudgetError, OverflowError):
        formulation = _formulate(problem, ends, NO_CUTS, budget)
        best.methods_run.append(settings.FULL_MODEL)
        if solution := formulation.dive():
            best.offer(tuple(formulation.batches(solution)), settings.FULL_MODEL)


def solve_full_model(best: BestKnown, budget: RunningBudget, cuts: FlowTimeCuts = NO_CUTS) -> None:
    """One solve for each goal of the rank in turn. A goal is left only once there is a plan."""
    for goal in (Criterion.TARDINESS, Criterion.SHORTFALL):
        if not best.is_least(goal):
            _minimise(goal, best, cuts, budget.share(SHARES.first_solve))
            if best.plan is None:
                _minimise(goal, best, cuts, budget)
                return
    _minimise(Criterion.OBJECTIVE, best, cuts, budget)


def _minimise(goal: Criterion, best: BestKnown, cuts: FlowTimeCuts, budget: RunningBudget) -> None:
    """Look within the known calendars, and beyond them only if a better plan could lie there."""
    known = horizon.known_until(best.problem)
    ends = _last_ends(goal, best)
    if any(end > known for end in ends):
        near = _GoalSolve(goal, best, [min(end, known) for end in ends])
        near.run(best.problem, cuts, budget.share(SHARES.first_solve))
        if near.finished and near.covers_problem():
            return
    whole = _GoalSolve(goal, best, _last_ends(goal, best))
    whole.run(horizon.opened_when_unknown(best.problem), cuts, budget)


def _last_ends(goal: Criterion, best: BestKnown) -> list[int]:
    """A plan worth finding costs no more than the one in hand."""
    return horizon.last_ends(best.problem, best.rank, no_dearer=goal is Criterion.OBJECTIVE)


def _formulate(
    problem: Problem, ends: list[int], cuts: FlowTimeCuts, budget: RunningBudget
) -> Formulation:
    scope = exact_scope(problem, dict(enumerate(ends)))
    if scope is None:
        raise OutOfBudgetError
    return Formulation(problem, replace(scope, cuts=cuts), budget)


class _GoalSolve:
    """One solve for one goal, with each order ending by a given tick."""

    def __init__(self, goal: Criterion, best: BestKnown, ends: list[int]) -> None:
        self.finished = False
        self._goal = goal
        self._best = best
        self._ends = ends
        self._covers = False
        # Where shifts are not worked out, it is not known how long a batch would pause.
        pausing = (m.calendar.known_until for m in best.problem.machines if m.calendar.pauses)
        self._knows_pauses = max(ends, default=0) <= min(pausing, default=LAST_TICK)
        # A plan with less tardiness may have more shortfall than the model allows.
        self._holds_the_best = (
            best.is_least(Criterion.TARDINESS) or not best.problem.shortfall_first
        )
        self._offered: Solution | None = None

    def covers_problem(self) -> bool:
        """Whether the ends lose nothing. A better plan can make that so."""
        if not self._covers:
            needed = _last_ends(self._goal, self._best)
            self._covers = all(a <= b for a, b in zip(needed, self._ends, strict=True))
        return self._covers and self._knows_pauses and self._best.problem.features in _COVERED

    def run(self, problem: Problem, cuts: FlowTimeCuts, budget: RunningBudget) -> None:
        if self._best.proven() or budget.exhausted():
            return
        try:
            result = self._solve(_formulate(problem, self._ends, cuts, budget))
        except OutOfBudgetError:
            return
        except OverflowError:
            self._best.notes.append("The weights and times are too large for CP-SAT's integers.")
            return
        self.finished = result.finished
        # With a checked plan in hand, "infeasible" could only be CP-SAT's mistake.
        if result.finished and not result.solution and self._best.plan is None:
            self._best.infeasible = self.covers_problem()

    def _solve(self, formulation: Formulation) -> Result:
        self._best.methods_run.append(settings.FULL_MODEL)
        goal, budget = self._set_goal(formulation), formulation.budget
        if self._best.plan is not None:
            formulation.start_from(self._best.plan)
        weights = self._best.problem.weights
        timed = weights.actual_flow_time or weights.lead_time or weights.makespan
        timed = timed or weights.tardiness or weights.shortfall
        counting = self._goal is Criterion.OBJECTIVE and not timed
        filled = any(group.filled for group in formulation.variables.scope.free)
        text = settings.for_proof(budget.limits.workers, counting=counting, filled=filled)
        learn = partial(self._learn, formulation, goal)
        result = solve_model(formulation.model, text, budget, learn)
        if result.finished and not result.solution and self._best.plan is None:
            # No checker can test this verdict, so two solves must agree on it.
            second = solve_model(formulation.model, settings.SECOND_OPINION, budget)
            result = Result(second.solution, finished=second.finished and not second.solution)
            learn(result)
        return result

    def _set_goal(self, formulation: Formulation) -> Total:
        """The known bounds let CP-SAT stop as soon as a plan reaches them."""
        best, model, costs = self._best, formulation.model, formulation.costs
        if best.rank is not None:
            for earlier in range(self._goal):
                model.at_most(costs[earlier], best.rank[earlier])
        most = None if best.rank is None else best.rank[self._goal]
        model.minimise(costs[self._goal], best.least(self._goal), most)
        return costs[self._goal]

    def _learn(self, formulation: Formulation, goal: Total, progress: Result) -> None:
        best = self._best
        if progress.solution and progress.solution is not self._offered:
            self._offered = progress.solution
            best.offer(tuple(formulation.batches(progress.solution)), settings.FULL_MODEL)
        if progress.bound is None or not self.covers_problem():
            return
        # The model leaves out plans worse than the one in hand, so its bound stops there.
        bound = progress.bound + goal.offset
        if best.rank is not None:
            bound = min(bound, best.rank[self._goal])
        if self._goal is not Criterion.OBJECTIVE or self._holds_the_best:
            best.raise_bound(self._goal, bound, settings.FULL_MODEL)
