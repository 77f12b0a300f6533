"""The machines and resources of a problem, as the kernel reads them."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from batchline_solver.methods.search.annealing.columns import Rows
from batchline_solver.methods.search.annealing.kernel.state import (
    NEVER,
    Changeover,
    Level,
    Limit,
    MachineRecord,
    NeedRecord,
    ResourceRecord,
    SlotRecord,
    WindowRecord,
)
from batchline_solver.methods.search.annealing.kernel.timeline import RECIPE_HASH
from batchline_solver.methods.search.memory import Memory, addresses, spans
from batchline_solver.methods.search.records import Table
from batchline_solver.model import LAST_TICK, Machine, Problem, Resource, Stage
from batchline_solver.model.calendar import join

BEYOND = 4 * NEVER  # the time of the empty slots and levels at both ends


class PlantRecords(NamedTuple):
    """The tables that steps and the state refer to."""

    machines: Table[MachineRecord]
    resources: Table[ResourceRecord]
    slots: Table[SlotRecord]  # of all the machines


class PlantTables:
    """Gathers the rows once, so that writing them for each new state is quick."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self._problem, self._horizon = problem, horizon
        machines = problem.machines
        # By stage, the number of its storage among the resources.
        self.stores = {stage: at for at, stage in enumerate(problem.stores, len(problem.resources))}
        stores = (Resource.always("", room) for room in problem.stores.values())
        self._resources = [*problem.resources, *stores]
        self.measures = sorted({measure for machine in machines for measure in machine.limits})
        self.positions = {m: at for stage in problem.stages for at, m in enumerate(stage.machines)}
        self._changeovers = Rows("before after duration cost", map(_hashed, problem.stages))
        self._slots = Rows("opens last_start closes", map(self._slots_of, machines))
        self.windows = Rows("opens closes open_before", map(self._windows_of, machines))
        limits = ([(self.measures.index(k), v) for k, v in m.limits.items()] for m in machines)
        self._limits = Rows("measure amount", limits)
        self._needs = Rows("resource quantity", (machine.setup_needs for machine in machines))
        self._machines = Rows(
            "position stage capacity min_load usual_setup initial_recipe limits_storage "
            "batch_cost power idle_power",
            [[self._machine(index, machine) for index, machine in enumerate(machines)]],
        )
        self._grids = _grids(problem, self.stores)
        self._levels = Rows("tick free", map(self._levels_of, range(len(self._resources))))
        edges = self._levels.counts.cumsum().tolist()
        ticks = np.split(self._levels["tick"], edges[:-1]) if edges else []
        rows = (
            end - len(own) + np.searchsorted(own, grid, "right") - 1
            for own, grid, end in zip(ticks, self._grids, edges, strict=True)
        )
        self._indexed_levels = np.concatenate([np.zeros(0, np.int64), *rows])

    def write(self, memory: Memory, hints: int) -> PlantRecords:
        """Makes the records, with so many hints for each machine."""
        counts = self._levels.counts
        levels = memory.table(Level, counts.sum(), **self._levels.columns(is_permanent=1))
        # A resource's last level is never passed, so its link to the next resource does no harm.
        levels.array["next"] = np.roll(addresses(levels), -1)
        levels.array["previous"] = np.roll(addresses(levels), 1)
        index = memory.numbers(addresses(levels)[self._indexed_levels])
        resources = memory.table(
            ResourceRecord,
            len(counts),
            permanent_levels=spans(levels, counts),
            index=spans(index, list(map(len, self._grids))),
            origin=self._problem.now,
            shift=[grid.step.bit_length() - 1 for grid in self._grids],
        )
        slots = memory.table(SlotRecord, self._slots.counts.sum(), **self._slots.columns())
        needs = self._needs.columns(resource=addresses(resources)[self._needs["resource"]])
        changeovers = memory.tables(
            Changeover, self._changeovers.counts, **self._changeovers.columns()
        )
        count = len(self._problem.machines)
        machines = memory.table(
            MachineRecord,
            count,
            **self._machines.columns(),
            changeovers=changeovers[self._machines["stage"]],
            slots=spans(slots, self._slots.counts),
            windows=memory.tables(WindowRecord, self.windows.counts, **self.windows.columns()),
            hints=memory.matrix(np.zeros((count, hints), np.int64)).array,
            limits=memory.tables(Limit, self._limits.counts, **self._limits.columns()),
            setup_needs=memory.tables(NeedRecord, self._needs.counts, **needs),
        )
        return PlantRecords(machines, resources, slots)

    def _machine(self, index: int, machine: Machine) -> tuple[int, ...]:
        recipe = 0 if machine.initial_recipe is None else machine.initial_recipe + 1
        sizes = machine.capacity, machine.min_load
        weights, is_limited = self._problem.weights, machine.stage in self.stores
        costs = machine.batch_cost * bool(weights.batch_cost), *powers_of(self._problem, machine)
        return (
            self.positions[index],
            machine.stage,
            *sizes,
            machine.setup,
            recipe,
            is_limited,
            *costs,
        )

    def _slots_of(self, machine: Machine) -> list[tuple[int, int, int]]:
        now, horizon = self._problem.now, self._horizon
        slots = [
            (max(opens, now), last_start, closes)
            for opens, last_start, closes in machine.calendar.slots
            if last_start >= now and opens < horizon
        ]
        if slots and slots[-1][1] == LAST_TICK:
            slots[-1] = (slots[-1][0], BEYOND, BEYOND)
        else:
            # Work that fits nowhere can wait here, overdue, until the search finds room for it.
            slots.append((max(horizon, now), BEYOND, BEYOND))
        return [(-BEYOND, -BEYOND, -BEYOND), *slots, (BEYOND, BEYOND, BEYOND)]

    def _windows_of(self, machine: Machine) -> list[tuple[int, int, int]]:
        """No batch pauses before now or past the horizon: its slots keep it from the first."""
        if not machine.calendar.pauses:
            return []
        now, horizon = self._problem.now, self._horizon
        within = machine.calendar.working_spans(now, horizon)
        spans = join([(-BEYOND, now), *within, (max(now, horizon), BEYOND)])
        sums = accumulate((end - start for start, end in spans), initial=0)
        return [(*span, before) for span, before in zip(spans, sums, strict=False)]

    def _levels_of(self, index: int) -> list[tuple[int, int]]:
        """What fixed batches leave of the supply. Overdue work finds the most past the horizon."""
        problem, resource = self._problem, self._resources[index]
        now, horizon = problem.now, max(self._horizon, problem.now + 1)
        changes: Counter[int] = Counter()
        for batch in problem.fixed:
            if needed := problem.needs_of(batch.lots).get(index):
                for start, end in problem.working_spans(batch):
                    changes[max(now, start)] -= needed
                    changes[max(now, end)] += needed
        levels, taken = [(-BEYOND, 0)], 0
        for tick in sorted({now, *self._grids[index], *changes, *resource.ticks}):
            taken += changes[tick]
            if now <= tick < horizon:
                levels.append((tick, resource.level_at(tick) + taken))
        return [*levels, (horizon, resource.most), (BEYOND, 0)]


