"""Parts of the budget, in seconds and in work.

Work is a count of elementary steps. Unlike time it repeats exactly, and so does a search that is
limited by it.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

WORK_PER_SECOND = 50_000_000
SECONDS_PER_OPERATION = 20e-6  # to write a plan for the kernel and read one back

_MAX_WORK_PER_CALL = 1_500_000  # between two looks at the clock
_MIN_CALLS = 60  # in a slice, since the temperature only drops between calls


@dataclass(frozen=True)
class TimeSlice:
    """A part of the budget. It is over when its time or its work is spent, or it is cancelled."""

    seconds: float
    work: float
    is_cancelled: Callable[[], bool]
    began: float = field(default_factory=time.monotonic)

    @property
    def expected_work(self) -> float:
        """The work that it will allow, at the usual speed."""
        return max(1, min(self.work, self.seconds * WORK_PER_SECOND))

    @property
    def work_per_call(self) -> int:
        """The work to give to one call of a kernel."""
        return math.ceil(min(_MAX_WORK_PER_CALL, self.expected_work / _MIN_CALLS))

    def progress(self, work: float) -> float:
        """The share of it that is spent, with so much work done. At 1 or more it is over."""
        if self.is_cancelled():
            return 1.0
        spent = time.monotonic() - self.began
        return max(spent / max(self.seconds, 1e-9), work / max(self.work, 1))

    def work_left(self, work: float) -> float:
        """The work that it still allows after so much, at the speed so far."""
        spent = time.monotonic() - self.began
        speed = (work + 0.01 * WORK_PER_SECOND) / (spent + 0.01)  # At first it is the usual speed.
        return max(0.0, min(self.work - work, speed * (self.seconds - spent)))

    def share(self, fraction: float) -> Self:
        """Its first part."""
        return replace(self, seconds=fraction * self.seconds, work=fraction * self.work)

    def rest(self, fraction: float) -> Self:
        """What is left of it now that `share(fraction)` is done."""
        now = time.monotonic()
        seconds = max(0.0, self.began + self.seconds - now)
        return replace(self, seconds=seconds, work=(1 - fraction) * self.work, began=now)


ENDLESS = TimeSlice(math.inf, math.inf, lambda: False)
