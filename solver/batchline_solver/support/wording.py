"""How sentences spell ticks, so that what writes them need know nothing of clocks."""

from collections.abc import Callable
from typing import NamedTuple


class Wording(NamedTuple):
    tick: Callable[[int], str] = lambda tick: f"tick {tick}"
    duration: Callable[[int], str] = lambda ticks: f"{ticks} tick{'' if ticks == 1 else 's'}"


IN_TICKS = Wording()
