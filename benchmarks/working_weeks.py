"""Run plants for 20 simulated working days, replanning each shift through a real server.

    python benchmarks/working_weeks.py PLANT.json [PLANT.json ...] [--days 20] [--seeds 1]

A plant needs a clock. Its order book repeats every whole number of weeks, and each order becomes
known three to seven days before it is due. To stay cheap, the first plan is the heuristic's, and
later ones are only repaired, never reshuffled. After each replan the plan is evaluated, and its
count of every order's parts is compared with the floor's.

First come, first served books each order, as it arrives, into the earliest free loads.
"""

import argparse
import statistics
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import batchline_files as files
from batchline.ticks import Timeline
from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Objective, Order
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_client import Client
from batchline_client.cli.child_server import child_server
from benchmarks.shop_floor import Floor, Mishaps

SHIFTS = (time(6), time(14))
MARGINS = (0, 2, 8)  # hours
FIRST_COME = None  # in place of a margin
TIME_LIMIT = 600  # never reached, so that a run repeats exactly


@dataclass
class Tally:
    orders: int = 0  # that fell due
    on_time: int = 0
    hours_in_shop: list[float] = field(default_factory=list)  # of each part that was finished
    changed: list[float] = field(default_factory=list)  # by replan, the share of waiting batches
    waived: int = 0
    mishaps: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


class Simulation:
    def __init__(
        self, client: Client, plant: Instance, margin: int | None, seed: int, mishaps: Mishaps
    ) -> None:
        self._client, self._plant, self._margin, self._seed = client, plant, margin, seed
        self._timeline = Timeline.of(plant)
        self._hour = timedelta(hours=1) // self._timeline.unit
        self._began = self._timeline.field_tick(plant, "now", "up")
        self._floor = Floor(plant, mishaps, seed, self._hour)
        self._dues: dict[str, int] = {}
        self._tally = Tally()

    def run(self, days: int) -> Tally:
        ticks = [self._began, *self._shift_changes(days)]
        book = sorted(self._order_book(ticks[-1]), key=lambda entry: entry[0])
        instance, update = self._first_instance(), pb.Update(plan=Schedule())
        for now, until in pairwise(ticks):
            while book and book[0][0] <= now:
                instance.orders.append(self._take_order(book.pop(0)[1], now, ticks[-1]))
            answer = self._replan(instance, update)
            update = self._floor.work(answer, now, until)
            instance = self._after_shift(answer, now)
        self._count(ticks[-1])
        return self._tally

    def _shift_changes(self, days: int) -> list[int]:
        first = self._timeline.moment(self._began).date()
        dates = (first + timedelta(days=n) for n in range(2 * days + 7))
        moments = (datetime.combine(day, at) for day in dates if day.weekday() < 5 for at in SHIFTS)
        ticks = (self._timeline.tick(moment, "up") for moment in moments)
        return [tick for tick in ticks if tick > self._began][: days * len(SHIFTS)]

    def _order_book(self, until: int) -> Iterator[tuple[int, Order]]:
        """Each order, with when it becomes known."""
        rng, week, tick = Random(self._seed), 7 * 24 * self._hour, self._timeline.field_tick
        span = max(tick(order, "due", "down") for order in self._plant.orders) - self._began
        period = max(1, round(span / week)) * week
        for turn, offset in enumerate(range(0, until - self._began + week, period)):
            for model in self._plant.orders:
                order = Order(id=f"{model.id}/{turn}", item=model.item, quantity=model.quantity)
                order.due, order.allow_late = tick(model, "due", "down") + offset, True
                order.release = tick(model, "release", "up") + offset * model.HasField("release")
                if model.HasField("priority"):
                    order.priority = model.priority
                for entry in () if turn else model.progress:
                    is_dated = entry.WhichOneof("since_at")
                    since = tick(entry, "since", "up") if is_dated else self._began
                    order.progress.add(step=entry.step, quantity=entry.quantity, since=since)
                known = order.due - rng.randint(3 * 24, 7 * 24) * self._hour
                yield self._began if order.progress else known, order

    def _first_instance(self) -> Instance:
        instance = Instance()
        instance.CopyFrom(self._plant)
        instance.ClearField("orders")
        instance.ClearField("fixed_batches")
        instance.margin = (self._margin or 0) * self._hour
        if self._margin is FIRST_COME:
            underload = instance.objective.underload
            instance.objective.CopyFrom(Objective(makespan=1, underload=underload))
        return instance

    def _take_order(self, order: Order, now: int, end: int) -> Order:
        self._dues[order.id] = order.due
        self._floor.receive(order, now)
        if self._margin is FIRST_COME:  # its date only ranks it, and is out of reach
            order.due = end + 60 * 24 * self._hour + len(self._dues)
        return order

    def _replan(self, instance: Instance, update: pb.Update) -> SolveResponse:
        update.min_gain = 1
        answer = self._client.replan(
            instance, update, solver="heuristic", best_effort=True, time_limit=TIME_LIMIT
        )
        if not answer.HasField("schedule"):
            raise AssertionError(f"No plan: {answer.diagnosis} {answer.notes}")
        if violations := self._client.evaluate(answer.instance, answer.schedule).violations:
            raise AssertionError(f"The plan breaks a rule: {violations[0].message}")
        self._compare_parts(answer)
        revision, kinds = answer.revision, [each.kind for each in answer.concessions]
        if revision.waiting_batches:
            self._tally.changed.append(1 - revision.unchanged_batches / revision.waiting_batches)
        self._tally.waived += kinds.count(pb.CONCESSION_KIND_WAIT_WAIVED)
        self._tally.mishaps["left out"] += len(answer.left_out_orders)
        return answer

    def _compare_parts(self, answer: SolveResponse) -> None:
        orders = {order.id: order for order in (*answer.instance.orders, *answer.left_out_orders)}
        for name in self._floor.orders:
            if name in orders:
                counted = Counter({0: orders[name].quantity})
                for entry in orders[name].progress:
                    counted.update({entry.step: entry.quantity, 0: -entry.quantity})
                if +counted != self._floor.parts(name):
                    raise AssertionError(
                        f"{name} is counted {counted}, not {self._floor.parts(name)}"
                    )
            elif not self._is_finished(name):
                raise AssertionError(f"{name} has left the plan unfinished")

    def _is_finished(self, name: str) -> bool:
        return set(self._floor.parts(name)) == {len(self._floor.orders[name].min_waits)}

    def _after_shift(self, answer: SolveResponse, began: int) -> Instance:
        """With the shift's breakdowns, and without the orders that were finished before it."""
        instance, orders = answer.instance, [*answer.instance.orders, *answer.left_out_orders]
        planned = {lot.order for batch in answer.schedule.batches for lot in batch.lots}
        instance.ClearField("orders")
        instance.orders.extend(o for o in orders if o.id in planned or not self._is_finished(o.id))
        for machine in (machine for stage in instance.stages for machine in stage.machines):
            for start, end in self._floor.breakdowns[machine.id]:
                if start > began:
                    machine.downtime.add(start=start, end=end)
        return instance

    def _count(self, end: int) -> None:
        for name, due in self._dues.items():
            tracked, is_finished = self._floor.orders[name], self._is_finished(name)
            if due <= end:
                self._tally.orders += 1
                self._tally.on_time += is_finished and max(tracked.waiting[-1]) <= due
            if due <= end and is_finished:
                ships = max(due, *tracked.waiting[-1])
                self._tally.hours_in_shop += [(ships - t) / self._hour for t in tracked.started]
        self._tally.mishaps += self._floor.counts


