"""Run plants for 20 simulated working days through their records, replanning each shift.

    python -m benchmarks.working_weeks PLANT.json [PLANT.json ...] [--seeds 5] [--policies 8h 90%]

A plant needs a clock. Its order book repeats every whole number of weeks, and each order becomes
known three to seven days before it is due. To stay cheap, the first plan is the heuristic's, and
later ones are only repaired, never reshuffled. After each replan the plan is evaluated, and its
count of every order's parts is compared with the floor's.

A policy is a margin for all orders, such as 8h; a chance of being on time, such as 90%; or
first-come, which books each order, as it arrives, into the earliest free loads. For a chance, the
plant states the floor's true figures. An order's chance is the one in the first plan that has it.
"""

import argparse
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import pairwise, product
from multiprocessing import get_context
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import batchline_files as files
from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance, Objective, Order, Variation
from batchline.v1.plant_pb2 import OrderTerms
from batchline.v1.replan_pb2 import CONCESSION_KIND_WAIT_WAIVED
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_client import Client
from benchmarks.shop_floor import SCRAP_DIVISOR, Floor, Mishaps

SHIFTS = (time(6), time(14))
FIRST_COME = "first-come"
POLICIES = "0h", "2h", "8h", "90%", FIRST_COME
CHANCES = (0, 70), (70, 87), (87, 94), (94, 101)  # in percent, from and below
TIME_LIMIT = 600  # never reached, so that a run repeats exactly


@dataclass
class Tally:
    orders: int = 0  # that fell due
    on_time: int = 0
    hours_in_shop: list[float] = field(default_factory=list)  # of each part that was finished
    changed: list[float] = field(default_factory=list)  # by replan, the share of waiting batches
    waived: int = 0
    chances: list[tuple[float, bool]] = field(default_factory=list)  # and whether it was on time
    mishaps: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


class Simulation:
    def __init__(
        self, client: Client, plant: Instance, policy: str, seed: int, mishaps: Mishaps
    ) -> None:
        self._client, self._plant, self._policy, self._seed = client, plant, policy, seed
        self._record, self._mishaps = client.plant("simulated"), mishaps
        self._timeline = Timeline.of(plant)
        self._hour = timedelta(hours=1) // self._timeline.unit
        self._began = self._timeline.field_tick(plant, "now", "up")
        self._floor = Floor(plant, mishaps, seed, self._hour)
        self._dues: dict[str, int] = {}
        self._chances: dict[str, float] = {}
        self._tally = Tally()

    def run(self, days: int) -> Tally:
        ticks, record = [self._began, *self._shift_changes(days)], self._record
        book = sorted(self._order_book(ticks[-1]), key=lambda entry: entry[0])
        moment = self._timeline.moment
        record.create(self._model(), held_time=moment(self._began), assume_nothing=True)
        for now, until in pairwise(ticks):
            new = []
            while book and book[0][0] <= now:
                new.append(self._take_order(book.pop(0)[1], now, ticks[-1]))
            if new:
                record.import_orders(new)
            reports = self._floor.work(self._replan(), now, until)
            record.update(held_time=moment(until))
            if reports:
                record.submit_reports(reports)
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

    def _model(self) -> Instance:
        model, policy = Instance(), self._policy
        model.CopyFrom(self._plant)
        for name in "orders", "fixed_batches", "margin":
            model.ClearField(name)
        if policy == FIRST_COME:
            model.objective.CopyFrom(Objective(makespan=1, underload=model.objective.underload))
        elif policy.endswith("%"):
            model.on_time_percent = float(policy[:-1])
            model.variation.CopyFrom(self._variation())
        else:
            model.margin = round(float(policy.removesuffix("h")) * self._hour)
        return model

    def _variation(self) -> Variation:
        """The floor's mishaps, as a plant would state them. Small lots lose no whole part."""
        plan = self._client.solve(self._plant, solver="heuristic", time_limit=TIME_LIMIT).schedule
        can_lose = [lot.quantity >= SCRAP_DIVISOR for batch in plan.batches for lot in batch.lots]
        return Variation(
            overrun_percent=100 * self._mishaps.overrun,
            mean_overrun_percent=(5 + 50) / 2,
            time_between_breakdowns=round(8 * self._hour / self._mishaps.breakdown),
            repair_time=(2 + 8) // 2 * self._hour,
            scrap_percent=100 * self._mishaps.scrap * statistics.fmean(can_lose),
        )

    def _take_order(self, order: Order, now: int, end: int) -> OrderTerms:
        self._dues[order.id], due, stamp = order.due, order.due, self._timeline.timestamp
        self._floor.receive(order, now)
        if self._policy == FIRST_COME:  # its date only ranks it, and is out of reach
            due = end + 60 * 24 * self._hour + len(self._dues)
        terms = OrderTerms(order_id=order.id, item=order.item, quantity=str(order.quantity))
        terms.MergeFrom(OrderTerms(due_time=stamp(due), release_time=stamp(order.release)))
        terms.allow_late = True
        if order.HasField("priority"):
            terms.priority = order.priority
        for entry in order.progress:
            quantity, since = str(entry.quantity), stamp(entry.since)
            terms.progress.add(steps=entry.step, quantity=quantity, since_time=since)
        return terms

    def _replan(self) -> SolveResponse:
        record = self._record
        proposed = record.propose_plan(solver="heuristic", min_gain=1, time_limit=TIME_LIMIT)
        answer = (plan := record.wait_plan(proposed)).answer
        if not answer.HasField("schedule"):
            raise AssertionError(f"No plan: {plan.failure} {answer.diagnosis} {answer.notes}")
        if violations := self._client.evaluate(answer.instance, answer.schedule).violations:
            raise AssertionError(f"The plan breaks a rule: {violations[0].message}")
        self._compare_parts(answer)
        record.release_plan(plan)
        revision, kinds = answer.revision, [each.kind for each in answer.concessions]
        if revision.waiting_batches:
            self._tally.changed.append(1 - revision.unchanged_batches / revision.waiting_batches)
        self._tally.waived += kinds.count(CONCESSION_KIND_WAIT_WAIVED)
        self._tally.mishaps["left out"] += len(answer.left_out_orders)
        for report in (report for report in answer.orders if report.HasField("on_time_percent")):
            self._chances.setdefault(report.order, report.on_time_percent)
        return record.get_plan(plan).answer  # New loads have got their ids.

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

    def _count(self, end: int) -> None:
        for name, due in self._dues.items():
            tracked, is_finished = self._floor.orders[name], self._is_finished(name)
            if due <= end:
                is_on_time = is_finished and max(tracked.waiting[-1]) <= due
                self._tally.orders += 1
                self._tally.on_time += is_on_time
                if name in self._chances:
                    self._tally.chances.append((self._chances[name], is_on_time))
            if due <= end and is_finished:
                ships = max(due, *tracked.waiting[-1])
                self._tally.hours_in_shop += [(ships - t) / self._hour for t in tracked.started]
        self._tally.mishaps += self._floor.counts


