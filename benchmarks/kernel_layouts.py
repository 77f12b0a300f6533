"""Times the core of the search's time propagation on records, and on Numba's structured arrays.

    python -m benchmarks.kernel_layouts

Both versions delay a batch, push the batches after it on its machine and on its parts' routes
through a calendar, and undo that. The arrays are timed with and without reference counts; the
option that drops them is private to Numba. It exits with 1 if plain arrays come within a tenth of
the records' speed, since `methods/search/records.py` should then go.
"""

import sys
import time
from collections import namedtuple
from itertools import pairwise

import numba
import numpy as np

from batchline_solver.methods.search.memory import Memory, addresses, spans
from batchline_solver.methods.search.records import Record, Table, chain, dtype_of

STAGES, BATCHES_PER_STAGE, LOTS, MOVES, MOST_VISITS = 5, 400, 3, 40_000, 40


class Slot(Record):
    opens: int
    closes: int


class Machine(Record):
    slots: Table[Slot]
    recent: int


class Step(Record):
    min_wait: int


class Operation(Record):
    batch: "Batch"
    next: "Operation"
    before: "Operation"
    after: "Operation"
    step: Step


class Batch(Record):
    start: int
    end: int
    machine: Machine
    first: Operation
    before: "Batch"
    after: "Batch"
    is_queued: bool


class Entry(Record):
    start: int
    batch: Batch


class State(Record):
    batches: Table[Batch]
    heap: Table[Entry]
    queued: int
    journal: Table[Entry]
    written: int


def on_records(jit):
    @jit
    def enqueue(state, batch):
        if not batch or batch.is_queued:
            return
        heap, index, batch.is_queued = state.heap, state.queued, True
        state.queued += 1
        while index and heap[(index - 1) >> 1].start > batch.start:
            parent = heap[(index - 1) >> 1]
            heap[index].start, heap[index].batch = parent.start, parent.batch
            index = (index - 1) >> 1
        heap[index].start, heap[index].batch = batch.start, batch

    @jit
    def dequeue(state):
        heap, batch = state.heap, state.heap[0].batch
        state.queued -= 1
        key, last, index, child = heap[state.queued].start, heap[state.queued].batch, 0, 1
        while child < state.queued:
            child += heap[child + 1].start < heap[child].start
            if heap[child].start >= key:
                break
            heap[index].start, heap[index].batch = heap[child].start, heap[child].batch
            index, child = child, 2 * child + 1
        heap[index].start, heap[index].batch, batch.is_queued = key, last, False
        return batch

    @jit
    def open_start(machine, ready, length):
        slots, index = machine.slots, machine.recent
        while slots[index].opens > ready:
            index -= 1
        while max(ready, slots[index].opens) + length > slots[index].closes:
            index += 1
        machine.recent = index
        return max(ready, slots[index].opens)

    @jit
    def ready_time(batch):
        ready = max(batch.start, batch.before.end) if batch.before else batch.start
        for operation in chain(batch.first):
            if operation.before:
                ready = max(ready, operation.before.batch.end + operation.step.min_wait)
        return ready

    @jit
    def set_start(state, batch, start):
        state.journal[state.written].start, state.journal[state.written].batch = batch.start, batch
        state.written += 1
        batch.start, batch.end = start, start + batch.end - batch.start
        enqueue(state, batch.after)
        for operation in chain(batch.first):
            if operation.after:
                enqueue(state, operation.after.batch)

    @jit
    def undo(state):
        for index in range(state.queued):
            state.heap[index].batch.is_queued = False
        delay = 0
        for index in range(state.written - 1, -1, -1):
            batch, start = state.journal[index].batch, state.journal[index].start
            delay += batch.start - start
            batch.start, batch.end = start, start + batch.end - batch.start
        state.queued = state.written = 0
        return delay

    @jit
    def run(state):
        total = 0
        for move in range(MOVES):
            batch = state.batches[1 + move * 7 % (len(state.batches) - 1)]
            set_start(state, batch, batch.start + 30)
            while state.queued and state.written < MOST_VISITS:
                batch = dequeue(state)
                start = open_start(batch.machine, ready_time(batch), batch.end - batch.start)
                if start != batch.start:
                    set_start(state, batch, start)
            total += undo(state)
        return total

    return run


Arrays = namedtuple("Arrays", "batches operations steps machines slots heap journal counts")


