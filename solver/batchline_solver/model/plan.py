"""Plans as the methods see them: indices into a problem, and ticks."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias


class Lot(NamedTuple):
    order: int
    step: int
    quantity: int


class Batch(NamedTuple):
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
