"""First in, first out: the j-th part of an order to leave a step is the j-th to enter the next."""

import sys
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypeAlias, TypeVar

Place = TypeVar("Place")

# An order's parts at one step, the first in front: where some are, and how many.
PartQueue: TypeAlias = deque[tuple[Place, int]]


def take(queue: PartQueue[Place], quantity: int) -> None:
    """Remove so many parts from the front, or all there are."""
    while quantity > 0 and queue:
        place, parts = queue.popleft()
        if parts > quantity:
            queue.appendleft((place, parts - quantity))
        quantity -= parts


def first_in_first_out(
    queues: Sequence[PartQueue[Place]], most: int = sys.maxsize
) -> Iterator[tuple[int, list[Place]]]:
    """Takes sublots off the queues: each one's quantity, and its place in every queue."""
    while most and all(queues):
        quantity, places = most, []
        for queue in queues:
            place, parts = queue[0]
            places.append(place)
            if parts < quantity:
                quantity = parts
        yield quantity, places
        for queue in queues:
            take(queue, quantity)
        most -= quantity
