"""Random numbers for compiled code. Each search has its own generator, so that runs repeat."""

from random import Random

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import Record

# Marsaglia's multiply-with-carry. The multiplier times 2**32, less 1, is a safe prime below 2**63.
_MULTIPLIER = 2_000_001_276
_LOW_BITS = 2**32 - 1


class Rng(Record):
    """A random number generator."""

    state: int


def seed_state(seed: int) -> int:
    """The state with which a generator starts for this seed."""
    return Random(seed).randrange(1, _MULTIPLIER << 31)


@compiled
def _draw(rng: Rng) -> int:
    rng.state = _MULTIPLIER * (rng.state & _LOW_BITS) + (rng.state >> 32)
    return rng.state & _LOW_BITS


@compiled
def uniform(rng: Rng) -> float:
    """A number between 0 and 1, and never either."""
    return (_draw(rng) + 0.5) * 2.0**-32


@compiled
def randrange(rng: Rng, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(rng) * limit)


@compiled
def random_sign(rng: Rng) -> int:
    """-1 or 1."""
    return (_draw(rng) >> 30 & 2) - 1
