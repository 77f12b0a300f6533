"""Raises prices where orders use more room than machines provide, and lowers the others.

This is a subgradient method with momentum. A queue passes an excess on to the times and recipes
around it, so each excess is spread out likewise first, which saves most of the rounds.
"""

import numpy as np

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.lagrangian.kernel.machines import solve_machines
from batchline_solver.methods.lagrangian.kernel.orders import solve_orders
from batchline_solver.methods.lagrangian.kernel.tables import Machines, Orders, Prices, Vector
from batchline_solver.methods.lagrangian.params import SUBGRADIENT

# Keeps a fading value from becoming subnormal, which would slow the arithmetic down a hundredfold.
_TRACE = -1e-30


@EntryPoint
def run_round(
    orders: Orders, machines: Machines, prices: Prices, number: int
) -> tuple[float, float]:
    """Solves the subproblems, and then moves the prices unless the round's `number` is 0.

    Returns the orders' cost less the machines' value, and at least the size of every term in that.
    """
    prices.excess.fill(0.0)
    prices.changes.fill(0.0)
    for row in range(len(prices.supplies)):
        total, current, sums = 0.0, prices.current[row], prices.sums[row]
        for slot in range(len(sums)):
            sums[slot] = total = total + current[slot]
    cost, magnitude = solve_orders(orders, prices)
    value = solve_machines(machines, prices) + _take_off_supplies(prices)
    if number:
        _move_prices(prices, number)
    return cost - value, magnitude + value


@compiled
def _take_off_supplies(prices: Prices) -> float:
    """Takes them off the excess, and returns their value.

    What is spare and free counts for nothing, or it would hide a shortage next to it.
    """
    value = 0.0
    for row in range(len(prices.supplies)):
        current, excess, held = prices.current[row], prices.excess[row], 0.0
        supplies, changes = prices.supplies[row], prices.changes[row]
        for slot in range(len(current)):
            held += changes[slot]
            over = excess[slot] + held - supplies[slot]
            excess[slot] = over if over > 0 or current[slot] > 0 else 0.0
            value += current[slot] * supplies[slot]
    return value


@compiled
def _move_prices(prices: Prices, number: int) -> None:
    slots, momentum = prices.current.shape[1], SUBGRADIENT.momentum
    total, shared, own = np.empty(slots), np.empty(slots), np.empty(slots)
    newest = min(1.0, SUBGRADIENT.mean_divisor / number)
    for stage in prices.stages:
        step_size = stage.step_size / (1 + number / SUBGRADIENT.rounds_to_half_step)
        total.fill(0.0)
        for row in range(stage.first_type, stage.end_type):
            trend, excess, cycle = prices.trend[row], prices.excess[row], prices.cycles[row]
            for slot in range(slots):
                trend[slot] = momentum * trend[slot] + (1 - momentum) * excess[slot]
                total[slot] += cycle * trend[slot]
        _spread(total, stage.shared_fade, shared)
        for row in range(stage.first_type, stage.end_type):
            _spread(prices.trend[row], stage.own_fade, own)
            current, mean, cycle = prices.current[row], prices.mean[row], prices.cycles[row]
            for slot in range(slots):
                price = current[slot] + step_size * (cycle * shared[slot] + own[slot])
                current[slot] = price if price > 0 else 0.0
                mean[slot] += newest * (current[slot] - mean[slot])


@compiled
def _spread(source: Vector, fade: float, target: Vector) -> None:
    """Each value reaches its neighbours on both sides, fading with every slot."""
    carried = 0.0
    for slot in range(len(source)):
        carried = carried * fade + (source[slot] + _TRACE)
        target[slot] = carried
    carried = 0.0
    for slot in range(len(source) - 1, -1, -1):
        target[slot] += carried * fade
        carried = carried * fade + (source[slot] + _TRACE)
