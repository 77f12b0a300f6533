"""Annealing a sequence of jobs, in any of the models that can price one."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Chance, Memory
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.contract import Leads, Suggestion
from batchline_solver.methods.search.guides.kernel.shared import Walk
from batchline_solver.methods.search.guides.outline import Outline
from batchline_solver.methods.search.pace import Stint

_MOST_COOLINGS = 100
_HOTTEST = 10  # times the usual climb rate, for a cooling that is to leave the best behind


class Pricing(NamedTuple):
    """A model in memory."""

    anneal: Callable[[Walk, int], None]  # for so much work; with none it prices the sequence
    draft: Callable[[Words], Draft]  # of the sequence that was priced last


class WalkingGuide(ABC):
    climb_rates: ClassVar[tuple[float, float]]  # at the start of a cooling and at its end
    # For each pair of jobs: the work beyond which a second cooling gains more than a slower one.
    work_per_pair: ClassVar[float] = math.inf

    def __init__(self, outline: Outline) -> None:
        self.outline = outline

    @abstractmethod
    def write(self, memory: Memory, leads: Leads) -> Pricing: ...

    def suggest(self, leads: Leads, stint: Stint, seed: int) -> Suggestion:
        outline, memory, way = self.outline, Memory(), -1 if self.outline.mirrored else 1
        pricing = self.write(memory, leads)
        by_date = np.lexsort((outline.ready, np.minimum(outline.due, outline.deadlines)))
        sequence, best = (memory.numbers(by_date, np.int32) for _ in range(2))
        walk = memory.record(Walk, chance=Chance.seeded(memory, seed), sequence=sequence, best=best)
        walk.best_cost = math.inf
        for lead in by_date, *(known[::way] for known in leads.sequences):
            sequence.array[:] = lead
            pricing.anneal(walk, 0)
        coolings = max(1, int(stint.expected_work / (self.work_per_pair * len(by_date) ** 2)))
        coolings, heats = min(coolings, _MOST_COOLINGS), random.Random(seed)
        for number in range(coolings):
            sequence.array[:] = best.array
            # From well below, since the best sequence so far is easily lost.
            walk.temperature = 1e-3 * (abs(walk.best_cost) / len(by_date) + 1)
            first, last = self.climb_rates
            if number < coolings - 1:
                first *= _HOTTEST ** math.sqrt(heats.random())
            while (progress := coolings * stint.progress(walk.work) - number) < 1:
                walk.progress = progress
                walk.climb_rate = first * (last / first) ** progress
                pricing.anneal(walk, 1 + stint.work_per_call // coolings)
        sequence.array[:] = best.array
        pricing.anneal(walk, 0)
        found = best.array.astype(np.int64)
        return Suggestion(pricing.draft(found), found[::way])
