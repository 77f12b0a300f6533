"""The Lagrangian dual on one grid of time: its subproblems, its prices, and the bound they give."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import reduce
from statistics import fmean
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from batchline_solver.bounds.flow_time import of_free_parts
from batchline_solver.bounds.fluid import Stretch
from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.methods.lagrangian.demands import (
    DURING,
    RETURNS,
    BatchType,
    OrderDemand,
    Supply,
    Use,
    batch_types_of,
    uses_of,
)
from batchline_solver.methods.lagrangian.groups import AnyCalendar, MachineGroup
from batchline_solver.methods.lagrangian.kernel import tables
from batchline_solver.methods.lagrangian.kernel.subgradient import run_round
from batchline_solver.methods.lagrangian.params import SUBGRADIENT
from batchline_solver.methods.lagrangian.slots import SlotGrid

# A sum of floats is off by far less than this share of its terms, and the bound allows for it.
_ROUNDING = 1e-9
_SPARE_SLOTS = 4  # so that every use ends within the grid, however it is rounded

_Rows: TypeAlias = Mapping[Supply | BatchType, int]
_Row: TypeAlias = tuple[float, ...]
_Stage: TypeAlias = tuple[float, ...]


class Dual:
    """Each price holds for `stride` fine slots. Any prices that are not negative give a bound."""

    def __init__(
        self,
        orders: list[OrderDemand],
        supplies: Mapping[Supply, list[Stretch]],
        machines: Counter[MachineGroup],
        fine: SlotGrid,
        stride: int,
    ) -> None:
        self.stride, self._rounds = stride, 0
        grid = SlotGrid(fine.origin, fine.width * stride, _SPARE_SLOTS - (1 - fine.slots) // stride)
        rows = {key: row for row, key in enumerate([*supplies, *batch_types_of(orders)])}
        self._prices = _zero_prices(orders, supplies, machines, rows, grid)
        self._orders = _order_tables(orders, rows, grid)
        self._machines = _machine_tables(machines, rows, fine, grid)
        self._offset = sum(_from_origin(order, fine) for order in orders)

    def step(self) -> None:
        """Moves the prices by one subgradient step."""
        self._rounds += 1
        run_round(self._orders, self._machines, self._prices, self._rounds)

    def bound_at(self, other: "Dual") -> int:
        """The bound on the flow time of the parts that have not started, at its mean prices."""
        prices = self._prices._replace(current=self._mean_prices_of(other))
        value, magnitude = run_round(self._orders, self._machines, prices, 0)
        return self._offset + math.ceil(value - _ROUNDING * magnitude)

    def take_prices(self, other: "Dual") -> None:
        """Goes on from the mean prices of a dual whose stride is a multiple of this one's."""
        prices = self._prices
        prices.current[:] = prices.mean[:] = self._mean_prices_of(other)
        prices.trend[:] = 0
        self._rounds = other._rounds

    def _mean_prices_of(self, other: "Dual") -> tables.Matrix:
        theirs, ratio = other._prices.mean, other.stride // self.stride
        mean = theirs.take(-(-np.arange(self._prices.mean.shape[1]) // ratio), axis=1)
        mean[: len(self._prices.supplies)] /= ratio
        return mean


def _zero_prices(
    orders: list[OrderDemand],
    supplies: Mapping[Supply, list[Stretch]],
    machines: Counter[MachineGroup],
    rows: _Rows,
    grid: SlotGrid,
) -> tables.Prices:
    amounts = np.array([*map(grid.mean_amounts, supplies.values())]).reshape(-1, grid.slots)
    cycles = np.ones(max(1, len(rows)))
    stages = [
        *_supply_stages(orders, rows, amounts.max(axis=1), grid),
        *_room_stages(orders, machines, rows, grid, cycles),
    ]
    current, mean, excess, trend = np.zeros((4, len(cycles), grid.slots))
    sums, changes = np.zeros((2, *amounts.shape))
    return tables.Prices(
        current, mean, excess, trend, amounts, sums, changes, cycles, np.array(stages, tables.STAGE)
    )


def _supply_stages(
    orders: list[OrderDemand], rows: _Rows, peaks: tables.Vector, grid: SlotGrid
) -> Iterator[_Stage]:
    """An excess delays the supply's users by the time that it takes to work off."""
    costs, volumes, lengths, users = np.zeros((4, len(peaks)))
    for order in orders:
        for use in uses_of([order]):
            if use.kind != RETURNS:
                row = rows[use.supply]
                costs[row] += order.holding_cost
                volumes[row] += order.work.free[0] * use.amount * use.length
                lengths[row] += use.length
                users[row] += 1
    for row in np.flatnonzero(peaks * volumes).tolist():
        usual = max(lengths[row], volumes[row] / peaks[row]) / users[row]
        step_size = SUBGRADIENT.supply_step * costs[row] / volumes[row] / peaks[row] * grid.width**2
        fades = (math.exp(-grid.width / (reach * usual)) for reach in SUBGRADIENT.supply_reaches)
        yield row, row + 1, step_size, *fades


def _room_stages(
    orders: list[OrderDemand],
    machines: Counter[MachineGroup],
    rows: _Rows,
    grid: SlotGrid,
    shares: tables.Vector,
) -> Iterator[_Stage]:
    """An excess of a stage's whole room delays a batch by a cycle. Also sets `Prices.cycles`."""
    costs, rooms, capacities = Counter[int](), Counter[int](), Counter[int]()
    cycles: dict[int, dict[int, int]] = defaultdict(dict)  # by stage and row
    for order in orders:
        for operation, batch_type, size, _, _ in order.steps:
            if batch_type:
                costs[batch_type.stage] += order.holding_cost
                rooms[batch_type.stage] += order.work.free[0] * size
                cycles[batch_type.stage][rows[batch_type]] = operation.cycle
    for machine_group, capacity in machines.items():
        capacities[machine_group.stage] += capacity
    for stage, by_row in cycles.items():
        # Where the machines are left out, or the parts take no room, the prices stay at 0.
        if room := rooms[stage] * capacities[stage]:
            usual = fmean(by_row.values())
            shares[list(by_row)] = np.array(list(by_row.values())) / usual
            fades = (math.exp(-grid.width / (reach * usual)) for reach in SUBGRADIENT.room_reaches)
            yield min(by_row), max(by_row) + 1, usual * costs[stage] / room, *fades


def _order_tables(demands: list[OrderDemand], rows: _Rows, grid: SlotGrid) -> tables.Orders:
    uses, steps, ranks, orders = (list[_Row]() for _ in range(4))
    # Each holds the calendar, the setup and the duration for the machines that a step may use.
    calendars: dict[frozenset[tuple[int, int, int]], int] = {}
    can_start: list[NDArray[np.bool_]] = []
    calendar_of: dict[StepTiming, int] = {}
    use_rows: dict[tuple[Use, ...], tuple[int, int]] = {}
    for order in demands:
        work, first_step, head = order.work, len(steps), 0
        for step, next_head in zip(order.steps, work.route.heads, strict=True):
            if step.operation not in calendar_of:
                options = {(id(o.calendar), o.setup, o.duration): o for o in step.operation.options}
                calendar_of[step.operation] = calendars.setdefault(
                    frozenset(options), len(calendars)
                )
                if len(calendars) > len(can_start):
                    each = (
                        grid.open_for(o.calendar, o.duration) >= o.setup for o in options.values()
                    )
                    can_start.append(reduce(np.logical_or, each))
            if step.uses not in use_rows:
                use_rows[step.uses] = len(uses), len(uses) + len(step.uses)
                uses += (_use_row(use, rows[use.supply], grid.width) for use in step.uses)
            room = (rows[step.batch_type], step.size) if step.batch_type else (0, 0)
            lag, head = (next_head - head) // grid.width, next_head
            last_start = max(0, grid.slot_of(step.last_start))
            steps.append(
                (*room, calendar_of[step.operation], lag, last_start, *use_rows[step.uses])
            )
        first_start = min(max(0, grid.slot_of(work.earliest[0][0])), grid.slots)
        holding_cost = work.order.item.holding_cost * grid.width
        least_cost = of_free_parts(work) - _from_origin(order, grid)
        reach = 1 + work.route.length // (8 * grid.width)
        first_rank = len(ranks)
        for parts, tick in work.first_starts:
            tick = max(grid.origin, min(tick, order.steps[0].last_start))
            ranks.append((parts, grid.slot_of(tick), (tick - grid.origin) / grid.width, 0, 0))
        ranges = first_step, len(steps), first_rank, len(ranks)
        orders.append((*ranges, first_start, reach, holding_cost, least_cost))
    shape = max(len(order.steps) for order in demands), grid.slots
    return tables.Orders(
        np.array(uses, tables.USE),
        np.array(steps, tables.STEP),
        np.array(ranks, tables.RANK),
        np.array(orders, tables.ORDER),
        start_costs=np.where(can_start, 0, tables.FORBIDDEN),
        costs=np.zeros(shape),
        choices=np.zeros(shape, np.int32),
    )


def _use_row(use: Use, row: int, width: int) -> _Row:
    """A start lies somewhere in its slot, so only what is sure to be used is counted."""
    if use.kind == RETURNS:
        return row, use.kind, use.amount, (use.length + 1) // width - 1, 0, 0, 0
    lead = use.lead // width
    length = use.length + lead * width if use.kind == DURING else 0
    inner = max(0, (length + 1) // width - 1)
    return row, use.kind, use.amount, -lead, inner, length / width - inner, -(-length // width)


def _machine_tables(
    machines: Counter[MachineGroup], rows: _Rows, fine: SlotGrid, grid: SlotGrid
) -> tables.Machines:
    groups, batch_types, recipes = [], list[int](), list[tuple[int, ...]]()
    most = max((len(group.recipes) for group in machines), default=0)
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
        open_for=np.array([fine.open_for(*each) for each in calendars], np.int32).reshape(
            -1, fine.slots
        ),
        stride=grid.width // fine.width,
        best_prices=np.zeros((most, grid.slots)),
        values=np.zeros((most, fine.slots)),
        choices=np.zeros((most, fine.slots), np.int32),
    )


def _from_origin(order: OrderDemand, grid: SlotGrid) -> int:
    """The flow time if every part started in slot 0."""
    return order.holding_cost * (order.work.ships - grid.origin)
