"""The routes and orders of a problem, as the kernel reads them."""

from functools import cache

import numpy as np

from batchline_solver.methods.search.annealing.columns import Rows
from batchline_solver.methods.search.annealing.kernel.state import (
    BACKWARD,
    FORWARD,
    NEVER,
    HoldEdge,
    Link,
    NeedRecord,
    OptionRecord,
    OrderRecord,
    Quota,
    StepRecord,
)
from batchline_solver.methods.search.annealing.plant_tables import (
    PlantRecords,
    PlantTables,
    powers_of,
)
from batchline_solver.methods.search.memory import Ints, Memory, addresses, spans
from batchline_solver.methods.search.records import Table
from batchline_solver.model import Feature, Input, Item, Problem, Terms, route_times
from batchline_solver.model.routes import RouteTimes

_SIDED = "min_wait", "max_wait", "route_time"


class RouteTables:
    """Gathers the rows of the steps once, so that writing them for each new state is quick."""

    def __init__(self, problem: Problem, plant: PlantTables) -> None:
        self._problem = problem
        items = problem.items
        steps = [step for item in items for step in item.route]
        # A step that only fixed batches can run has no usable machine.
        times = {item: route_times(problem, item, unusable=1) for item in items}
        options = [
            [
                (step.durations[m], problem.parts_per_batch(step, m))
                if m in step.durations
                else (0, 0)
                for m in problem.stages[step.stage].machines
            ]
            for step in steps
        ]
        self._options = Rows("duration lot", options)
        self._machines = Rows(
            "machine", ([(m,) for m in problem.usable_machines(s)] for s in steps)
        )
        amounts = ([(step.measures.get(name, 0),) for name in plant.measures] for step in steps)
        self._measures = Rows("amount", amounts)
        self._needs = Rows("resource quantity", (step.needs for step in steps))
        edges = (_hold_edges(i, at, times[i]) for i in items for at in range(len(i.route)))
        self._edges = Rows("resource quantity side steps least_length", edges)
        self._steps = Rows(
            "position stage recipe size holding_cost per_part max_duration alone keep_whole",
            map(_steps, items),
        )
        stores = ([_store(problem, plant, i, at) for at in range(len(i.route))] for i in items)
        self._stores = Rows("store blocks may_overtake", stores)
        sides = [row for item in items for row in _sides(item, times[item])]
        self._sides = np.array(sides, dtype=np.int64).reshape(-1, len(_SIDED), 2)
        self.most_bookings = int(max(self._needs.counts + self._edges.counts))

    def write(self, memory: Memory, plant: PlantRecords) -> Ints:
        """Makes the records, and returns the span of each item's route."""
        resources, options = addresses(plant.resources), self._options
        needs = self._needs.columns(resource=resources[self._needs["resource"]])
        edges = self._edges.columns(resource=resources[self._edges["resource"]])
        machines = addresses(plant.machines)[self._machines["machine"]]
        return memory.tables(
            StepRecord,
            self._steps.counts,
            **self._steps.columns(),
            **self._stores.columns(store=np.r_[resources, 0][self._stores["store"]]),
            **{name: self._sides[:, index] for index, name in enumerate(_SIDED)},
            options=memory.tables(OptionRecord, options.counts, **options.columns()),
            largest_lot=np.maximum.reduceat(
                options["lot"], np.cumsum(options.counts) - options.counts
            ),
            machines=spans(memory.numbers(machines), self._machines.counts),
            measures=spans(memory.numbers(self._measures["amount"]), self._measures.counts),
            needs=memory.tables(NeedRecord, self._needs.counts, **needs),
            hold_edges=memory.tables(HoldEdge, self._edges.counts, **edges),
        )


