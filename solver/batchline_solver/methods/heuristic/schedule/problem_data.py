"""Facts about a problem that all its schedules share."""

from collections.abc import Container
from functools import cached_property
from itertools import accumulate, pairwise
from statistics import fmean
from typing import TypeAlias

from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, StepSpec
from batchline_solver.model import Batch, Feature, Item, Order, Problem
from batchline_solver.model.inputs import linked_first

# What an order adds to flow time, tardiness, late orders, shortfall and lead time.
OrderTerms: TypeAlias = tuple[int, int, int, int, int]
NO_TERMS: OrderTerms = 0, 0, 0, 0, 0


def order_terms(problem: Problem, order: Order, end: int, parts: int, starts: int) -> OrderTerms:
    """For an order that ends then. So many parts begin in the plan, with this sum of starts."""
    ship = max(order.due, end)
    in_shop = parts * ship - starts
    in_shop += (order.quantity - order.parts_at(0)) * max(0, ship - problem.now)
    tardiness, late = order.priority * (ship - order.due), order.priority * (ship > order.due)
    shortfall = order.margin and order.priority * max(0, end - order.due + order.margin)
    lead_time = order.priority * max(0, end - order.release)
    return order.item.holding_cost * in_shop, tardiness, late, shortfall, lead_time


class ProblemData:
    """Lists are by order, unless they say otherwise."""

    def __init__(self, problem: Problem, held: Container[Batch] = ()) -> None:
        """`held` batches are among the fixed ones, but no facts: they must obey every rule."""
        self.problem, self.held = problem, held
        routes = {
            item: tuple(StepSpec.of(problem, item, step) for step in range(len(item.route)))
            for item in problem.items
        }
        # By item and step, the least time from the start of the route to the end of the step.
        ends = {i: [*accumulate(s.min_wait + s.shortest for s in r)] for i, r in routes.items()}
        self.routes = [routes[order.item] for order in problem.orders]
        self.step_ends = [ends[order.item] for order in problem.orders]
        self.ready = [max(problem.now, order.release) for order in problem.orders]
        self.start_by = [FOREVER if o.start_by is None else o.start_by for o in problem.orders]
        self.route_times = [step_ends[-1] for step_ends in self.step_ends]
        self.goals = [problem.goal(order) for order in problem.orders]
        self.least_flow_times = [
            order.item.holding_cost * order.parts_at(0) * route_time
            for order, route_time in zip(problem.orders, self.route_times, strict=True)
        ]
        self.shortest = [FOREVER] * len(problem.machines)  # the shortest run on each
        self.smallest: dict[tuple[int, int], int] = {}  # the smallest part, by stage and recipe
        for spec in (spec for route in routes.values() for spec in route):
            key = spec.stage, spec.recipe
            if spec.size < self.smallest.get(key, FOREVER):
                self.smallest[key] = spec.size
            for machine, duration in spec.durations.items():
                if duration + spec.per_part < self.shortest[machine]:
                    self.shortest[machine] = duration + spec.per_part
        self.started = problem.begun_orders
        self.inputs, self.consumers = [o.inputs for o in problem.orders], problem.consumers
        self.has_inputs = Feature.INPUTS in problem.features
        # For inputs: no order ends sooner, and fixed batches need its planned ones by then.
        self.earliest_ends = [-FOREVER] * len(problem.orders)
        self.needed_by = [FOREVER] * len(problem.orders)
        if self.has_inputs:
            self._time_inputs()
        # The items whose parts may wait where storage is limited.
        self.stored = {i for i in routes if any(s.stage in problem.stores for s in i.route[:-1])}
        # By order whose batches block a machine while their parts go on in turns: its least length.
        self.draining = {
            index: self.route_times[index] + ticks
            for index, order in enumerate(problem.orders)
            if order.item in self.stored
            and index not in self.started
            and (ticks := self._draining_time(index))
        }
        # The orders that a schedule places. The rest are fixed, and hold no tools or storage.
        self.open_orders = [
            index
            for index, order in enumerate(problem.orders)
            if order.item.tools or order.item in self.stored or any(problem.parts_to_plan[index])
        ]
        self.closed_terms = self._closed_terms()  # those of the rest, summed
        self.size = self._size()  # about how many lots there are to plan, at all their steps
        self.mean_quantity = fmean([order.quantity for order in problem.orders] or [0])
        self.mean_holding_cost = fmean([o.item.holding_cost for o in problem.orders] or [0])
        crews_set_up = Feature.SETUP_NEEDS in problem.features
        # The items whose sublots can be in their own way.
        self.self_conflicting = {
            item for item in problem.items if crews_set_up or _conflicts_with_itself(item)
        }
        self.keeps_whole = Feature.KEEP_WHOLE in problem.features
        self.has_min_loads = Feature.MIN_LOADS in problem.features
        self.tool_lots = {item: problem.parts_with_tools(item) for item in problem.items}
        # Where a lot's size changes its times or its tools, it must be known before routing.
        self.size_matters = {
            item: bool(item.tools) or any(spec.per_part for spec in route)
            for item, route in routes.items()
        }

    def is_too_soon(self, order: int, end_by: int) -> bool:
        """Whether an order clearly could not end by then, even in an empty shop."""
        return self.ready[order] + self.route_times[order] > end_by and order not in self.started

    def is_hopeless(self) -> bool:
        """Whether some order clearly cannot end in time, so that no pass is worth running."""
        return any(
            self.is_too_soon(index, self.problem.horizon if order.allow_late else order.due)
            for index, order in enumerate(self.problem.orders)
        )

    def _draining_time(self, order: int) -> int:
        problem, ticks = self.problem, 0
        for spec, following in pairwise(self.routes[order]):
            lot = min(problem.orders[order].quantity, spec.largest_lot)
            if problem.stores.get(spec.stage, FOREVER) < lot * spec.size and following.durations:
                turns = -(-lot // following.largest_lot)
                ticks += (turns - 1) * following.shortest // len(following.durations) + (turns > 1)
        return ticks

    def _time_inputs(self) -> None:
        problem, ends, needed_by = self.problem, self.earliest_ends, self.needed_by
        for index, order in enumerate(problem.orders):
            done = (e.since for e in order.progress if e.step == len(order.item.route))
            ends[index] = max(done, default=-FOREVER)
        for _, start, end, lots in problem.fixed:
            for index, step, _ in lots:
                if step + 1 == len(self.routes[index]):
                    ends[index] = max(ends[index], end)
                for each in (each for each in self.inputs[index] if each.step == step):
                    needed_by[each.order] = min(needed_by[each.order], start - each.min_wait)
        for index in linked_first(range(len(ends)), self.inputs):
            if index not in self.started:
                route, step_ends = self.routes[index], self.step_ends[index]
                starts = [
                    ends[needed] + wait - step_ends[step] + route[step].shortest
                    for needed, step, wait in self.inputs[index]
                ]
                ends[index] = max([self.ready[index], *starts]) + self.route_times[index]

    def _closed_terms(self) -> OrderTerms:
        problem, is_open = self.problem, set(self.open_orders)
        closed = {i: [-FOREVER, 0, 0] for i in range(len(problem.orders)) if i not in is_open}
        for _, start, end, lots in problem.fixed if closed else ():
            for order, step, quantity in lots:
                if totals := closed.get(order):
                    if step + 1 == len(self.routes[order]) and end > totals[0]:
                        totals[0] = end
                    if step == 0:
                        totals[1] += quantity
                        totals[2] += quantity * start
        terms = [order_terms(problem, problem.orders[i], *totals) for i, totals in closed.items()]
        flow, tardiness, late, shortfall, lead_time = map(sum, zip(NO_TERMS, *terms, strict=True))
        return flow, tardiness, late, shortfall, lead_time

    def _size(self) -> int:
        return sum(
            -(-parts // spec.largest_lot)
            for order in self.open_orders
            for parts, spec in zip(
                self.problem.parts_to_plan[order], self.routes[order], strict=True
            )
            if spec.durations
        )

    @cached_property
    def holding_densities(self) -> list[float]:
        """By order, a part's holding cost for each unit of machine time it takes (Smith's rule)."""
        machines = self.problem.machines
        routes = dict(zip((order.item for order in self.problem.orders), self.routes, strict=True))
        capacities = [
            sum(machines[machine].capacity for machine in stage.machines)
            for stage in self.problem.stages
        ]
        densities = {
            item: item.holding_cost
            / sum(spec.size * spec.shortest / capacities[spec.stage] for spec in route)
            for item, route in routes.items()
        }
        return [densities[order.item] for order in self.problem.orders]


def _conflicts_with_itself(item: Item) -> bool:
    """Whether two steps are at one stage, or a step needs what the parts also hold as a tool."""
    held = {tool.resource for tool in item.tools}
    return len({step.stage for step in item.route}) < len(item.route) or any(
        need.resource in held for step in item.route for need in step.needs
    )
