"""An integer linear program, solved in fractions by GLOP or in whole numbers by CP-SAT."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeAlias

from ortools.linear_solver.python import model_builder_helper as native

from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.runner import POLL_SECONDS, solve_model
from batchline_solver.methods.cpsat.sat import Model, Total

LinearSum: TypeAlias = Iterable[tuple[int, int]]  # each term's weight and variable

_PRICE_SCALE = 2**30
_WORK_PER_VARIABLE = 4e-5
_VARIABLES_IN_A_SECOND = 12_000  # the simplex method's time grows with about their square


class Optimum(NamedTuple):
    """What a solve found out. No solution in whole numbers costs less than the bound."""

    bound: int = 0
    values: Sequence[float] | None = None
    finished: bool = False


class _Row(NamedTuple):
    weights: dict[int, int]
    most: int
    is_equation: bool


class Program:
    """Minimises a cost over variables that run from 0 to a limit. No cost is negative."""

    def __init__(self) -> None:
        self._limits: list[int] = []
        self._costs: list[int] = []
        self._rows: list[_Row] = []

    def variable(self, limit: int, cost: int = 0) -> int:
        self._limits.append(limit)
        self._costs.append(cost)
        return len(self._limits) - 1

    def at_most(self, terms: LinearSum, most: int) -> None:
        self._rows.append(_Row({variable: weight for weight, variable in terms}, most, False))

    def equal(self, terms: LinearSum, value: int) -> None:
        self._rows.append(_Row({variable: weight for weight, variable in terms}, value, True))

    def solve_in_fractions(self, budget: RunningBudget) -> Optimum:
        size = len(self._limits)
        budget.charge(size * _WORK_PER_VARIABLE + (size / _VARIABLES_IN_A_SECOND) ** 2)
        solver = native.ModelSolverHelper("glop")
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(solver.solve, self._for_glop())
            while wait([solving], POLL_SECONDS).not_done:
                if budget.limits.expired():
                    solver.interrupt_solve()
        if solver.status() != native.SolveStatus.OPTIMAL:
            return Optimum()
        bound = self._bound_by_prices(solver.dual_values().tolist())
        return Optimum(bound, solver.variable_values().tolist(), finished=True)

    def solve_in_integers(self, least: int, most: int | None, budget: RunningBudget) -> Optimum:
        """A cost below `least` counts as that much. `most` is the cost of some solution."""
        model = Model(budget.check)
        first = len(model.proto.variables)
        for limit in self._limits:
            model.integer(0, limit)
        for weights, value, is_equation in self._rows:
            row = Total({first + variable: weight for variable, weight in weights.items()}, 0)
            model.at_most(row, value, least=value if is_equation else None)
        costs = {index: cost for index, cost in enumerate(self._costs, first) if cost}
        costs[model.integer(0, least).index] = 1
        model.minimise(Total(costs, 0), least, most)
        solution, bound, finished = solve_model(model, settings.INTEGER_PROGRAM, budget)
        if solution is None:
            return Optimum(0 if finished else bound or 0)  # "infeasible" proves no bound
        return Optimum(bound or 0, solution[first:], finished)

    def _for_glop(self) -> Any:
        model = native.ModelBuilderHelper()
        for limit, cost in zip(self._limits, self._costs, strict=True):
            variable = model.add_var()
            model.set_var_lower_bound(variable, 0)
            model.set_var_upper_bound(variable, limit)
            model.set_var_objective_coefficient(variable, cost)
        for weights, most, is_equation in self._rows:
            row = model.add_linear_constraint()
            model.set_constraint_lower_bound(row, most if is_equation else -math.inf)
            model.set_constraint_upper_bound(row, most)
            for variable, weight in weights.items():
                model.add_term_to_constraint(row, variable, weight)
        return model

    def _bound_by_prices(self, prices: Sequence[float]) -> int:
        """Any price for each row gives a bound, so working it out in integers trusts no float."""
        reduced = [cost * _PRICE_SCALE for cost in self._costs]
        bound = 0
        for (weights, most, is_equation), price in zip(self._rows, prices, strict=True):
            scaled = round(price * _PRICE_SCALE)
            if scaled < 0 or (scaled and is_equation):
                bound += scaled * most
                for variable, weight in weights.items():
                    reduced[variable] -= scaled * weight
        bound += sum(
            min(0, cost) * limit for cost, limit in zip(reduced, self._limits, strict=True)
        )
        return -(-bound // _PRICE_SCALE)
