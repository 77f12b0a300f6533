"""The finest grids on which a budget pays for enough rounds."""

from collections import Counter
from math import ceil, gcd
from typing import NamedTuple

from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.methods.lagrangian.demands import OrderDemand, batch_types_of, uses_of
from batchline_solver.methods.lagrangian.groups import MachineGroup
from batchline_solver.methods.lagrangian.params import GRID, SUBGRADIENT
from batchline_solver.methods.lagrangian.slots import SlotGrid
from batchline_solver.model import Window


class Sizing(NamedTuple):
    """The grids for a problem, and what a round on them costs."""

    fine: SlotGrid
    stride: int  # the fine slots for which one price holds at first
    machines: Counter[MachineGroup]  # those of the stages whose every cycle fills a fine slot
    # The work of a round for each slot: on the fine grid always, and on the grid of the prices.
    machine_cells: int
    order_cells: int

    def work(self, stride: int) -> float:
        """The work of one round, in seconds at the usual speed."""
        cells = self.machine_cells + self.order_cells / stride
        return self.fine.slots * cells * GRID.seconds_per_cell


def size_for(
    orders: list[OrderDemand], machines: Counter[MachineGroup], flow_time: int, seconds: float
) -> Sizing | None:
    """The grids for a budget. None if those in reach cannot tell one batch from the next.

    The `flow_time` of a plan tells how far from their dates the orders will have to look.
    """
    supplies = len({use.supply for use in uses_of(orders)})
    first = min((order.work.earliest[0][0] for order in orders), default=0)
    last = max((step.last_start for order in orders for step in order.steps), default=0)
    if not (machines or supplies) or last < first or seconds <= 0:
        return None
    first -= max((use.lead for use in uses_of(orders)), default=0)
    last += max((use.length for use in uses_of(orders)), default=0)
    types = len(batch_types_of(orders))
    counts = [len(group.recipes) for group in machines]
    machine_cells = sum(count * (count + GRID.cells_per_recipe_group) for count in counts)
    served = sum(len(recipe.batch_types) for group in machines for recipe in group.recipes)
    order_cells = GRID.cells_per_batch_type * types + served // 2 + GRID.cells_per_supply * supplies
    order_cells += _cells_of_orders(orders, flow_time, last - first + 1)
    cells = seconds / SUBGRADIENT.usual_rounds / GRID.seconds_per_cell
    slots = min(
        GRID.machine_share * cells / max(1, machine_cells),
        cells / (machine_cells + order_cells / GRID.max_stride),
        GRID.max_cells / (machine_cells + order_cells),
        GRID.max_numbers / (sum(counts) + 4 * types + 7 * supplies + _calendars(orders)),
        GRID.max_slots,
    )
    grain = _grain(orders, machines, Window(first, last)) or 1
    width = _width(machines, grain, max(1, ceil((last - first) / slots)))
    too_fast = {group.stage for group in machines if min(group.cycles()) < width}
    kept = Counter({group: n for group, n in machines.items() if group.stage not in too_fast})
    if not (kept or supplies):
        return None
    # A last start at the end of its slot loses nothing to rounding.
    [(phase, _)] = Counter(order.steps[-1].last_start % width for order in orders).most_common(1)
    origin = first - (first - phase) % width - GRID.max_stride * width * bool(supplies)
    fine = SlotGrid(origin, width, 1 - (origin - last) // width)
    sizing = Sizing(fine, 1, kept, machine_cells, order_cells)
    seconds_per_round = seconds / SUBGRADIENT.usual_rounds
    while sizing.stride < GRID.max_stride and sizing.work(sizing.stride) > seconds_per_round:
        sizing = sizing._replace(stride=2 * sizing.stride)
    return sizing


def _cells_of_orders(orders: list[OrderDemand], flow_time: int, span: int) -> int:
    """For each slot of the span. An order looks at the time that it would wait, in a usual plan."""
    costs = [order.holding_cost for order in orders]
    routes = sum(cost * each.work.route.length for cost, each in zip(costs, orders, strict=True))
    share = min(1.0, GRID.reach_ratio * max(0, flow_time - routes) / sum(costs) / span)
    steps = [step for order in orders for step in order.steps]
    uses = sum(len(step.uses) for step in steps)
    return ceil(share * (GRID.cells_per_step * len(steps) + GRID.cells_per_use * uses))


def _calendars(orders: list[OrderDemand]) -> int:
    """About how many steps differ in when they can start."""
    steps = {step.operation for order in orders for step in order.steps}
    return len({(step.machines, step.duration, step.step.needs) for step in steps})


def _grain(orders: list[OrderDemand], machines: Counter[MachineGroup], span: Window) -> int:
    """The widest slot that all the times fall on, so that a finer one would gain nothing."""
    if any(uses_of(orders)):
        return 1  # A use is counted only as far as it is sure, which a finer slot adds to.
    lengths = {head for order in orders for head in order.work.route.heads}
    ticks = {order.steps[-1].last_start for order in orders}
    for _, calendar, recipes in machines:
        lengths.update(n for recipe in recipes for n in (recipe.duration, *recipe.setups))
        slots = (calendar.machine if isinstance(calendar, StaffedCalendar) else calendar).slots
        ticks.update(tick for slot in slots for tick in slot if span.start < tick < span.end)
    return gcd(*lengths, *(tick - span.end for tick in ticks))


def _width(machines: Counter[MachineGroup], grain: int, least: int) -> int:
    """The grain, or else one near the least that cuts the fewest ticks off the cycles."""
    if grain >= least:
        return grain
    cycles = Counter(cycle for group in machines for cycle in group.cycles())
    widths = range(least, 2 * least + 1, ceil(least / 100))
    return min(widths, key=lambda width: sum(n * (c % width) for c, n in cycles.items()))
