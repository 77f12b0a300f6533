"""Questions about one machine's time: setups, open slots, and which batch is where."""

from batchline_solver.methods.jit import compiled

from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, BatchRecord, MachineRecord, State

RECIPE_HASH = 40503
_NEAR_HINTS = 6


@compiled
def head(batch: BatchRecord, direction: int) -> int:
    """The batch's start; or backward, its end negated."""
    return batch.start if direction > 0 else -batch.end


@compiled
def tail(batch: BatchRecord, direction: int) -> int:
    """The batch's end; or backward, its start negated."""
    return batch.end if direction > 0 else -batch.start


@compiled
def _window_opened_by(machine: MachineRecord, tick: int) -> int:
    windows, index, remaining = machine.windows, 0, len(machine.windows)
    while remaining > 1:
        half = remaining >> 1
        index += half if windows[index + half].opens <= tick else 0
        remaining -= half
    return index


@compiled
def _tail_with_pauses(machine: MachineRecord, first: int, length: int, direction: int) -> int:
    windows, index = machine.windows, _window_opened_by(machine, first * direction)
    tick = min(first * direction, windows[index].closes)
    worked = windows[index].open_before + tick - windows[index].opens + length * direction
    if direction > 0:
        while index + 1 < len(windows) and windows[index + 1].open_before < worked:
            index += 1
    else:
        while index and windows[index].open_before > worked:
            index -= 1
    return direction * (windows[index].opens + worked - windows[index].open_before)


@compiled
def tail_from(machine: MachineRecord, first: int, length: int, direction: int) -> int:
    """The tail of a batch with this head and this length."""
    if len(machine.windows) and length:
        return _tail_with_pauses(machine, first, length, direction)
    return first + length


@compiled
def head_for(machine: MachineRecord, last: int, length: int, direction: int) -> int:
    """The first head that gives a batch of this length at least this tail."""
    return 1 - tail_from(machine, 1 - last, length, -direction)


@compiled
def working_span(machine: MachineRecord, first: int, last: int, direction: int) -> tuple[int, int]:
    """Between this head and this tail, the first time in which a batch runs. It may be empty."""
    if len(machine.windows) == 0:
        return first, last
    first = tail_from(machine, first, 1, direction) - 1
    window = machine.windows[_window_opened_by(machine, first if direction > 0 else -first - 1)]
    return min(first, last), min(last, window.closes if direction > 0 else -window.opens)


@compiled
def gap_ahead(batch: BatchRecord, direction: int) -> int:
    """The setup time that must lie between a batch and its neighbour ahead."""
    ahead = batch.neighbour[direction]
    if batch.is_fact and ahead.is_fact:
        return 0
    return ahead.setup if direction > 0 else batch.setup


@compiled
def recipe_after(machine: MachineRecord, batch: BatchRecord) -> int:
    """The recipe that the machine has after this batch, or at first if the batch is none."""
    return batch.recipe if batch else machine.initial_recipe


@compiled
def changeover(machine: MachineRecord, before: int, after: int) -> tuple[int, int]:
    """The time and cost of the setup between two recipes."""
    if before == 0:
        return 0, 0
    table, probe = machine.changeovers, before * RECIPE_HASH + after
    while True:
        entry = table[probe & (len(table) - 1)]
        if entry.before == 0:
            return machine.usual_setup, 0
        if entry.before == before and entry.after == after:
            return entry.duration, entry.cost
        probe += 1


@compiled
def _slot_opened_by(machine: MachineRecord, tick: int) -> int:
    """The last slot that opens by the tick."""
    slots, index = machine.slots, machine.recent_slot
    if slots[index].opens <= tick < slots[index + 1].opens:
        return index
    index, remaining = 0, len(slots) - 1
    while remaining > 1:
        half = remaining >> 1
        index += half if slots[index + half].opens <= tick else 0
        remaining -= half
    machine.recent_slot = index
    return index


@compiled
def open_head(machine: MachineRecord, ready: int, setup: int, length: int, direction: int) -> int:
    """The first head from `ready` on that the calendar allows, or NEVER."""
    slots = machine.slots
    if direction > 0:
        index = _slot_opened_by(machine, ready - setup)
        while slots[index].opens < NEVER:
            slot = slots[index]
            start = max(ready, slot.opens + setup)
            if start <= min(slot.last_start, slot.closes - length):
                return min(start, NEVER)
            index += 1
    else:
        latest = -tail_from(machine, ready, length, BACKWARD)
        index = _slot_opened_by(machine, latest - setup)
        while slots[index].opens > -NEVER:
            slot = slots[index]
            start = min(latest, slot.last_start, slot.closes - length)
            if start - setup >= slot.opens:
                return -tail_from(machine, start, length, FORWARD)
            index -= 1
    return NEVER


@compiled
def locate(
    state: State, machine: MachineRecord, moment: int, direction: int
) -> tuple[BatchRecord, BatchRecord]:
    """The machine's batches behind and ahead of a moment. One that spans it is ahead."""
    hint = (moment * direction - state.hint_origin) >> state.hint_shift
    hint = min(max(hint, 0), len(machine.hints) - 1)
    ahead = machine.hints[hint]
    if not ahead or ahead.machine != machine:
        first, last = machine.outermost[-direction], machine.outermost[direction]
        if not first:
            return NO_BATCH, NO_BATCH
        ahead = first if moment - head(first, direction) < tail(last, direction) - moment else last
        for other in range(max(0, hint - _NEAR_HINTS), min(len(machine.hints), hint + _NEAR_HINTS)):
            near = machine.hints[other]
            ahead = near if near and near.machine == machine else ahead
    behind = ahead.neighbour[-direction]
    while behind and tail(behind, direction) > moment:
        behind, ahead = behind.neighbour[-direction], behind
    while ahead and tail(ahead, direction) <= moment:
        behind, ahead = ahead, ahead.neighbour[direction]
    machine.hints[hint] = ahead if ahead else behind
    state.work += 1
    return behind, ahead
