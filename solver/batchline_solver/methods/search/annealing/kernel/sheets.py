"""Reads a plan into the kernel's records, and writes one out."""

from batchline_solver.methods.search.compiled import MemoryFullError, chain, compiled

from .contents import add_operation, recount
from .sequences import link
from .state import BACKWARD, FORWARD, NO_BATCH, Sheet, State
from .sublots import new_sublot


@compiled
def read_sheet(state: State, sheet: Sheet) -> bool:
    """Into a state that holds no plan yet. False if a batch breaks a rule on its contents."""
    state.batches_used = sheet.batch_count
    for number in range(sheet.batch_count):
        batch, row = state.batches[number], sheet.batches[number]
        batch.start, batch.end, batch.fixed = row.start, row.end, row.fixed
        batch.machine = state.no_machine if row.machine < 0 else state.machines[row.machine]
        state.terms.machine_time += 0 if row.machine < 0 else row.end - row.start
    place = 0
    for number in range(sheet.sublot_count):
        order = state.orders[sheet.sublots[number].order]
        sublot = new_sublot(state, order, sheet.sublots[number].quantity)
        if not sublot:
            raise MemoryFullError("no spare sublot")
        sublot.next, order.first_sublot = order.first_sublot, sublot
        operation = sublot.outermost[BACKWARD]
        while operation:
            if sheet.places[place] >= 0:
                batch = state.batches[sheet.places[place]]
                batch.recipe = operation.step.recipe
                add_operation(state, operation, batch)
            operation, place = operation.along[FORWARD], place + 1
            state.journal.length = 0
    for number in range(sheet.batch_count):
        batch = state.batches[number]
        if batch.machine != state.no_machine:
            link(state, batch, batch.machine, NO_BATCH, BACKWARD)
        if not (batch.fixed or recount(state, batch)):
            return False
        state.journal.length = 0
    return True


@compiled
def write_sheet(state: State, sheet: Sheet) -> None:
    count = 0
    while count < state.batches_used and state.batches[count].machine == state.no_machine:
        batch, row = state.batches[count], sheet.batches[count]
        row.machine, row.start, row.end, row.fixed = -1, batch.start, batch.end, True
        batch.number, count = count, count + 1
    for number, machine in enumerate(state.machines):
        batch = machine.outermost[BACKWARD]
        while batch:
            row = sheet.batches[count]
            row.machine, row.start, row.end, row.fixed = number, batch.start, batch.end, batch.fixed
            batch.number, count, batch = count, count + 1, batch.neighbour[FORWARD]
    sheet.batch_count, count, place = count, 0, 0
    for order in state.orders:
        for sublot in chain(order.first_sublot):
            sheet.sublots[count].order, sheet.sublots[count].quantity = (
                order.number,
                sublot.quantity,
            )
            count, operation = count + 1, sublot.outermost[BACKWARD]
            while operation:
                sheet.places[place] = operation.batch.number
                operation, place = operation.along[FORWARD], place + 1
    sheet.sublot_count = count