def on_arrays(jit):
    """References are indices, and row 0 stands for none."""

    @jit
    def enqueue(state, number):
        batch = state.batches[number]
        if not number or batch.is_queued:
            return
        heap, index, batch.is_queued = state.heap, state.counts.queued, True
        state.counts.queued += 1
        while index and heap[(index - 1) >> 1].start > batch.start:
            heap[index] = heap[(index - 1) >> 1]
            index = (index - 1) >> 1
        heap[index].start, heap[index].batch = batch.start, number

    @jit
    def dequeue(state):
        heap, number, counts = state.heap, state.heap[0].batch, state.counts
        counts.queued -= 1
        key, last, index, child = heap[counts.queued].start, heap[counts.queued].batch, 0, 1
        while child < counts.queued:
            child += heap[child + 1].start < heap[child].start
            if heap[child].start >= key:
                break
            heap[index] = heap[child]
            index, child = child, 2 * child + 1
        heap[index].start, heap[index].batch, state.batches[number].is_queued = key, last, False
        return number

    @jit
    def open_start(state, machine, ready, length):
        slots, index = state.slots, machine.recent
        while slots[index].opens > ready:
            index -= 1
        while max(ready, slots[index].opens) + length > slots[index].closes:
            index += 1
        machine.recent = index
        return max(ready, slots[index].opens)

    @jit
    def ready_time(state, batch):
        ready = max(batch.start, state.batches[batch.before].end) if batch.before else batch.start
        number = batch.first
        while number:
            operation = state.operations[number]
            if operation.before:
                before = state.batches[state.operations[operation.before].batch]
                ready = max(ready, before.end + state.steps[operation.step].min_wait)
            number = operation.next
        return ready

    @jit
    def set_start(state, number, start):
        batch, entry = state.batches[number], state.journal[state.counts.written]
        entry.start, entry.batch = batch.start, number
        state.counts.written += 1
        batch.start, batch.end = start, start + batch.end - batch.start
        enqueue(state, batch.after)
        number = batch.first
        while number:
            operation = state.operations[number]
            if operation.after:
                enqueue(state, state.operations[operation.after].batch)
            number = operation.next

    @jit
    def undo(state):
        for index in range(state.counts.queued):
            state.batches[state.heap[index].batch].is_queued = False
        delay = 0
        for index in range(state.counts.written - 1, -1, -1):
            batch, start = state.batches[state.journal[index].batch], state.journal[index].start
            delay += batch.start - start
            batch.start, batch.end = start, start + batch.end - batch.start
        state.counts.queued = state.counts.written = 0
        return delay

    @jit
    def run(state):
        total = 0
        for move in range(MOVES):
            number = 1 + move * 7 % (len(state.batches) - 1)
            set_start(state, number, state.batches[number].start + 30)
            while state.counts.queued and state.counts.written < MOST_VISITS:
                number = dequeue(state)
                batch = state.batches[number]
                machine, length = state.machines[batch.machine], batch.end - batch.start
                start = open_start(state, machine, ready_time(state, batch), length)
                if start != batch.start:
                    set_start(state, number, start)
            total += undo(state)
        return total

    return run


def line_as_arrays():
    """A line with one machine at each stage, whose batches run back to back."""
    count, chance = STAGES * BATCHES_PER_STAGE, np.random.default_rng(1)
    batches, operations = (
        np.zeros(1 + rows, dtype_of(kind))
        for kind, rows in ((Batch, count), (Operation, LOTS * count))
    )
    number = np.arange(1, count + 1)
    stage, place = divmod(number - 1, BATCHES_PER_STAGE)
    rows = batches[1:]
    rows["start"] = 10 * place + 30 * stage
    rows["end"], rows["machine"], rows["first"] = rows["start"] + 9, stage, LOTS * (number - 1) + 1
    rows["before"] = (number - 1) * (place > 0)
    rows["after"] = (number + 1) * (place < BATCHES_PER_STAGE - 1)
    number = np.arange(1, LOTS * count + 1)
    rows = operations[1:]
    rows["batch"], rows["next"] = (number - 1) // LOTS + 1, (number + 1) * (number % LOTS > 0)
    by_stage = number.reshape(STAGES, -1)
    for earlier, later in pairwise(by_stage):
        later = later[np.argsort(later + 2 * LOTS * chance.random(len(later)))]
        operations["after"][earlier], operations["before"][later] = later, earlier
    slots = np.array([(1000 * n, 1000 * n + 999) for n in range(20)], dtype_of(Slot))
    return Arrays(
        batches,
        operations,
        np.ones(1, dtype_of(Step)),
        np.zeros(STAGES, dtype_of(Machine)),
        slots,
        *(np.zeros(count + 1, dtype_of(Entry)) for _ in range(2)),
        np.zeros(1, [("queued", int), ("written", int)])[0],
    )


def as_records(memory, arrays):
    kinds = Batch, Operation, Step, Machine, Slot, Entry, Entry
    tables = [memory.table(kind, len(array)) for kind, array in zip(kinds, arrays, strict=False)]
    for table, array in zip(tables, arrays, strict=False):
        table.array[:] = array
    batches, operations, steps, machines, slots, heap, journal = tables
    for table, target, names in (
        (batches, batches, ("before", "after")),
        (batches, operations, ("first",)),
        (operations, batches, ("batch",)),
        (operations, operations, ("next", "before", "after")),
    ):
        for name in names:
            table.array[name] = np.r_[0, addresses(target)[1:]][table.array[name]]
    batches.array["machine"] = addresses(machines)[batches.array["machine"]]
    operations.array["step"], machines.array["slots"] = steps.address, spans(slots, [len(slots)])
    return memory.record(State, batches=batches, heap=heap, journal=journal)


def main():
    arrays, memory, jit = line_as_arrays(), Memory(), numba.njit(error_model="numpy")
    versions = {
        "records": (on_records(jit), as_records(memory, arrays)),
        "arrays": (on_arrays(jit), arrays),
        "arrays without counts": (on_arrays(numba.njit(error_model="numpy", _nrt=False)), arrays),
    }
    assert len({run(state) for run, state in versions.values()}) == 1, "the versions disagree"
    seconds = dict.fromkeys(versions, float("inf"))
    for _ in range(7):
        for name, (run, state) in versions.items():
            began = time.process_time()
            run(state)
            seconds[name] = min(seconds[name], time.process_time() - began)
    for name, least in seconds.items():
        print(f"{name:22} {least:6.3f} s {least / seconds['records']:5.2f} times the records' time")
    return int(seconds["arrays"] <= 1.1 * seconds["records"])


if __name__ == "__main__":
    sys.exit(main())
