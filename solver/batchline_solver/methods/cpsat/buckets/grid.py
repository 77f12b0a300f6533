"""Buckets of time, in which a cluster of orders can start each kind of batch."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from batchline_solver.methods.cpsat.horizon import opened_when_unknown
from batchline_solver.model import LAST_TICK, Item, Problem, Step, Window


class Kind(NamedTuple):
    """Batches on one machine, of one recipe, that the cluster's own lots make at least so long."""

    machine: int
    recipe: int
    length: int


class Demand(NamedTuple):
    """Orders of a cluster that differ only in their release."""

    item: Item
    due: int
    deadline: int
    orders: tuple[int, ...]  # by release
    parts: int


class Work:
    """What the whole problem can put on each machine. Orders outside a cluster can do no more."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.calendars = [m.calendar for m in opened_when_unknown(problem).machines]
        self.orders: dict[int, set[int]] = defaultdict(set)  # by machine
        self.shortest: dict[int, int] = {}  # batch, by machine
        self.longest: dict[tuple[int, int], int] = defaultdict(int)  # by machine and recipe
        for index, order in enumerate(problem.orders):
            for step in order.item.route:
                for machine, length in least_lengths(problem, step).items():
                    self._note(machine, index, length)
                    most = LAST_TICK if step.duration_per_part else length
                    self.longest[machine, step.recipe] = max(
                        self.longest[machine, step.recipe], most
                    )
        taken: dict[int, list[Window]] = defaultdict(list)
        for machine, start, end, lots in problem.fixed:
            self._note(machine, lots[0].order, end - start)
            taken[machine].append(Window(start, end))
        for machine, windows in taken.items():
            downtime = tuple(sorted([*self.calendars[machine].downtime, *windows]))
            self.calendars[machine] = replace(self.calendars[machine], downtime=downtime)

    def _note(self, machine: int, order: int, length: int) -> None:
        self.orders[machine].add(order)
        self.shortest[machine] = min(self.shortest.get(machine, length), length)


def least_lengths(problem: Problem, step: Step) -> dict[int, int]:
    """By usable machine, how long a batch of one part lasts."""
    return {m: ticks + step.duration_per_part for m, ticks in problem.usable_machines(step).items()}


class Grid:
    """A bucket holds the legal starts after one tick of the grid, up to and including the next.

    Any grid that has the ticks it begins with gives a bound. More ticks give a higher one.
    """

    def __init__(self, work: Work, deadlines: Mapping[int, int]) -> None:
        """`deadlines` holds the cluster's orders, and the tick by which each must end."""
        self.work = work
        self.problem = work.problem
        self.demands = list(_demands(work.problem, deadlines))
        steps = [step for demand in self.demands for step in demand.item.route]
        kinds = {
            Kind(machine, step.recipe, length)
            for step in steps
            for machine, length in least_lengths(self.problem, step).items()
        }
        self.ticks: dict[Kind, list[int]] = {kind: [] for kind in sorted(kinds)}
        self.on_machine: dict[int, list[Kind]] = defaultdict(list)
        for kind in self.ticks:
            self.on_machine[kind.machine].append(kind)
        self._shared = {m for m in self.on_machine if not work.orders[m] <= deadlines.keys()}
        # By demand and step: the kinds that can hold it, and the last start in time of each.
        self.last_starts = [self._last_starts(demand) for demand in self.demands]

    def size(self) -> int:
        """About how many variables the relaxation has."""
        users = Counter(kind for steps in self.last_starts for kinds in steps for kind in kinds)
        return sum(
            len(ticks) * (2 + len(self.on_machine[kind.machine]) + users[kind])
            for kind, ticks in self.ticks.items()
        )

    def add(self, kind: Kind, not_after: int) -> bool:
        """End a bucket at the last legal start up to this tick. Returns whether that is new."""
        tick, ticks = self._latest(kind, not_after, 0), self.ticks[kind]
        if tick is None or tick in ticks:
            return False
        insort(ticks, tick)
        return True

    def buckets(self, kind: Kind) -> list[Window]:
        """The first and last legal start in each."""
        calendar, buckets = self.work.calendars[kind.machine], []
        after = self.problem.now
        for tick in self.ticks[kind]:
            first = calendar.earliest_start(after, 0, kind.length)
            assert first is not None
            buckets.append(Window(first, tick))
            after = tick + 1
        return buckets

    def bucket_before(self, kind: Kind, end: int) -> int | None:
        """The last bucket from which a batch can end by this tick."""
        start, ticks = self._latest(kind, end - kind.length, 0), self.ticks[kind]
        if start is None or not ticks:
            return None
        return min(bisect_left(ticks, start), len(ticks) - 1)

    def handovers(self, before: Kind | None, kind: Kind, not_after: int) -> Iterator[Window]:
        """Each way for a batch to follow the cluster's last one: when that must end, and the start.

        It follows directly, or after batches of other orders, which can spare it a changeover.
        """
        machine, setups = self.problem.machines[kind.machine], self.problem.setups[kind.machine]
        recipe = before.recipe if before else machine.initial_recipe
        ways = [(setups.between(recipe, kind.recipe).duration, 0)]
        if kind.machine in self._shared:
            changeovers = self.problem.stages[machine.stage].changeovers
            into = (each.duration for (_, to), each in changeovers.items() if to == kind.recipe)
            ways.append((min([machine.setup, *into]), self.work.shortest[kind.machine]))
        for setup, between in ways:
            if (start := self._latest(kind, not_after, setup)) is not None:
                yield Window(start - setup - between, start)

    def longest(self, kind: Kind) -> int:
        """How long a batch of the kind can really last, with all its lots."""
        longest = self.work.longest[kind.machine, kind.recipe]
        return longest if kind.machine in self._shared or longest == LAST_TICK else kind.length

    def _latest(self, kind: Kind, not_after: int, setup: int) -> int | None:
        start = self.work.calendars[kind.machine].latest_start(not_after, setup, kind.length)
        return None if start is None or start - setup < self.problem.now else start

    def _last_starts(self, demand: Demand) -> list[dict[Kind, int]]:
        steps, end = [], demand.deadline
        for step in reversed(demand.item.route):
            starts = {}
            for kind in self._kinds_for(step):
                if (start := self._latest(kind, end - kind.length, 0)) is not None:
                    starts[kind] = start
                    self.add(kind, start)
            steps.append(starts)
            end = max(starts.values(), default=self.problem.now) - step.min_wait
        return steps[::-1]

    def _kinds_for(self, step: Step) -> Iterable[Kind]:
        return (
            kind
            for machine, length in least_lengths(self.problem, step).items()
            for kind in self.on_machine[machine]
            if kind.recipe == step.recipe
            and length <= kind.length <= (step.max_duration or kind.length)
        )


def _demands(problem: Problem, deadlines: Mapping[int, int]) -> Iterator[Demand]:
    alike: dict[tuple[Item, int, int], list[int]] = defaultdict(list)
    for index in sorted(deadlines, key=lambda index: problem.orders[index].release):
        order = problem.orders[index]
        alike[order.item, order.due, deadlines[index]].append(index)
    for key, orders in alike.items():
        yield Demand(*key, tuple(orders), sum(problem.orders[index].quantity for index in orders))
