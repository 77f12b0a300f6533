"""Some batches of a plan as a problem of their own, in which the other batches are fixed."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK, Window
from batchline_solver.model.plan import Batch, Plan
from batchline_solver.model.plant import Machine
from batchline_solver.model.problem import Problem
from batchline_solver.model.variants import only_orders, renumber, with_downtime


class Subproblem:
    """Holds the `orders` given, and each machine only within its window, if it has one."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        free: Collection[Batch],
        orders: Iterable[int],
        windows: Mapping[int, Window],
    ) -> None:
        self.free = free
        self.orders = sorted(orders)  # their numbers in the whole problem
        self.staying = tuple(batch for batch in plan if batch not in free)
        machines = tuple(_within(m, windows.get(at)) for at, m in enumerate(problem.machines))
        whole = replace(problem, machines=machines, fixed=self.staying)
        self.problem = only_orders(whole, self.orders)

    def cut(self, batches: Iterable[Batch]) -> Plan:
        """Batches of the whole problem, as the subproblem knows them."""
        return renumber(batches, {old: new for new, old in enumerate(self.orders)})

    def replacement(self, plan: Plan) -> Plan:
        """What takes the place of the free batches, given a plan for the subproblem."""
        fixed = set(self.problem.fixed)
        return renumber((b for b in plan if b not in fixed), dict(enumerate(self.orders)))


def _within(machine: Machine, window: Window | None) -> Machine:
    if window is None:
        return machine
    return with_downtime(machine, Window(FIRST_TICK, window.start), Window(window.end, LAST_TICK))
