"""Completes an outdated plan, and moves other orders only for one that is left out or late."""

from collections.abc import Collection, Container, Iterator
from random import Random
from typing import NamedTuple

from batchline_solver.methods.contract import Budget
from batchline_solver.methods.heuristic.construction import construct, pass_from
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.improvement import Cost, Goal, PlaceEveryOrder, improve
from batchline_solver.methods.heuristic.insertion.placing import Placer
from batchline_solver.methods.heuristic.parameters import CALM, CALM_MOVES, PACKING_MOVES
from batchline_solver.methods.heuristic.schedule.partial_schedule import Removed
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.model import Batch, Plan, Problem
from batchline_solver.support.collector import collector_paused


class Repaired(NamedTuple):
    """What came of one start."""

    plans: list[Plan]  # unchecked; each is less late than the one before, and changes more
    stuck: frozenset[int] = frozenset()  # without a plan, the orders that found no place


@collector_paused()
def repair(
    problem: Problem,
    start: Plan,
    budget: Budget,
    *,
    old: Container[Batch],
    held: Container[Batch] = (),
    firm: Collection[int] = (),
    may_go_wide: bool = False,
    effort: float = 1,
) -> Repaired:
    """Keeps what it can of the start, and counts each batch that is not in `old` as a change.

    `held` batches are among the problem's fixed ones, but are no facts: they must obey every rule.
    `firm` orders may be late only as a last resort. With `may_go_wide`, orders far from a late one
    may move for it. With `budget.only_a_start`, none moves just to make another less late.
    `effort` scales how many moves are tried.
    """
    data, rng = ProblemData(problem, held), Random(0)
    placer = construct(data, Effort(budget), pass_from(data, start))
    schedule = placer.schedule
    units = effort * min(CALM.most, CALM.base + CALM.per_lot * data.size)
    for_lateness = Budget(deadline=0) if budget.only_a_start else budget.share(CALM.lateness_share)
    improve(_FewChanges(placer, rng, old, firm, for_lateness), units)
    plans = [schedule.plan()] if schedule.is_complete() else []
    wide = _FewChangesWidely(placer, rng, old, firm, for_lateness)
    wide.moves_for_lateness = may_go_wide
    improve(wide, CALM.wide_factor * units)
    improve(PlaceEveryOrder(placer, rng), effort * CALM.last_effort)
    if not schedule.is_complete():
        return Repaired([], frozenset(schedule.unplaced or schedule.underloaded_orders()))
    return Repaired(list(dict.fromkeys([*plans, schedule.plan()])))


class _FewChanges(Goal):
    """Helps each order that is left out, below a minimum load or late, among its neighbours.

    Of the moves that help, it keeps the one that helps most, and then changes fewest batches.
    """

    tries = CALM.tries
    params = CALM_MOVES

    def __init__(
        self,
        placer: Placer,
        rng: Random,
        old: Container[Batch],
        firm: Collection[int],
        for_lateness: Budget,
    ) -> None:
        super().__init__(placer, rng)
        self._old, self._for_lateness = old, for_lateness
        self._firm = set(firm).intersection(self.schedule.data.open_orders)

    def seeds(self) -> Iterator[int]:
        before = None
        while before != (before := self._trouble()):
            yield from filter(self._is_troubled, self._troubled())

    def move(self, seed: int, attempt: int) -> Removed:
        groups = min(attempt // 2, self.rng.randint(1, self.params.most_groups))
        others = self.moves.neighbours(seed, groups)
        return self.moves.reinsert(seed, others, self.moves.seed_first, keep_places=True)

    def cost(self) -> Cost:
        return *self._trouble(), self._changes()

    def price(self, before: Cost) -> Cost | None:
        trouble, (*was_grave, _, changed) = self._trouble(), before
        if trouble >= before[:-1]:
            return None
        *grave, _ = trouble
        changes = self._changes()
        if grave == was_grave and changes > changed + CALM.changes_for_margin:
            return None
        return *grave, changes, *self.schedule.rank()

    def has_time(self) -> bool:
        return not (self.schedule.is_complete() and self._for_lateness.expired())

    def _trouble(self) -> Cost:
        """Orders left out, missing load, firm orders that are late, lateness, and shortfall."""
        schedule, problem = self.schedule, self.schedule.problem
        tardiness, shortfall, objective = schedule.rank()
        is_priced = problem.weights.tardiness or problem.weights.late_orders
        late = sum(map(self._is_late, self._firm))
        lateness = objective if is_priced else tardiness
        return len(schedule.unplaced), schedule.missing_load(), late, lateness, shortfall

    def _changes(self) -> int:
        return sum(batch not in self._old for batch in self.schedule.planned_batches())

    def _troubled(self) -> list[int]:
        schedule, data = self.schedule, self.schedule.data
        underloaded = schedule.underloaded_orders()
        orders = [o for o in data.open_orders if o in underloaded or self._misses_its_goal(o)]
        return sorted(
            orders, key=lambda o: (o not in underloaded, o not in schedule.unplaced, data.goals[o])
        )

    def _is_troubled(self, order: int) -> bool:
        return self._misses_its_goal(order) or order in self.schedule.underloaded_orders()

    def _misses_its_goal(self, order: int) -> bool:
        schedule, goal = self.schedule, self.schedule.data.goals[order]
        last_runs = (sublot.runs[-1] for sublot in schedule.sublots[order])
        return order in schedule.unplaced or any(r.end > goal and not r.fixed for r in last_runs)

    def _is_late(self, order: int) -> bool:
        return self.schedule.ship_time(order) > self.schedule.problem.orders[order].due


class _FewChangesWidely(_FewChanges):
    """The same, once for each order, with moves that take off many of the orders ahead of it."""

    moves_for_lateness = False  # otherwise only for orders that are left out

    def seeds(self) -> Iterator[int]:
        for order in self._troubled():
            if order in self.schedule.unplaced or (
                self.moves_for_lateness and self._is_late(order)
            ):
                yield order

    def move(self, seed: int, attempt: int) -> Removed:
        moves = self.moves
        if attempt % 3 == 2:
            moves = self.moves.with_params(PACKING_MOVES)
            ahead = moves.ahead_of(seed, self.rng.choice(self.params.orders_ahead))
            removed = moves.reinsert(seed, ahead, moves.by_due_date)
        else:
            removed = moves.chain(seed)
        moves.return_to_old_places(removed)
        return removed
