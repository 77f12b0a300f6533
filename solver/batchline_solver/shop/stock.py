"""Takes an order's parts out of their places, and puts them into others."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from batchline_solver.shop.state import NOTHING, Parts, Shop

# Finished parts are told apart by their last load, so that scrap can be traced, but not for ever.
_FINISHED_GROUPS = 16


def total(parts: Iterable[Parts]) -> Decimal:
    """How many they are."""
    return sum((each.quantity for each in parts), NOTHING)


def furthest_first(parts: Parts) -> tuple[int, int, bool, int]:
    """A key to sort by. Among parts that have come equally far, the first in is the first out."""
    return -parts.done, -parts.next_step, parts.is_riding, parts.since


def waits_for(step: int) -> Callable[[Parts], bool]:
    """A test for the parts that could enter the step now."""
    return lambda parts: parts.done == step and not parts.load


def heads_for(step: int) -> Callable[[Parts], bool]:
    """A test for the parts that enter the step next, though they may still be in a load."""
    return lambda parts: parts.next_step == step


class Stock:
    """A working copy of one order's parts."""

    def __init__(self, parts: Iterable[Parts]) -> None:
        self.parts = list(parts)

    def take(
        self,
        most: Decimal | None,
        where: Callable[[Parts], bool] = lambda _: True,
        key: Callable[[Parts], Any] = furthest_first,
    ) -> list[Parts]:
        """Removes so many of those that pass the test, or all of them, in the order of `key`."""
        taken: list[Parts] = []
        rest = [parts for parts in self.parts if not where(parts)]
        for parts in sorted(filter(where, self.parts), key=key):
            share = parts.quantity if most is None else max(NOTHING, min(most, parts.quantity))
            most = None if most is None else most - share
            if share == parts.quantity:
                taken.append(parts)
            elif share:
                taken.append(replace(parts, quantity=share))
                rest.append(replace(parts, quantity=parts.quantity - share))
            else:
                rest.append(parts)
        self.parts = rest
        return taken

    def add(self, parts: Iterable[Parts]) -> None:
        """Puts them in."""
        self.parts += [each for each in parts if each.quantity > 0]

    def merged(self, steps: int) -> tuple[Parts, ...]:
        """The furthest first, with those that are alike in one entry."""
        listed = sorted(self.parts, key=furthest_first)
        if len(listed) < 2:
            return tuple(listed)
        surplus = sum(parts.done == steps for parts in listed) - _FINISHED_GROUPS
        for index in range(surplus):
            listed[index] = replace(listed[index], since=listed[surplus].since, last_load="")
        amounts: dict[Parts, Decimal] = {}
        for parts in listed:
            kind = replace(parts, quantity=NOTHING)
            amounts[kind] = amounts.get(kind, NOTHING) + parts.quantity
        return tuple(replace(kind, quantity=amount) for kind, amount in amounts.items())


@contextmanager
def stock_of(shop: Shop, order: str) -> Iterator[Stock]:
    """The order's parts, which are written back when the block ends."""
    stock = Stock(shop.orders[order].parts)
    yield stock
    shop.orders[order] = replace(shop.orders[order], parts=stock.merged(shop.steps_of(order)))


def mark_changed(shop: Shop, order: str, *, is_ahead: bool = False) -> None:
    """Records that the order has other parts left to make than the plan in force expects."""
    old = shop.orders[order]
    shop.orders[order] = replace(old, has_changed=True, is_ahead=old.is_ahead or is_ahead)
