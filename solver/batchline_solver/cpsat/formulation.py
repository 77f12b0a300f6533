"""A scope as a CP-SAT model, and the way from plans to solutions and back."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from batchline_solver.cpsat.constraints import add_constraints
from batchline_solver.cpsat.meter import Meter
from batchline_solver.cpsat.objective import add_costs
from batchline_solver.cpsat.runner import solve_model
from batchline_solver.cpsat.sat import Expr, Model, Solution, Variable, value
from batchline_solver.cpsat.scope import Scope, in_entering_order
from batchline_solver.cpsat.settings import COMPLETE_HINT, DIVE
from batchline_solver.cpsat.variables import Run, Variables, Visit
from batchline_solver.plan import Batch, Lot
from batchline_solver.problem import Problem


class Formulation:
    def __init__(self, problem: Problem, scope: Scope, meter: Meter) -> None:
        """Raises OutOfBudgetError if the budget ends first."""
        self.meter = meter
        self.model = Model(meter.check)
        self.variables = Variables(problem, scope, self.model)
        add_constraints(self.variables)
        self.costs = add_costs(self.variables)

    def batches(self, solution: Solution) -> list[Batch]:
        """The scope's batches, standing ones included."""
        lots: dict[Run, Counter[tuple[int, int]]] = {}
        for run in self.variables.standing_runs:
            assert run.standing
            lots[run] = Counter({lot[:2]: lot.quantity for lot in run.standing.batch.lots})
        for visits in self.variables.each_step():
            for visit in visits:
                # A follower chooses no run, and stays with the parcel before it.
                chosen = (each for each, literal in visit.places() if solution[literal.index])
                run = next(chosen, None) or run
                if not run.fixed:
                    lots.setdefault(run, Counter())[visit.order, visit.step] += visit.quantity
        return [_batch(run, value(run.start, solution), held) for run, held in lots.items()]

    def dive(self) -> Solution | None:
        """Look for one solution, starting each visit as late as it can from the last one back."""
        visits = [visit for visits in self.variables.each_step() for visit in visits]
        visits.sort(key=lambda visit: (visit.span.end, visit.step, visit.rank), reverse=True)
        self.model.minimise(self.costs.objective)  # without any goal, this search is far slower
        self.model.branch_high(visit.start for visit in visits)
        return solve_model(self.model, DIVE, self.meter).solution

    def start_from(self, batches: Iterable[Batch]) -> Solution | None:
        """Hint the plan with these batches of the free orders, if the model can express it.

        CP-SAT makes little of a partial hint, so a short solve first fills in every variable.
        """
        decisions = self._decisions(batches)
        solution = None
        if decisions is not None:
            self.model.hint({v.index: x for v, x in decisions if isinstance(v, Variable)})
            solution = solve_model(self.model, COMPLETE_HINT, self.meter).solution
        self.model.hint(dict(enumerate(solution or ())))
        return solution

    def _decisions(self, batches: Iterable[Batch]) -> list[tuple[Expr, int]] | None:
        standing = zip(self.variables.standing_runs, self.variables.scope.standing, strict=True)
        decisions: list[tuple[Expr, int]] = [(run.start, old.batch.start) for run, old in standing]
        for batch, visits in self._riders(batches).items():
            run = self.variables.standing_run(batch) or _led_run(batch.machine, visits)
            if run is None:
                return None
            for visit in visits:
                choice = run.used if visit is run.leader else visit.guest_of.get(run, visit.follows)
                if choice is None:
                    return None
                decisions += [(choice, 1), (visit.start, batch.start)]
        return decisions

    def _riders(self, batches: Iterable[Batch]) -> dict[Batch, list[Visit]]:
        """The visits in each batch. Parcels never straddle the lots of the plan they came from."""
        waiting = {
            (order, step): iter(visits)
            for order, steps in self.variables.visits.items()
            for step, visits in enumerate(steps)
        }
        fixed = {each.batch for each in self.variables.scope.standing if each.fixed}
        riders: dict[Batch, list[Visit]] = defaultdict(list)
        for batch in in_entering_order(batches, fixed):
            for order, step, quantity in batch.lots:
                while quantity > 0 and (order, step) in waiting:
                    visit = next(waiting[order, step])
                    riders[batch].append(visit)
                    quantity -= visit.quantity
        return riders


def _batch(run: Run, start: int, held: Counter[tuple[int, int]]) -> Batch:
    lots = sorted(Lot(order, step, quantity) for (order, step), quantity in held.items())
    return Batch(run.machine, start, start + run.duration, tuple(lots))


def _led_run(machine: int, visits: list[Visit]) -> Run | None:
    if any(machine not in visit.durations for visit in visits):
        return None
    leader = min(visits, key=lambda visit: visit.precedence(machine))
    return next((run for run in leader.leads if run.machine == machine), None)
