"""How many batches, and how many parts, start in each bucket of a grid.

Each rule takes a batch to start at whichever end of its bucket suits the rule, and the cost takes
the late end. So every plan gives a solution that costs no more than the cluster's flow time.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from batchline_solver.methods.cpsat.buckets.grid import Demand, Grid, Kind
from batchline_solver.methods.cpsat.buckets.program import Program
from batchline_solver.model import Batch, Lot, Step, Window
from batchline_solver.model.pairing import first_in_first_out

_NOTHING = 1e-5  # a smaller value is the simplex method's rounding


class _Bucket(NamedTuple):
    kind: Kind
    starts: Window
    batches: int  # a variable


class _Share(NamedTuple):
    """A demand's parts at a step in one bucket."""

    bucket: _Bucket
    parts: int  # a variable


class Relaxation:
    """The linear program of one grid, and what its solutions mean."""

    def __init__(self, grid: Grid) -> None:
        self.program = Program()
        self._grid = grid
        self._problem = grid.problem
        self._visits: Counter[int] = Counter()  # by machine: no more batches than this are needed
        for demand, steps in zip(grid.demands, grid.last_starts, strict=True):
            for kinds in steps:
                self._visits.update(dict.fromkeys({kind.machine for kind in kinds}, demand.parts))
        self._buckets = {kind: list(self._buckets_of(kind)) for kind in grid.ticks}
        self._loads: dict[_Bucket, list[tuple[int, int]]] = defaultdict(list)
        # By demand and step, in order of time.
        self._shares = [
            [self._shares_of(demand, step, kinds) for step, kinds in enumerate(steps)]
            for demand, steps in zip(grid.demands, grid.last_starts, strict=True)
        ]
        for demand, shares in zip(grid.demands, self._shares, strict=True):
            self._orders_wait_for_their_release(demand, shares[0])
            for step, (left, entered) in zip(demand.item.route[1:], pairwise(shares), strict=True):
                self._parts_keep_their_waits(demand, step, left, entered)
        self._batches_fit_their_machine()
        for machine in grid.on_machine:
            self._batches_run_in_turn(machine)

    def refine(self, values: Sequence[float]) -> bool:
        """Add the ticks at which this solution would meet each rule. Returns whether any is new.

        If none is, the solution obeys the rules with every batch at the late end of its bucket.
        """
        grid, wanted = self._grid, set[tuple[Kind, int]]()
        used = set()
        for demand, steps, kinds in zip(grid.demands, self._shares, grid.last_starts, strict=True):
            route = demand.item.route
            for index, shares in enumerate(steps):
                for bucket in (share.bucket for share in shares if values[share.parts] > _NOTHING):
                    used.add(bucket)
                    if index:
                        end = bucket.starts.end - route[index].min_wait
                        wanted.update((kind, end - kind.length) for kind in kinds[index - 1])
                    if index + 1 < len(route) and (wait := route[index + 1].max_wait) is not None:
                        start = bucket.starts.end + grid.longest(bucket.kind) + wait
                        wanted.update((k, min(start, last)) for k, last in kinds[index + 1].items())
        for kind, starts, _ in used:
            for before in (None, *grid.on_machine[kind.machine]):
                for end, start in grid.handovers(before, kind, starts.end):
                    wanted.add((kind, start))
                    if before:
                        wanted.add((before, end - before.length))
        return sum(grid.add(kind, tick) for kind, tick in wanted) > 0

    def busy_times(self, values: Sequence[float]) -> dict[int, Window]:
        """By machine, from the solution's first start to its last end."""
        busy: dict[int, Window] = {}
        for (kind, (_, start), _), load in self._loads.items():
            if any(values[parts] > _NOTHING for _, parts in load):
                first, last = busy.get(kind.machine, (start, start))
                busy[kind.machine] = Window(min(first, start), max(last, start + kind.length))
        return busy

    def batches(self, values: Sequence[float]) -> list[Batch]:
        """A solution in whole numbers as batches. They may break rules that are not stated."""
        lots: dict[_Bucket, list[Lot]] = defaultdict(list)
        for demand, steps in zip(self._grid.demands, self._shares, strict=True):
            for step, shares in enumerate(steps):
                orders = deque((at, self._problem.orders[at].quantity) for at in demand.orders)
                places = [(place, round(values[share.parts])) for place, share in enumerate(shares)]
                filled = deque(each for each in places if each[1])
                for parts, (order, place) in first_in_first_out([orders, filled]):
                    lots[shares[place].bucket].append(Lot(order, step, parts))
        return [
            Batch(
                machine, start, start + self._problem.length_of(held, machine), tuple(sorted(held))
            )
            for ((machine, _, _), (_, start), _), held in lots.items()
        ]

    def _buckets_of(self, kind: Kind) -> Iterator[_Bucket]:
        for starts in self._grid.buckets(kind):
            most = min(self._visits[kind.machine], 1 + (starts.end - starts.start) // kind.length)
            yield _Bucket(kind, starts, self.program.variable(most))

    def _shares_of(self, demand: Demand, index: int, last_starts: dict[Kind, int]) -> list[_Share]:
        """Every part does the step once, in a batch that starts in time."""
        step, shares = demand.item.route[index], []
        price = 0 if index else demand.item.holding_cost
        for kind, last_start in last_starts.items():
            fit = min(demand.parts, self._problem.parts_per_batch(step, kind.machine))
            for bucket in self._buckets[kind]:
                if bucket.starts.end > last_start:
                    break
                parts = self.program.variable(
                    demand.parts, price * (demand.due - bucket.starts.end)
                )
                self.program.at_most([(1, parts), (-fit, bucket.batches)], 0)
                self._loads[bucket].append((step.size, parts))
                shares.append(_Share(bucket, parts))
        self.program.equal(((1, share.parts) for share in shares), demand.parts)
        return sorted(shares, key=lambda share: share.bucket.starts.end)

    def _orders_wait_for_their_release(self, demand: Demand, shares: list[_Share]) -> None:
        released = 0
        for order in (self._problem.orders[index] for index in demand.orders):
            early = [(1, each.parts) for each in shares if each.bucket.starts.end < order.release]
            if early:
                self.program.at_most(early, released)
            released += order.quantity

    def _parts_keep_their_waits(
        self, demand: Demand, step: Step, left: list[_Share], entered: list[_Share]
    ) -> None:
        ready = [(b.starts.start + b.kind.length + step.min_wait, parts) for b, parts in left]
        self._come_first(ready, [(b.starts.end, parts) for b, parts in entered], demand.parts)
        if step.max_wait is not None:
            longest = self._grid.longest
            spoilt = [(b.starts.end + longest(b.kind) + step.max_wait, parts) for b, parts in left]
            self._come_first(
                [(b.starts.start, parts) for b, parts in entered], spoilt, demand.parts
            )

    def _come_first(
        self, ins: list[tuple[int, int]], outs: list[tuple[int, int]], most: int
    ) -> None:
        """Both hold ticks and variables. At no tick have more parts gone out than have come in."""
        events = sorted([*((t, -1, v) for t, v in ins), *((t, 1, v) for t, v in outs)])
        balance: list[tuple[int, int]] = []
        for (_, sign, parts), (_, next_sign, _) in pairwise(events):
            balance.append((sign, parts))
            if sign > next_sign:
                stock = self.program.variable(most)
                self.program.equal([*balance, (1, stock)], 0)
                balance = [(-1, stock)]

    def _batches_fit_their_machine(self) -> None:
        for bucket, load in self._loads.items():
            capacity = self._problem.machines[bucket.kind.machine].capacity
            # Counted in parts of one size, the room that none of them can use drops out.
            for unit in sorted({1, *(size for size, _ in load if capacity % size)}):
                terms = [(size // unit, parts) for size, parts in load if size >= unit]
                if len(terms) > 1:
                    self.program.at_most([*terms, (-(capacity // unit), bucket.batches)], 0)

    def _batches_run_in_turn(self, machine: int) -> None:
        """One path leads back in time through the machine's batches, from its last to its first."""
        grid, program, most = self._grid, self.program, self._visits[machine]
        kinds = [kind for kind in grid.on_machine[machine] if self._buckets[kind]]
        arrivals: dict[tuple[Kind, int], list[int]] = defaultdict(list)
        lasts = [program.variable(1) for _ in kinds]
        program.at_most(((1, last) for last in lasts), 1)
        for kind, last in zip(kinds, lasts, strict=True):
            arrivals[kind, len(self._buckets[kind]) - 1].append(last)
            for _, starts, batches in self._buckets[kind]:
                departures = []
                for before in (None, *kinds):
                    ways = grid.handovers(before, kind, starts.end)
                    end = max((way.start for way in ways if way.end >= starts.start), default=None)
                    if end is None:
                        continue
                    if before is None:
                        departures.append(program.variable(1))
                    elif (place := grid.bucket_before(before, end)) is not None:
                        departures.append(program.variable(most))
                        arrivals[before, place].append(departures[-1])
                program.equal([*((1, arc) for arc in departures), (-1, batches)], 0)
        for kind in kinds:
            for place, bucket in reversed(list(enumerate(self._buckets[kind]))):
                onward = program.variable(most if place else 0)
                arrivals[kind, place - 1].append(onward)
                arriving = ((1, arc) for arc in arrivals[kind, place])
                program.equal([*arriving, (-1, bucket.batches), (-1, onward)], 0)
