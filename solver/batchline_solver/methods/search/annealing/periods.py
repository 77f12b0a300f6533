"""Cuts a long plan into periods that workers can change at the same time, and joins them again.

Each order belongs to one period. A worker may change the batches that lie within its period and
hold none but its own orders. The rest stand still, and go on holding their crews and tools. So
the workers can only clash over a setup at a cut, which timing the joined plan anew puts right.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.kernel.state import NEVER
from batchline_solver.methods.search.memory import Ints
from batchline_solver.model import WORKS, Feature

# A makespan is felt in every period.
COVERED = WORKS & ~Feature.MAKESPAN


class Period(NamedTuple):
    """A stretch of time, with the orders that belong to it."""

    start: int
    end: int
    owns: NDArray[np.bool_]  # by order
    operations: range  # theirs, as indices of the divided draft's places


def usual_span(draft: Draft, route_lengths: Ints) -> float:
    """The median time from an order's first planned start to its last. Periods must be longer."""
    orders, starts = draft.orders.repeat(route_lengths[draft.orders]), draft.starts[draft.places]
    first, last = np.full(len(route_lengths), NEVER), np.full(len(route_lengths), -NEVER)
    np.minimum.at(first, orders, starts)
    np.maximum.at(last, orders, draft.ends[draft.places])
    return float(np.median((last - first).clip(0)))


def divide(
    draft: Draft, route_lengths: Ints, shares: Sequence[float], direction: int
) -> tuple[Draft, list[Period]]:
    """Periods that meet where these shares of the planned operations have started.

    The draft comes back with its sublots by period, and then by time in that direction.
    """
    starts = draft.starts[draft.places[~draft.is_fixed[draft.places]]]
    cuts = np.quantile(starts, shares).astype(np.int64)
    count, times = len(route_lengths), draft.mean_starts(route_lengths)
    sublots = np.bincount(draft.orders, minlength=count).clip(1)
    numbers = np.searchsorted(cuts, np.bincount(draft.orders, times, count) / sublots)
    of_sublots = numbers[draft.orders]
    sizes = np.bincount(of_sublots, route_lengths[draft.orders], len(cuts) + 1).astype(np.int64)
    spans = pairwise([-NEVER, *cuts.tolist(), NEVER])
    periods = [
        Period(*span, numbers == number, range(end - sizes[number], end))
        for number, (span, end) in enumerate(zip(spans, sizes.cumsum(), strict=True))
    ]
    return draft.with_sublots(np.lexsort((direction * times, of_sublots)), route_lengths), periods


def join(periods: Sequence[Period], drafts: Sequence[Draft], route_lengths: Ints) -> Draft:
    """Takes each order from the draft of its own period."""
    parts = [
        draft.with_sublots(np.flatnonzero(period.owns[draft.orders]), route_lengths)
        for period, draft in zip(periods, drafts, strict=True)
    ]
    # A batch that stood still is in every draft, and has the same machine and times in each.
    rows = np.concatenate([part.batches[part.places] for part in parts])
    in_order = np.lexsort(rows[:, 2::-1].T)
    rows = rows[in_order]
    is_new = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]
    places = np.empty(len(rows), np.int64)
    places[in_order] = is_new.cumsum() - 1
    orders = np.concatenate([part.orders for part in parts])
    return Draft(rows[is_new], orders, np.concatenate([part.quantities for part in parts]), places)
