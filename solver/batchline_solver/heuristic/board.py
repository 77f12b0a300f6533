"""A plan under construction: orders go on and come off, and it keeps count of the cost."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter, itemgetter

from batchline_solver.heuristic.parts import Path, Run, Task
from batchline_solver.heuristic.pins import split_into_legs
from batchline_solver.heuristic.shop import Shop
from batchline_solver.heuristic.timeline import Timeline
from batchline_solver.plan import Batch, Lot, Plan
from batchline_solver.problem import Terms

START = attrgetter("start")


class Board:
    def __init__(self, shop: Shop, contrary: frozenset[int] = frozenset()) -> None:
        self.shop = shop
        self.problem = problem = shop.problem
        self.timelines = [Timeline(problem, *pair) for pair in enumerate(shop.shortest)]
        self.paths: list[list[Path]] = [[] for _ in problem.orders]
        self.unplaced = set(range(len(problem.orders)))
        # By stage and recipe, the runs that more parts could join, in order of start.
        self.joinable: defaultdict[tuple[int, int], list[Run]] = defaultdict(list)
        self._doubtful: dict[Run, None] = {}
        self._stale: set[int] = set()
        self._order_terms = [(0, 0, 0)] * len(problem.orders)
        self._flow = self._tardiness = self._late = 0
        fixed_lots = self._add_fixed_batches()
        self.legs = [
            split_into_legs(shop, order, fixed_lots[order], order in contrary)
            for order in range(len(problem.orders))
        ]

    def attach(self, path: Path) -> None:
        self.paths[path.order].append(path)
        self._stale.add(path.order)
        for step, run in enumerate(path.runs):
            if run.fixed:
                continue
            task = path.tasks[step]
            end = run.start + task.durations[run.machine]
            was_joinable = self._is_joinable(run, task)
            if not run.members:
                run.end = end
                self.timelines[run.machine].insert(run)
            elif end > run.end:
                self._set_end(run, end)
            run.members[path] = step
            run.room -= path.quantity * task.size
            self._update_joinable(run, task, was_joinable)

    def detach(self, order: int) -> list[Path]:
        """Take an order off. What is left may break a rule until `mend` has run."""
        paths, self.paths[order] = self.paths[order], []
        self.unplaced.add(order)
        self._stale.add(order)
        for path in paths:
            for run, task in zip(path.runs, path.tasks, strict=True):
                if not run.fixed:
                    self._leave(run, path, task)
        return paths

    def restore(self, saved: dict[int, list[Path]]) -> None:
        """Put orders back where they were when the board last obeyed every rule."""
        for order in saved:
            self.detach(order)
        for order, paths in saved.items():
            for path in paths:
                self.attach(path)
            if paths:
                self.unplaced.discard(order)
        self._doubtful.clear()

    def doubt(self, runs: Iterable[Run]) -> None:
        self._doubtful.update(dict.fromkeys(runs))

    def mend(self) -> dict[int, list[Path]]:
        """Take off orders until every run is legal, and return them with their paths.

        A run that leaves can lengthen a setup, and a lot that leaves can shorten a run.
        """
        lifted = {}
        while self._doubtful:
            run, _ = self._doubtful.popitem()
            if run.members and not self.can_end(run, run.end):
                for order in dict.fromkeys(path.order for path in run.members):
                    lifted[order] = self.detach(order)
        return lifted

    def can_end(self, run: Run, end: int) -> bool:
        """Whether a run suits its machine and all its members with this end."""
        orders = self.problem.orders
        for path, step in run.members.items():
            order = orders[path.order]
            overdue = step + 1 == len(path.runs) and end > order.due and not order.allow_late
            too_long = end - run.start > path.tasks[step].max_duration
            if overdue or too_long or not path.allows_end(step, end):
                return False
        return self.timelines[run.machine].fits(run, end)

    def ship_time(self, order: int) -> int:
        due = self.problem.orders[order].due
        return max([due, *(path.runs[-1].end for path in self.paths[order])])

    def last_end(self) -> int:
        """How late a run may end without harm to the objective."""
        return self._makespan() if self.problem.weights.makespan else self.problem.horizon

    def rank(self) -> tuple[int, int]:
        """The problem's rank, counting only the orders that are on the board."""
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

    def waste(self, index: int) -> tuple[int, int]:
        """What an order adds to the last `rank`, beyond the time that its route must take."""
        flow, tardiness, late = self._order_terms[index]
        return self.problem.rank(Terms(flow - self.shop.least_flow_times[index], tardiness, late))

    def free_runs(self) -> Iterator[Run]:
        return (run for line in self.timelines for run in line.runs if not run.fixed)

    def plan(self) -> Plan:
        return self.problem.fixed + tuple(map(_batch, self.free_runs()))

    def reindex(self) -> None:
        """Catch up with runs that have moved in time."""
        for line in self.timelines:
            line.reindex()
        for runs in self.joinable.values():
            runs.sort(key=START)
        self._stale.update(range(len(self.paths)))

    def _makespan(self) -> int:
        return max((line.runs[-2].end for line in self.timelines if len(line.runs) > 2), default=0)

    def _add_fixed_batches(self) -> defaultdict[int, list[tuple[int, Run, int]]]:
        lots, runs = defaultdict(list), []
        for batch in self.problem.fixed:
            recipe = self.shop.routes[batch.lots[0].order][batch.lots[0].step].recipe
            run = Run(batch.machine, batch.start, batch.end, recipe, 0, fixed=True)
            runs.append((batch, run))
            for lot in batch.lots:
                lots[lot.order].append((lot.step, run, lot.quantity))
        # Batches of no length at one tick go in the checker's order, which decides the next setup.
        for batch, run in sorted(runs, key=itemgetter(0)):
            self.timelines[batch.machine].insert(run)
        return lots

    def _leave(self, run: Run, path: Path, task: Task) -> None:
        was_joinable = self._is_joinable(run, task)
        del run.members[path]
        run.room += path.quantity * task.size
        self._update_joinable(run, task, was_joinable)
        if not run.members:
            self.doubt(self.timelines[run.machine].remove(run))
            return
        length = 0
        for other, step in run.members.items():
            length = max(length, other.tasks[step].durations[run.machine])
            if run.start + length == run.end:
                return
        self._set_end(run, run.start + length)
        self._doubtful[run] = None

    def _set_end(self, run: Run, end: int) -> None:
        self.timelines[run.machine].set_end(run, end)
        self._stale.update(path.order for path in run.members)

    def _is_joinable(self, run: Run, task: Task) -> bool:
        return bool(run.members) and run.room >= self.shop.smallest[task.stage, task.recipe]

    def _update_joinable(self, run: Run, task: Task, was_joinable: bool) -> None:
        if was_joinable == self._is_joinable(run, task):
            return
        runs = self.joinable[task.stage, run.recipe]
        if was_joinable:
            del runs[runs.index(run, bisect_left(runs, run.start, key=START))]
        else:
            insort(runs, run, key=START)

    def _recount(self, index: int) -> None:
        order, ship = self.problem.orders[index], self.ship_time(index)
        in_shop = sum(path.quantity * (ship - path.runs[0].start) for path in self.paths[index])
        flow = order.item.holding_cost * in_shop
        tardiness, late = order.priority * (ship - order.due), order.priority * (ship > order.due)
        old_flow, old_tardiness, old_late = self._order_terms[index]
        self._order_terms[index] = flow, tardiness, late
        self._flow += flow - old_flow
        self._tardiness += tardiness - old_tardiness
        self._late += late - old_late


def _batch(run: Run) -> Batch:
    counts: dict[tuple[int, int], int] = {}
    for path, step in run.members.items():
        counts[path.order, step] = counts.get((path.order, step), 0) + path.quantity
    lots = tuple(Lot(*key, quantity) for key, quantity in sorted(counts.items()))
    return Batch(run.machine, run.start, run.end, lots)
