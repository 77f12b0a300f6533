"""What the caller allows a solve."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from batchline_solver.engine.limits import Limits
from batchline_solver.methods.contract import Budget


@dataclass(frozen=True)
class Call:
    """The circumstances of one request."""

    limits: Limits = field(default_factory=Limits)
    deadline: float = math.inf  # on the clock of time.monotonic; the answer comes before it
    cancelled: Callable[[], bool] = field(default=lambda: False)
    announce: Callable[[str], None] = field(default=lambda text: None)  # told of long waits
    may_compile: bool = True  # False where another process compiles the search


class Allowance(NamedTuple):
    """A request's budget, with its defaults filled in."""

    seconds: float
    work: float
    workers: int
    seed: int


class StopReason(Enum):
    """As the schema's enum of the same name."""

    UNSPECIFIED = auto()
    PROVEN = auto()
    COMPLETED = auto()
    TIME_LIMIT = auto()
    WORK_LIMIT = auto()
    DEADLINE = auto()
    CANCELLED = auto()
    CRASHED = auto()


class Stopwatch:
    """One solve's time, which ends at the time limit or the call's deadline."""

    def __init__(self, call: Call, allowance: Allowance, began: float) -> None:
        self.call = call
        self.allowance = allowance
        self.began = began
        self._limit = began + allowance.seconds

    @property
    def deadline(self) -> float:
        """When the answer is due, on the clock of `time.monotonic`."""
        return min(self._limit, self.call.deadline)

    def elapsed(self) -> float:
        """The seconds since the solve began."""
        return time.monotonic() - self.began

    def seconds_left(self) -> float:
        """The seconds until the deadline, and 0 after it."""
        return max(0.0, self.deadline - time.monotonic())

    def refund(self, seconds: float) -> None:
        """Extend the time limit by time that is not charged to it. The call's deadline stays."""
        self._limit += seconds

    def shortened(self, seconds: float) -> "Stopwatch":
        """For a solve that begins now, and leaves these seconds, or half the rest, unused."""
        return _Shortened(self, min(seconds, self.seconds_left() / 2))

    def share(self, fraction: float) -> "Stopwatch":
        """For a solve that begins now, and has this part of the time left and of the work."""
        left = self.seconds_left()
        part = _Shortened(self, (1 - fraction) * left if left < math.inf else 0)
        part.allowance = self.allowance._replace(work=fraction * self.allowance.work)
        return part

    def budget(self, hold_back: float) -> Budget:
        """A method's budget. It leaves these seconds for the answer, but at most half the rest."""
        deadline = self.deadline - min(hold_back, self.seconds_left() / 2)
        _, work, workers, seed = self.allowance
        return Budget(deadline, work, workers, seed, self.call.cancelled)

    def why_stopped(self, *, out_of_time: bool, counts_work: bool) -> StopReason:
        """Why a method that proved nothing has just returned."""
        if self.call.cancelled():
            return StopReason.CANCELLED
        if out_of_time:
            by_call = self.call.deadline < self._limit
            return StopReason.DEADLINE if by_call else StopReason.TIME_LIMIT
        if counts_work and self.allowance.work < math.inf:
            return StopReason.WORK_LIMIT
        return StopReason.COMPLETED


class _Shortened(Stopwatch):
    def __init__(self, whole: Stopwatch, held_back: float) -> None:
        call = replace(whole.call, deadline=whole.call.deadline - held_back)
        super().__init__(call, whole.allowance, time.monotonic())
        self._whole, self._limit = whole, whole._limit - held_back

    def refund(self, seconds: float) -> None:
        super().refund(seconds)
        self._whole.refund(seconds)
