"""The Lagrangian dual on one grid of time: its subproblems, its prices, and the bound they give."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from statistics import fmean

import numpy as np

from batchline_solver.bounds.flow_time import of_free_parts
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.methods.lagrangian.groups import (
    AnyCalendar,
    BatchType,
    MachineGroup,
    OrderGroups,
    batch_type_of,
    batch_types_of,
)
from batchline_solver.methods.lagrangian.kernel import tables
from batchline_solver.methods.lagrangian.kernel.subgradient import run_round
from batchline_solver.methods.lagrangian.params import SUBGRADIENT
from batchline_solver.methods.lagrangian.slots import SlotGrid

# A sum of floats is off by far less than this share of its terms, and the bound allows for it.
_ROUNDING = 1e-9


class Dual:
    """Each price holds for `stride` fine slots. Any prices that are not negative give a bound."""

    def __init__(
        self, orders: OrderGroups, machines: Counter[MachineGroup], fine: SlotGrid, stride: int
    ) -> None:
        self.stride, self._rounds = stride, 0
        grid = SlotGrid(fine.origin, fine.width * stride, 1 - (1 - fine.slots) // stride)
        rows = {batch_type: row for row, batch_type in enumerate(batch_types_of(orders))}
        self._prices = _zero_prices(orders, machines, rows, grid)
        self._orders = _order_tables(orders, rows, grid)
        self._machines = _machine_tables(machines, rows, fine, grid)
        self._offset = sum(_from_origin(work, fine) for works in orders.values() for work in works)

    def step(self) -> None:
        """Moves the prices by one subgradient step."""
        self._rounds += 1
        run_round(self._orders, self._machines, self._prices, self._rounds)

    def bound(self) -> int:
        """The bound, at the present prices, on the flow time of the parts that have not started."""
        value, magnitude = run_round(self._orders, self._machines, self._prices, 0)
        return self._offset + math.ceil(value - _ROUNDING * magnitude)

    def take_prices(self, other: "Dual") -> None:
        """Goes on from the mean prices of a dual whose stride is a multiple of this one's."""
        prices = self._prices
        slots = -(-np.arange(prices.current.shape[1]) // (other.stride // self.stride))
        prices.current[:] = prices.mean[:] = other._prices.mean[:, slots]
        prices.trend[:] = 0
        self._rounds = other._rounds


def _zero_prices(
    orders: OrderGroups,
    machines: Counter[MachineGroup],
    rows: Mapping[BatchType, int],
    grid: SlotGrid,
) -> tables.Prices:
    """An excess of a stage's whole room delays a batch by a cycle, which sets the step size."""
    costs, rooms, capacities = Counter[int](), Counter[int](), Counter[int]()
    cycles: dict[int, dict[int, int]] = defaultdict(dict)  # by stage and row
    for group, works in orders.items():
        cost, parts = sum(map(_holding_cost, works)), sum(work.free[0] for work in works)
        for operation, size in zip(group.route.operations, group.sizes, strict=True):
            costs[operation.step.stage] += cost
            rooms[operation.step.stage] += parts * size
            cycles[operation.step.stage][rows[batch_type_of(operation)]] = operation.cycle
    for machine_group, capacity in machines.items():
        capacities[machine_group.stage] += capacity
    shares, stages = np.zeros(len(rows)), []
    for stage, by_row in cycles.items():
        # Where the machines are left out, or the parts take no room, the prices stay at 0.
        if room := rooms[stage] * capacities[stage]:
            usual = fmean(by_row.values())
            shares[list(by_row)] = np.array(list(by_row.values())) / usual
            reaches = SUBGRADIENT.shared_reach, SUBGRADIENT.own_reach
            fades = (math.exp(-grid.width / (reach * usual)) for reach in reaches)
            stages.append((min(by_row), max(by_row) + 1, usual * costs[stage] / room, *fades))
    current, mean, excess, trend = np.zeros((4, len(rows), grid.slots))
    return tables.Prices(current, mean, excess, trend, shares, np.array(stages, tables.STAGE))


def _order_tables(
    groups: OrderGroups, rows: Mapping[BatchType, int], grid: SlotGrid
) -> tables.Orders:
    routes, steps, orders = [], list[tuple[int, ...]](), list[tuple[int, ...]]()
    # Each holds the calendar, the setup and the duration for the machines that a step may use.
    calendars: dict[frozenset[tuple[AnyCalendar, int, int]], int] = {}
    for (route, sizes), works in groups.items():
        first_step, first_order = len(steps), len(orders)
        lags = (np.diff(route.heads, prepend=0) // grid.width).tolist()
        for operation, size, lag in zip(route.operations, sizes, lags, strict=True):
            options = frozenset((o.calendar, o.setup, o.duration) for o in operation.options)
            calendar = calendars.setdefault(options, len(calendars))
            steps.append((rows[batch_type_of(operation)], calendar, size, lag))
        last_starts = [max(0, grid.slot_of(work.latest[-1])) for work in works]
        for work, last_start in zip(works, last_starts, strict=True):
            orders.append(
                (last_start, work.free[0], of_free_parts(work) - _from_origin(work, grid))
            )
        holding_cost = works[0].order.item.holding_cost * grid.width
        ranges = first_step, len(steps), first_order, len(orders)
        routes.append((*ranges, holding_cost, max(last_starts) + 1))
    can_start = [
        np.any([grid.open_for(calendar, ticks) >= setup for calendar, setup, ticks in options], 0)
        for options in calendars
    ]
    return tables.Orders(
        np.array(routes, tables.ROUTE),
        np.array(steps, tables.STEP),
        np.array(orders, tables.ORDER),
        start_costs=np.where(can_start, 0, tables.FORBIDDEN),
        costs=np.zeros((max(len(group.sizes) for group in groups), grid.slots)),
    )


def _machine_tables(
    machines: Counter[MachineGroup], rows: Mapping[BatchType, int], fine: SlotGrid, grid: SlotGrid
) -> tables.Machines:
    groups, batch_types, recipes = [], list[int](), list[tuple[int, ...]]()
    most = max(len(group.recipes) for group in machines)
    successions = np.zeros((len(machines), most, most), tables.SUCCESSION)
    calendars: dict[tuple[AnyCalendar, int], int] = {}  # with a batch's duration
    for square, (group, capacity) in zip(successions, machines.items(), strict=True):
        groups.append((len(recipes), len(recipes) + len(group.recipes), capacity))
        durations = np.array([recipe.duration for recipe in group.recipes])
        for row, recipe in zip(square[:, : len(durations)], group.recipes, strict=False):
            first_type = len(batch_types)
            batch_types += (rows[batch_type] for batch_type in recipe.batch_types)
            calendar = calendars.setdefault((group.calendar, recipe.duration), len(calendars))
            recipes.append((first_type, len(batch_types), calendar, recipe.first_setup))
            row["lag"], row["setup"] = (durations + recipe.setups) // fine.width, recipe.setups
    return tables.Machines(
        np.array(groups, tables.MACHINE_GROUP),
        np.array(recipes, tables.RECIPE_GROUP),
        successions,
        np.array(batch_types, np.int64),
        open_for=np.array([fine.open_for(*calendar) for calendar in calendars], np.int32),
        stride=grid.width // fine.width,
        best_prices=np.zeros((most, grid.slots)),
        values=np.zeros((most, fine.slots)),
        choices=np.zeros((most, fine.slots), np.int32),
    )


def _holding_cost(work: Remaining) -> int:
    return work.order.item.holding_cost * work.free[0]


def _from_origin(work: Remaining, grid: SlotGrid) -> int:
    """The flow time if every part started in slot 0."""
    return _holding_cost(work) * (work.ships - grid.origin)
