"""Lower bounds that hold for every legal plan. Each metric is bounded on its own."""

import weakref
from dataclasses import replace

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.batches import batch_demands
from batchline_solver.bounds.flow_time import least_flow_time
from batchline_solver.bounds.lateness import least_late_orders, least_tardiness
from batchline_solver.bounds.machine_use import least_machine_time, least_makespan, least_setups
from batchline_solver.bounds.pools import pools_of
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.model import FLOW_SHOP, NO_SETUP, Problem, Rank, Terms

__all__ = ["COVERED", "earliest_completion", "least_metrics", "lower_bound"]

# What the arguments in this package hold for.
COVERED = FLOW_SHOP


# The engine and each method ask for it. A problem cannot be hashed, so its identity is the key.
_KNOWN: dict[int, Rank] = {}


def lower_bound(problem: Problem, *, on_time: bool = False) -> Rank:
    """No legal plan has less tardiness, none has less shortfall, and none has a lower objective.

    With `on_time` it covers only the plans without tardiness, and can be far higher. Where
    tardiness is minimised first and one such plan is known, the best plan is among them.
    """
    if on_time:
        orders = (replace(o, allow_late=False) if o.priority else o for o in problem.orders)
        return _bound(replace(problem, orders=tuple(orders)))
    if id(problem) not in _KNOWN:
        _KNOWN[id(problem)] = _bound(problem)
        weakref.finalize(problem, _KNOWN.pop, id(problem), None)
    return _KNOWN[id(problem)]


def _bound(problem: Problem) -> Rank:
    metrics = least_metrics(problem, problem.weights._replace(tardiness=1))
    values = metrics.tardiness, metrics.shortfall, problem.objective(metrics)
    # Where no plan exists a bound can be as good as infinite, which no message can carry.
    return Rank(*(value if value < 2**63 else 0 for value in values))


def earliest_completion(problem: Problem, order: int) -> int:
    """No plan ends the order sooner."""
    if problem.features not in COVERED:
        return max(problem.now, problem.orders[order].release)
    return remaining_of(Availability(problem))[order].completion


def least_metrics(problem: Problem, wanted: Terms) -> Terms:
    """A bound on each metric whose entry in `wanted` is not 0. The others are left at 0."""
    if problem.features not in COVERED:
        return Terms(makespan=min([0, problem.now, *(batch.end for batch in problem.fixed)]))
    plant = Availability(problem)
    works = remaining_of(plant)
    pools = list(pools_of(plant, works))
    setups_wanted = wanted.setup_time or wanted.setup_cost
    batches_wanted = wanted.makespan or wanted.machine_time or setups_wanted
    needs = [(pool, batch_demands(pool)) for pool in pools] if batches_wanted else []
    setups = least_setups(plant, needs) if setups_wanted else NO_SETUP
    return Terms(
        actual_flow_time=wanted.actual_flow_time and least_flow_time(works, pools),
        tardiness=wanted.tardiness and least_tardiness(works, pools),
        late_orders=wanted.late_orders and least_late_orders(works, pools),
        makespan=wanted.makespan and least_makespan(works, needs),
        machine_time=wanted.machine_time and least_machine_time(plant, needs),
        setup_time=wanted.setup_time and setups.duration,
        setup_cost=wanted.setup_cost and setups.cost,
    )
