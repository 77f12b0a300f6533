"""Fits a promise's new order into the plan in force with the calm repair, so that little moves."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from dataclasses import replace

from batchline_solver.checker import check
from batchline_solver.engine.holds import Hold, places_in, with_fixed
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, Method, ignore
from batchline_solver.model import Batch, Lot, Plan, Problem
from batchline_solver.model.plan import completions
from batchline_solver.model.variants import with_orders
from batchline_solver.shop.state import Pin

# Most tries to return some orders to their places fail, so each gets this share of the effort.
_RETURN_EFFORT = 0.1


class FewMoves:
    """Its problems allow no other order to be later than it may be. The new order is their last."""

    def __init__(self, in_force: Plan, holds: Collection[Hold], facts: Plan) -> None:
        """`facts` are the batches that the instance itself fixes."""
        self._in_force, self._old, self._holds = in_force, frozenset(in_force), holds
        self._held = frozenset(hold.batch for hold in holds).difference(facts)
        self._ends = completions(in_force)

    def count(self, plan: Plan) -> int:
        """The batches that only one of the plan and the plan in force has."""
        return len(self._old.symmetric_difference(plan))

    def is_legal(self, problem: Problem, plan: Plan) -> bool:
        """Whether the plan keeps every hold, and obeys every rule of a problem that fixes none."""
        return len(places_in(plan, self._holds)) == len(self._holds) and not check(problem, plan)

    def fit_in(self, problem: Problem, budget: Budget) -> Iterator[Plan]:
        """Unchecked plans: with every held batch in place, then with those free that may move."""
        yield from self._repair(with_fixed(problem, self._held), self._in_force, budget)
        if budget.only_a_start or all(hold.keeps is Pin.BOTH for hold in self._holds):
            return
        for plan in self._repair(problem, self._in_force, budget):
            yield plan
            for start in self._on_other_machines(problem, plan):
                if budget.expired():
                    return
                yield from self._repair(problem, start, budget)

    def anew_until(self, tick: int, problem: Problem, quick: Method, budget: Budget) -> Plan | None:
        """An unchecked plan in which only the orders that start by this tick are planned anew."""
        waiting = self._old.difference(problem.fixed)
        early = {lot.order for batch in waiting if batch.start <= tick for lot in batch.lots}
        staying = [batch for batch in waiting if all(lot.order not in early for lot in batch.lots)]
        rest = with_fixed(problem, [*staying, *self._held])
        return quick(rest, replace(budget, only_a_start=True), None, ignore).plan

    def instead_of(self, plan: Plan, problem: Problem, budget: Budget) -> Iterator[Plan]:
        """Legal plans, each with fewer changes than the one before.

        Orders that have moved return to their old places, and the repair places the orders in
        their way. It tries all of them at once, then each half, and so on down to single orders.
        """
        new, size = len(problem.orders) - 1, len(problem.orders)
        while size:
            moved = self._moved(plan, new)
            size = min(size, len(moved))
            for first in range(0, len(moved), max(1, size)):
                returning = set(moved[first : first + size])
                is_all = len(returning) == len(moved)
                effort = 1 if is_all else _RETURN_EFFORT
                for goes_first in (True,) if is_all else (True, False):
                    if budget.expired():
                        return
                    start = self._returned(plan, returning, new, goes_first=goes_first)
                    for each in self._repair(problem, start, budget, effort):
                        if self.count(each) < self.count(plan) and self.is_legal(problem, each):
                            yield (plan := each)
                    if returning.isdisjoint(self._moved(plan, new)):
                        break
            size //= 2

    def _on_other_machines(self, problem: Problem, plan: Plan) -> Iterator[Plan]:
        """The plan in force, with one batch elsewhere that `plan` took from its pinned time."""
        kept = places_in(plan, self._holds)
        for old in (h.batch for h in self._holds if h.keeps is Pin.TIME and h not in kept):
            for machine in problem.machines_for(old.lots):
                if machine != old.machine:
                    end = problem.end_of(old.lots, machine, old.start)
                    yield _overlaid([Batch(machine, old.start, end, old.lots)], self._old - {old})

    def _moved(self, plan: Plan, new: int) -> list[int]:
        """The other orders that are not in their old places, those that ended last first."""
        old, now = (
            {(batch.machine, batch.start, lot) for batch in batches for lot in batch.lots}
            for batches in (self._old.difference(plan), set(plan) - self._old)
        )
        moved = {lot.order for _, _, lot in old ^ now} - {new}
        return sorted(moved, key=lambda order: (-self._ends.get(order, 0), order))

    def _returned(self, plan: Plan, returning: set[int], new: int, *, goes_first: bool) -> Plan:
        """A start for the repair. Where batches overlap, the new order's stay in any case."""
        others = set(range(new)) - returning
        layers = [_only(self._in_force, returning), _only(plan, others)]
        return _overlaid(_only(plan, {new}), *(layers if goes_first else reversed(layers)))

    def _repair(
        self, problem: Problem, start: Plan, budget: Budget, effort: float = 1
    ) -> list[Plan]:
        # Safety time that an order already lacks is no reason to move anything for it.
        short = {
            index: replace(order, margin=max(0, order.due - end))
            for index, end in self._ends.items()
            if (order := problem.orders[index]).margin > max(0, order.due - end)
        }
        in_place = (hold.batch for hold in self._holds if hold.keeps is Pin.BOTH)
        return heuristic.repair(
            with_fixed(with_orders(problem, short), in_place),
            start,
            budget,
            old=self._old,
            held=self._held,
            may_go_wide=True,
            effort=effort,
        ).plans


def _only(plan: Plan, orders: Container[int]) -> Iterator[Batch]:
    """The batches that hold these orders, without the lots of others."""
    for batch in plan:
        if lots := tuple(lot for lot in batch.lots if lot.order in orders):
            yield batch._replace(lots=lots)


def _overlaid(*layers: Iterable[Batch]) -> Plan:
    """Batches of one machine and start are merged. One that overlaps an earlier one is dropped."""
    lots: dict[tuple[int, int], list[Lot]] = defaultdict(list)
    ends: dict[int, dict[int, int]] = defaultdict(dict)  # by machine and start
    for layer in layers:
        taken = {machine: sorted(by_start.items()) for machine, by_start in ends.items()}
        for machine, start, end, own in layer:
            spans = taken.get(machine, [])
            before = bisect_left(spans, (end,))
            if start in ends[machine] or not before or spans[before - 1][1] <= start:
                ends[machine][start] = max(end, ends[machine].get(start, end))
                lots[machine, start] += own
    return tuple(
        Batch(machine, start, ends[machine][start], tuple(sorted(own)))
        for (machine, start), own in lots.items()
    )