class OrderTables:
    """Gathers the rows of the orders once. `terms` are the metrics before any batch is placed."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self._problem, self._horizon = problem, horizon
        self._items = {item: number for number, item in enumerate(problem.items)}
        self._route_length = cache(lambda item: route_times(problem, item).length)
        self._finishes = [-NEVER] * len(problem.orders)
        for batch in problem.fixed:
            for order, step, _ in batch.lots:
                if step + 1 == len(problem.orders[order].item.route):
                    self._finishes[order] = max(self._finishes[order], batch.end)
        self._orders = Rows(
            "number route due goal free_until finish best_end deadline release start_by lead_from "
            "priority holding_cost fixed_finish target tool_lot is_divisible",
            [list(map(self._order, range(len(problem.orders))))],
        )
        self._quotas = Rows(
            "spare_batches unplaced_parts", map(self._quotas_of, range(len(problem.orders)))
        )
        links = {
            "inputs": [order.inputs for order in problem.orders],
            "consumers": problem.consumers,
        }
        self._links = {
            name: Rows("order step wait ready", (list(map(self._link, own)) for own in by_order))
            for name, by_order in links.items()
            if Feature.INPUTS in problem.features
        }
        self.ends_can_move = bool((self._orders["deadline"] > self._orders["best_end"]).any())
        self.terms = self._terms_without_batches()

    def write(self, memory: Memory, routes: Ints) -> Table[OrderRecord]:
        """Makes the records, given the spans of the items' routes."""
        quotas = memory.tables(Quota, self._quotas.counts, **self._quotas.columns())
        columns = self._orders.columns(route=routes[self._orders["route"]], quotas=quotas)
        orders = memory.table(OrderRecord, len(quotas), **columns)
        for name, links in self._links.items():
            columns = links.columns(order=addresses(orders)[links["order"]])
            orders.array[name] = memory.tables(Link, links.counts, **columns)
        return orders

    def _link(self, link: Input) -> tuple[int, ...]:
        other = self._problem.orders[link.order]
        finished = (entry.since for entry in other.progress if entry.step == len(other.item.route))
        return *link, max((since + link.min_wait for since in finished), default=-NEVER)

    def _order(self, index: int) -> tuple[int, ...]:
        problem, order = self._problem, self._problem.orders[index]
        item, goal, fixed_finish = order.item, problem.goal(order), self._finishes[index]
        deadline = self._horizon if order.allow_late else order.due
        release, best_end = max(order.release, problem.now), goal
        free_until = min(goal, order.release) if problem.weights.lead_time else goal
        flow_price = problem.weights.actual_flow_time * item.holding_cost * order.parts_at(0)
        if problem.weights.lead_time * order.priority > flow_price:
            best_end = min(goal, release + self._route_length(item))
        return (
            *(index, self._items[item], order.due, goal),
            *(free_until, free_until, best_end, deadline),
            *(release, NEVER if order.start_by is None else order.start_by, order.release),
            order.priority,
            order.quantity * item.holding_cost,
            fixed_finish,
            max(best_end, min(fixed_finish, deadline)),
            max(1, min(problem.parts_with_tools(item), NEVER)),
            any(step.duration_per_part for step in item.route),
        )

    def _quotas_of(self, index: int) -> list[tuple[int, int]]:
        problem = self._problem
        if not any(step.keep_whole for step in problem.orders[index].item.route):
            return []
        parts = enumerate(problem.parts_to_plan[index])
        return [(problem.most_batches(index, step) or 0, left) for step, left in parts]

    def _terms_without_batches(self) -> Terms:
        """Each sublot will add its time in the shop up to the due date."""
        problem = self._problem
        flow_time = tardiness = late_orders = shortfall = lead_time = 0
        for index, (order, finish) in enumerate(zip(problem.orders, self._finishes, strict=True)):
            late, goal = max(0, finish - order.due), problem.goal(order)
            part_ticks = order.quantity * late
            if order.progress:
                finished = order.quantity - order.parts_at(len(order.item.route) - 1)
                part_ticks += finished * (order.due - problem.now)
                if not any(problem.parts_to_plan[index]):  # time in the shop is never below 0
                    in_progress = order.quantity - order.parts_at(0)
                    part_ticks += in_progress * max(0, problem.now - order.due - late)
            flow_time += order.item.holding_cost * part_ticks
            tardiness += order.priority * late
            late_orders += order.priority * (late > 0)
            shortfall += order.priority * max(0, finish - goal) * (goal < order.due)
            lead_time += order.priority * max(0, finish - order.release)
        terms = Terms(flow_time, tardiness, late_orders, shortfall=shortfall, lead_time=lead_time)
        powers = (powers_of(problem, problem.machines[batch.machine]) for batch in problem.fixed)
        energy_cost = sum(
            (power - idle) * problem.price_of_running(*batch[:3])
            for batch, (power, idle) in zip(problem.fixed, powers, strict=True)
            if power != idle
        )
        machine_time = sum(map(problem.machine_time_of, problem.fixed))
        return terms._replace(machine_time=machine_time, energy_cost=energy_cost)


def _steps(item: Item) -> list[tuple[int, ...]]:
    return [
        (
            *(position, step.stage, step.recipe + 1, step.size, item.holding_cost),
            step.duration_per_part,
            NEVER if step.max_duration is None else step.max_duration,
            step.alone,
            step.keep_whole,
        )
        for position, step in enumerate(item.route)
    ]


def _store(problem: Problem, plant: PlantTables, item: Item, position: int) -> tuple[int, ...]:
    step = item.route[position]
    if step.stage not in plant.stores or position + 1 == len(item.route):
        return -1, False, False
    has_several = len(problem.stages[step.stage].machines) > 1
    return plant.stores[step.stage], step.size > problem.stores[step.stage], has_several


def _sides(item: Item, times: RouteTimes) -> list[tuple[int, ...]]:
    """For each step, the values of `_SIDED` towards the step before it and the step after."""
    least = [*(step.min_wait for step in item.route), 0]
    most = [*(NEVER if step.max_wait is None else step.max_wait for step in item.route), NEVER]
    return [
        (*least[at : at + 2], *most[at : at + 2], times.heads[at], times.tails[at])
        for at in range(len(item.route))
    ]


def _hold_edges(item: Item, position: int, times: RouteTimes) -> list[tuple[int, ...]]:
    return [
        (
            resource,
            quantity,
            side,
            last - first,
            times.length - times.heads[first] - times.tails[last],
        )
        for resource, quantity, first, last in item.tools
        for side, step in ((FORWARD, first), (BACKWARD, last))
        if step == position
    ]
