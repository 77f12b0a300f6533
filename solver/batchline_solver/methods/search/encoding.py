"""Writes a problem and a plan into the kernel's memory, and reads plans back."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from batchline_solver.methods.search.kernel import layout as at
from batchline_solver.methods.search.kernel.entry import Words
from batchline_solver.methods.search.sublots import CutSublot, cut
from batchline_solver.model import LAST_TICK, Batch, Item, Lot, Machine, Order, Plan, Problem, Stage
from batchline_solver.model.routes import route_times

_JOURNAL_WORDS_PER_EDIT = 256  # more than moving one task ever writes


class Encoding:
    """A problem as the kernel reads it. Every step must have a usable machine."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self.problem = problem
        self._horizon = horizon
        self._words = [0] * at.HEADER_SIZE
        self._stages = self._reserve(len(problem.stages), at.STAGE_SIZE)
        machines = iter(self._reserve(len(problem.machines), at.MACHINE_SIZE))
        self._machines = {m: next(machines) for stage in problem.stages for m in stage.machines}
        self._orders = self._reserve(len(problem.orders), at.ORDER_SIZE)
        self._routes: dict[Item, range] = {}
        for address, stage in zip(self._stages, problem.stages, strict=True):
            self._write_stage(address, stage)
        for index, address in self._machines.items():
            self._write_machine(address, index)
        self._write_orders()
        self._write_header()
        self._static = np.array(self._words, dtype=np.int64)

    def memory(self, batches: Plan, sequence: Sequence[int]) -> Words:
        """Memory for the kernel to load. It places the work that `batches` lack, in `sequence`."""
        batches = tuple(sorted(batches))
        parcels = cut(self.problem, batches, sequence)
        route = max(len(steps) for steps in self._routes.values())
        parts = sum(order.quantity for order in self.problem.orders)
        full = sum(_full_parcels(self.problem, order) for order in self.problem.orders)
        parcel_count = min(parts, 4 * max(len(parcels), full) + 256)
        parcel_size = at.TASKS + route * at.TASK_SIZE
        parcel_pool = _records(len(self._static), parcel_count, parcel_size)
        batch_pool = _records(parcel_pool.stop, parcel_count * route + 2, at.BATCH_SIZE)
        hint_count = 1 + len(parcels) * route // len(self._machines)
        hints = _records(batch_pool.stop, len(self._machines), hint_count)
        journal_limit = hints.stop + 2**17 + 32 * len(batch_pool)
        spare = _JOURNAL_WORDS_PER_EDIT * (parcel_count + at.MOST_LOOSE * route)

        mem = np.zeros(journal_limit + spare, dtype=np.int64)
        mem[: len(self._static)] = self._static
        mem[at.JOURNAL] = mem[at.JOURNAL_TOP] = hints.stop
        mem[at.JOURNAL_LIMIT] = journal_limit
        self._write_hints(mem, hints, batches)
        self._write_batches(mem, batch_pool, batches)
        self._write_parcels(mem, parcel_pool, parcels, batch_pool)
        return mem

    def plan(self, mem: Words) -> Plan:
        word = mem.data
        batches = []
        for machine, address in self._machines.items():
            batch = word[address + at.OUTERMOST + at.BACKWARD]
            while batch:
                start, end = word[batch + at.START], word[batch + at.END]
                batches.append(Batch(machine, start, end, self._lots(word, batch)))
                batch = word[batch + at.NEIGHBOUR + at.FORWARD]
        return tuple(batches)

    def _lots(self, word: memoryview, batch: int) -> tuple[Lot, ...]:
        quantities: dict[tuple[int, int], int] = {}
        task = word[batch + at.FIRST_TASK]
        while task:
            parcel = word[task + at.PARCEL]
            order = self._orders.index(word[parcel + at.ORDER])
            key = order, (task - parcel - at.TASKS) // at.TASK_SIZE
            quantities[key] = quantities.get(key, 0) + word[parcel + at.QUANTITY]
            task = word[task + at.NEXT_TASK]
        return tuple(Lot(*key, quantity) for key, quantity in sorted(quantities.items()))

    def _reserve(self, count: int, size: int) -> range:
        records = _records(len(self._words), count, size)
        self._words += [0] * (count * size)
        return records

    def _append(self, words: Sequence[int]) -> int:
        self._words += words
        return len(self._words) - len(words)

    def _write(self, reporter: int, fields: dict[int, int]) -> None:
        for field, value in fields.items():
            self._words[reporter + field] = value

    def _write_header(self) -> None:
        problem = self.problem
        self._words[at.WEIGHTS : at.WEIGHTS + at.OVERDUE] = problem.weights[: at.OVERDUE]
        fields = {
            at.TARDINESS_FIRST: int(problem.tardiness_first),
            at.BEST_TARDINESS: np.iinfo(np.int64).max,
            at.CEILING: at.NEVER,
            at.ANY_MAY_BE_LATE: int(any(order.allow_late for order in problem.orders)),
            at.STAGES: self._stages.start,
            at.STAGE_COUNT: len(self._stages),
            at.MACHINES: min(self._machines.values()),
            at.MACHINE_COUNT: len(self._machines),
        }
        self._write(0, fields)

    def _write_stage(self, address: int, stage: Stage) -> None:
        table = self._reserve(1 << (4 * len(stage.changeovers)).bit_length(), at.CHANGEOVER_SIZE)
        for (before, after), setup in stage.changeovers.items():
            probe = (before + 1) * at.RECIPE_HASH + after + 1
            while self._words[(entry := table[probe % len(table)]) + at.FROM_RECIPE]:
                probe += 1
            self._words[entry : entry + at.CHANGEOVER_SIZE] = before + 1, after + 1, *setup
        fields = {
            at.FIRST_MACHINE: self._machines[stage.machines[0]],
            at.STAGE_WIDTH: len(stage.machines),
            at.CHANGEOVERS: table.start,
            at.CHANGEOVER_MASK: len(table) - 1,
        }
        self._write(address, fields)

    def _write_machine(self, address: int, index: int) -> None:
        machine = self.problem.machines[index]
        slots = self._slots(machine)
        first_slot = self._append([tick for slot in slots for tick in slot])
        recipe = machine.initial_recipe
        fields = {
            at.MACHINE_STAGE: self._stages[machine.stage],
            at.POSITION: self.problem.stages[machine.stage].machines.index(index),
            at.CAPACITY: machine.capacity,
            at.DEFAULT_SETUP: machine.setup,
            at.INITIAL_RECIPE: 0 if recipe is None else recipe + 1,
            at.SLOTS: first_slot,
            at.SLOT_COUNT: len(slots) - 1,
            at.RECENT_SLOT: first_slot,
        }
        self._write(address, fields)

    def _slots(self, machine: Machine) -> list[tuple[int, int, int]]:
        now, horizon, beyond = self.problem.now, self._horizon, 4 * at.NEVER
        slots = [
            (max(opens, now), last_start, closes)
            for opens, last_start, closes in machine.calendar.slots
            if last_start >= now and opens < horizon
        ]
        if slots and slots[-1][1] == LAST_TICK:
            slots[-1] = (slots[-1][0], beyond, beyond)
        else:
            # Work that fits nowhere can wait here, overdue, until the search finds room for it.
            slots.append((max(horizon, now), beyond, beyond))
        return [(-beyond, -beyond, -beyond), *slots, (beyond, beyond, beyond)]

    def _route(self, item: Item) -> range:
        if item in self._routes:
            return self._routes[item]
        route = item.route
        steps = self._routes[item] = self._reserve(len(route), at.STEP_SIZE)
        usable = [self.problem.usable_machines(step) for step in route]
        # A step that only fixed batches can run has no usable machine.
        times = route_times(self.problem, item, unusable=1)
        min_waits = [*(step.min_wait for step in route), 0]
        max_waits = [*(at.NEVER if s.max_wait is None else s.max_wait for s in route), at.NEVER]
        for index, step in enumerate(route):
            machines = self.problem.stages[step.stage].machines
            fields = {
                at.STEP_STAGE: self._stages[step.stage],
                at.STEP_RECIPE: step.recipe + 1,
                at.PART_SIZE: step.size,
                at.HOLDING: item.holding_cost,
                at.DURATIONS: self._append([usable[index].get(m, 0) for m in machines]),
                at.MAX_DURATION: step.max_duration or at.NEVER,
                at.MIN_WAIT + at.BACKWARD: min_waits[index],
                at.MIN_WAIT + at.FORWARD: min_waits[index + 1],
                at.MAX_WAIT + at.BACKWARD: max_waits[index],
                at.MAX_WAIT + at.FORWARD: max_waits[index + 1],
                at.ROUTE_TIME + at.BACKWARD: times.heads[index],
                at.ROUTE_TIME + at.FORWARD: times.tails[index],
            }
            self._write(steps[index], fields)
        return steps

    def _write_orders(self) -> None:
        orders = self.problem.orders
        ships = [order.due for order in orders]
        for batch in self.problem.fixed:
            for lot in batch.lots:
                if lot.step == len(orders[lot.order].item.route) - 1:
                    ships[lot.order] = max(ships[lot.order], batch.end)
        terms: Counter[int] = Counter()
        for address, order, ship in zip(self._orders, orders, ships, strict=True):
            route, holding = self._route(order.item), order.quantity * order.item.holding_cost
            fields = {
                at.DUE: order.due,
                at.RELEASE: max(order.release, self.problem.now),
                at.DEADLINE: self._horizon if order.allow_late else order.due,
                at.FIXED_SHIP: ship,
                at.PRIORITY: order.priority,
                at.ORDER_HOLDING: holding,
                at.ROUTE: route.start,
                at.ROUTE_LENGTH: len(route),
                at.FINISH: order.due,
                at.TARGET: ship if order.allow_late else order.due,
            }
            self._write(address, fields)
            terms[at.FLOW_TIME] += holding * ship
            terms[at.TARDINESS] += order.priority * (ship - order.due)
            terms[at.LATE_ORDERS] += order.priority * (ship > order.due)
        # The sum wraps round if it must; the starts that are taken off later wrap it back.
        terms[at.FLOW_TIME] = (terms[at.FLOW_TIME] + 2**63) % 2**64 - 2**63
        self._write(at.TERMS, terms)

    def _write_hints(self, mem: Words, hints: range, batches: Plan) -> None:
        first = min((batch.start for batch in batches), default=self.problem.now)
        last = max((batch.end for batch in batches), default=self._horizon)
        mem[at.HINT_ORIGIN], mem[at.HINT_COUNT] = first, hints.step
        mem[at.HINT_SHIFT] = (max(0, last - first) // hints.step).bit_length()
        mem[np.array(list(self._machines.values())) + at.HINTS] = hints

    def _write_batches(self, mem: Words, pool: range, batches: Plan) -> None:
        given, free = np.split(np.arange(pool.start, pool.stop, pool.step), [len(batches)])
        fixed = set(self.problem.fixed)
        mem[at.BATCHES], mem[at.FREE_BATCH] = pool.start, free[0]
        mem[free[:-1] + at.NEIGHBOUR + at.FORWARD] = free[1:]
        mem[given + at.MACHINE] = [self._machines[batch.machine] for batch in batches]
        mem[given + at.START] = [batch.start for batch in batches]
        mem[given + at.END] = [batch.end for batch in batches]
        mem[given + at.FIXED] = [batch in fixed for batch in batches]
        mem[at.TERMS + at.MACHINE_TIME] = sum(batch.end - batch.start for batch in batches)

    def _write_parcels(
        self, mem: Words, pool: range, parcels: list[CutSublot], batch_pool: range
    ) -> None:
        addresses = np.arange(pool.start, pool.stop, pool.step)
        for task in range(at.TASKS, pool.step, at.TASK_SIZE):
            mem[addresses + task + at.PARCEL] = addresses
        free = addresses[len(parcels) :]
        mem[free[:-1] + at.NEXT_PARCEL] = free[1:]
        mem[at.FREE_PARCEL] = free[0] if len(free) else 0
        mem[at.PARCELS], mem[at.PARCEL_SIZE] = pool.start, pool.step
        mem[at.PARCELS_USED] = len(parcels)
        word = mem.data
        for address, parcel in zip(pool, parcels, strict=False):
            order = self._orders[parcel.order]
            word[address + at.ORDER], word[address + at.QUANTITY] = order, parcel.quantity
            word[address + at.NEXT_PARCEL] = word[order + at.FIRST_PARCEL]
            word[order + at.FIRST_PARCEL] = address
            task = address + at.TASKS
            steps = self._routes[self.problem.orders[parcel.order].item]
            for step, batch in zip(steps, parcel.batches, strict=True):
                word[task + at.STEP] = step
                word[task + at.BATCH] = 0 if batch is None else batch_pool[batch]
                task += at.TASK_SIZE


def least_operations(problem: Problem) -> int:
    """A measure of the problem's size."""
    return sum(_full_parcels(problem, order) * len(order.item.route) for order in problem.orders)


def _records(first: int, count: int, size: int) -> range:
    return range(first, first + count * size, size)


def _full_parcels(problem: Problem, order: Order) -> int:
    """How many parcels an order makes if each fills the smallest machine on its route."""
    fitting = min(problem.parts_that_fit(s, m) for s in order.item.route for m in s.durations)
    return -(-order.quantity // max(1, fitting))
