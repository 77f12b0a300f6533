"""The finest grids on which a budget pays for enough rounds."""

from collections import Counter
from math import ceil, gcd
from typing import NamedTuple

from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.methods.lagrangian.groups import MachineGroup, OrderGroups, batch_types_of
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


def size_for(orders: OrderGroups, machines: Counter[MachineGroup], seconds: float) -> Sizing | None:
    """The grids for a budget. None if those in reach cannot tell one batch from the next."""
    works = [work for each in orders.values() for work in each]
    first = min((work.earliest[0][0] for work in works), default=0)
    last = max((work.latest[-1] for work in works), default=0)
    if not machines or last < first or seconds <= 0:
        return None
    types = len(batch_types_of(orders))
    counts = [len(group.recipes) for group in machines]
    machine_cells = sum(count * (count + GRID.cells_per_recipe_group) for count in counts)
    served = sum(len(recipe.batch_types) for group in machines for recipe in group.recipes)
    steps = sum(len(group.sizes) for group in orders)
    order_cells = GRID.cells_per_batch_type * types + served // 2 + steps
    cells = seconds / SUBGRADIENT.usual_rounds / GRID.seconds_per_cell
    slots = min(
        GRID.machine_share * cells / machine_cells,
        cells / (machine_cells + order_cells / GRID.max_stride),
        GRID.max_cells / (machine_cells + order_cells),
        GRID.max_numbers / (sum(counts) + 4 * types + _calendars(orders)),
        GRID.max_slots,
    )
    grain = _grain(orders, machines, Window(first, last)) or 1
    width = _width(machines, grain, max(1, ceil((last - first) / slots)))
    too_fast = {group.stage for group in machines if min(group.cycles()) < width}
    kept = Counter({group: n for group, n in machines.items() if group.stage not in too_fast})
    if not kept:
        return None
    # A last start at the end of its slot loses nothing to rounding.
    [(phase, _)] = Counter(work.latest[-1] % width for work in works).most_common(1)
    origin = first - (first - phase) % width
    fine = SlotGrid(origin, width, 1 - (origin - last) // width)
    sizing = Sizing(fine, 1, kept, machine_cells, order_cells)
    seconds_per_round = seconds / SUBGRADIENT.usual_rounds
    while sizing.stride < GRID.max_stride and sizing.work(sizing.stride) > seconds_per_round:
        sizing = sizing._replace(stride=2 * sizing.stride)
    return sizing


def _calendars(orders: OrderGroups) -> int:
    """About how many steps differ in when they can start."""
    steps = (step for group in orders for step in group.route.operations)
    return len({(step.machines, step.duration, step.step.needs) for step in steps})


def _grain(orders: OrderGroups, machines: Counter[MachineGroup], span: Window) -> int:
    """The widest slot that all the times fall on, so that a finer one would gain nothing."""
    lengths = {head for group in orders for head in group.route.heads}
    ticks = {work.latest[-1] for works in orders.values() for work in works}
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
