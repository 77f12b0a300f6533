"""The orders' subproblem: each takes its cheapest times along its route, as if there were room."""

import numpy as np

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.lagrangian.demands import DURING, TAKES
from batchline_solver.methods.lagrangian.kernel.tables import (
    FORBIDDEN,
    Orders,
    Prices,
    Row,
    Rows,
    Vector,
)

_SPARE_SLOTS = 3


@compiled
def solve_orders(orders: Orders, prices: Prices) -> tuple[float, float]:
    """Adds what the orders use to the excess, and returns their cost.

    That is the price of what they use, less the holding cost from slot 0 to their first starts.
    The second value is at least the size of every term of that sum, for judging its rounding.
    """
    total = magnitude = 0.0
    for order in orders.orders:
        steps = orders.steps[order.first_step : order.end_step]
        ranks, rate = orders.ranks[order.first_rank : order.end_rank], order.holding_cost
        # Starting before the slots that are tried costs more in holding alone, or they are doubled.
        while True:
            first = max(order.first_start, ranks[0].last_start - order.reach)
            _find_least_costs(orders, steps, first, prices)
            _choose_starts(ranks, orders.costs[0], first, rate)
            if first == order.first_start or ranks[0].cost <= -rate * (first - 1):
                break
            order.reach *= 2
        if ranks[0].cost > FORBIDDEN / 2:
            continue  # No plan exists, so any bound will do.
        needed, cost = ranks[0].last_start + ranks[0].cost / rate, 0.0
        order.reach = int(min(1.1 * max(0.0, needed), ranks[0].last_start)) + _SPARE_SLOTS
        for rank in ranks:
            cost += rank.parts * rank.cost
            magnitude += rank.parts * (abs(rank.cost) + rate * prices.current.shape[1])
            magnitude += rank.parts * _add_to_excess(orders, steps, rank.start, rank.parts, prices)
        total += max(order.least_cost, cost)
    return total, magnitude


@compiled
def _find_least_costs(orders: Orders, steps: Rows, first: int, prices: Prices) -> None:
    """For each step and slot from `first` on, sets the least price of the rest of the route.

    At the first step the part starts in that slot. At the others it may also start later.
    """
    for step in steps:
        first += step.lag
    for index in range(len(steps) - 1, -1, -1):
        step = steps[index]
        count = known = max(0, step.last_start + 1 - first)
        own, choices = orders.costs[index, first : first + count], orders.choices[index, first:]
        start_costs = orders.start_costs[step.calendar, first:]
        room = prices.current[step.row, first:]
        for slot in range(count):
            own[slot] = start_costs[slot] + step.size * room[slot]
        for use in orders.uses[step.first_use : step.end_use]:
            _add_prices(own, use, first + use.shift, prices)
        if index + 1 < len(steps):
            lag = steps[index + 1].lag
            known = max(0, min(count, steps[index + 1].last_start + 1 - lag - first))
            after = orders.costs[index + 1, first + lag :]
            for slot in range(known):
                own[slot] += after[slot]
            own[known:] = FORBIDDEN
        least, choice = FORBIDDEN, step.last_start
        for back in range(count if index else 0):
            at = np.uint64(count - 1 - back)  # Numba spares unsigned indices a test.
            cost = own[at]
            choice = first + count - 1 - back if cost <= least else choice
            least = cost if cost < least else least
            own[at], choices[at] = least, choice
        first -= step.lag


@compiled
def _choose_starts(ranks: Rows, costs: Vector, slot: int, holding_cost: float) -> None:
    """Sets each rank's cheapest first start, from this slot on."""
    least, start = FORBIDDEN, slot
    for rank in ranks:
        while slot < rank.last_start:
            cost = costs[slot] - holding_cost * slot
            if cost < least:
                least, start = cost, slot
            slot += 1
        rank.cost, rank.start = least, start
        if slot == rank.last_start and costs[slot] - holding_cost * rank.last_time < least:
            rank.cost, rank.start = costs[slot] - holding_cost * rank.last_time, slot


@compiled
def _add_prices(costs: Vector, use: Row, first: int, prices: Prices) -> None:
    """Adds to each slot's cost the least that the use costs if it begins in that slot."""
    sums, amount = prices.sums[use.row, first:], use.amount
    if use.kind != DURING:
        for slot in range(len(costs)):
            costs[slot] += (-amount if use.kind == TAKES else amount) * sums[slot]
        return
    own, rest = prices.current[use.row, first:], amount * use.rest
    ends, next_to, furthest = sums[use.inner :], own[use.inner + 1 :], own[use.furthest :]
    for slot in range(len(costs)):
        one, other, third = own[slot], next_to[slot], furthest[slot]
        cheapest = one if one < other else other
        cheapest = cheapest if cheapest < third else third
        costs[slot] += amount * (ends[slot] - sums[slot]) + rest * cheapest


@compiled
def _add_to_excess(orders: Orders, steps: Rows, slot: int, parts: float, prices: Prices) -> float:
    """Follows the cheapest times from this first start. Returns the size of its running sums."""
    magnitude = 0.0
    for index, step in enumerate(steps):
        if index:
            slot = orders.choices[index, slot + step.lag]
        prices.excess[step.row, slot] += parts * step.size
        for use in orders.uses[step.first_use : step.end_use]:
            begins, amount = slot + use.shift, parts * use.amount
            magnitude += 2 * use.amount * prices.sums[use.row, -1]
            if use.kind == DURING:
                prices.changes[use.row, begins + 1] += amount
                prices.changes[use.row, begins + 1 + use.inner] -= amount
                own, cheapest = prices.current[use.row], begins
                for other in (begins + use.inner + 1, begins + use.furthest):
                    cheapest = other if own[other] < own[cheapest] else cheapest
                prices.excess[use.row, cheapest] += amount * use.rest
            else:
                prices.changes[use.row, begins + 1] += amount if use.kind == TAKES else -amount
    return magnitude
