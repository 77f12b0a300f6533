"""How the search's work relates to time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

WORK_PER_SECOND = 50_000_000
SECONDS_PER_OPERATION = 20e-6  # to write a plan for the kernel and read one back
LEGS = 20  # of a long round; between two, the workers pool what they have

_LONGEST_CALL = 1_500_000  # work between two looks at the clock
_CALLS_PER_STINT = 60  # at least; the temperature drops between calls


@dataclass(frozen=True)
class Stint:
    """A stretch of search. It is over when its time or its work is spent."""

    seconds: float
    work: float
    is_called_off: Callable[[], bool]
    began: float = field(default_factory=time.monotonic)

    @property
    def expected_work(self) -> float:
        return max(1, min(self.work, self.seconds * WORK_PER_SECOND))

    @property
    def work_per_call(self) -> int:
        return math.ceil(min(_LONGEST_CALL, self.expected_work / _CALLS_PER_STINT))

    def progress(self, work: float) -> float:
        """From 0 to 1, with so much work done."""
        if self.is_called_off():
            return 1.0
        return max(
            (time.monotonic() - self.began) / max(self.seconds, 1e-9), work / max(self.work, 1)
        )

    def work_left(self, work: float) -> float:
        """At the speed so far, once that can be told."""
        spent = time.monotonic() - self.began
        speed = (work + 0.01 * WORK_PER_SECOND) / (spent + 0.01)
        return max(0.0, min(self.work - work, speed * (self.seconds - spent)))

    def share(self, fraction: float) -> Self:
        """The first part of it."""
        return replace(self, seconds=fraction * self.seconds, work=fraction * self.work)

    def rest(self, fraction: float) -> Self:
        """What is left now that the first part is done."""
        now = time.monotonic()
        seconds = max(0.0, self.began + self.seconds - now)
        return replace(self, seconds=seconds, work=(1 - fraction) * self.work, began=now)


ENDLESS = Stint(math.inf, math.inf, lambda: False)
