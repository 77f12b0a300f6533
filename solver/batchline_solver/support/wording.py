"""How sentences spell ticks and amounts, for writers that know nothing of clocks and units."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

_NAMES_IN_A_MESSAGE = 5


class Wording(NamedTuple):
    tick: Callable[[int], str] = lambda tick: f"tick {tick}"
    duration: Callable[[int], str] = lambda ticks: f"{ticks} tick{'' if ticks == 1 else 's'}"
    # A sum of machines' times, which days would make hard to read.
    hours: Callable[[int], str] = lambda ticks: f"{ticks:,} tick{'' if ticks == 1 else 's'}"
    # Each of these takes the id of an item, a stage or a measure, and an amount of it.
    parts: Callable[[str, int], str] = lambda _, parts: f"{parts} part{'' if parts == 1 else 's'}"
    room: Callable[[str, int], str] = lambda _, amount: str(amount)
    measure: Callable[[str, int], str] = lambda _, amount: str(amount)
    energy_cost: Callable[[int], str] = lambda cost: f"{cost:,}"
    batch_cost: Callable[[int], str] = lambda cost: f"{cost:,}"


IN_TICKS = Wording()


def name_orders(ids: Sequence[str]) -> str:
    """Such as "order A", "orders A and B" or "orders A, B, C, D, E and 7 more"."""
    if len(ids) == 1:
        return f"order {ids[0]}"
    shown = min(len(ids) - 1, _NAMES_IN_A_MESSAGE)
    last = ids[-1] if len(ids) == shown + 1 else f"{len(ids) - shown} more"
    return f"orders {', '.join(ids[:shown])} and {last}"
