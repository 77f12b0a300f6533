"""The one way to improve a plan: a local search, which keeps the moves that serve its goal."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import TypeAlias

from batchline_solver.methods.heuristic.insertion.placing import Placer
from batchline_solver.methods.heuristic.moves import Moves
from batchline_solver.methods.heuristic.parameters import EFFORT, MOVES, ROOM_MAKING_MOVES
from batchline_solver.methods.heuristic.schedule.partial_schedule import Removed
from batchline_solver.methods.heuristic.sequences import earliest_due_first, inputs_first

Cost: TypeAlias = tuple[int, ...]  # the lower, the better


class Goal(ABC):
    """What a local search is for: which orders it moves, how, and what counts as a gain."""

    tries = 1  # so many moves are tried for one seed, and the best of them is kept
    params = MOVES

    def __init__(self, placer: Placer, rng: Random) -> None:
        self.schedule, self.effort, self.rng = placer.schedule, placer.effort, rng
        self.moves = Moves(placer, rng, self.params)

    @abstractmethod
    def seeds(self) -> Iterator[int]:
        """The orders to make moves for. They end when no more is to be gained."""

    @abstractmethod
    def move(self, seed: int, attempt: int) -> Removed:
        """Makes one move for the seed."""

    def cost(self) -> Cost:
        """Of the schedule as it is."""
        return self.schedule.cost()

    def price(self, before: Cost) -> Cost | None:
        """What the move just made is compared by, or None if it must be undone."""
        cost = self.cost()
        return cost if cost <= before else None

    def has_time(self) -> bool:
        """False ends the search before its effort is spent."""
        return True


def improve(goal: Goal, units: float = math.inf) -> None:
    """Changes the goal's schedule until its seeds end, or so much effort is spent."""
    schedule, limit = goal.schedule, goal.effort.spent + units

    def may_go_on() -> bool:
        return goal.effort.within(limit) and goal.has_time()

    for seed in goal.seeds():
        if not may_go_on():
            return
        before = goal.cost()
        best: tuple[Cost, Removed] | None = None
        for attempt in range(goal.tries):
            removed = goal.move(seed, attempt)
            price = goal.price(before)
            is_last = attempt + 1 == goal.tries or not may_go_on()
            if price is not None and (best is None or price < best[0]):
                if is_last:
                    break
                best = price, {order: list(schedule.sublots[order]) for order in removed}
            schedule.restore(removed)
            if is_last:
                if best:
                    schedule.restore(best[1])
                break


class PlaceEveryOrder(Goal):
    """The repair: finds room for the orders that a pass left out, by moving those in their way.

    The more often an order has been left out, the more it weighs, and the more it may push out.
    """

    params = ROOM_MAKING_MOVES

    def __init__(self, placer: Placer, rng: Random) -> None:
        super().__init__(placer, rng)
        self._misses: Counter[int] = Counter()

    def seeds(self) -> Iterator[int]:
        while self.schedule.unplaced:
            seed = self.rng.choice(sorted(self.schedule.unplaced))
            yield seed
            self._misses[seed] += 1

    def move(self, seed: int, attempt: int) -> Removed:
        moves, rng = self.moves, self.rng
        others = moves.neighbours(seed, groups=rng.randint(1, self.params.most_groups))
        rule = rng.choice((moves.by_due_date, moves.by_slack, moves.at_random))
        may_lose = self._misses[seed] // self.params.misses_per_order
        return moves.reinsert(seed, others, rule, may_lose=may_lose)

    def cost(self) -> Cost:
        return (
            sum(self.params.misses_per_order + self._misses[o] for o in self.schedule.unplaced),
        )


class PullBack(Goal):
    """Places each order of a forward pass again, backward from its ship time."""

    def seeds(self) -> Iterator[int]:
        data = self.schedule.data
        return iter(inputs_first(data, earliest_due_first(data)[::-1], forward=False))

    def move(self, seed: int, attempt: int) -> Removed:
        return self.moves.pull_back(seed)


class LowerRank(Goal):
    """Improves a whole plan. Orders that cost more than they must are the likelier seeds."""

    def seeds(self) -> Iterator[int]:
        orders, idle = self.schedule.data.open_orders, 0
        while idle < EFFORT.idle_moves_per_order * len(orders):
            before = self.cost()
            yield max(self.rng.choices(orders, k=2), key=self.schedule.excess_cost)
            idle = 0 if self.cost() < before else idle + 1

    def move(self, seed: int, attempt: int) -> Removed:
        moves = self.moves
        rules = [moves.seed_first, moves.seed_first, moves.at_random]
        if self.schedule.problem.weights.actual_flow_time:
            rules += [moves.by_holding_cost] * len(rules)
        return moves.reinsert(seed, moves.neighbours(seed, groups=1), self.rng.choice(rules))
