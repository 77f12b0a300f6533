"""An integer linear program, solved in fractions by GLOP or in whole numbers by CP-SAT."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeAlias

from ortools.linear_solver.python import model_builder

from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.params import BUCKET
from batchline_solver.methods.cpsat.runner import POLL_SECONDS, solve_model
from batchline_solver.methods.cpsat.sat import Model, Total

LinearSum: TypeAlias = Iterable[tuple[int, int]]  # each term's weight and variable

_PRICE_SCALE = 2**30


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
        """Adds one, and returns its index."""
        self._limits.append(limit)
        self._costs.append(cost)
        return len(self._limits) - 1

    def at_most(self, terms: LinearSum, most: int) -> None:
        """Requires the sum to be at most this."""
        self._rows.append(_Row({variable: weight for weight, variable in terms}, most, False))

    def equal(self, terms: LinearSum, value: int) -> None:
        """Requires the sum to have this value."""
        self._rows.append(_Row({variable: weight for weight, variable in terms}, value, True))

    def solve_in_fractions(self, budget: RunningBudget) -> Optimum:
        """The linear relaxation. Without its optimum, the bound is 0."""
        size = len(self._limits)
        budget.charge(size * BUCKET.work_per_variable + (size / BUCKET.variables_in_a_second) ** 2)
        solver = model_builder.Solver("glop")
        model = self._for_glop()
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(solver.solve, model)
            while wait([solving], POLL_SECONDS).not_done:
                if budget.limits.expired():
                    solver.stop_search()  # type: ignore[no-untyped-call]
        if solving.result() != model_builder.SolveStatus.OPTIMAL:
            return Optimum()
        prices = solver.dual_values(model.get_linear_constraints()).tolist()
        values = solver.values(model.get_variables()).tolist()
        return Optimum(self._bound_by_prices(prices), values, finished=True)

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

    def _for_glop(self) -> model_builder.Model:
        model = model_builder.Model()  # type: ignore[no-untyped-call]
        weighted_sum = model_builder.LinearExpr.weighted_sum
        variables = [model.new_num_var(0, limit, None) for limit in self._limits]
        model.minimize(weighted_sum(variables, [*self._costs]))
        for weights, most, is_equation in self._rows:
            row = weighted_sum([variables[index] for index in weights], [*weights.values()])
            model.add_linear_constraint(row, most if is_equation else -math.inf, most)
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
