"""The tariff of a problem, as the kernel reads it."""

import numpy as np

from batchline_solver.methods.search.annealing.kernel.state import NEVER, PriceRecord, TariffRecord
from batchline_solver.methods.search.memory import Memory
from batchline_solver.model import Problem

_STRETCHES_PER_PRICE = 2


class TariffTable:
    """Gathers the prices once, so that writing them for each new state is quick."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        tariff = problem.tariff
        self._first = first = min([problem.now, *(batch.start for batch in problem.fixed)])
        ticks = [first, *tariff.changes(first, horizon)]
        self._prices = [*tariff.prices_between(first, horizon), 0]
        self._totals = [*(tariff.between(first, tick) for tick in ticks), 0]
        self._ticks = np.array([*ticks, NEVER])
        self._shift = ((ticks[-1] - first) // (_STRETCHES_PER_PRICE * len(ticks))).bit_length()
        starts = np.arange(first, ticks[-1] + 1, 1 << self._shift)
        self._index = self._ticks.searchsorted(starts, "right") - 1

    def write(self, memory: Memory) -> TariffRecord:
        """Makes the record."""
        ticks, prices, totals = self._ticks, self._prices, self._totals
        return memory.record(
            TariffRecord,
            prices=memory.table(
                PriceRecord, len(ticks), tick=ticks, price=prices, total_before=totals
            ),
            index=memory.numbers(self._index),
            origin=self._first,
            shift=self._shift,
            least=min(self._prices[:-1]),
        )
