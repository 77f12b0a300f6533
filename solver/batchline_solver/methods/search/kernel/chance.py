"""Random numbers. The generator lives in the search's memory, so that runs repeat."""

import numpy as np

from . import layout as at
from .jit import Memory, compiled

# Knuth's linear congruential generator; only the top bits are used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)


@compiled
def fraction(mem: Memory) -> float:
    """Uniform between 0 and 1, and never either."""
    mem[at.RANDOM] = np.int64(np.uint64(mem[at.RANDOM]) * _MULTIPLIER + _INCREMENT)  # type: ignore[assignment]
    return (((mem[at.RANDOM] >> 32) & 0xFFFFFFFF) + 0.5) / 2.0**32


@compiled
def below(mem: Memory, limit: int) -> int:
    return int(fraction(mem) * limit)


@compiled
def either_way(mem: Memory) -> int:
    return 2 * below(mem, 2) - 1
