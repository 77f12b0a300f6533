"""The arcs of the precedence graph."""

from enum import Enum, auto
from typing import NamedTuple


class Cause(Enum):
    """Why one batch follows another."""

    MACHINE = auto()  # it is next on the machine
    PARTS = auto()  # it takes the other's parts, or waits for their release
    RESOURCE = auto()  # it takes over a crew or a tool
    INPUT = auto()  # it is assembled from the other's parts
    STORAGE = auto()  # it needs the other to take parts out of its machine, or out of storage


class Arc(NamedTuple):
    """`target` starts at least `least` and at most `most` ticks after `source` ends."""

    source: int
    target: int
    least: int
    most: int | None
    cause: Cause
    subject: int  # the machine, the order, the resource, the input or the stage
    from_start: bool = False  # the lags count from the source's start, not its end
