"""Random numbers. The generator is a record of the search, so that runs repeat."""

from random import Random

from batchline_solver.methods.search.compiled.jit import compiled
from batchline_solver.methods.search.compiled.memory import Memory
from batchline_solver.methods.search.compiled.records import Record

# Marsaglia's multiply-with-carry. The multiplier times 2**32, less 1, is a safe prime below 2**63.
_MULTIPLIER = 2_000_001_276
_LOW_BITS = 2**32 - 1


class Chance(Record):
    state: int

    @staticmethod
    def seeded(memory: Memory, seed: int) -> "Chance":
        return memory.record(Chance, state=Random(seed).randrange(1, _MULTIPLIER << 31))


@compiled
def _draw(chance: Chance) -> int:
    chance.state = _MULTIPLIER * (chance.state & _LOW_BITS) + (chance.state >> 32)
    return chance.state & _LOW_BITS


@compiled
def fraction(chance: Chance) -> float:
    """Uniform between 0 and 1, and never either."""
    return (_draw(chance) + 0.5) * 2.0**-32


@compiled
def below(chance: Chance, limit: int) -> int:
    return int(fraction(chance) * limit)


@compiled
def either_way(chance: Chance) -> int:
    return (_draw(chance) >> 30 & 2) - 1