def row(name: str, policy: str, tally: Tally) -> str:
    cells = [
        *(name, policy, f"{tally.on_time / tally.orders:.1%} of {tally.orders}"),
        f"{statistics.fmean(tally.hours_in_shop):.1f} h",
        f"{statistics.median(tally.changed):.0%}",
        f"{statistics.fmean(tally.changed):.0%}",
        str(tally.waived),
    ]
    return f"| {' | '.join(cells)} |"


def chance_lines(policy: str, tally: Tally) -> Iterator[str]:
    for least, below in CHANCES:
        if given := [each for each in tally.chances if least <= each[0] < below]:
            chance, on_time = map(statistics.fmean, zip(*given, strict=True))
            yield (
                f"{policy}: {len(given)} orders were given {least}% to {below - 1}%, "
                f"{chance:.1f}% on average; {on_time:.1%} were on time."
            )


def simulate(path: Path, policy: str, seed: int, days: int) -> Tally:
    with TemporaryDirectory() as folder, Client.local(Path(folder, "plant.db")) as client:
        return Simulation(client, files.read_instance(path), policy, seed, Mishaps()).run(days)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plants", type=Path, nargs="+", metavar="PLANT")
    parser.add_argument("--days", type=int, default=20, help="working days (default: 20)")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each (default: 1)")
    parser.add_argument("--policies", nargs="+", default=POLICIES, metavar="POLICY")
    options = parser.parse_args(arguments)
    totals = {policy: Tally() for policy in options.policies}
    print("| plant | policy | on time | flow time | changed, median | mean | waits waived |")
    print("| --- " * 7 + "|")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        runs = {
            case: [
                pool.submit(simulate, *case, seed, options.days) for seed in range(options.seeds)
            ]
            for case in product(options.plants, totals)
        }
        for (path, policy), results in runs.items():
            tally = Tally()
            for result in results:
                tally.add(result.result())
            totals[policy].add(tally)
            print(row(path.stem, policy, tally), flush=True)
    for policy, total in totals.items():
        print(row("all", policy, total))
    print(*(f"\n{line}" for each in totals.items() for line in chance_lines(*each)), sep="")
    mishaps = sum((total.mishaps for total in totals.values()), Counter[str]())
    print(f"\nEvery plan passed, and every part was accounted for. In all: {dict(mishaps)}")


if __name__ == "__main__":
    main()
