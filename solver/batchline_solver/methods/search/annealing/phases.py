"""What a stretch of annealing minimises, and the temperatures that suit it."""

from statistics import fmean
from typing import NamedTuple

from batchline_solver.methods.search.annealing.kernel.state import BACKWARD, FORWARD
from batchline_solver.model import Item, Problem, Terms

_MOST_SHARING = 5


class Phase(NamedTuple):
    way: int
    prices: Terms
    hottest: float
    coldest: float
    typical_length: int
    small_moves_climb: bool
    thrift: float  # see `State`


def punctuality(problem: Problem) -> Phase:
    """Lateness alone. It is best fought forward, where any room that is freed shows at once."""
    return _phase(problem, Terms(tardiness=100, shortfall=10 * problem.shortfall_first))


def objective(problem: Problem) -> Phase:
    phase = _phase(problem, problem.weights)
    prices, prohibitive = phase.prices, round(100 * phase.hottest) + 1
    if problem.shortfall_first:
        prices, prohibitive = prices._replace(shortfall=prohibitive), 100 * prohibitive
    if problem.tardiness_first:
        prices = prices._replace(tardiness=prohibitive)
    return phase._replace(prices=prices)


def _phase(problem: Problem, prices: Terms) -> Phase:
    """Temperatures span the sizes of a typical change in each of the terms that have a price."""
    orders = problem.orders
    lengths = {item: _lengths(item) for item in problem.items}
    length = fmean(fmean(lengths[order.item]) for order in orders)
    changeovers = [setup for stage in problem.stages for setup in stage.changeovers.values()]
    setups = [setup.duration for setup in changeovers] + [m.setup for m in problem.machines]
    capacity = fmean(machine.capacity for machine in problem.machines)
    holding = fmean(
        order.item.holding_cost * min(order.quantity, max(1, capacity / order.item.route[0].size))
        for order in orders
    )
    # Orders that share a batch are late together.
    room = fmean(order.quantity * order.item.route[0].size for order in orders)
    sharing = min(max(capacity / room, 1), _MOST_SHARING)
    priority = fmean(order.priority for order in orders)
    may_be_late = any(order.allow_late for order in orders)
    margin = fmean(order.margin for order in orders)
    setup_cost = fmean([setup.cost for setup in changeovers] or [0])
    # A part that misses its batch can lose a night or a weekend, so flow time starts hot.
    flow_heat = 10 if _shares_batches(problem) else 0.3
    changes = (  # its size, and the shares of it at which to start and to end
        (prices.actual_flow_time * holding * length, flow_heat, min(0.15, flow_heat / 5)),
        (prices.tardiness * priority * length * may_be_late * sharing, 0.5, 0.03),
        (prices.late_orders * priority * may_be_late, 0.3, 0.05),
        (prices.makespan * length, 0.2, 0.02),
        (prices.machine_time * length, 0.5, 0.03),
        (prices.setup_time * fmean(setups), 0.5, 0.05),
        (prices.setup_cost * setup_cost, 0.5, 0.1),
        (prices.underload * fmean(machine.min_load for machine in problem.machines), 0.3, 0.05),
        (prices.shortfall * priority * min(length, margin), 0.5, 0.05),
    )
    hottest = max((size * hot for size, hot, _ in changes if size), default=length)
    coldest = min((size * cold for size, _, cold in changes if size), default=0.02 * length)
    way = BACKWARD if prices.actual_flow_time * holding else FORWARD
    # Along a route, a small move can scatter parts for free, and spoil the room for later moves.
    small_moves_climb = max(map(len, lengths.values())) == 1 or not _shares_batches(problem)
    size = fmean(fmean(step.size for step in order.item.route) for order in orders)
    part_price = prices.actual_flow_time * fmean(order.item.holding_cost for order in orders)
    thrift = (0.6 * part_price or prices.tardiness / 100) / size
    return Phase(way, prices, hottest, coldest, max(1, round(length)), small_moves_climb, thrift)


def _lengths(item: Item) -> list[int]:
    return [min(step.durations.values()) + step.duration_per_part for step in item.route]


def _shares_batches(problem: Problem) -> bool:
    """Whether a batch may hold more than one part."""
    smallest = min(step.size for item in problem.items for step in item.route)
    return any(machine.capacity >= 2 * smallest for machine in problem.machines)
