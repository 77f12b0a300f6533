"""A plan under construction: orders go on and come off, and it keeps count of the cost."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter

from batchline_solver.methods.heuristic.fixed_lots import group_by_fixed_lots
from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.sublots import DraftBatch, StepSpec, Sublot
from batchline_solver.methods.heuristic.timeline import Timeline
from batchline_solver.model import Batch, Lot, Plan, Rank, Terms

START = attrgetter("start")


class PartialSchedule:
    def __init__(self, data: ProblemData, contrary: frozenset[int] = frozenset()) -> None:
        self.data = data
        self.problem = problem = data.problem
        self.timelines = [Timeline(problem, *pair) for pair in enumerate(data.shortest)]
        self.sublots: list[list[Sublot]] = [[] for _ in problem.orders]
        self.unplaced = set(range(len(problem.orders)))
        # By stage and recipe, the runs that more parts could join, in order of start.
        self.joinable: defaultdict[tuple[int, int], list[DraftBatch]] = defaultdict(list)
        self._doubtful: dict[DraftBatch, None] = {}
        self._stale: set[int] = set()
        self._order_terms = [(0, 0, 0)] * len(problem.orders)
        self._flow = self._tardiness = self._late = 0
        fixed_lots = self._add_fixed_batches()
        self.groups = [
            group_by_fixed_lots(data, order, fixed_lots[order], order in contrary)
            for order in range(len(problem.orders))
        ]

    def attach(self, sublot: Sublot) -> None:
        self.sublots[sublot.order].append(sublot)
        self._stale.add(sublot.order)
        for step, run in enumerate(sublot.runs):
            if run.fixed:
                continue
            spec = sublot.route[step]
            end = run.start + spec.durations[run.machine]
            was_joinable = self._is_joinable(run, spec)
            if not run.members:
                run.end = end
                self.timelines[run.machine].insert(run)
            elif end > run.end:
                self._set_end(run, end)
            run.members[sublot] = step
            run.room -= sublot.quantity * spec.size
            self._update_joinable(run, spec, was_joinable)

    def detach(self, order: int) -> list[Sublot]:
        """Take an order off. What is left may break a rule until `mend` has run."""
        sublots, self.sublots[order] = self.sublots[order], []
        self.unplaced.add(order)
        self._stale.add(order)
        for sublot in sublots:
            for run, spec in zip(sublot.runs, sublot.route, strict=True):
                if not run.fixed:
                    self._leave(run, sublot, spec)
        return sublots

    def restore(self, saved: dict[int, list[Sublot]]) -> None:
        """Put orders back where they were when the schedule last obeyed every rule."""
        for order in saved:
            self.detach(order)
        for order, sublots in saved.items():
            for sublot in sublots:
                self.attach(sublot)
            if sublots:
                self.unplaced.discard(order)
        self._doubtful.clear()

    def doubt(self, runs: Iterable[DraftBatch]) -> None:
        self._doubtful.update(dict.fromkeys(runs))

    def mend(self) -> dict[int, list[Sublot]]:
        """Take off orders until every run is legal, and return them with their sublots.

        A run that leaves can lengthen a setup, and a lot that leaves can shorten a run.
        """
        lifted = {}
        while self._doubtful:
            run, _ = self._doubtful.popitem()
            if run.members and not self.can_end(run, run.end):
                for order in dict.fromkeys(sublot.order for sublot in run.members):
                    lifted[order] = self.detach(order)
        return lifted

    def can_end(self, run: DraftBatch, end: int) -> bool:
        """Whether a run suits its machine and all its members with this end."""
        orders = self.problem.orders
        for sublot, step in run.members.items():
            order = orders[sublot.order]
            overdue = step + 1 == len(sublot.runs) and end > order.due and not order.allow_late
            too_long = end - run.start > sublot.route[step].max_duration
            if overdue or too_long or not sublot.allows_end(step, end):
                return False
        return self.timelines[run.machine].fits(run, end)

    def ship_time(self, order: int) -> int:
        due = self.problem.orders[order].due
        return max([due, *(sublot.runs[-1].end for sublot in self.sublots[order])])

    def last_end(self) -> int:
        """How late a run may end without harm to the objective."""
        return self._makespan() if self.problem.weights.makespan else self.problem.horizon

    def rank(self) -> Rank:
        """The problem's rank, counting only the orders that are on the schedule."""
        while self._stale:
            self._recount(self._stale.pop())
        machine_time = setup_time = setup_cost = 0
        for line in self.timelines:
            machine_time += line.machine_time
            setup_time += line.setup_time
            setup_cost += line.setup_cost
        makespan = self._makespan() if self.problem.weights.makespan else 0
        of_orders = self._flow, self._tardiness, self._late
        return self.problem.rank(Terms(*of_orders, makespan, machine_time, setup_time, setup_cost))

    def waste(self, index: int) -> Rank:
        """What an order adds to the last `rank`, beyond the time that its route must take."""
        flow, tardiness, late = self._order_terms[index]
        return self.problem.rank(Terms(flow - self.data.least_flow_times[index], tardiness, late))

    def free_runs(self) -> Iterator[DraftBatch]:
        return (run for line in self.timelines for run in line.runs if not run.fixed)

    def plan(self) -> Plan:
        return self.problem.fixed + tuple(map(_batch, self.free_runs()))

    def reindex(self) -> None:
        """Catch up with runs that have moved in time."""
        for line in self.timelines:
            line.reindex()
        for runs in self.joinable.values():
            runs.sort(key=START)
        self._stale.update(range(len(self.sublots)))

    def _makespan(self) -> int:
        return max((line.runs[-2].end for line in self.timelines if len(line.runs) > 2), default=0)

    def _add_fixed_batches(self) -> defaultdict[int, list[tuple[int, DraftBatch, int]]]:
        lots, runs = defaultdict(list), []
        for batch in self.problem.fixed:
            recipe = self.problem.recipe_of(batch)
            run = DraftBatch(batch.machine, batch.start, batch.end, recipe, 0, fixed=True)
            runs.append((batch, run))
            for lot in batch.lots:
                lots[lot.order].append((lot.step, run, lot.quantity))
        # Batches of no length at one tick go in the checker's order, which decides the next setup.
        for batch, run in sorted(runs, key=itemgetter(0)):
            self.timelines[batch.machine].insert(run)
        return lots

    def _leave(self, run: DraftBatch, sublot: Sublot, spec: StepSpec) -> None:
        was_joinable = self._is_joinable(run, spec)
        del run.members[sublot]
        run.room += sublot.quantity * spec.size
        self._update_joinable(run, spec, was_joinable)
        if not run.members:
            self.doubt(self.timelines[run.machine].remove(run))
            return
        length = 0
        for other, step in run.members.items():
            length = max(length, other.route[step].durations[run.machine])
            if run.start + length == run.end:
                return
        self._set_end(run, run.start + length)
        self._doubtful[run] = None

    def _set_end(self, run: DraftBatch, end: int) -> None:
        self.timelines[run.machine].set_end(run, end)
        self._stale.update(sublot.order for sublot in run.members)

    def _is_joinable(self, run: DraftBatch, spec: StepSpec) -> bool:
        return bool(run.members) and run.room >= self.data.smallest[spec.stage, spec.recipe]

    def _update_joinable(self, run: DraftBatch, spec: StepSpec, was_joinable: bool) -> None:
        if was_joinable == self._is_joinable(run, spec):
            return
        runs = self.joinable[spec.stage, spec.recipe]
        if was_joinable:
            del runs[runs.index(run, bisect_left(runs, run.start, key=START))]
        else:
            insort(runs, run, key=START)

    def _recount(self, index: int) -> None:
        order, ship = self.problem.orders[index], self.ship_time(index)
        in_shop = sum(
            sublot.quantity * (ship - sublot.runs[0].start) for sublot in self.sublots[index]
        )
        flow = order.item.holding_cost * in_shop
        tardiness, late = order.priority * (ship - order.due), order.priority * (ship > order.due)
        old_flow, old_tardiness, old_late = self._order_terms[index]
        self._order_terms[index] = flow, tardiness, late
        self._flow += flow - old_flow
        self._tardiness += tardiness - old_tardiness
        self._late += late - old_late


def _batch(run: DraftBatch) -> Batch:
    counts: dict[tuple[int, int], int] = {}
    for sublot, step in run.members.items():
        counts[sublot.order, step] = counts.get((sublot.order, step), 0) + sublot.quantity
    lots = tuple(Lot(*key, quantity) for key, quantity in sorted(counts.items()))
    return Batch(run.machine, run.start, run.end, lots)
