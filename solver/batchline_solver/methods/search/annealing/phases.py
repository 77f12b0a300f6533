"""What a round of annealing minimises, and the temperatures that suit it."""

from statistics import fmean
from typing import NamedTuple

from batchline_solver.methods.search.annealing.kernel.state import BACKWARD, FORWARD, NO_LIMIT
from batchline_solver.methods.search.annealing.params import COOLING, PENALTIES, TEMPERATURES, Range
from batchline_solver.model import Item, Problem, Terms
from batchline_solver.model.objective import weighted

_TARDINESS_PRICE, _SHORTFALL_PRICE = 100, 10  # while only punctuality counts


class Phase(NamedTuple):
    """A cost to minimise, with the settings that suit it."""

    direction: int  # BACKWARD keeps batches as late as they can be, FORWARD as early
    prices: Terms
    hottest: float
    coldest: float
    quenched: float  # the last temperature, at which even the slightest term counts
    typical_length: int  # of a batch
    small_moves_may_worsen: bool
    capacity_price: float  # what a unit of capacity is worth for a tick, roughly
    objective_limit: int = NO_LIMIT  # if there is one, the price of the running cost keeps to it
    allowance: float = 0  # about how far that is above the least objective
    running: Terms = Terms()  # the share of the prices and weights that is not under that limit


def punctuality(problem: Problem) -> Phase:
    """Lateness alone. It is minimised forward, where any room that is freed shows at once."""
    shortfall = _SHORTFALL_PRICE * problem.shortfall_first
    return _phase(problem, Terms(tardiness=_TARDINESS_PRICE, shortfall=shortfall))


def objective(problem: Problem) -> Phase:
    """The problem's objective, with a prohibitive price on whatever ranks before it."""
    phase, factor = _phase(problem, problem.weights), PENALTIES.rank_factor
    prices, prohibitive = phase.prices, round(factor * phase.hottest) + 1
    if problem.shortfall_first:
        prices, prohibitive = prices._replace(shortfall=prohibitive), factor * prohibitive
    if problem.tardiness_first:
        prices = prices._replace(tardiness=prohibitive)
    return phase._replace(prices=prices)


def running_cost(
    problem: Problem, metrics: Terms, running: Terms, limit: int, allowance: int
) -> Phase:
    """The `running` part of the objective, while the rest stays within a limit."""
    phase = _phase(problem, problem.weights)
    per_batch = weighted(running, metrics) / max(1, metrics.machine_time) * phase.typical_length
    coldest = max(phase.coldest, TEMPERATURES.filling_cold * per_batch)
    hottest = max(coldest, TEMPERATURES.filling_heat * phase.hottest)
    return phase._replace(
        hottest=hottest,
        coldest=coldest,
        objective_limit=limit,
        allowance=max(1, allowance),
        running=running,
    )


def _phase(problem: Problem, prices: Terms) -> Phase:
    orders = problem.orders
    lengths = {item: _lengths(item) for item in problem.items}
    length = fmean(fmean(lengths[order.item]) for order in orders)
    changes = [change for change in _typical_changes(problem, prices, length) if change[0]]
    changes = changes or [(length, TEMPERATURES.fallback)]
    coldest = [change * shares.coldest for change, shares in changes]
    # Along a route, a small move can scatter parts for free, and spoil the room for later moves.
    has_routes = max(map(len, lengths.values())) > 1
    size = fmean(fmean(step.size for step in order.item.route) for order in orders)
    part_price = prices.actual_flow_time * fmean(order.item.holding_cost for order in orders)
    room_price = PENALTIES.capacity_price * part_price or prices.tardiness / _TARDINESS_PRICE
    # What each tick is worth to all the orders, if they start later and if they end sooner.
    later = prices.actual_flow_time * sum(o.item.holding_cost * o.quantity for o in orders)
    sooner = prices.lead_time * sum(order.priority for order in orders)
    lead_price = PENALTIES.capacity_price * sooner / sum(order.quantity for order in orders)
    return Phase(
        direction=BACKWARD if later > sooner else FORWARD,
        prices=prices,
        hottest=max(change * shares.hottest for change, shares in changes),
        coldest=min(each for each in coldest if each >= TEMPERATURES.slight_term * max(coldest)),
        quenched=COOLING.quench_to * min(coldest),
        typical_length=max(1, round(length)),
        small_moves_may_worsen=not (has_routes and _shares_batches(problem)),
        capacity_price=(room_price + lead_price) / size,
    )


def _typical_changes(problem: Problem, prices: Terms, length: float) -> list[tuple[float, Range]]:
    """For each term, what a typical move changes its cost by, and its range of temperatures."""
    orders, machines, ranges = problem.orders, problem.machines, TEMPERATURES
    changeovers = [setup for stage in problem.stages for setup in stage.changeovers.values()]
    setup_time = fmean([setup.duration for setup in changeovers] + [m.setup for m in machines])
    setup_cost = fmean([setup.cost for setup in changeovers] or [0])
    capacity = fmean(machine.capacity for machine in machines)
    holding_cost = fmean(
        order.item.holding_cost * min(order.quantity, max(1, capacity / order.item.route[0].size))
        for order in orders
    )
    room = fmean(order.quantity * order.item.route[0].size for order in orders)
    orders_per_batch = min(max(capacity / room, 1), ranges.max_orders_per_batch)
    priority = fmean(order.priority for order in orders)
    may_be_late = any(order.allow_late for order in orders)
    margin = fmean(order.margin for order in orders)
    power = fmean(max(machine.power, machine.idle_power) for machine in machines)
    price = fmean(problem.tariff.prices_between(problem.now, problem.horizon))
    flow_time = ranges.flow_time_in_shared_batches if _shares_batches(problem) else ranges.flow_time
    return [
        (prices.actual_flow_time * holding_cost * length, flow_time),
        (prices.tardiness * priority * length * may_be_late * orders_per_batch, ranges.tardiness),
        (prices.late_orders * priority * may_be_late, ranges.late_orders),
        (
            prices.makespan * length,
            ranges.makespan_with_blocking if problem.has_blocking else ranges.makespan,
        ),
        (prices.machine_time * length, ranges.machine_time),
        (prices.setup_time * setup_time, ranges.setup_time),
        (prices.setup_cost * setup_cost, ranges.setup_cost),
        (prices.underload * fmean(machine.min_load for machine in machines), ranges.underload),
        (prices.shortfall * priority * min(length, margin), ranges.shortfall),
        (prices.lead_time * priority * length, ranges.lead_time),
        (prices.batch_cost * fmean(machine.batch_cost for machine in machines), ranges.batch_cost),
        (prices.energy_cost * power * price * length, ranges.energy_cost),
    ]


def _lengths(item: Item) -> list[int]:
    return [min(step.durations.values()) + step.duration_per_part for step in item.route]


def _shares_batches(problem: Problem) -> bool:
    """Whether a batch may hold more than one part."""
    smallest = min(step.size for item in problem.items for step in item.route)
    return any(machine.capacity >= 2 * smallest for machine in problem.machines)
