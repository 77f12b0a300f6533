"""A simulated shop floor that works to a plan, with overruns, breakdowns and scrap.

It keeps its own count of the parts, so that a replan's count can be checked against it. Loads run
in their planned order on each machine, and never early. A delayed load waits for its machine, its
parts and open time, but not for crews or tools, and is finished in overtime.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from random import Random

from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse


@dataclass(frozen=True)
class Mishaps:
    overrun: float = 0.1  # the share of loads that take 5% to 50% longer
    scrap: float = 0.02  # the share of lots that lose a fifth of their parts
    breakdown: float = 0.01  # the chance, for each machine and shift, of 2 to 8 hours down


@dataclass
class Run:
    start: int
    end: int
    lots: dict[tuple[str, int], int]


@dataclass
class Tracked:
    """One order's parts."""

    min_waits: list[int]
    waiting: list[list[int]]  # by next step, when each part came to it; the last are finished
    started: list[int] = field(default_factory=list)  # of each part, its first step


class Floor:
    def __init__(self, plant: Instance, mishaps: Mishaps, seed: int, hour: int) -> None:
        self._routes = {item.id: item.route for item in plant.items}
        self._machines = [machine.id for stage in plant.stages for machine in stage.machines]
        self._mishaps, self._seed, self._hour = mishaps, seed, hour
        self.orders: dict[str, Tracked] = {}
        self.running: dict[str, Run] = {}  # by machine
        self.breakdowns: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self.counts: Counter[str] = Counter()
        self._turns: Counter[tuple[str, int]] = Counter()
        self._coming: Counter[tuple[str, int]] = Counter()  # lots of loads that have not ended

    def receive(self, order: Order, now: int) -> None:
        route = self._routes[order.item]
        tracked = Tracked([s.min_wait for s in route], [[] for _ in range(len(route) + 1)])
        for entry in order.progress:
            tracked.waiting[entry.step] += [entry.since] * entry.quantity
            tracked.started += [now] * entry.quantity
        tracked.waiting[0] = [now] * (order.quantity - len(tracked.started))
        self.orders[order.id] = tracked

    def parts(self, name: str) -> Counter[int]:
        """By the number of steps that they have finished, how many parts the order has."""
        counts = Counter({k: len(parts) for k, parts in enumerate(self.orders[name].waiting)})
        for run in self.running.values():
            counts.update({step: n for (order, step), n in run.lots.items() if order == name})
        return +counts

    def work(self, answer: SolveResponse, since: int, until: int) -> pb.Update:
        """Works through a shift, and reports on it."""
        update = pb.Update(plan=answer.schedule, now=until)
        closed = {m.machine: [(w.start, w.end) for w in m.closed] for m in answer.machines}
        failures = self._break_down(since, until)
        free = dict.fromkeys(self._machines, since)
        batches = sorted(enumerate(answer.schedule.batches), key=lambda entry: entry[1].start)
        self._coming.clear()
        for index, batch in batches:
            machine = batch.machine
            run = self.running.pop(machine) if batch.start < since else None
            if run is None and batch.start < until and free[machine] < until:
                run = self._start(batch, free[machine], since, until, closed[machine])
            if run is None:
                if batch.start - batch.setup < until:
                    update.actuals.add(batch=index, state=pb.BATCH_STATE_NOT_STARTED)
                free[machine] = until
                self._coming.update((lot.order, lot.step) for lot in batch.lots)
                continue
            free[machine] = self._follow(run, index, machine, failures.get(machine), update)
        for reject in update.rejects:  # only the next plan has loads to make them again
            self._put_back(reject.order, 0, reject.quantity, until)
        return update

    def _chance(self, *about: object) -> Random:
        """The same luck for the same order or machine, whatever the plan."""
        return Random(repr((self._seed, *about)))

    def _turn(self, lots: Iterable[tuple[str, int]]) -> int:
        """Counts the draws for a lot, so that a second load of it has luck of its own."""
        self._turns[min(lots)] += 1
        return self._turns[min(lots)]

    def _break_down(self, since: int, until: int) -> dict[str, int]:
        failures = {}
        for machine in self._machines:
            rng = self._chance(machine, since)
            if rng.random() < self._mishaps.breakdown:
                failures[machine] = at = rng.randrange(
                    since + 1, min(until, since + 8 * self._hour)
                )
                self.breakdowns[machine].append((at, at + rng.randint(2, 8) * self._hour))
                self.counts["breakdowns"] += 1
        return failures

    def _start(
        self, batch: Batch, free: int, since: int, until: int, closed: list[tuple[int, int]]
    ) -> Run | None:
        start, lots = max(batch.start, free + batch.setup if free > since else since), {}
        for lot in batch.lots:
            tracked = self.orders[lot.order]
            queue = sorted(tracked.waiting[lot.step])[: lot.quantity]
            is_awaited = any(self._coming[lot.order, step] for step in range(lot.step))
            if not queue or (len(queue) < lot.quantity and is_awaited):
                return None
            lots[lot.order, lot.step] = len(queue)
            if lot.step:
                start = max(start, queue[-1] + tracked.min_waits[lot.step])
        for opens, closes in sorted([*closed, *self.breakdowns[batch.machine]]):
            is_planned = start == batch.start and (opens, closes) in closed
            start = closes if opens <= start < closes and not is_planned else start
        if start >= until:
            return None
        for (name, step), quantity in lots.items():
            tracked = self.orders[name]
            tracked.waiting[step] = sorted(tracked.waiting[step])[quantity:]
            if not step:
                tracked.started += [start] * quantity
        length, rng = batch.end - batch.start, self._chance("overrun", *min(lots), self._turn(lots))
        if rng.random() < self._mishaps.overrun:
            length += math.ceil(length * rng.uniform(0.05, 0.5))
            self.counts["overruns"] += 1
        return Run(start, start + length, lots)

    def _follow(
        self, run: Run, index: int, machine: str, failure: int | None, update: pb.Update
    ) -> int:
        """Returns when the machine is free."""
        actual = update.actuals.add(batch=index, start=run.start)
        if failure is not None and run.start <= failure < run.end:
            actual.state, actual.end = pb.BATCH_STATE_STOPPED, failure
            for (name, step), quantity in run.lots.items():
                self._put_back(name, step, quantity, run.start)
            self._coming.update(run.lots.keys())
            return update.now
        if run.end > update.now:
            actual.state, self.running[machine] = pb.BATCH_STATE_RUNNING, run
            self._coming.update(run.lots.keys())
            return update.now
        actual.state, actual.end = pb.BATCH_STATE_DONE, run.end
        for (name, step), quantity in run.lots.items():
            rng = self._chance("scrap", name, step, self._turn([(name, step)]))
            lost = quantity // 5 if rng.random() < self._mishaps.scrap else 0
            self.orders[name].waiting[step + 1] += [run.end] * (quantity - lost)
            if lost:
                update.rejects.add(order=name, step=step, quantity=lost, batch=index)
                self.counts["scrapped"] += lost
        return run.end

    def _put_back(self, name: str, step: int, quantity: int, since: int) -> None:
        tracked = self.orders[name]
        tracked.waiting[step] += [since - tracked.min_waits[step]] * quantity
        if not step:
            del tracked.started[-quantity:]
