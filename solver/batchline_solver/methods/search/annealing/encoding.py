"""Writes a problem and a draft into the kernel's records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.methods.search.annealing.drafts import Draft, plan_of
from batchline_solver.methods.search.annealing.kernel import state as kernel
from batchline_solver.methods.search.annealing.kernel.params import BACKTRACKING
from batchline_solver.methods.search.annealing.kernel.queues import MARK_BITS
from batchline_solver.methods.search.annealing.kernel.ruin import MOST_REMOVED
from batchline_solver.methods.search.annealing.kernel.state import (
    BatchRow,
    CostTerms,
    DraftRecord,
    State,
    SublotRow,
)
from batchline_solver.methods.search.annealing.order_tables import OrderTables, RouteTables
from batchline_solver.methods.search.annealing.plant_tables import PlantTables
from batchline_solver.methods.search.annealing.tariff_table import TariffTable
from batchline_solver.methods.search.memory import Ints, Memory, addresses
from batchline_solver.methods.search.random_numbers import Rng, seed_state
from batchline_solver.methods.search.records import Journal, JournalEntry, dtype_of
from batchline_solver.model import Feature, Plan, Problem, Terms

METRICS = (dtype_of(CostTerms).names or ())[: len(Terms._fields)]  # in the order of `Terms`


# The pools hold so many times the sublots that a plan starts with, and so many more.
_ROOM_TO_SPLIT, _SPARE_SUBLOTS = 4, 256
_BATCH_COLUMNS = "machine", "start", "end", "fixed"


class PoolSizes(NamedTuple):
    """How many records of each kind a plan may come to use."""

    sublots: int
    operations: int
    batches: int


class DraftBuffer:
    """A `DraftRecord`, and the way to read and write it from Python."""

    def __init__(self, memory: Memory, sizes: PoolSizes) -> None:
        self._batches = memory.table(BatchRow, sizes.batches)
        self._sublots = memory.table(SublotRow, sizes.sublots)
        self._places = memory.numbers(np.zeros(sizes.operations, np.int64))
        self.record = memory.record(
            DraftRecord, batches=self._batches, sublots=self._sublots, places=self._places
        )

    def write(self, draft: Draft) -> None:
        """Fills the record from a draft."""
        for name, column in zip(_BATCH_COLUMNS, draft.batches.T, strict=True):
            self._batches.array[name][: len(column)] = column
        sublots = self._sublots.array[: len(draft.orders)]
        sublots["order"], sublots["quantity"] = draft.orders, draft.quantities
        self._places.array[: len(draft.places)] = draft.places
        self.record.batch_count, self.record.sublot_count = len(draft.batches), len(draft.orders)

    def read(self, route_lengths: Ints) -> Draft:
        """A copy of what the record holds."""
        batches = [self._batches.array[name][: self.record.batch_count] for name in _BATCH_COLUMNS]
        sublots = self._sublots.array[: self.record.sublot_count]
        orders, quantities = sublots["order"].copy(), sublots["quantity"].copy()
        places = self._places.array[: route_lengths[orders].sum()].copy()
        return Draft(np.stack(batches, axis=1), orders, quantities, places)


class Encoded(NamedTuple):
    """A kernel's state, with the memory that holds it and the parts that Python uses."""

    memory: Memory
    state: State
    batches: NDArray[Any]  # the rows of the pool, which begins with the draft's
    slots: NDArray[Any]  # the rows of all the machines' slots
    present: DraftBuffer
    best: DraftBuffer


