"""A plan, or part of one, from which windows are cut and into which they are put back."""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import attrgetter
from typing import NamedTuple

from batchline_solver.methods.cpsat.params import WINDOW
from batchline_solver.methods.cpsat.scope import (
    KnownWait,
    OrderGroup,
    Scope,
    Standing,
    in_entering_order,
)
from batchline_solver.methods.cpsat.supply import (
    KnownUse,
    PartsWaiting,
    batch_uses,
    holds,
    setup_uses,
    waits_of,
)
from batchline_solver.model import Batch, Plan, Problem, Window

_START = attrgetter("start")


class Cutout(NamedTuple):
    """A window: the scope to solve, and the batches that its solution replaces."""

    scope: Scope
    batches: tuple[Batch, ...]


class WorkingPlan:
    """Batches by machine and by order, so that a window costs no pass over all of them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.fixed = frozenset(problem.fixed)
        self.on_machine: list[list[Batch]] = [[] for _ in problem.machines]  # by start
        self.of_order: list[set[Batch]] = [set() for _ in problem.orders]
        self._holds: dict[int, list[KnownUse]] = {}  # by order, once asked for
        self._waits: dict[int, list[PartsWaiting]] = {}  # likewise
        self._inputs = [order.inputs for order in problem.orders]
        self.replace((), sorted(plan))
        counts = [len(batches - self.fixed) for batches in self.of_order]
        # The orders that a window may plan anew.
        self.open_orders = {order for order, n in enumerate(counts) if 0 < n <= WINDOW.most_batches}
        # Shifting a begun order could change which of its waits and holds are fact.
        large = (order for order, n in enumerate(counts) if n > WINDOW.most_batches)
        self._anchored = problem.begun_orders.union(large)

    def plan(self) -> Plan:
        """All its batches."""
        return tuple(batch for batches in self.on_machine for batch in batches)

    def replace(self, old: Collection[Batch], new: Collection[Batch]) -> None:
        """Takes the old batches out, and puts the new ones in."""
        for batch in old:
            batches = self.on_machine[batch.machine]
            del batches[bisect_left(batches, batch)]
            for lot in batch.lots:
                self.of_order[lot.order].discard(batch)
                self._holds.pop(lot.order, None)
                self._waits.pop(lot.order, None)
        for batch in new:
            insort(self.on_machine[batch.machine], batch)
            for lot in batch.lots:
                self.of_order[lot.order].add(batch)
                self._holds.pop(lot.order, None)
                self._waits.pop(lot.order, None)

    def batches_of(self, order: int) -> list[Batch]:
        """In the order in which its parts enter them."""
        return in_entering_order(self.of_order[order], self.fixed)

    def around(self, machine: int, tick: int, count: int) -> list[Batch]:
        """Up to so many batches on each side of the tick."""
        batches = self.on_machine[machine]
        index = bisect_left(batches, tick, key=_START)
        return batches[max(0, index - count) : index + count]

    def cut(self, free: tuple[OrderGroup, ...], movable: Collection[Batch], reach: int) -> Cutout:
        """Take these orders out. Batches among `movable` may shift by up to `reach` ticks."""
        orders = {order for group in free for order in group.orders}
        own = [batch for order in orders for batch in self.of_order[order]]
        spans = [span for group in free for span in group.spans]
        spans += (Window(batch.start, batch.end) for batch in (*own, *movable))
        span = Window(min(each.start for each in spans), max(each.end for each in spans))
        machines = {batch.machine for batch in (*own, *movable)}
        for order in orders:
            machines.update(m for s in self.problem.orders[order].item.route for m in s.durations)
        old = tuple(batch for machine in sorted(machines) for batch in self._series(machine, span))
        kept = (self._stand(b, orders, span, reach if b in movable else 0) for b in old)
        standing = tuple(each for each in kept if each.batch.lots)
        moving = [each.batch for each in standing if each.starts.start < each.starts.end]
        carried = {
            order: tuple(self.batches_of(order))
            for order in sorted({lot.order for batch in moving for lot in batch.lots})
        }
        modelled = orders | set(carried)
        period = self._period(span, old)
        settled = {each.batch for each in standing if each.settled}
        uses = tuple(self._other_uses(period, settled, set(old), modelled))
        neighbours = (
            each.order for o in modelled for each in (*self._inputs[o], *self.problem.consumers[o])
        )
        linked = {
            order: tuple(self.batches_of(order)) for order in sorted(set(neighbours) - modelled)
        }
        scope = Scope(free, standing, carried, self._last_end(modelled), period, uses, linked)
        return Cutout(
            self._with_storage(scope, old, modelled) if self.problem.stores else scope, old
        )

    def _with_storage(self, scope: Scope, old: Collection[Batch], modelled: set[int]) -> Scope:
        """Adds the waits of the other orders, and what the batches beyond the scope put out."""
        problem, period = self.problem, scope.period or Window(0, 0)
        # By machine and start. A batch stands in the scope without the lots of free orders.
        standing = {each.batch[:2]: each.batch for each in scope.standing}
        lasts = {batch.machine: batch for batch in old}
        inner = set(old).difference(lasts.values())
        put_outs, waits, stored = {}, [], []
        for batch in (*lasts.values(), *chain.from_iterable(scope.carried.values())):
            if batch not in inner and (known := self._put_out(batch)):
                put_outs[standing.get(batch[:2], batch)] = known
        for index in range(len(problem.orders)):
            if index not in self._waits:
                self._waits[index] = list(waits_of(problem, index, self.batches_of(index)))
            for stage, left, since, goes_on, room in (
                () if index in modelled else self._waits[index]
            ):
                if goes_on <= period.start or since >= period.end:
                    continue
                if left and left[:2] in standing:
                    waits.append(KnownWait(left, goes_on, room))
                elif (known := self._put_out(left) if left else (since, True)) and known[
                    0
                ] < goes_on:
                    stored.append(KnownUse(stage, known[0], goes_on, room, known[1]))
        return replace(
            scope, put_outs=put_outs, other_waits=tuple(waits), other_stored=tuple(stored)
        )

    def _put_out(self, batch: Batch) -> tuple[int, bool] | None:
        """When the next batch on its machine puts its parts out, if any does; and if as a fact."""
        problem, batches = self.problem, self.on_machine[batch.machine]
        place = bisect_left(batches, batch) + 1
        for after in batches[place : place + 1]:
            setup = problem.setups[batch.machine].between(*map(problem.recipe_of, (batch, after)))
            return max(batch.end, after.start - setup.duration), self.fixed >= {batch, after}
        return None

    def _series(self, machine: int, span: Window) -> list[Batch]:
        """The batches that start within the span, with one more on each side."""
        batches = self.on_machine[machine]
        first, last = (bisect_left(batches, tick, key=_START) for tick in span)
        return batches[max(0, first - 1) : last + 1]

    def _stand(self, batch: Batch, free: set[int], span: Window, reach: int) -> Standing:
        starts = Window(batch.start, batch.start)
        if batch in self.fixed or batch.start < span.start:
            return Standing(batch, starts, batch in self.fixed, settled=batch.start < span.start)
        taken = (lot for lot in batch.lots if lot.order in free)
        freed = sum(lot.quantity * self.problem.step_of(lot).duration_per_part for lot in taken)
        batch = batch._replace(lots=tuple(lot for lot in batch.lots if lot.order not in free))
        if batch.end <= span.end and all(lot.order not in self._anchored for lot in batch.lots):
            calendar = self.problem.machines[batch.machine].calendar
            length = self.problem.machine_time_of(batch)
            last_start = min(batch.start + reach, calendar.start_to_end_by(span.end, length))
            starts = Window(max(span.start, batch.start - reach), last_start)
        return Standing(batch, starts, freed=freed)

    def _period(self, span: Window, batches: Collection[Batch]) -> Window:
        """The span, with the setups before it and those of the batches just after it."""
        setup = max(table.longest for table in self.problem.setups)
        start = max(self.problem.now, span.start - setup)
        return Window(start, max([start, span.end, *(batch.start for batch in batches)]))

    def _other_uses(
        self, period: Window, settled: set[Batch], old: set[Batch], orders: set[int]
    ) -> Iterator[KnownUse]:
        """The uses of resources in the period, but for those of these batches and orders."""
        problem = self.problem
        if not problem.resources:
            return
        for batches in self.on_machine:
            first, last = (bisect_left(batches, tick, key=_START) for tick in period)
            for place in range(max(0, first - 1), min(last + 1, len(batches))):
                batch, is_fixed = batches[place], batches[place] in self.fixed
                if batch not in old:
                    yield from batch_uses(problem, batch, is_fact=is_fixed)
                if not is_fixed and (batch not in old or batch in settled):
                    yield from setup_uses(problem, batches[place - 1] if place else None, batch)
        for index, order in enumerate(problem.orders):
            if order.item.tools and index not in orders:
                if index not in self._holds:
                    self._holds[index] = list(
                        holds(problem, index, self.batches_of(index), self.fixed)
                    )
                for hold in self._holds[index]:
                    if hold.start < period.end and period.start < hold.end:
                        yield hold

    def _last_end(self, without: set[int]) -> int | None:
        """When the other orders end, if the objective cares."""
        if not self.problem.weights.makespan:
            return None
        ends = []
        for batches in self.on_machine:
            others = (b for b in reversed(batches) if any(x.order not in without for x in b.lots))
            ends += [batch.end for batch in islice(others, 1)]
        return max(ends, default=None)
