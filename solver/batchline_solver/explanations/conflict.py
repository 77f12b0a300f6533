"""Narrows a problem that is proven to have no plan down to a few orders that have none."""

from dataclasses import replace

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.batches import batch_demands
from batchline_solver.bounds.pools import Pool, pools_of
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.explanations.shrink import shrink
from batchline_solver.methods.contract import Budget, Method, Proof, ignore
from batchline_solver.model import Feature, Problem, Terms
from batchline_solver.model.variants import (
    only_orders,
    with_weights,
    without_min_loads,
    without_wait_limits,
)
from batchline_solver.support.wording import Wording, name_orders


def conflict(problem: Problem, budget: Budget, exact: Method | None, wording: Wording) -> Finding:
    """Orders are dropped only while `exact` proves that the rest still have no plan."""

    def verdict(variant: Problem) -> Proof:
        if exact is None or budget.expired():
            return Proof.NONE
        any_plan = with_weights(variant, Terms())
        return exact(any_plan, budget.share(DIAGNOSIS.conflict_try_share), None, ignore).proof

    def with_started(others: list[int]) -> Problem:
        return only_orders(problem, sorted([*started, *others]))

    def impossible(others: list[int]) -> bool:
        return not budget.expired() and verdict(with_started(others)) is Proof.INFEASIBLE

    if Feature.MIN_LOADS in problem.features and not problem.weights.underload:
        # Dropping an order could leave another below its minimum load, which explains nothing.
        if verdict(without_min_loads(problem)) is Proof.INFEASIBLE:
            problem = without_min_loads(problem)
        else:
            exact = None
    orders = problem.orders
    started = {lot.order for batch in problem.fixed for lot in batch.lots}
    others = [index for index in range(len(orders)) if index not in started]
    others.sort(key=lambda index: (orders[index].allow_late, orders[index].due), reverse=True)
    core = with_started(
        [] if started and impossible([]) else shrink(others, impossible, DIAGNOSIS.conflict_tries)
    )
    ids = tuple(work.order.id for work in remaining_of(Availability(core)) if any(work.free))
    stage = tightest_stage(core)
    if len(ids) > 1:
        message = (
            f"No plan holds {name_orders(ids)} together within their due dates and wait limits, "
            f"even with no other work to plan. They are tightest at stage {stage}."
        )
        return Finding(Code.ORDERS_CONFLICT, message, ids, stage=stage)
    if not ids:
        return Finding(Code.FIXED_BATCHES, "The fixed batches contradict each other.")
    order = next(order for order in orders if order.id == ids[0])
    unlimited = tuple(replace(each, item=without_wait_limits(each.item)) for each in core.orders)
    if unlimited != core.orders and verdict(replace(core, orders=unlimited)) is Proof.OPTIMAL:
        code, text = Code.WAIT_LIMIT_UNREACHABLE, "cannot keep its wait limits"
    elif core.fixed:
        code, text = Code.FIXED_BATCHES, "does not fit around the fixed batches"
    elif order.allow_late:
        code, text = Code.DUE_BEFORE_ROUTE_ENDS, "runs out of open time before its route ends"
    else:
        code, text = Code.DUE_BEFORE_ROUTE_ENDS, f"cannot end by {wording.tick(order.due)}"
    message = f"Even with no other work to plan, order {order.id} {text}."
    return Finding(code, message, ids, order.item.id, stage)


def tightest_stage(problem: Problem) -> str:
    """The id of the stage whose work takes the largest share of its time, or "" if none has any."""
    plant = Availability(problem)
    pool = max(pools_of(plant, remaining_of(plant)), key=_load, default=None)
    return "" if pool is None else problem.stages[pool.stage].id


def _load(pool: Pool) -> float:
    gap = min(load.operation.gap for load in pool.workloads)
    needed = sum(need.machine_time + need.batches * gap for need in batch_demands(pool))
    opens, closes = min(t.opens for t in pool.workloads), max(t.closes for t in pool.workloads)
    supply = pool.machine_time()
    return needed / max(1, supply.until(closes) - supply.until(opens))
