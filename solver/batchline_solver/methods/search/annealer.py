"""One thread's search: its memory, and the tuning done between calls to the kernel."""

import math
from typing import Self

import numpy as np

from batchline_solver.methods.search.kernel import entry
from batchline_solver.methods.search.kernel import layout as at
from batchline_solver.methods.search.kernel.entry import Words
from batchline_solver.methods.search.phases import Phase
from batchline_solver.model import Rank

_MOST_PRICE = 2.0**61
_SPLIT_PRICE = 0.2  # of the temperature
_MOST_DRIFT = 0.04  # how far above the best the cost may drift, as a share of it, when hottest
_LEAST_SHARE = 0.03  # of the work, for each kind of move


def _span(field: int, words: int = at.MOVE_COUNT) -> slice:
    return slice(field, field + words)


class Annealer:
    def __init__(self, memory: Words, phase: Phase, seed: int, *, gentle: bool = False) -> None:
        """A `gentle` one has little time to win back a loss, so it cools if the cost drifts up."""
        self.memory = memory
        self.best = np.zeros(memory[at.JOURNAL], dtype=np.int64)
        self._phase, self._gentle = phase, gentle
        self._least_cost, self._chill = math.inf, phase.coldest / phase.hottest
        self._overdue_price = 5 * phase.hottest / phase.typical_length
        self._tries, self._work, self._gain = np.ones((3, at.MOVE_COUNT))
        self._usable = np.ones(at.MOVE_COUNT)
        ends_can_move = memory[at.ANY_MAY_BE_LATE] or phase.prices.makespan
        self._usable[at.RETIME] = phase.way == at.BACKWARD and bool(ends_can_move)
        memory[_span(at.PRICES, at.OVERDUE)] = phase.prices[: at.OVERDUE]
        memory[at.WAY], memory[at.TYPICAL_LENGTH] = phase.way, phase.typical_length
        memory[at.SMALL_MOVES_CLIMB] = phase.small_moves_climb
        memory[at.RANDOM], memory[at.WORK] = seed, 0
        self._set_prices(phase.hottest)

    def load(self, work: int) -> bool:
        return entry.run(entry.LOAD, self.memory, self.best, work, 0.0)

    def clone(self, seed: int, *, gentle: bool) -> Self:
        memory = np.zeros(len(self.memory), dtype=np.int64)  # the journal's pages stay untouched
        memory[: len(self.best)] = self.memory[: len(self.best)]
        return type(self)(memory, self._phase, seed, gentle=gentle)

    def follow(self, leader: Self) -> None:
        """Goes on from the leader's plan, with its own random numbers and its own best."""
        own = [at.RANDOM, at.WORK, at.BEST_TARDINESS, at.BEST_OBJECTIVE]
        kept = self.memory[own]
        self.memory[: len(self.best)] = leader.memory[: len(self.best)]
        self.memory[own] = kept

    def take_over(self, previous: Self) -> None:
        """Keeps what an annealer of another period has spent and learnt."""
        self.memory[at.WORK] += previous.work
        self._tries, self._work, self._gain = previous._tries, previous._work, previous._gain
        self._chill, self._overdue_price = previous._chill, previous._overdue_price
        drift = max(0.0, previous.standing[1] - previous._least_cost)
        self._least_cost = self.standing[1] - drift

    def anneal(self, work: int, progress: float) -> None:
        """`progress` goes from 0, where it is hottest, to 1."""
        temperature = self._temperature(progress)
        self._set_prices(temperature)
        self._share_out_work()
        entry.run(entry.ANNEAL, self.memory, self.best, work, temperature)

    @property
    def work(self) -> int:
        return int(self.memory[at.WORK])

    @property
    def standing(self) -> tuple[int, float]:
        """How overdue the present plan is, and what it costs."""
        prices = np.array(self._phase.prices[: at.OVERDUE], dtype=float)
        cost = (prices * self.memory[_span(at.TERMS, len(prices))]).sum()
        return int(self.memory[at.TERMS + at.OVERDUE]), float(cost)

    @property
    def best_rank(self) -> Rank | None:
        if not self.best[at.JOURNAL]:
            return None
        return Rank(int(self.best[at.BEST_TARDINESS]), 0, int(self.best[at.BEST_OBJECTIVE]))

    def _temperature(self, progress: float) -> float:
        hottest, coldest = self._phase.hottest, self._phase.coldest
        scheduled = hottest * math.pow(coldest / hottest, progress)
        if not self._gentle:
            return scheduled
        overdue, cost = self.standing
        if not overdue:
            self._least_cost = min(self._least_cost, cost)
        drifting = cost - self._least_cost > _MOST_DRIFT * (1 - progress) * abs(cost)
        self._chill = min(1.0, max(coldest / scheduled, self._chill * (0.7 if drifting else 1.2)))
        return scheduled * self._chill

    def _set_prices(self, temperature: float) -> None:
        """Missed deadlines get dearer for as long as there are any."""
        self._overdue_price *= 1.2 if self.memory[at.TERMS + at.OVERDUE] else 0.95
        least = max(1.0, temperature / self._phase.typical_length)
        self._overdue_price = min(max(self._overdue_price, least), _MOST_PRICE)
        self.memory[at.PRICES + at.OVERDUE] = round(self._overdue_price)
        self.memory[at.PRICES + at.SPLITS] = round(min(_SPLIT_PRICE * temperature, _MOST_PRICE))

    def _share_out_work(self) -> None:
        """Each kind of move gets work by how much it has lately gained with it."""
        tallies = (
            (self._tries, at.MOVE_TRIES),
            (self._work, at.MOVE_WORK),
            (self._gain, at.MOVE_GAIN),
        )
        for tally, field in tallies:
            tally[:] = 0.9 * tally + self.memory[_span(field)] + 0.1
            self.memory[_span(field)] = 0
        merit = self._usable * (self._gain / self._work) ** 2
        work_per_move = self._work / self._tries
        odds = (merit / merit.sum() + _LEAST_SHARE * self._usable) / work_per_move
        self.memory[_span(at.MOVE_ODDS)] = np.cumsum(np.ceil(2**20 * odds / odds.sum()))
        self.memory[_span(at.MOVE_ALLOWANCE)] = 1.2 * work_per_move + 1000
