"""The guide that moves each job as one rigid block, for stages of one machine each."""

from functools import partial

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Memory
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.guides.contract import Leads
from batchline_solver.methods.search.guides.kernel.rigid import RigidRecord, anneal_rigid
from batchline_solver.methods.search.guides.line import line_times
from batchline_solver.methods.search.guides.outline import Outline
from batchline_solver.methods.search.guides.walks import Pricing, WalkingGuide

_FOLLOWERS = 12
_REDUCTIONS = 4


class RigidGuide(WalkingGuide):
    climb_rates = 0.005, 0.0003
    work_per_pair = 2000

    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        times, prices, count = line_times(outline), outline.prices, len(outline.orders)
        self._offsets = np.cumsum(times.transit, axis=1) - times.transit
        leaves = np.r_[self._offsets + times.busy, times.first_free[None]]
        self._delays = np.zeros((count + 1, count + 1), np.int64)
        self._prices = np.zeros(self._delays.shape)
        for number, stage in enumerate(outline.stages):
            recipes = outline.recipes(stage)
            pairs = np.ix_(recipes, recipes[:-1])
            changes = outline.changeovers(stage)[pairs]
            costs = (stage.change_costs.T if outline.mirrored else stage.change_costs)[pairs]
            delays = leaves[:, number, None] + changes - self._offsets[:, number]
            np.maximum(self._delays[:, :-1], delays, out=self._delays[:, :-1])
            self._prices[:, :-1] += (
                float(prices.setup_time) * changes + float(prices.setup_cost) * costs
            )
        self._delays[:-1, -1] = times.transit.sum(axis=1)
        # What a pair wastes beyond what each of the two must, whoever the other is.
        rate = prices.makespan + outline.weights.sum() / 2
        waste = (rate * self._delays + self._prices)[:, :-1]
        for _ in range(_REDUCTIONS):
            waste = waste - waste.mean(axis=1, keepdims=True)
            waste = waste - waste.mean(axis=0)
        np.fill_diagonal(waste, np.inf)
        waste = waste - waste.min(axis=1, keepdims=True)
        waste = waste - waste.min(axis=0)
        self._followers = np.argsort(waste, axis=1, kind="stable")[:, : min(_FOLLOWERS, count - 1)]

    def write(self, memory: Memory, leads: Leads) -> Pricing:
        outline, count = self.outline, len(self.outline.orders)
        starts = memory.numbers(np.zeros(count + 1), np.int32)
        rigid = memory.record(
            RigidRecord,
            jobs=outline.write(memory),
            delays=memory.numbers(self._delays, np.int32),
            prices=memory.numbers(self._prices, np.float32),
            followers=memory.numbers(self._followers, np.int32),
            is_convex=not outline.late_prices.any(),
            places=memory.numbers(np.zeros(count), np.int32),
            starts=starts,
            costs=memory.numbers(np.zeros(count + 1), np.float64),
            slopes=memory.numbers(np.zeros(count + 1), np.float64),
            trial=memory.numbers(np.zeros(count), np.int32),
        )

        def draft(sequence: Words) -> Draft:
            times = starts.array[1:][np.argsort(sequence), None] + self._offsets
            return outline.draft(times, 0 * times)

        return Pricing(partial(anneal_rigid, rigid), draft)
