"""One thread's search: its memory, and the tuning done between calls to the kernel."""

from typing import Self

import numpy as np

from batchline_solver.search.aims import Aim, P
from batchline_solver.search.kernel import entry
from batchline_solver.search.kernel import layout as at
from batchline_solver.search.kernel.entry import Words

_MOST_OVERDUE_PRICE = 2**50


def _span(field: int, words: int) -> slice:
    return slice(field, field + words)


_TRIES, _WORK, _GAIN, _ODDS = (
    _span(field, at.MOVE_COUNT) for field in (at.MOVE_TRIES, at.MOVE_WORK, at.MOVE_GAIN, at.MOVE_ODDS)
)


class Annealer:
    def __init__(self, memory: Words, aim: Aim, seed: int) -> None:
        self.memory = memory
        self._aim = aim
        self.best = np.zeros(memory[at.JOURNAL], dtype=np.int64)
        self._overdue_price = P["od"] * aim.hottest / aim.typical_length
        self._tries, self._work, self._gain = np.ones((3, at.MOVE_COUNT))
        self._usable = np.ones(at.MOVE_COUNT)
        ends_can_move = memory[at.ANY_MAY_BE_LATE] or aim.prices.makespan
        self._usable[at.RETIME] = aim.way == at.BACKWARD and bool(ends_can_move)
        memory[_span(at.PRICES, len(aim.prices))] = aim.prices
        memory[at.WAY], memory[at.TYPICAL_LENGTH] = aim.way, aim.typical_length
        memory[at.RANDOM], memory[at.WORK] = seed, 0
        for k in range(16):
            memory[at.KNOB + k] = P[f"k{k}"]
        self._set_prices(aim.hottest)

    def load(self) -> bool:
        return entry.run(entry.LOAD, self.memory, self.best, 0, 0.0)

    def clone(self, seed: int) -> Self:
        memory = np.zeros(len(self.memory), dtype=np.int64)  # the journal's pages stay untouched
        memory[: len(self.best)] = self.memory[: len(self.best)]
        return type(self)(memory, self._aim, seed)

    def follow(self, leader: Self) -> None:
        """Goes on from the leader's plan, with its own random numbers and its own best."""
        own = [at.RANDOM, at.WORK, at.BEST_TARDINESS, at.BEST_OBJECTIVE]
        kept = self.memory[own]
        self.memory[: len(self.best)] = leader.memory[: len(self.best)]
        self.memory[own] = kept

    def anneal(self, work: int, progress: float) -> None:
        """`progress` goes from 0, where it is hottest, to 1."""
        hottest, coldest = self._aim.hottest, self._aim.coldest
        temperature = hottest * (coldest / hottest) ** progress
        self._set_prices(temperature)
        self._set_odds()
        entry.run(entry.ANNEAL, self.memory, self.best, work, temperature)

    @property
    def work(self) -> int:
        return int(self.memory[at.WORK])

    @property
    def standing(self) -> tuple[int, float]:
        """How good the present plan is: lower is better."""
        terms = self.memory[_span(at.TERMS, len(self._aim.prices))]
        return int(self.memory[at.TERMS + at.OVERDUE]), float(terms @ np.array(self._aim.prices, float))

    @property
    def best_rank(self) -> tuple[int, int] | None:
        if not self.best[at.JOURNAL]:
            return None
        return int(self.best[at.BEST_TARDINESS]), int(self.best[at.BEST_OBJECTIVE])

    def _set_prices(self, temperature: float) -> None:
        """Missed deadlines get dearer for as long as there are any."""
        self._overdue_price *= 1.2 if self.memory[at.TERMS + at.OVERDUE] else 0.95
        least = max(1.0, temperature / self._aim.typical_length)
        self._overdue_price = min(max(self._overdue_price, least), _MOST_OVERDUE_PRICE)
        self.memory[at.PRICES + at.OVERDUE] = round(self._overdue_price)
        self.memory[at.PRICES + at.SPLITS] = min(round(P["sp"] * temperature), 2**62)

    def _set_odds(self) -> None:
        """Shares the work out among the kinds of move, by how much each has lately changed the cost."""
        for total, recent in (self._tries, _TRIES), (self._work, _WORK), (self._gain, _GAIN):
            total[:] = 0.9 * total + self.memory[recent] + 0.1
            self.memory[recent] = 0
        merit = self._usable * (self._gain / self._work) ** P["pw"]
        shares = merit / merit.sum() + P["floor"] * self._usable
        odds = shares * self._tries / self._work
        self.memory[_ODDS] = np.cumsum(np.ceil(2**20 * odds / odds.sum()))
