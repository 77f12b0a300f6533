"""Reads a plan into the kernel's records, and writes one out."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import MemoryFullError, chain

from .contents import add_operation, recount
from .sequences import link
from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, DraftRecord, State
from .sublots import new_sublot


@compiled
def read_draft(state: State, draft: DraftRecord) -> bool:
    """Reads a draft into a state that has no plan yet. False if a batch breaks a rule on loads."""
    state.batches_used = draft.batch_count
    for number in range(draft.batch_count):
        batch, row = state.batches[number], draft.batches[number]
        batch.start, batch.end = row.start, row.end
        batch.fixed = batch.is_fact = row.fixed
        batch.machine = state.no_machine if row.machine < 0 else state.machines[row.machine]
        batch.start_by = NEVER
    place = 0
    for number in range(draft.sublot_count):
        order = state.orders[draft.sublots[number].order]
        sublot = new_sublot(state, order, draft.sublots[number].quantity)
        if not sublot:
            raise MemoryFullError("no spare sublot")
        sublot.next, order.first_sublot = order.first_sublot, sublot
        operation = sublot.outermost[BACKWARD]
        while operation:
            if draft.places[place] >= 0:
                batch = state.batches[draft.places[place]]
                batch.recipe = operation.step.recipe
                add_operation(state, operation, batch)
            operation, place = operation.on_route[FORWARD], place + 1
            state.journal.length = 0
    for number in range(draft.batch_count):
        batch = state.batches[number]
        if batch.machine != state.no_machine:
            link(state, batch, batch.machine, NO_BATCH, BACKWARD)
        if not (batch.fixed or recount(state, batch)):
            return False
        state.journal.length = 0
    return True


@compiled
def write_draft(state: State, draft: DraftRecord) -> None:
    """Writes the present plan into a draft."""
    count = 0
    while count < state.batches_used and state.batches[count].machine == state.no_machine:
        batch, row = state.batches[count], draft.batches[count]
        row.machine, row.start, row.end, row.fixed = -1, batch.start, batch.end, True
        batch.number, count = count, count + 1
    for number, machine in enumerate(state.machines):
        batch = machine.outermost[BACKWARD]
        while batch:
            row = draft.batches[count]
            row.machine, row.start, row.end = number, batch.start, batch.end
            row.fixed = batch.is_fact
            batch.number, count, batch = count, count + 1, batch.neighbour[FORWARD]
    draft.batch_count, count, place = count, 0, 0
    for order in state.orders:
        for sublot in chain(order.first_sublot):
            draft.sublots[count].order = order.number
            draft.sublots[count].quantity = sublot.quantity
            count, operation = count + 1, sublot.outermost[BACKWARD]
            while operation:
                draft.places[place] = operation.batch.number
                operation, place = operation.on_route[FORWARD], place + 1
    draft.sublot_count = count