class Encoding:
    """A problem prepared for the kernel. Every step left to plan must have a usable machine."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self.problem = problem
        self._plant = PlantTables(problem, horizon)
        self._routes = RouteTables(problem, self._plant)
        self._orders = OrderTables(problem, horizon)
        self._tariff = TariffTable(problem, horizon)
        self.route_lengths = np.array([len(order.item.route) for order in problem.orders])
        self._quantities = np.array([order.quantity for order in problem.orders])
        self._full_sublots = full_sublots(problem)

    def plan(self, draft: Draft) -> Plan:
        """The draft as a plan. Every operation must have a batch."""
        return plan_of(draft, self.route_lengths)

    def encode(self, draft: Draft, direction: int, seed: int) -> Encoded:
        """A new state that holds the problem, and the draft for the kernel to load."""
        problem, memory, sizes = self.problem, Memory(), self._pool_sizes(draft)
        hints = 1 + len(draft.places) // len(problem.machines)
        plant = self._plant.write(memory, hints)
        present, best = DraftBuffer(memory, sizes), DraftBuffer(memory, sizes)
        present.write(draft)
        rng = memory.record(Rng, state=seed_state(seed))
        state = memory.record(State, direction=direction, rng=rng)
        state.present, state.best = present.record, best.record
        state.machines, state.resources = plant.machines, plant.resources
        state.no_machine = memory.record(kernel.MachineRecord)
        state.orders = self._orders.write(memory, self._routes.write(memory, plant))
        state.batches = batches = memory.table(kernel.BatchRecord, sizes.batches)
        self._write_pools(memory, state, sizes)
        self._write_objective(memory, state)
        state.tariff = self._tariff.write(memory)
        state.has_inputs, state.has_stores = (
            Feature.INPUTS in problem.features,
            bool(problem.stores),
        )
        state.has_blocking = problem.has_blocking
        state.has_routes = bool(self.route_lengths.max() > 1) or state.has_inputs
        state.has_needs = bool(problem.features & (Feature.SETUP_NEEDS | Feature.STEP_NEEDS))
        first, last = self._expected_span(draft)
        state.hint_origin, state.hint_shift = first, ((last - first) // hints).bit_length()
        return Encoded(memory, state, batches.array, plant.slots.array, present, best)

    def _expected_span(self, draft: Draft) -> tuple[int, int]:
        """The ticks between which the draft's batches will lie, once it has them all."""
        problem = self.problem
        last = int(draft.ends.max(initial=problem.now + 1))
        if (draft.places < 0).any():
            return problem.now, max(last, *(order.due for order in problem.orders))
        return max(problem.now, int(draft.starts.min(initial=last))), last

    def _pool_sizes(self, draft: Draft) -> PoolSizes:
        begun = np.bincount(draft.orders, minlength=len(self._quantities))
        spare = _SPARE_SUBLOTS // len(begun) + 1
        wanted = _ROOM_TO_SPLIT * np.maximum(begun, self._full_sublots) + spare
        sublots = np.minimum(self._quantities, wanted)
        operations = int((sublots * self.route_lengths).sum())
        # A move may open a batch before it closes another.
        return PoolSizes(int(sublots.sum()), operations, operations + 2)

    def _write_pools(self, memory: Memory, state: State, sizes: PoolSizes) -> None:
        state.sublots = memory.table(kernel.SublotRecord, sizes.sublots)
        state.operations = memory.table(kernel.OperationRecord, sizes.operations)
        state.spare_operations = sizes.operations
        setup_needs = max(len(machine.setup_needs) for machine in self.problem.machines)
        bookings = sizes.batches * (self._routes.most_bookings + setup_needs)
        bookings += int(self._plant.windows.counts.sum()) * len(self.problem.resources)
        bookings += sizes.operations * bool(self.problem.stores)
        state.levels = memory.table(kernel.Level, 2 * bookings + 2)
        state.removed = memory.table(kernel.RemovedSublot, MOST_REMOVED)
        steps, most = int(self.route_lengths.max()), BACKTRACKING.max_places
        state.branches = memory.table(
            kernel.Branch,
            steps,
            places=memory.tables(kernel.Place, [most] * steps),
            terms=addresses(memory.table(CostTerms, steps)),
            old_place=addresses(memory.table(kernel.Place, steps)),
        )
        state.changed, state.too_early, state.slack = (
            memory.record(
                kernel.Queue,
                heap=memory.table(kernel.QueueEntry, sizes.batches + 1),
                direction=direction,
                mark_shift=MARK_BITS * number,
            )
            for number, direction in enumerate((state.direction, -state.direction, state.direction))
        )
        state.journal_limit = 2**16 + 16 * (sizes.batches + bookings)
        entries = memory.table(JournalEntry, 2 * state.journal_limit)
        state.journal = memory.record(Journal, entries=entries)

    def _write_objective(self, memory: Memory, state: State) -> None:
        problem = self.problem
        state.weights, state.running_weights, state.terms, state.terms_before = (
            memory.record(CostTerms, **dict(zip(METRICS, terms, strict=True)))
            for terms in (problem.weights, Terms(), self._orders.terms, Terms())
        )
        state.prices = memory.record(kernel.CostPrices)
        state.tardiness_first = problem.tardiness_first
        state.shortfall_first = problem.shortfall_first
        state.ends_can_move = self._orders.ends_can_move
        weights = problem.weights
        state.has_running_costs = bool(weights.batch_cost or weights.energy_cost)
        state.keeps_times = bool(weights.lead_time and weights.actual_flow_time)
        state.keeps_times |= Feature.TARIFFS in problem.features
        state.best_tardiness, state.latest_end = kernel.NO_LIMIT, kernel.NEVER


def full_sublots(problem: Problem) -> list[int]:
    """By order, how many sublots it makes if each fills the smallest machine on its route."""
    lots = {}
    for item in problem.items:
        fitting = (problem.parts_per_batch(step, m) for step in item.route for m in step.durations)
        lots[item] = max(1, min(problem.parts_with_tools(item), *filter(None, fitting), 2**62))
    return [-(-order.quantity // lots[order.item]) for order in problem.orders]


def least_operations(problem: Problem) -> int:
    """The operations that a plan has if all its sublots are full. It measures a problem's size."""
    counts = zip(problem.orders, full_sublots(problem), strict=True)
    return sum(sublots * len(order.item.route) for order, sublots in counts)