def row(name: str, margin: int | None, tally: Tally) -> str:
    policy = "first come, first served" if margin is FIRST_COME else f"margin {margin} h"
    cells = [
        *(name, policy, f"{tally.on_time / tally.orders:.0%} of {tally.orders}"),
        f"{statistics.fmean(tally.hours_in_shop):.1f} h",
        f"{statistics.median(tally.changed):.0%}",
        f"{statistics.fmean(tally.changed):.0%}",
        str(tally.waived),
    ]
    return f"| {' | '.join(cells)} |"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plants", type=Path, nargs="+", metavar="PLANT")
    parser.add_argument("--days", type=int, default=20, help="working days (default: 20)")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each (default: 1)")
    options = parser.parse_args(arguments)
    totals = {margin: Tally() for margin in (*MARGINS, FIRST_COME)}
    print("| plant | policy | on time | flow time | changed, median | mean | waits waived |")
    print("| --- " * 7 + "|")
    with child_server() as address, Client(address) as client:
        for path in options.plants:
            plant = files.read_instance(path)
            for margin, total in totals.items():
                tally = Tally()
                for seed in range(options.seeds):
                    tally.add(Simulation(client, plant, margin, seed, Mishaps()).run(options.days))
                total.add(tally)
                print(row(path.stem, margin, tally), flush=True)
    for margin, total in totals.items():
        print(row("all", margin, total))
    mishaps = sum((total.mishaps for total in totals.values()), Counter[str]())
    print(f"\nEvery plan passed, and every part was accounted for. In all: {dict(mishaps)}")


if __name__ == "__main__":
    main()
