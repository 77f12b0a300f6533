"""The guide for a line on which no job waits, and for one machine with changeovers."""

from functools import partial

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.guides.contract import StartingPoints
from batchline_solver.methods.search.guides.kernel.no_wait import NoWaitModel, anneal_no_wait
from batchline_solver.methods.search.guides.params import NO_WAIT
from batchline_solver.methods.search.guides.sequence_guide import SequenceGuide, SequenceModel
from batchline_solver.methods.search.guides.simplified_shop import SimplifiedShop
from batchline_solver.methods.search.memory import Ints, Memory


class NoWaitGuide(SequenceGuide):
    """Works out the delay between the starts of every two jobs, and anneals on those."""

    name = "no-wait"
    uphill_rates = NO_WAIT.uphill_rates
    work_per_pair = NO_WAIT.work_per_pair

    def __init__(self, shop: SimplifiedShop) -> None:
        super().__init__(shop)
        times, prices, count = shop.line_times(), shop.prices, len(shop.orders)
        self._offsets = np.cumsum(times.transit, axis=1) - times.transit
        leaves = np.r_[self._offsets + times.busy, times.first_free[None]]
        self._delays = np.zeros((count + 1, count + 1), np.int64)
        self._prices = np.zeros(self._delays.shape)
        for number, stage in enumerate(shop.stages):
            recipes = shop.recipes(stage)
            pairs = np.ix_(recipes, recipes[:-1])
            changes = shop.changeovers(stage)[pairs]
            costs = (stage.change_costs.T if shop.mirrored else stage.change_costs)[pairs]
            delays = leaves[:, number, None] + changes - self._offsets[:, number]
            np.maximum(self._delays[:, :-1], delays, out=self._delays[:, :-1])
            self._prices[:, :-1] += (
                float(prices.setup_time) * changes + float(prices.setup_cost) * costs
            )
        self._delays[:-1, -1] = times.transit.sum(axis=1)
        # What a pair wastes beyond what each of the two must, whoever the other is.
        rate = prices.makespan + shop.weights.sum() / 2
        waste = (rate * self._delays + self._prices)[:, :-1]
        for _ in range(NO_WAIT.reductions):
            waste = waste - waste.mean(axis=1, keepdims=True)
            waste = waste - waste.mean(axis=0)
        np.fill_diagonal(waste, np.inf)
        waste = waste - waste.min(axis=1, keepdims=True)
        waste = waste - waste.min(axis=0)
        listed = min(NO_WAIT.successors, count - 1)
        self._successors = np.argsort(waste, axis=1, kind="stable")[:, :listed]

    def write(self, memory: Memory, known: StartingPoints) -> SequenceModel:
        """Makes the model that the kernel anneals on."""
        shop, count = self.shop, len(self.shop.orders)
        starts = memory.numbers(np.zeros(count + 1), np.int32)
        model = memory.record(
            NoWaitModel,
            jobs=shop.write(memory),
            delays=memory.matrix(self._delays, np.int32),
            prices=memory.matrix(self._prices, np.float32),
            successors=memory.matrix(self._successors, np.int32),
            is_convex=not shop.late_prices.any(),
            places=memory.numbers(np.zeros(count), np.int32),
            starts=starts,
            costs=memory.numbers(np.zeros(count + 1), np.float64),
            slopes=memory.numbers(np.zeros(count + 1), np.float64),
            trial=memory.numbers(np.zeros(count), np.int32),
        )

        def draft(sequence: Ints) -> Draft:
            times = starts.array[1:][np.argsort(sequence), None] + self._offsets
            return shop.draft(times, 0 * times)

        return SequenceModel(partial(anneal_no_wait, model), draft)
