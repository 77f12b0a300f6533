"""What a stretch of annealing minimises, and the temperatures that suit it."""

from statistics import fmean
from typing import NamedTuple

from batchline_solver.problem import Problem, Terms
from batchline_solver.search.kernel import layout as at

P = dict(t0=2.0, t1=0.05, l0=0.3, r0=0.5, r1=0.03, d0=0.5, sp=0.2, od=5, cyc=3000, ph=0.4, legs=20, k0=6,k1=80,k2=80,k3=30,k4=50,k5=100,k6=10,k7=12,k8=90,k9=20,k10=0,k11=0,k12=3000,k13=300,k14=0,k15=0, floor=0.03, pw=1)


class Aim(NamedTuple):
    way: int
    prices: Terms
    hottest: float
    coldest: float
    typical_length: int


def punctuality(problem: Problem) -> Aim:
    """Lateness alone. It is best fought forward, where any room that is freed shows at once."""
    return _aim(problem, Terms(tardiness=1))


def objective(problem: Problem) -> Aim:
    aim = _aim(problem, problem.weights)
    if not problem.tardiness_first:
        return aim
    prohibitive = min(2**62, round(100 * aim.hottest) + 1)
    return aim._replace(prices=aim.prices._replace(tardiness=prohibitive))


def _aim(problem: Problem, prices: Terms) -> Aim:
    """Temperatures span the sizes of a typical change in each of the terms that have a price."""
    orders = problem.orders
    length = fmean(min(step.durations.values()) for order in orders for step in order.item.route)
    changeovers = [setup for stage in problem.stages for setup in stage.changeovers.values()]
    setups = [setup.duration for setup in changeovers] + [m.setup for m in problem.machines]
    capacity = fmean(machine.capacity for machine in problem.machines)
    holding = fmean(
        order.item.holding_cost * min(order.quantity, max(1, capacity / order.item.size))
        for order in orders
    )
    priority = fmean(order.priority for order in orders)
    may_be_late = any(order.allow_late for order in orders)
    changes = (
        (prices.actual_flow_time * holding * length, P["t0"], P["t1"]),
        (prices.tardiness * priority * length * may_be_late, P["d0"], P["r1"]),
        (prices.late_orders * priority * may_be_late, P["l0"], P["r1"]),
        (prices.makespan * length, 0.2, 0.01),
        (prices.machine_time * length, P["r0"], P["r1"]),
        (prices.setup_time * fmean(setups), P["r0"], P["r1"]),
        (prices.setup_cost * fmean([setup.cost for setup in changeovers] or [0]), P["r0"], 3*P["r1"]),
    )
    hottest = max((size * hot for size, hot, _ in changes if size), default=length)
    coldest = min((size * cold for size, _, cold in changes if size), default=0.02 * length)
    way = at.BACKWARD if prices.actual_flow_time * holding else at.FORWARD
    return Aim(way, prices, hottest, coldest, max(1, round(length)))
