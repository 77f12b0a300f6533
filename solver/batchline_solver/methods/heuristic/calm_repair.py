"""Completes an outdated plan, and moves other orders only for one that is left out or late."""

from collections.abc import Collection, Container, Iterator
from random import Random
from typing import NamedTuple, TypeAlias

from batchline_solver.methods.contract import Budget
from batchline_solver.methods.heuristic.calm_moves import CalmMoves, Lifted
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.repairing import Repairer
from batchline_solver.methods.heuristic.warm_start import warm_start
from batchline_solver.model import Batch, Plan, Rank

_TRIES = 24  # for one order, of which the best is kept
# In proportion to the plan's lots, so that a small shop is repaired in a moment.
_EFFORT_PER_LOT, _MOST_EFFORT = 20, 20_000
_WIDE_FACTOR = 6
_LAST_RESORT = 10_000
_CHANGES_FOR_MARGIN = 8  # the most batches that a move may change if it only wins safety time
_POLISH_SHARE = 0.3  # of the time left, once every order has a place

# Orders left out, missing load, firm orders that are late, what lateness costs, and shortfall.
_Trouble: TypeAlias = tuple[int, ...]


class Mended(NamedTuple):
    plans: list[Plan]  # unchecked; each is less late than the one before, and changes more
    stuck: frozenset[int] = frozenset()  # without a plan, the orders that found no place


class CalmRepair:
    def __init__(
        self,
        data: ProblemData,
        old: Container[Batch],
        firm: Collection[int],
        may_go_wide: bool,
    ) -> None:
        """`firm` orders may be late only as a last resort. Wide moves cost more."""
        self._data, self._old, self._firm, self._may_go_wide = data, old, firm, may_go_wide
        self._allowance = min(_MOST_EFFORT, 1000 + _EFFORT_PER_LOT * data.size())

    def mend(self, guide: Plan, budget: Budget) -> Mended:
        """Keeps what it can of the guide."""
        self._effort, self._rng = Effort(budget), Random(0)
        self._placer = warm_start(self._data, self._effort, guide)
        self._schedule, self._moves = self._placer.schedule, CalmMoves(self._placer, self._rng)
        self._polish = budget.share(_POLISH_SHARE)
        schedule = self._schedule
        self._improve_nearby()
        plans = [] if schedule.unplaced or schedule.missing_load() else [schedule.plan()]
        self._improve_widely()
        if schedule.unplaced:
            Repairer(self._placer, self._rng).repair(_LAST_RESORT)
        if stuck := schedule.unplaced or self._underloaded():
            return Mended([], frozenset(stuck))
        return Mended(list(dict.fromkeys([*plans, schedule.plan()])))

    def _improve_nearby(self) -> None:
        limit, has_gained = self._effort.spent + self._allowance, True
        while has_gained:
            has_gained = False
            for order in self._troubled():
                if self._is_troubled(order):
                    has_gained |= self._relieve(self._narrow_moves(order), limit)

    def _improve_widely(self) -> None:
        limit = self._effort.spent + _WIDE_FACTOR * self._allowance
        for order in self._troubled():
            is_late = self._schedule.ship_time(order) > self._data.problem.orders[order].due
            if order in self._schedule.unplaced or (is_late and self._may_go_wide):
                self._relieve(self._wide_moves(order), limit)

    def _narrow_moves(self, seed: int) -> Iterator[Lifted]:
        for attempt in range(_TRIES):
            yield self._moves.swap(seed, groups=min(attempt // 2, self._rng.randint(1, 4)))

    def _wide_moves(self, seed: int) -> Iterator[Lifted]:
        for attempt in range(_TRIES):
            yield self._moves.pack(seed) if attempt % 3 == 2 else self._moves.chain(seed)

    def _may_go_on(self, limit: float) -> bool:
        is_whole = not (self._schedule.unplaced or self._schedule.missing_load())
        return self._effort.within(limit) and not (is_whole and self._polish.expired())

    def _troubled(self) -> list[int]:
        schedule = self._schedule
        late = filter(self._is_troubled, range(len(schedule.sublots)))
        orders = sorted(late, key=lambda o: (o not in schedule.unplaced, schedule.data.goals[o]))
        return list(dict.fromkeys([*sorted(self._underloaded()), *orders]))

    def _is_troubled(self, order: int) -> bool:
        schedule = self._schedule
        if order in schedule.unplaced or (schedule.missing_load() and order in self._underloaded()):
            return True
        goal = schedule.data.goals[order]
        return any(s.runs[-1].end > goal and not s.runs[-1].fixed for s in schedule.sublots[order])

    def _underloaded(self) -> set[int]:
        schedule, orders = self._schedule, set[int]()
        for run in schedule.free_runs() if schedule.missing_load() else ():
            line = schedule.timelines[run.machine]
            if line.capacity - run.room < line.min_load:
                orders.update(sublot.order for sublot in run.members)
        return orders

    def _trouble(self) -> _Trouble:
        schedule, problem = self._schedule, self._schedule.problem
        tardiness, shortfall, objective = schedule.rank()
        is_priced = problem.weights.tardiness or problem.weights.late_orders
        late = sum(schedule.ship_time(order) > problem.orders[order].due for order in self._firm)
        basics = len(schedule.unplaced), schedule.missing_load(), late
        return *basics, objective if is_priced else tardiness, shortfall

    def _changes(self) -> int:
        return sum(batch not in self._old for batch in self._schedule.plan())

    def _relieve(self, moves: Iterator[Lifted], limit: float) -> bool:
        """Of several moves that help, makes the one that helps most and changes least."""
        if not self._may_go_on(limit):
            return False
        schedule, before, changed = self._schedule, self._trouble(), self._changes()
        best: tuple[tuple[_Trouble, int, Rank], Lifted] | None = None
        while self._may_go_on(limit) and (saved := next(moves, None)) is not None:
            trouble = self._trouble()
            grave = trouble[:-1]
            if trouble < before and (not best or grave <= best[0][0]):
                price = grave, self._changes(), schedule.rank()
                is_worth_it = grave < before[:-1] or price[1] <= changed + _CHANGES_FOR_MARGIN
                if is_worth_it and (not best or price < best[0]):
                    best = price, {order: list(schedule.sublots[order]) for order in saved}
            schedule.restore(saved)
        if best:
            schedule.restore(best[1])
        return best is not None
