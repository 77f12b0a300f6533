"""The problem of Halim, Hidayat and Aribowo (2022), doi:10.14716/ijtech.v13i4.4869, in closed form.

One order crosses a line of single machines that all hold the same number of its parts. Counting
back from the ship time, part j (from 0) cannot start later than `route_time + j // load * cycle`
before it, since the bottleneck passes one load per cycle. Full batches that never wait reach that.
"""

from dataclasses import dataclass
from itertools import chain, repeat

from batchline_solver.methods.contract import Bound, Bounds
from batchline_solver.model import Batch, Feature, Lot, Plan, Problem, Terms
from batchline_solver.support.collector import collector_paused

# Full batches that never wait meet any limit on waits and lengths, and end as early as can be.
_COVERED = Feature.CHANGEOVERS | Feature.MAX_DURATIONS | Feature.MAX_WAITS | Feature.LATE_ORDERS


@dataclass(frozen=True, slots=True)
class PaperLine:
    """A problem that `recognise` has found to be the paper's, with its optimum in closed form."""

    problem: Problem
    durations: dict[int, int]  # by machine, in the order of the route
    load: int  # parts in a full batch
    cycle: int  # the largest duration plus setup; the paper leaves the setup out
    route_time: int

    @property
    def batches(self) -> int:
        """How many batches each machine runs."""
        return -(-self.problem.orders[0].quantity // self.load)

    @property
    def earliest_due(self) -> int:
        """The earliest due date that any plan can meet."""
        return max(self.problem.now, self.problem.orders[0].release) + self._span

    @property
    def feasible(self) -> bool:
        """Whether any plan exists."""
        order = self.problem.orders[0]
        return order.allow_late or order.due >= self.earliest_due

    @property
    def ship_time(self) -> int:
        """The due date, or the earliest end if the order must be late."""
        return max(self.problem.orders[0].due, self.earliest_due)

    def optimum(self) -> int:
        """The objective of `plan`."""
        return self.problem.objective(self.best_terms())

    def bounds(self, method: str) -> Bounds:
        """The rank of `plan`, as bounds that are credited to `method`."""
        rank = self.problem.rank(self.best_terms())
        return {criterion: Bound(rank[criterion], method) for criterion in self.problem.criteria}

    def best_terms(self) -> Terms:
        """The flow time and lateness of `plan`. No plan has less of either."""
        order = self.problem.orders[0]
        full, rest = divmod(order.quantity, self.load)
        cycles = self.load * full * (full - 1) // 2 + rest * full
        flow = order.item.holding_cost * (order.quantity * self.route_time + cycles * self.cycle)
        delay = self.ship_time - order.due
        return Terms(flow, order.priority * delay, order.priority * (delay > 0))

    @collector_paused()
    def plan(self) -> Plan:
        """The paper's Table 2: the small batch runs first, and each goes straight through."""
        count, cycle = self.batches, self.cycle
        first_load = self.problem.orders[0].quantity - (count - 1) * self.load
        start = self.ship_time - self._span
        batches: list[Batch] = []
        for step, (machine, duration) in enumerate(self.durations.items()):
            end = start + duration
            starts = range(start, start + count * cycle, cycle)
            ends = range(end, end + count * cycle, cycle)
            lots = chain([(Lot(0, step, first_load),)], repeat((Lot(0, step, self.load),)))
            batches += map(Batch, repeat(machine), starts, ends, lots)
            start = end
        return tuple(batches)

    @property
    def _span(self) -> int:
        return self.route_time + (self.batches - 1) * self.cycle


def recognise(problem: Problem) -> PaperLine | None:
    """The problem as the paper's line, or None if the closed form's proof does not cover it."""
    if len(problem.orders) != 1 or problem.features not in _COVERED:
        return None
    route = problem.orders[0].item.route
    usable = [problem.usable_machines(step) for step in route]
    if any(len(machines) != 1 for machines in usable):
        return None
    durations = dict(machines.popitem() for machines in usable)
    loads, cycle = set(), 0
    for step, (machine, duration) in zip(route, durations.items(), strict=True):
        setup = problem.setups[machine].between(step.recipe, step.recipe)
        cycle = max(cycle, duration + setup.duration)
        loads.add(problem.parts_that_fit(step, machine))
    if len(loads) != 1:
        return None
    line = PaperLine(problem, durations, loads.pop(), cycle, sum(durations.values()))
    return None if line.feasible and line.ship_time > problem.horizon else line
