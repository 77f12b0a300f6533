"""Tells which load of a new plan is which of an old one."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple


class Likeness(NamedTuple):
    """What loads are compared by. `lots` has the quantity of each order and step."""

    machine: str
    start: int
    lots: Mapping[tuple[str, int], int | Decimal]


_MARKS: list[Callable[[Likeness], Iterable[Hashable]]] = [
    lambda load: [(load.machine, load.start, frozenset(load.lots.items()))],
    lambda load: [(load.start, frozenset(load.lots.items()))],
    lambda load: [(load.machine, frozenset(load.lots.items()))],
    lambda load: [frozenset(load.lots.items())],
    lambda load: [(load.machine, load.start, lot) for lot in load.lots],
    lambda load: [frozenset(load.lots)],
    lambda load: sorted(load.lots, key=lambda lot: -load.lots[lot]),
]


def successors(old: Sequence[Likeness], new: Sequence[Likeness]) -> dict[int, int]:
    """By old index, the new one: with the same place and lots, or lots, or place, or some lots."""
    found: dict[int, int] = {}
    free = dict.fromkeys(sorted(range(len(new)), key=lambda index: new[index].start))
    for marks_of in _MARKS:
        alike = defaultdict(list)
        for index in reversed(free):
            for mark in marks_of(new[index]):
                alike[mark].append(index)
        for index in (index for index in range(len(old)) if index not in found):
            for twins in (alike[mark] for mark in marks_of(old[index])):
                while twins and twins[-1] not in free:
                    twins.pop()
                if twins:
                    found[index] = twins.pop()
                    del free[found[index]]
                    break
    return found


def same_loads(old: Sequence[Likeness], new: Sequence[Likeness]) -> dict[int, int]:
    """Those successors that hold the same steps of the same orders, and so keep their ids."""
    pairs = successors(old, new).items()
    return {was: now for was, now in pairs if old[was].lots.keys() == new[now].lots.keys()}
