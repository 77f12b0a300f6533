"""How the search's work relates to time."""

import math
import time
from collections.abc import Callable

from batchline_solver.methods.search.annealer import Annealer

Watcher = Callable[[Annealer], object]

WORK_PER_SECOND = 50_000_000
SECONDS_PER_OPERATION = 30e-6  # to write a plan for the kernel and read one back
LONGEST_LOAD = 3.0  # seconds; loading cannot be cancelled
LEGS = 20  # of a long round; between two, the workers pool what they have

_LONGEST_CALL = 1_500_000  # work between two looks at the clock
_CALLS_PER_ROUND = 60  # at least; the temperature drops between calls


class Cooling:
    """A round is over when its time or its work is spent."""

    def __init__(self, seconds: float, work: float) -> None:
        self._began, self._seconds, self._work = time.monotonic(), max(seconds, 1e-9), max(work, 1)
        expected = min(self._work, seconds * WORK_PER_SECOND)
        self._work_per_call = math.ceil(min(_LONGEST_CALL, 1 + expected / _CALLS_PER_ROUND))

    def cool(
        self, annealer: Annealer, until: float, is_done: Callable[[], bool], watch: Watcher = id
    ) -> None:
        while (progress := self._progress(annealer)) < until and not is_done():
            annealer.anneal(self._work_per_call, progress)
            watch(annealer)

    def _progress(self, annealer: Annealer) -> float:
        return max((time.monotonic() - self._began) / self._seconds, annealer.work / self._work)
