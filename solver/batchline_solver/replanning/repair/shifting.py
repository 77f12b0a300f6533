"""Right-shifting: every batch keeps its machine and its lots, and waits as long as it must.

The result is a guide. It knows nothing of greatest waits or due dates, so it may break them.
"""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Container, Mapping
from statistics import median_high

from batchline_solver.methods.heuristic.sublots import FOREVER
from batchline_solver.methods.heuristic.supplies import Profile
from batchline_solver.model import Batch, Problem
from batchline_solver.model.pairing import PartQueue, take
from batchline_solver.replanning.loads import Load


def shifted(
    problem: Problem,
    batches: Mapping[Load, Batch],
    anchored: Container[Load],
    set_up_from: Mapping[Load, int],
    longest_delay: int = FOREVER,
) -> dict[Load, Batch]:
    """A batch that would wait longer than this is left out, and so holds up no other."""
    firm = [*problem.fixed, *(batch for load, batch in batches.items() if load in anchored)]
    shifter, placed = _Shifter(problem, firm), {}
    for load, batch in sorted(batches.items(), key=lambda entry: (entry[1].start, entry[1])):
        if load in anchored:
            placed[load] = batch
            shifter.enter(batch)
        elif found := shifter.place(batch, set_up_from.get(load, problem.now), longest_delay):
            placed[load] = found
    return placed


def short_delay(batches: Mapping[Load, Batch]) -> int:
    """A batch that must wait longer than a usual batch lasts may as well lose its turn."""
    return median_high([batch.end - batch.start for batch in batches.values()] or [0])


class _Shifter:
    def __init__(self, problem: Problem, firm: list[Batch]) -> None:
        self._problem = problem
        self._supplies = [Profile(resource) for resource in problem.resources]
        self._free = [(-FOREVER, machine.initial_recipe) for machine in problem.machines]
        self._firm: list[list[Batch]] = [[] for _ in problem.machines]  # still ahead, by start
        # By order and step, the parts that come to it: when, and how many.
        self._arrivals: dict[tuple[int, int], PartQueue[int]] = defaultdict(deque)
        for index, order in enumerate(problem.orders):
            for step, since, quantity in order.progress:
                self._arrivals[index, step].append((since, quantity))
            for resource, each, first, last in order.item.tools:
                held = each * (order.parts_at(last) - order.parts_at(first))
                self._supplies[resource].book(-FOREVER, FOREVER, held, False)
        for batch in sorted(firm):
            self._firm[batch.machine].append(batch)
            self._book(batch, 0)
        for batch in problem.fixed:
            self.enter(batch)

    def place(self, batch: Batch, set_up_from: int, longest_delay: int) -> Batch | None:
        problem, length = self._problem, batch.end - batch.start
        table, recipe = problem.setups[batch.machine], problem.recipe_of(batch)
        start: int | None = max(batch.start, problem.now, self._parts_ready(batch))
        (free_at, last), firm = self._free[batch.machine], self._firm[batch.machine]
        passed = 0
        while start is not None and start - batch.start <= longest_delay:
            setup = table.between(last, recipe).duration
            start = self._earliest(batch, max(start, max(free_at, set_up_from) + setup), setup)
            if start is None or start - batch.start > longest_delay:
                break
            if passed < len(firm):
                after = firm[passed]
                next_setup = table.between(recipe, problem.recipe_of(after)).duration
                if start + length + next_setup > after.start:
                    start = max(batch.start, problem.now, self._parts_ready(batch))
                    free_at, last = max(free_at, after.end), problem.recipe_of(after)
                    passed += 1
                    continue
            del firm[:passed]
            self._free[batch.machine] = start + length, recipe
            batch = batch._replace(start=start, end=start + length)
            self._book(batch, setup)
            self.enter(batch)
            return batch
        return None

    def enter(self, batch: Batch) -> None:
        for order, step, quantity in batch.lots:
            take(self._arrivals[order, step], quantity)

    def _parts_ready(self, batch: Batch) -> int:
        ready = -FOREVER
        for index, step, quantity in batch.lots:
            order = self._problem.orders[index]
            if not step:
                ready = max(ready, order.release)
                continue
            for since, parts in self._arrivals[index, step]:
                if quantity > 0:
                    ready = max(ready, since + order.item.route[step].min_wait)
                quantity -= parts
            if quantity > 0:
                return 2 * FOREVER
        return ready

    def _earliest(self, batch: Batch, wanted: int, setup: int) -> int | None:
        """The first start in open time at which the crews and tools are free."""
        machine, length = self._problem.machines[batch.machine], batch.end - batch.start
        uses = [(resource, n, -setup, setup) for resource, n in machine.setup_needs]
        needs = self._problem.needs_of(batch.lots) | self._tools(batch, taken=True)
        uses += [(resource, n, 0, length) for resource, n in needs.items()]
        while (start := machine.calendar.earliest_start(wanted, setup, length)) is not None:
            wanted = start
            for resource, quantity, offset, ticks in uses:
                wanted = (
                    self._supplies[resource].earliest(wanted + offset, ticks, quantity) - offset
                )
            if wanted == start:
                break
        return start

    def _book(self, batch: Batch, setup: int) -> None:
        machine, start, end, lots = batch
        for resource, quantity in self._problem.machines[machine].setup_needs:
            self._supplies[resource].book(start - setup, start, quantity, False)
        for resource, quantity in self._problem.needs_of(lots).items():
            self._supplies[resource].book(start, end, quantity, False)
        for resource, quantity in self._tools(batch, taken=True).items():
            self._supplies[resource].book(start, FOREVER, quantity, False)
        for resource, quantity in self._tools(batch, taken=False).items():
            self._supplies[resource].book(end, FOREVER, -quantity, False)
        for order, step, quantity in lots:
            insort(self._arrivals[order, step + 1], (end, quantity))

    def _tools(self, batch: Batch, *, taken: bool) -> dict[int, int]:
        """By resource, what the batch's parts take at its start, or give back at its end."""
        tools: dict[int, int] = defaultdict(int)
        for order, step, quantity in batch.lots:
            for tool in self._problem.orders[order].item.tools:
                if step == (tool.from_step if taken else tool.to_step):
                    tools[tool.resource] += quantity * tool.quantity
        return tools
