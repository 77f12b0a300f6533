"""Writes a problem and a draft into the kernel's records."""

from typing import NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft, plan_of
from batchline_solver.methods.search.annealing.kernel import state as kernel
from batchline_solver.methods.search.annealing.kernel.queues import MARK_BITS
from batchline_solver.methods.search.annealing.kernel.ruin import MOST_LOOSE
from batchline_solver.methods.search.annealing.kernel.state import (
    BatchRow,
    Sheet,
    State,
    SublotRow,
    Tally,
)
from batchline_solver.methods.search.annealing.order_tables import OrderTables, RouteTables
from batchline_solver.methods.search.annealing.plant_tables import PlantTables
from batchline_solver.methods.search.compiled import Chance, Journal, JournalEntry, Memory
from batchline_solver.methods.search.compiled.memory import Records
from batchline_solver.methods.search.compiled.records import fields_of
from batchline_solver.model import Feature, Plan, Problem

_ROOM_TO_SPLIT = 4  # times the sublots that a plan starts with
_BATCH_COLUMNS = "machine", "start", "end", "fixed"


class PoolSizes(NamedTuple):
    sublots: int
    operations: int
    batches: int


class SheetTables:
    """A `Sheet`, and the way to read and write it from Python."""

    def __init__(self, memory: Memory, sizes: PoolSizes) -> None:
        self._batches = memory.table(BatchRow, sizes.batches)
        self._sublots = memory.table(SublotRow, sizes.sublots)
        self._places = memory.numbers(np.zeros(sizes.operations))
        self.record = memory.record(
            Sheet, batches=self._batches, sublots=self._sublots, places=self._places
        )

    def write(self, draft: Draft) -> None:
        self._batches.fill(**dict(zip(_BATCH_COLUMNS, draft.batches.T, strict=True)))
        self._sublots.fill(order=draft.orders, quantity=draft.quantities)
        self._places.array[: len(draft.places)] = draft.places
        self.record.batch_count, self.record.sublot_count = len(draft.batches), len(draft.orders)

    def read(self, encoding: "Encoding") -> Draft:
        batches = [self._batches.column(name, self.record.batch_count) for name in _BATCH_COLUMNS]
        orders = self._sublots.column("order", self.record.sublot_count)
        quantities = self._sublots.column("quantity", len(orders))
        places = self._places.array[: encoding.route_lengths[orders].sum()].copy()
        return Draft(np.stack(batches, axis=1), orders, quantities, places)


class Encoded(NamedTuple):
    memory: Memory
    state: State
    moves: Records[kernel.MoveRecord]
    present: SheetTables
    best: SheetTables


