"""A simulated shop floor that works to a plan, with overruns, breakdowns and scrap.

It keeps its own count of the parts, so that a replan's count can be checked against it. Loads run
in their planned order on each machine, and never early. A delayed load waits for its machine, its
parts and open time, but not for crews or tools, and is finished in overtime. It shares no code with
the simulation that gives the orders' chances.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from random import Random
from typing import Any

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse

SCRAP_DIVISOR = 5  # a lot with scrap loses its parts divided by this, rounded down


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
        self._stamp = Timeline.of(plant).timestamp
        self._reports: list[pb.FloorReport] = []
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

    def work(self, answer: SolveResponse, since: int, until: int) -> list[pb.FloorReport]:
        """Works through a shift, and reports on it."""
        closed = {m.machine: [(w.start, w.end) for w in m.closed] for m in answer.machines}
        self._reports, scrap = [], list[tuple[str, int]]()
        failures = self._break_down(since, until)
        free = dict.fromkeys(self._machines, since)
        self._coming.clear()
        for batch in sorted(answer.schedule.batches, key=lambda batch: batch.start):
            machine = batch.machine
            run = self.running.pop(machine) if batch.start < since else None
            if run is None and batch.start < until and free[machine] < until:
                run = self._start(batch, free[machine], since, until, closed[machine])
            if run is None:
                free[machine] = until
                self._coming.update((lot.order, lot.step) for lot in batch.lots)
                continue
            free[machine] = self._follow(run, batch, failures.get(machine), until, scrap)
        for order, quantity in scrap:  # only the next plan has loads to make them again
            self._put_back(order, 0, quantity, until)
        return self._reports

    def _report(self, kind: "pb.ReportKind.ValueType", time: int, **fields: Any) -> None:
        self._reports.append(pb.FloorReport(kind=kind, time=self._stamp(time), **fields))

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
                up = self._stamp(self.breakdowns[machine][-1][1])
                self._report(pb.REPORT_KIND_MACHINE_DOWN, at, machine=machine, end_time=up)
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
        self, run: Run, batch: Batch, failure: int | None, until: int, scrap: list[tuple[str, int]]
    ) -> int:
        """Returns when the machine is free."""
        load = {"load": batch.load, "start_time": self._stamp(run.start)}
        load["lots"] = [
            {"order": o, "step": s, "quantity": str(n)} for (o, s), n in run.lots.items()
        ]
        if failure is not None and run.start <= failure < run.end:
            self._report(pb.REPORT_KIND_STOPPED, failure, **load)
            for (name, step), quantity in run.lots.items():
                self._put_back(name, step, quantity, run.start)
            self._coming.update(run.lots.keys())
            return until
        if run.end > until:
            self._report(pb.REPORT_KIND_RUNNING, until, **load)
            self.running[batch.machine] = run
            self._coming.update(run.lots.keys())
            return until
        self._report(pb.REPORT_KIND_DONE, run.end, **load)
        for (name, step), quantity in run.lots.items():
            rng = self._chance("scrap", name, step, self._turn([(name, step)]))
            lost = quantity // SCRAP_DIVISOR if rng.random() < self._mishaps.scrap else 0
            self.orders[name].waiting[step + 1] += [run.end] * (quantity - lost)
            if lost:
                lot = {"load": batch.load, "order": name, "step": step, "quantity": str(lost)}
                self._report(pb.REPORT_KIND_SCRAP, run.end, **lot)
                scrap.append((name, lost))
                self.counts["scrapped"] += lost
        return run.end

    def _put_back(self, name: str, step: int, quantity: int, since: int) -> None:
        tracked = self.orders[name]
        tracked.waiting[step] += [since - tracked.min_waits[step]] * quantity
        if not step:
            del tracked.started[-quantity:]