def powers_of(problem: Problem, machine: Machine) -> tuple[int, int]:
    """What it draws running and idle, as far as the search counts it."""
    return (machine.power, machine.idle_power) if problem.weights.energy_cost else (0, 0)


def _grids(problem: Problem, stores: dict[int, int]) -> list[range]:
    """By resource, the ticks of further permanent levels, which keep the search for any short."""
    uses = [1] * (len(problem.resources) + len(stores))
    for item, orders in Counter(order.item for order in problem.orders).items() if uses else ():
        machines = (problem.machines[min(step.durations)] for step in item.route)
        setups = (need for machine in machines for need in machine.setup_needs)
        needs = (need for step in item.route for need in step.needs)
        waits = ((stores[step.stage],) for step in item.route if step.stage in stores)
        for resource, *_ in (*item.tools, *setups, *needs, *waits):
            uses[resource] += orders
    now, last = problem.now, max(order.due for order in problem.orders)
    widths = (max(1, last - now) // count for count in uses)
    return [range(now, last, 1 << width.bit_length()) for width in widths]


def _hashed(stage: Stage) -> list[tuple[int, int, int, int]]:
    """The stage's changeovers as a hash table with linear probing, as `changeover` reads it."""
    table = [(0, 0, 0, 0)] * (1 << (4 * len(stage.changeovers)).bit_length())
    for (before, after), setup in stage.changeovers.items():
        probe = (before + 1) * RECIPE_HASH + after + 1
        while table[probe % len(table)][0]:
            probe += 1
        table[probe % len(table)] = before + 1, after + 1, *setup
    return table
