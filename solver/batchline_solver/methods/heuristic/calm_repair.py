"""Completes an outdated plan, and moves other orders only for one that is left out or late."""

from collections.abc import Collection, Container, Iterable
from random import Random
from typing import NamedTuple, TypeAlias

from batchline_solver.methods.contract import Budget
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.neighbours import neighbours, noise
from batchline_solver.methods.heuristic.placing import Placement
from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.repairing import Repairer
from batchline_solver.methods.heuristic.sublots import Sublot
from batchline_solver.methods.heuristic.warm_start import suits_its_runs, warm_start
from batchline_solver.model import Batch, Plan

_TRIES = 24  # for one order, of which the best is kept
_EFFORT = 40_000

# Orders left out, missing load, firm orders that are late, then what lateness costs.
_Trouble: TypeAlias = tuple[int, ...]


class Mended(NamedTuple):
    plan: Plan | None  # unchecked
    stuck: frozenset[int] = frozenset()  # without a plan, the orders that found no place


def mend(
    data: ProblemData,
    guide: Plan,
    old: Container[Batch],
    firm: Collection[int],
    budget: Budget,
    polish: float,
) -> Mended:
    """Keeps what it can of the guide. `firm` orders may be late, but only as a last resort.

    Once every order has a place, it goes on for at most the share `polish` of the time.
    """
    return _CalmRepair(data, guide, old, firm, Effort(budget)).run(budget.share(polish))


class _CalmRepair:
    def __init__(
        self,
        data: ProblemData,
        guide: Plan,
        old: Container[Batch],
        firm: Collection[int],
        effort: Effort,
    ) -> None:
        self._placer = warm_start(data, effort, guide)
        self._schedule, self._effort = self._placer.schedule, effort
        self._old, self._firm, self._rng = old, firm, Random(0)

    def run(self, polish: Budget) -> Mended:
        schedule = self._schedule
        self._improve(polish)
        if schedule.unplaced:
            Repairer(self._placer, self._rng).repair(_EFFORT / 2)
        if stuck := schedule.unplaced or self._underloaded():
            return Mended(None, frozenset(stuck))
        return Mended(schedule.plan())

    def _improve(self, polish: Budget) -> None:
        limit, has_gained = self._effort.spent + _EFFORT, True
        while has_gained:
            has_gained = False
            for order in self._troubled():
                is_whole = not (self._schedule.unplaced or self._schedule.missing_load())
                if is_whole and polish.expired():
                    return
                if self._effort.within(limit) and self._is_troubled(order):
                    has_gained |= self._relieve(order, limit)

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
        return (*basics, objective) if is_priced else (*basics, tardiness, shortfall)

    def _relieve(self, seed: int, limit: float) -> bool:
        """Of several moves that help, makes the one that helps most and changes least."""
        schedule, before = self._schedule, self._trouble()
        best: tuple[tuple[_Trouble, int], dict[int, list[Sublot]]] | None = None
        for attempt in range(_TRIES):
            saved = self._move(seed, groups=min(attempt // 2, self._rng.randint(1, 4)))
            if (trouble := self._trouble()) < before and (not best or trouble <= best[0][0]):
                price = trouble, sum(batch not in self._old for batch in schedule.plan())
                if not best or price < best[0]:
                    best = price, {order: list(schedule.sublots[order]) for order in saved}
            schedule.restore(saved)
            if not self._effort.within(limit):
                break
        if best:
            schedule.restore(best[1])
        return best is not None

    def _move(self, seed: int, groups: int) -> dict[int, list[Sublot]]:
        """The seed gets the first choice, and the others go back to their places if they can."""
        schedule, rng = self._schedule, self._rng
        in_the_way = [order for _ in range(groups) for order in neighbours(schedule, seed, rng)]
        saved = self._placer.lift([seed, *in_the_way])
        style = Placement(True, rng.choice((0, 0.1, 0.5)), False, noise(schedule, seed, rng))
        self._place(seed, style._replace(forward=rng.random() < 0.5))
        others = [order for order in saved if order != seed]
        displaced = [order for order in others if not self._put_back(order, saved[order])]
        for order in rng.sample(displaced, len(displaced)):
            self._place(order, style._replace(forward=rng.random() < 0.2, noise=None))
        return saved

    def _place(self, order: int, style: Placement) -> None:
        if not self._placer.on_time(order, style):
            self._placer.late(order, style)

    def _put_back(self, order: int, sublots: Iterable[Sublot]) -> bool:
        schedule, touched = self._schedule, []
        self._effort.spend(1)
        for sublot in sublots:
            if not suits_its_runs(schedule, sublot):
                break
            schedule.attach(sublot)
            for run in (run for run in sublot.runs if not run.fixed):
                touched += [run, *schedule.timelines[run.machine].neighbours(run)]
        holds = (hold for sublot in schedule.sublots[order] for hold in sublot.bookings)
        if (
            not schedule.lacking(order)
            and schedule.supplies.can_bear(holds)
            and all(run.fixed or schedule.can_end(run, run.end) for run in touched)
        ):
            schedule.unplaced.discard(order)
            return True
        schedule.detach(order)
        return False
