"""A plan as arrays of batches and sublots, which is how the kernel takes and gives one."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.memory import Ints
from batchline_solver.model import Batch, Lot, Plan, Problem
from batchline_solver.support.collector import collector_paused

_NO_MACHINE = _NO_BATCH = -1


class Draft(NamedTuple):
    """A plan as arrays. It may leave any part of the work without a batch.

    The steps that parts in progress have behind them are in fixed batches on machine -1.
    """

    batches: Ints  # rows of machine, start, end and whether it is fixed
    orders: Ints  # by sublot
    quantities: Ints  # by sublot
    places: Ints  # by sublot and step of its route: a row of `batches`, or -1

    @property
    def machines(self) -> Ints:
        """The machine of each batch."""
        return self.batches[:, 0]

    @property
    def starts(self) -> Ints:
        """The start of each batch."""
        return self.batches[:, 1]

    @property
    def ends(self) -> Ints:
        """The end of each batch."""
        return self.batches[:, 2]

    @property
    def is_fixed(self) -> NDArray[np.bool_]:
        """Whether each batch is fixed."""
        return self.batches[:, 3].astype(bool)

    def in_order(self) -> "Draft":
        """A copy with its batches by machine and start, as the kernel wants them."""
        order = np.lexsort((self.ends, self.starts, self.machines))
        places = np.where(self.places < 0, _NO_BATCH, np.argsort(order)[self.places])
        return self._replace(batches=self.batches[order], places=places)

    def in_time_order(self, route_lengths: Ints, direction: int) -> "Draft":
        """A copy with its sublots in their order in that direction."""
        by_time = np.argsort(direction * self.mean_starts(route_lengths), kind="stable")
        return self.with_sublots(by_time, route_lengths)

    def with_sublots(self, chosen: Ints, route_lengths: Ints) -> "Draft":
        """A copy with just these sublots, in this order. Some batches may then be empty."""
        lengths = route_lengths[self.orders]
        firsts, moved = np.cumsum(lengths) - lengths, lengths[chosen]
        indices = np.arange(moved.sum()) + np.repeat(firsts[chosen] - moved.cumsum() + moved, moved)
        return Draft(
            self.batches, self.orders[chosen], self.quantities[chosen], self.places[indices]
        )

    def unplaced(self, route_lengths: Ints, direction: int) -> "Draft":
        """A copy without planned batches, with its sublots in their order in that direction."""
        draft, is_fixed = self.in_time_order(route_lengths, direction), self.is_fixed
        places = np.where(is_fixed, is_fixed.cumsum() - 1, _NO_BATCH)[draft.places]
        return draft._replace(batches=self.batches[is_fixed], places=places)

    def mean_starts(self, route_lengths: Ints) -> NDArray[np.float64]:
        """The mean start of each sublot's batches."""
        lengths = route_lengths[self.orders]
        return np.add.reduceat(self.starts[self.places], np.cumsum(lengths) - lengths) / lengths


class _Piece(NamedTuple):
    quantity: int
    places: tuple[int, ...]  # for the steps so far


@collector_paused()
def draft_of(problem: Problem, plan: Plan, sequence: Sequence[int]) -> Draft:
    """The plan as a draft. It cuts the orders into sublots, and lists the orders in `sequence`."""
    past = sorted(
        {e.since for o in problem.orders for e in o.progress if e.step < len(o.item.route)}
    )
    # Time in the shop counts from now for parts in progress, and their wait from `since`.
    batches = [Batch(_NO_MACHINE, problem.now, since, ()) for since in past] + sorted(plan)
    place_of = {since: place for place, since in enumerate(past)}
    visits: defaultdict[tuple[int, int], deque[tuple[int, int]]] = defaultdict(deque)
    for place in sorted(range(len(batches)), key=lambda place: batches[place][1:3]):
        for index, step, quantity in batches[place].lots:
            visits[index, step].append((place, quantity))
    orders, quantities, places = [], [], list[int]()
    for index in sequence:
        order = problem.orders[index]
        pieces = [_Piece(order.parts_at(0), ())] if order.parts_at(0) else []
        for step in range(len(order.item.route)):
            arriving = (entry for entry in order.progress if entry.step == step)
            pieces[:0] = (_Piece(e.quantity, (place_of[e.since],) * step) for e in arriving)
            pieces = list(_extend(pieces, visits[index, step], batches))
        for piece in pieces:
            orders.append(index)
            quantities.append(piece.quantity)
            places += piece.places
    fixed = set(problem.fixed)
    rows = [(*b[:3], b.machine == _NO_MACHINE or (bool(fixed) and b in fixed)) for b in batches]
    columns = (np.array(column, np.int64) for column in (orders, quantities, places))
    return Draft(np.array(rows, np.int64).reshape(-1, 4), *columns)


@collector_paused()
def plan_of(draft: Draft, route_lengths: Ints) -> Plan:
    """The draft as a plan. Every operation must have a batch. `route_lengths` are by order."""
    lengths = route_lengths[draft.orders]
    steps = np.arange(len(draft.places)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    keys = np.stack([steps, np.repeat(draft.orders, lengths), draft.places])
    by_batch = np.lexsort(keys)
    keys = keys[:, by_batch]
    firsts = np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
    quantities = np.add.reduceat(np.repeat(draft.quantities, lengths)[by_batch], firsts)
    steps, orders, places = keys[:, firsts]
    lots = tuple(map(Lot, orders.tolist(), steps.tolist(), quantities.tolist()))
    edges = np.searchsorted(places, np.arange(len(draft.batches) + 1)).tolist()
    return tuple(
        Batch(machine, start, end, lots[first:last])
        for (machine, start, end, _), (first, last) in zip(
            draft.batches.tolist(), pairwise(edges), strict=True
        )
        if machine != _NO_MACHINE
    )


def _extend(
    pieces: list[_Piece], visits: deque[tuple[int, int]], batches: Sequence[Batch]
) -> Iterator[_Piece]:
    """Takes sublots one step further, first in, first out."""

    def ready(piece: _Piece) -> float:
        ends = (batches[place].end for place in reversed(piece.places) if place != _NO_BATCH)
        return next(ends, float("inf"))

    waiting = deque(sorted(pieces, key=ready) if len(pieces) > 1 else pieces)
    while visits:
        place, wanted = visits.popleft()
        # A batch pinned ahead of its parts' arrival is fed by parts that have no batch yet.
        from_front = len(waiting) == 1 or ready(waiting[0]) <= batches[place].start
        quantity, places = waiting.popleft() if from_front else waiting.pop()
        yield _Piece(min(quantity, wanted), (*places, place))
        if quantity > wanted:
            (waiting.appendleft if from_front else waiting.append)(
                _Piece(quantity - wanted, places)
            )
        elif wanted > quantity:
            visits.appendleft((place, wanted - quantity))
    for quantity, places in waiting:
        yield _Piece(quantity, (*places, _NO_BATCH))
