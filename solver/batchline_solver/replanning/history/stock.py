"""Where one order's parts are."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from batchline_solver.model import FIRST_TICK
from batchline_solver.replanning.loads import Load


@dataclass(eq=False)
class Parts:
    step: int  # the next that they have to start
    quantity: int
    since: int = FIRST_TICK  # when they came to wait for it, or for `load`
    load: Load | None = None  # the last that they went into, which may still be running
    is_scrap: bool = False  # they stand in for parts that were scrapped

    @property
    def ready(self) -> int:
        return self.load.end if self.load else self.since

    def is_running(self, now: int) -> bool:
        return self.load is not None and self.load.end > now

    def steps_done(self, now: int) -> int:
        return self.step - self.is_running(now)


class Stock:
    def __init__(self, parts: Iterable[Parts] = ()) -> None:
        self._parts = [each for each in parts if each.quantity > 0]

    def __iter__(self) -> Iterator[Parts]:
        return iter(self._parts)

    @property
    def total(self) -> int:
        return count(self._parts)

    def add(self, parts: Iterable[Parts]) -> None:
        self._parts += [each for each in parts if each.quantity > 0]

    def before(self, step: int) -> list[Parts]:
        """Those whose next step this is, first in first."""
        return sorted((p for p in self._parts if p.step == step), key=lambda parts: parts.ready)

    def furthest_first(self) -> list[Parts]:
        return sorted(self._parts, key=lambda parts: (-parts.step, parts.ready))

    def take(self, candidates: Iterable[Parts], quantity: int) -> list[Parts]:
        """Removes so many from the first of these, or all that they have."""
        taken = []
        for parts in candidates:
            if (share := min(quantity, parts.quantity)) > 0:
                taken.append(replace(parts, quantity=share))
                parts.quantity -= share
                quantity -= share
        self._parts = [parts for parts in self._parts if parts.quantity]
        return taken


def count(parts: Iterable[Parts]) -> int:
    return sum(each.quantity for each in parts)
