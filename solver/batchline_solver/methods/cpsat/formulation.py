"""A scope as a CP-SAT model, and the way from plans to solutions and back."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.candidates import CandidateBatch
from batchline_solver.methods.cpsat.constraints import add_constraints
from batchline_solver.methods.cpsat.grouping import share_out
from batchline_solver.methods.cpsat.hints import decisions_of
from batchline_solver.methods.cpsat.objective import add_costs
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.sat import Model, Solution, Variable, value
from batchline_solver.methods.cpsat.scope import Scope
from batchline_solver.methods.cpsat.settings import COMPLETE_HINT, DIVE
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Batch, Lot, Problem


class Formulation:
    """The variables, constraints and costs of one scope. The caller sets the goal."""

    def __init__(self, problem: Problem, scope: Scope, budget: RunningBudget) -> None:
        """Raises OutOfBudgetError if the budget ends first."""
        self.budget = budget
        self.model = Model(budget.check)
        self.variables = Variables(problem, scope, self.model)
        add_constraints(self.variables)
        self.costs = add_costs(self.variables)

    def batches(self, solution: Solution) -> list[Batch]:
        """The scope's batches, standing ones included."""
        lots: dict[CandidateBatch, Counter[tuple[int, int]]] = defaultdict(Counter)
        for run, batch in self.variables.standing_runs.items():
            lots[run].update({lot[:2]: lot.quantity for lot in batch.lots})
        for operation in self.variables.each_operation():
            # A follower chooses no run, and stays with the sublot before it.
            chosen = (each for each, literal in operation.places() if solution[literal.index])
            run = next(chosen, None) or run
            if not run.fixed:
                lots[run][operation.order, operation.step] += operation.quantity
        batches = [_batch(run, solution, held) for run, held in lots.items()]
        return share_out(self.variables.problem, self.variables.scope.free, batches)

    def dive(self) -> Solution | None:
        """Look for one solution, with each operation as late as it can be, the last first."""
        operations = list(self.variables.each_operation())
        operations.sort(key=lambda each: (each.span.end, each.step, each.rank), reverse=True)
        self.model.minimise(self.costs.objective)  # without any goal, this search is far slower
        self.model.branch_high(operation.start for operation in operations)
        return solve_model(self.model, DIVE, self.budget).solution

    def start_from(self, batches: Iterable[Batch]) -> Solution | None:
        """Hint the plan with these batches of the free orders, if the model can express it.

        CP-SAT makes little of a partial hint, so a short solve first fills in every variable.
        """
        decisions = decisions_of(self.variables, batches)
        solution = None
        if decisions is not None:
            self.model.hint({v.index: x for v, x in decisions if isinstance(v, Variable)})
            solution = solve_model(self.model, COMPLETE_HINT, self.budget).solution
        self.model.hint(dict(enumerate(solution or ())))
        return solution


def _batch(run: CandidateBatch, solution: Solution, held: Counter[tuple[int, int]]) -> Batch:
    lots = sorted(Lot(order, step, quantity) for (order, step), quantity in held.items())
    return Batch(run.machine, value(run.start, solution), value(run.end, solution), tuple(lots))
