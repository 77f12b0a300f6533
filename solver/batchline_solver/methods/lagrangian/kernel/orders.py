"""The orders' subproblem: each takes its cheapest times along its route, as if there were room."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.lagrangian.kernel.tables import (
    FORBIDDEN,
    Matrix,
    Orders,
    Prices,
    Rows,
)


@compiled
def solve_orders(orders: Orders, prices: Prices) -> tuple[float, float]:
    """Adds the room that the orders use to the excess, and returns their cost.

    That is the price of the room, less the holding cost from slot 0 to their first starts. The
    second value is at least the size of every term of that sum, for judging its rounding.
    """
    costs, excess, total, magnitude = orders.costs, prices.excess, 0.0, 0.0
    for route in orders.routes:
        steps = orders.steps[route.first_step : route.end_step]
        _find_least_costs(
            steps, route.holding_cost, route.slots, prices.current, orders.start_costs, costs
        )
        for order in orders.orders[route.first_order : route.end_order]:
            slot = order.last_start
            if costs[len(steps) - 1, slot] > FORBIDDEN / 2:
                continue  # No plan exists, so any bound will do.
            cost = max(order.least_cost, order.parts * costs[len(steps) - 1, slot])
            total += cost
            magnitude += abs(cost) + order.parts * route.holding_cost * route.slots
            for index in range(len(steps) - 1, -1, -1):
                step = steps[index]
                while slot and costs[index, slot - 1] == costs[index, slot]:
                    slot -= 1
                excess[step.batch_type, slot] += order.parts * step.size
                slot -= step.lag
    return total, magnitude


@compiled
def _find_least_costs(
    steps: Rows, holding_cost: float, slots: int, prices: Matrix, start_costs: Matrix, costs: Matrix
) -> None:
    """For each step and slot, sets the least cost of one part that has started the step by then."""
    for index in range(len(steps)):
        step, least = steps[index], FORBIDDEN
        lag, size = min(step.lag, slots), step.size
        costs[index, :lag] = FORBIDDEN
        before, own = costs[max(0, index - 1)], costs[index, lag:]
        price, start_cost = prices[step.batch_type, lag:], start_costs[step.calendar, lag:]
        for slot in range(slots - lag):
            so_far = before[slot] if index else -holding_cost * (lag + slot)
            cost = so_far + size * price[slot] + start_cost[slot]
            own[slot] = least = cost if cost < least else least
