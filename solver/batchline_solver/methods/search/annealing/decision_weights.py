"""Learns which kinds of move, and which variants of a rebuild, gain most on the plan at hand."""

import numpy as np

from batchline_solver.methods.search.annealing.kernel import state as kernel
from batchline_solver.methods.search.annealing.kernel.rebuild import SORTING_RULES
from batchline_solver.methods.search.annealing.params import MOVES
from batchline_solver.methods.search.memory import Memory, spans
from batchline_solver.methods.search.records import Table

_TOTAL_WEIGHT = 2**20


class DecisionWeights:
    """The kernel's decisions. They outlive its states, so a plan that is loaded anew keeps them."""

    def __init__(self, usual_work: float, usual_peak: float) -> None:
        by_number = {
            kernel.MOVE: range(kernel.MOVE_COUNT),
            kernel.RAISE_TARGETS: MOVES.raise_targets,
            kernel.SEEDS: MOVES.seeds,
            kernel.PATIENCE: MOVES.patiences,
            kernel.RUIN_SIZE: MOVES.ruin_sizes,
            kernel.BATCH_SHARE: MOVES.batch_shares,
            kernel.WHOLE_ORDERS: MOVES.whole_orders,
            kernel.SORTING_RULE: range(SORTING_RULES),
            kernel.PIECES: MOVES.pieces,
            kernel.PUSH_FACTOR: MOVES.push_factors,
            kernel.CAPACITY_PRICE: MOVES.capacity_price_factors,
            kernel.NOISE: MOVES.noises,
        }
        values = [by_number[number] for number in sorted(by_number)]
        self._memory, self._counts = Memory(), np.array(list(map(len, values)))
        choices = self._memory.table(
            kernel.Choice,
            self._counts.sum(),
            value=np.concatenate(values),
            usual_work=usual_work,
            usual_peak=usual_peak,
        )
        self.decisions: Table[kernel.Decision] = self._memory.table(
            kernel.Decision, len(values), choices=spans(choices, self._counts)
        )
        self._choices, self._firsts = choices.array, self._counts.cumsum() - self._counts
        self._tries, self._work, self._gain = np.ones((3, len(choices)))
        self._usable = np.ones(len(choices))
        self.usable_moves = self._usable[: kernel.MOVE_COUNT]  # 1 or 0, by kind; set it in place
        self.update()

    def update(self) -> None:
        """Each choice gets work by how much it has lately gained with it."""
        choices, firsts, counts = self._choices, self._firsts, self._counts
        for recent, name in (self._tries, "tries"), (self._work, "work"), (self._gain, "gain"):
            recent[:] = MOVES.memory * recent + choices[name] + 0.01  # It never reaches 0.
            choices[name] = 0
        merit = self._usable * (self._gain / self._work) ** MOVES.merit_power
        least = MOVES.even_share * self._usable / counts.repeat(counts)
        shares = merit / np.add.reduceat(merit, firsts).repeat(counts) + least
        weights = shares / (self._work / self._tries)
        weights = np.ceil(_TOTAL_WEIGHT * weights / np.add.reduceat(weights, firsts).repeat(counts))
        sums = weights.cumsum()
        choices["cumulative_weight"] = sums - (sums - weights)[firsts].repeat(counts)
