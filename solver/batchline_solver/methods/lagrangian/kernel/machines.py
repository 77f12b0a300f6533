"""The machines' subproblem: each runs the sequence of full batches with the highest value."""

import numpy as np

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.lagrangian.kernel.tables import (
    FORBIDDEN,
    Machines,
    Matrix,
    Prices,
    Rows,
    Vector,
)

# Any other choice is the recipe group that ran before.
_NO_START = -2
_FIRST = -1


@compiled
def solve_machines(machines: Machines, prices: Prices) -> float:
    """Takes the room that the machines provide off the excess, and returns its value."""
    total, stride = 0.0, machines.stride
    for number, group in enumerate(machines.groups):
        recipes = machines.recipes[group.first_recipe : group.end_recipe]
        successions = machines.successions[number]
        for index, recipe in enumerate(recipes):
            batch_types = machines.batch_types[recipe.first_type : recipe.end_type]
            _find_best_prices(batch_types, prices.current, machines.best_prices[index])
        _find_best_sequences(machines, recipes, successions)
        fine, index, value = machines.values.shape[1] - 1, _FIRST, 0.0
        for last in range(len(recipes)):
            if machines.values[last, fine] > value:
                index, value = last, machines.values[last, fine]
        total += group.capacity * value
        # Trace the best sequence back from its last batch.
        while index != _FIRST:
            before = machines.choices[index, fine]
            if before == _NO_START:
                fine -= 1
                continue
            slot = (fine + stride - 1) // stride
            for row in range(recipes[index].first_type, recipes[index].end_type):
                batch_type = machines.batch_types[row]
                if prices.current[batch_type, slot] == machines.best_prices[index, slot]:
                    prices.excess[batch_type, slot] -= group.capacity
                    break
            if before != _FIRST:
                fine -= successions[index, before].lag
            index = before
    return total


@compiled
def _find_best_prices(batch_types: Rows, prices: Matrix, best: Vector) -> None:
    """For each slot, sets the highest price among these types of batch."""
    best.fill(0.0)
    for batch_type in batch_types:
        own = prices[batch_type]
        for slot in range(len(best)):
            price, highest = own[slot], best[slot]
            best[slot] = price if price > highest else highest


@compiled
def _find_best_sequences(machines: Machines, recipes: Rows, successions: Rows) -> None:
    """For each recipe group and fine slot, sets the highest value with its batch begun last."""
    values, count, stride = machines.values, len(recipes), machines.stride
    slot = np.uint64(0)  # Numba spares unsigned indices its test for negative ones.
    for fine in range(values.shape[1]):
        slot += np.uint64(fine > int(slot) * stride)
        for index in range(count):
            recipe = recipes[index]
            highest, choice = values[index, fine - 1] if fine else -FORBIDDEN, _NO_START
            open_for = machines.open_for[recipe.calendar, fine]
            if open_for >= 0:
                value, before = 0.0 if open_for >= recipe.first_setup else -FORBIDDEN, _FIRST
                for other in range(count):
                    succession = successions[index, other]
                    if succession.lag <= fine and succession.setup <= open_for:
                        earlier = values[other, np.uint64(fine - succession.lag)]
                        if earlier > value:
                            value, before = earlier, other
                value += machines.best_prices[index, slot]
                if value > highest:
                    highest, choice = value, before
            values[index, fine], machines.choices[index, fine] = highest, choice
