"""Plans as the methods see them: indices into a problem, and ticks."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias


class Lot(NamedTuple):
    """The parts of one order at one step of its route that are in one batch."""

    order: int
    step: int
    quantity: int


class Batch(NamedTuple):
    """One run of one machine. Batches sort by machine, and then by time."""

    machine: int
    start: int  # after the setup
    end: int
    lots: tuple[Lot, ...]  # sorted, with each step of an order at most once


# Every batch, the fixed ones included, in any order.
Plan: TypeAlias = tuple[Batch, ...]


def completions(batches: Iterable[Batch]) -> dict[int, int]:
    """By order, when the last of these batches that holds it ends."""
    ends: dict[int, int] = {}
    for batch in batches:
        for lot in batch.lots:
            ends[lot.order] = max(ends.get(lot.order, batch.end), batch.end)
    return ends
