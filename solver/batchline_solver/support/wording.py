"""How sentences spell ticks and amounts, for writers that know nothing of clocks and units."""

from collections.abc import Callable
from typing import NamedTuple


class Wording(NamedTuple):
    tick: Callable[[int], str] = lambda tick: f"tick {tick}"
    duration: Callable[[int], str] = lambda ticks: f"{ticks} tick{'' if ticks == 1 else 's'}"
    # Each of these takes the id of an item, a stage or a measure, and an amount of it.
    parts: Callable[[str, int], str] = lambda _, parts: f"{parts} part{'' if parts == 1 else 's'}"
    room: Callable[[str, int], str] = lambda _, amount: str(amount)
    measure: Callable[[str, int], str] = lambda _, amount: str(amount)


IN_TICKS = Wording()
