"""Finds room for the orders that a pass left out, by moving the orders in their way."""

from collections import Counter
from collections.abc import Iterable
from random import Random

from batchline_solver.methods.heuristic.neighbours import neighbours, noise
from batchline_solver.methods.heuristic.placing import Placement, Placer

# An order that has been left out this often may push out one more order.
_MISSES_PER_ORDER = 20


class Repairer:
    def __init__(self, placer: Placer, rng: Random) -> None:
        self._placer, self._schedule, self._rng = placer, placer.schedule, rng
        self._misses: Counter[int] = Counter()

    def repair(self, units: float) -> None:
        effort = self._placer.effort
        limit = effort.spent + units
        while self._schedule.unplaced and effort.within(limit):
            order = self._rng.choice(sorted(self._schedule.unplaced))
            self._make_room(order)
            self._misses[order] += 1

    def _make_room(self, seed: int) -> None:
        schedule, rng = self._schedule, self._rng
        in_the_way = [neighbours(schedule, seed, rng) for _ in range(rng.randint(1, 4))]
        left_out = set(schedule.unplaced)
        saved = self._placer.lift([seed, *(order for group in in_the_way for order in group)])
        spare = self._weight(left_out & saved.keys())
        cautious = rng.random() < 0.5
        style = Placement(True, rng.choice((0, 0.1, 0.5)), cautious, noise(schedule, seed, rng))
        for order, forward in self._sequence(list(saved), seed):
            chosen = style._replace(forward=forward)
            if not (self._placer.on_time(order, chosen) or self._placer.late(order, chosen)):
                spare -= self._weight([order])
            if spare < 0:
                schedule.restore(saved)
                return

    def _weight(self, orders: Iterable[int]) -> int:
        return sum(_MISSES_PER_ORDER + self._misses[order] for order in orders)

    def _sequence(self, lifted: list[int], seed: int) -> list[tuple[int, bool]]:
        """The order of work, and for each order whether it goes forward."""
        rng, data = self._rng, self._schedule.data
        orders, ready = data.problem.orders, data.ready

        def urgency(order: int) -> tuple[bool, float]:
            lead = data.route_times[order] * rng.uniform(0, 6 if order == seed else 3)
            return orders[order].allow_late, orders[order].due - lead

        def slack(order: int) -> tuple[bool, float]:
            ticks = orders[order].due - ready[order] - data.route_times[order]
            return orders[order].allow_late, ticks * rng.uniform(order != seed, 2)

        manner = rng.random()
        if manner < 0.35:
            return [(order, True) for order in sorted(lifted, key=urgency)]
        if manner < 0.7:
            # Each goes to the end of its time window that is further from the seed's.
            middle = ready[seed] + orders[seed].due
            return [(o, ready[o] + orders[o].due <= middle) for o in sorted(lifted, key=slack)]
        return [(order, rng.random() < 0.5) for order in rng.sample(lifted, len(lifted))]