class Encoding:
    """Prepared once for a problem, in which every step left to plan has a usable machine."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self.problem = problem
        self._plant = PlantTables(problem, horizon)
        self._routes = RouteTables(problem, self._plant)
        self._orders = OrderTables(problem, horizon)
        self.route_lengths = np.array([len(order.item.route) for order in problem.orders])
        self._quantities = np.array([order.quantity for order in problem.orders])
        self._full_sublots = full_sublots(problem)

    def plan(self, draft: Draft) -> Plan:
        return plan_of(draft, self.route_lengths)

    def encode(self, draft: Draft, way: int, seed: int) -> Encoded:
        """A state for the kernel to load."""
        problem, memory, sizes = self.problem, Memory(), self._pool_sizes(draft)
        hints = 1 + len(draft.places) // len(problem.machines)
        plant = self._plant.write(memory, hints)
        present, best = SheetTables(memory, sizes), SheetTables(memory, sizes)
        present.write(draft)
        moves = memory.table(kernel.MoveRecord, kernel.MOVE_COUNT)
        state = memory.record(State, way=way, chance=Chance.seeded(memory, seed), moves=moves)
        state.present, state.best = present.record, best.record
        state.machines, state.resources = plant
        state.no_machine = memory.record(kernel.MachineRecord)
        state.orders = self._orders.write(memory, self._routes.write(memory, plant))
        self._write_pools(memory, state, sizes)
        self._write_objective(memory, state)
        state.has_routes = bool(self.route_lengths.max() > 1)
        state.has_needs = bool(problem.features & (Feature.SETUP_NEEDS | Feature.STEP_NEEDS))
        last = draft.batches[:, 2].max(initial=problem.now + 1)
        if (draft.places < 0).any():
            last = max(last, *(order.due for order in problem.orders))
        state.hint_origin = int(draft.batches[:, 1].min(initial=last).clip(problem.now))
        if (draft.places < 0).any():
            state.hint_origin = problem.now
        state.hint_shift = (int(last - state.hint_origin) // hints).bit_length()
        return Encoded(memory, state, moves, present, best)

    def _pool_sizes(self, draft: Draft) -> PoolSizes:
        begun = np.bincount(draft.orders, minlength=len(self._quantities))
        wanted = _ROOM_TO_SPLIT * np.maximum(begun, self._full_sublots) + 256 // len(begun) + 1
        sublots = np.minimum(self._quantities, wanted)
        operations = int((sublots * self.route_lengths).sum())
        # A move may open a batch before it closes another.
        return PoolSizes(int(sublots.sum()), operations, operations + 2)

    def _write_pools(self, memory: Memory, state: State, sizes: PoolSizes) -> None:
        state.sublots = memory.table(kernel.SublotRecord, sizes.sublots)
        state.operations = memory.table(kernel.OperationRecord, sizes.operations)
        state.spare_operations = sizes.operations
        state.batches = memory.table(kernel.BatchRecord, sizes.batches)
        setup_needs = max(len(machine.setup_needs) for machine in self.problem.machines)
        bookings = sizes.batches * (self._routes.most_bookings + setup_needs)
        state.levels = memory.table(kernel.Level, 2 * bookings + 2)
        state.loose = memory.table(kernel.Loose, MOST_LOOSE)
        state.changed, state.bounced, state.slack = (
            memory.record(
                kernel.Queue,
                heap=memory.table(kernel.Waiting, sizes.batches + 1),
                way=way,
                mark_shift=MARK_BITS * number,
            )
            for number, way in enumerate((state.way, -state.way, state.way))
        )
        state.journal_limit = 2**16 + 16 * (sizes.batches + bookings)
        entries = memory.table(JournalEntry, 2 * state.journal_limit)
        state.journal = memory.record(Journal, entries=entries)

    def _write_objective(self, memory: Memory, state: State) -> None:
        problem, names = self.problem, fields_of(Tally)
        state.weights = memory.record(Tally, **dict(zip(names, problem.weights, strict=False)))
        state.terms = memory.record(Tally, **dict(zip(names, self._orders.terms, strict=False)))
        state.terms_before, state.prices = memory.record(Tally), memory.record(kernel.Tariff)
        state.tardiness_first, state.shortfall_first = (
            problem.tardiness_first,
            problem.shortfall_first,
        )
        state.ends_can_move = self._orders.ends_can_move
        state.best_tardiness, state.ceiling = np.iinfo(np.int64).max, kernel.NEVER


def full_sublots(problem: Problem) -> list[int]:
    """By order, how many sublots it makes if each fills the smallest machine on its route."""
    lots = {}
    for item in problem.items:
        fitting = (problem.parts_per_batch(step, m) for step in item.route for m in step.durations)
        lots[item] = max(1, min(problem.parts_with_tools(item), *filter(None, fitting), 2**62))
    return [-(-order.quantity // lots[order.item]) for order in problem.orders]


def least_operations(problem: Problem) -> int:
    """A measure of the problem's size."""
    counts = zip(problem.orders, full_sublots(problem), strict=True)
    return sum(sublots * len(order.item.route) for order, sublots in counts)
