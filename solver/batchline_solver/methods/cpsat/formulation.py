"""A scope as a CP-SAT model, and the way from plans to solutions and back."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping

from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.candidates import CandidateBatch, Operation
from batchline_solver.methods.cpsat.constraints import add_constraints
from batchline_solver.methods.cpsat.grouping import share_out
from batchline_solver.methods.cpsat.objective import add_costs
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.sat import Expr, Model, Solution, Variable, value
from batchline_solver.methods.cpsat.scope import Scope, in_entering_order
from batchline_solver.methods.cpsat.settings import COMPLETE_HINT, DIVE
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Batch, Lot, Problem
from batchline_solver.model.pairing import PartQueue, take


class Formulation:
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
        decisions = self._decisions(batches)
        solution = None
        if decisions is not None:
            self.model.hint({v.index: x for v, x in decisions if isinstance(v, Variable)})
            solution = solve_model(self.model, COMPLETE_HINT, self.budget).solution
        self.model.hint(dict(enumerate(solution or ())))
        return solution

    def _decisions(self, batches: Iterable[Batch]) -> list[tuple[Expr, int]] | None:
        decisions = [(run.start, old.start) for run, old in self.variables.standing_runs.items()]
        for batch, operations in self._riders(batches).items():
            run = self.variables.standing_run(batch) or _led_run(batch.machine, operations)
            if run is None:
                return None
            for operation in operations:
                choice = dict(operation.places()).get(run, operation.follows)
                if choice is None:
                    return None
                decisions += [(choice, 1), (operation.start, batch.start)]
        return decisions

    def _riders(self, batches: Iterable[Batch]) -> dict[Batch, list[Operation]]:
        """The operations in each batch, once the plan's filled steps are as the model has them."""
        scope = self.variables.scope
        keys = {order: group.key for group in scope.free for order in group.orders}
        fixed = {each.batch for each in scope.standing if each.fixed}
        entering: dict[tuple[int, int], PartQueue[Batch]] = defaultdict(deque)
        for batch in in_entering_order(batches, fixed):
            for order, step, quantity in batch.lots:
                if order in keys:
                    entering[keys[order], step].appendleft((batch, quantity))
        places: dict[Operation, Batch] = {}
        for group in scope.free:
            for step, operations in reversed(list(enumerate(self.variables.operations[group.key]))):
                last_first = entering[group.key, step]
                for operation in reversed(operations):
                    places[operation] = last_first[0][0]
                    take(last_first, operation.quantity)
                if step in group.filled:
                    self._fill(operations, self.variables.receivers(group.key, step), places)
        riders: dict[Batch, list[Operation]] = defaultdict(list)
        for operation, batch in places.items():
            riders[batch].append(operation)
        return riders

    def _fill(
        self,
        operations: list[Operation],
        receivers: Mapping[Operation, Operation],
        places: dict[Operation, Batch],
    ) -> None:
        """Moves each sublot, the last first, into the next batch where there is room and time."""
        held: Counter[Batch] = Counter()
        later = None
        for operation in reversed(operations):
            needed = operation.span.end
            if receiver := receivers.get(operation):
                needed = places[receiver].start - receiver.rules.min_wait
            if later and later.end <= needed:
                full = self.variables.problem.parts_per_batch(operation.rules, later.machine)
                if held[later] < full:
                    places[operation] = later
            later = places[operation]
            held[later] += operation.quantity


def _batch(run: CandidateBatch, solution: Solution, held: Counter[tuple[int, int]]) -> Batch:
    lots = sorted(Lot(order, step, quantity) for (order, step), quantity in held.items())
    return Batch(run.machine, value(run.start, solution), value(run.end, solution), tuple(lots))


def _led_run(machine: int, operations: list[Operation]) -> CandidateBatch | None:
    if any(machine not in operation.durations for operation in operations):
        return None
    leader = min(operations, key=lambda operation: operation.precedence(machine))
    return next((run for run in leader.leads if run.machine == machine), None)
