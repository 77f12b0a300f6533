"""Plans as the methods see them: indices into a problem, and ticks."""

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
