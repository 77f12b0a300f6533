"""Annealing a sequence of jobs, in any of the models that can price one."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.guides.contract import StartingPoints, Suggestion
from batchline_solver.methods.search.guides.kernel.shared import Annealing
from batchline_solver.methods.search.guides.params import ANNEALING
from batchline_solver.methods.search.guides.simplified_shop import SimplifiedShop
from batchline_solver.methods.search.memory import Ints, Memory
from batchline_solver.methods.search.random_numbers import Rng, seed_state
from batchline_solver.methods.search.time_slice import TimeSlice


class SequenceModel(NamedTuple):
    """A way to price and anneal sequences, and to turn one into a draft."""

    anneal: Callable[[Annealing, int], None]  # for so much work; with none it prices the sequence
    draft: Callable[[Ints], Draft]  # of the sequence that was priced last


class SequenceGuide(ABC):
    """A guide that anneals the sequence of the jobs. A subclass says what a sequence costs."""

    improves = True
    uphill_rates: tuple[float, float]  # at the start of a cooling and at its end
    # For each pair of jobs: the work beyond which a second cooling gains more than a slower one.
    work_per_pair: float = math.inf

    def __init__(self, shop: SimplifiedShop) -> None:
        self.shop = shop

    @abstractmethod
    def write(self, memory: Memory, known: StartingPoints) -> SequenceModel:
        """Makes the model that the kernel anneals on."""

    def suggest(self, known: StartingPoints, time_slice: TimeSlice, seed: int) -> Suggestion:
        """Anneals from the best known sequence, or from that by dates if it is better."""
        shop, memory, direction = self.shop, Memory(), -1 if self.shop.mirrored else 1
        model = self.write(memory, known)
        by_date = np.lexsort((shop.ready, np.minimum(shop.due, shop.deadlines)))
        sequence, best = (memory.numbers(by_date, np.int32) for _ in range(2))
        rng = memory.record(Rng, state=seed_state(seed))
        annealing = memory.record(Annealing, rng=rng, sequence=sequence, best=best)
        annealing.best_cost = math.inf
        for start in by_date, *(jobs[::direction] for jobs in known.sequences):
            sequence.array[:] = start
            model.anneal(annealing, 0)
        coolings = max(1, int(time_slice.expected_work / (self.work_per_pair * len(by_date) ** 2)))
        coolings, reheating = min(coolings, ANNEALING.max_coolings), random.Random(seed)
        for number in range(coolings):
            sequence.array[:] = best.array
            job_cost = abs(annealing.best_cost) / len(by_date) + 1
            annealing.temperature = ANNEALING.initial_temperature * job_cost
            first, last = self.uphill_rates
            if number < coolings - 1:
                first *= ANNEALING.max_reheating ** math.sqrt(reheating.random())
            while (progress := coolings * time_slice.progress(annealing.work) - number) < 1:
                annealing.progress = progress
                annealing.uphill_rate = first * (last / first) ** progress
                model.anneal(annealing, 1 + time_slice.work_per_call // coolings)
        sequence.array[:] = best.array
        model.anneal(annealing, 0)
        found = best.array.astype(np.int64)
        return Suggestion(model.draft(found), found[::direction])
