"""Questions about one machine's time: setups, open slots, and which batch is where."""

from . import layout as at
from .jit import Memory, compiled


@compiled
def head(mem: Memory, batch: int, way: int) -> int:
    return mem[batch + at.START] if way > 0 else -mem[batch + at.END]


@compiled
def tail(mem: Memory, batch: int, way: int) -> int:
    return mem[batch + at.END] if way > 0 else -mem[batch + at.START]


@compiled
def length_of(mem: Memory, batch: int) -> int:
    return mem[batch + at.END] - mem[batch + at.START]


@compiled
def duration_on(mem: Memory, step: int, machine: int) -> int:
    return mem[mem[step + at.DURATIONS] + mem[machine + at.POSITION]]


@compiled
def gap_ahead(mem: Memory, batch: int, way: int) -> int:
    """The setup time that must lie between a batch and its neighbour ahead."""
    ahead = mem[batch + at.NEIGHBOUR + way]
    if mem[batch + at.FIXED] & mem[ahead + at.FIXED]:
        return 0
    return mem[(ahead if way > 0 else batch) + at.SETUP]


@compiled
def recipe_after(mem: Memory, machine: int, batch: int) -> int:
    return mem[batch + at.RECIPE] if batch else mem[machine + at.INITIAL_RECIPE]


@compiled
def changeover(mem: Memory, machine: int, before: int, after: int) -> tuple[int, int]:
    """The time and cost of the setup between two recipes."""
    if before == 0:
        return 0, 0
    stage = mem[machine + at.MACHINE_STAGE]
    probe = before * at.RECIPE_HASH + after
    while True:
        entry = mem[stage + at.CHANGEOVERS]
        entry += (probe & mem[stage + at.CHANGEOVER_MASK]) * at.CHANGEOVER_SIZE
        if mem[entry + at.FROM_RECIPE] == 0:
            return mem[machine + at.DEFAULT_SETUP], 0
        if mem[entry + at.FROM_RECIPE] == before and mem[entry + at.TO_RECIPE] == after:
            return mem[entry + at.CHANGE_TIME], mem[entry + at.CHANGE_COST]
        probe += 1


@compiled
def _slot_opened_by(mem: Memory, machine: int, tick: int) -> int:
    """The last slot that opens by the tick. The slots lie between two that hold nothing."""
    slot = mem[machine + at.RECENT_SLOT]
    if mem[slot + at.OPENS] <= tick < mem[slot + at.SLOT_SIZE + at.OPENS]:
        return slot
    slot, remaining = mem[machine + at.SLOTS], mem[machine + at.SLOT_COUNT]
    while remaining > 1:
        half = remaining >> 1
        if mem[slot + half * at.SLOT_SIZE + at.OPENS] <= tick:
            slot += half * at.SLOT_SIZE
        remaining -= half
    mem[machine + at.RECENT_SLOT] = slot
    return slot


@compiled
def open_head(mem: Memory, machine: int, ready: int, setup: int, length: int, way: int) -> int:
    """The first head from `ready` on that the calendar allows, or NEVER."""
    if way > 0:
        slot = _slot_opened_by(mem, machine, ready - setup)
        while mem[slot + at.OPENS] < at.NEVER:
            start = max(ready, mem[slot + at.OPENS] + setup)
            if start <= min(mem[slot + at.LAST_START], mem[slot + at.CLOSES] - length):
                return start
            slot += at.SLOT_SIZE
    else:
        latest = -ready - length
        slot = _slot_opened_by(mem, machine, latest - setup)
        while mem[slot + at.OPENS] > -at.NEVER:
            start = min(latest, mem[slot + at.LAST_START], mem[slot + at.CLOSES] - length)
            if start - setup >= mem[slot + at.OPENS]:
                return -start - length
            slot -= at.SLOT_SIZE
    return at.NEVER


@compiled
def locate(mem: Memory, machine: int, moment: int, way: int) -> tuple[int, int]:
    """The batches behind and ahead of a moment on the way; one that spans it is ahead."""
    number = (moment * way - mem[at.HINT_ORIGIN]) >> mem[at.HINT_SHIFT]
    hint = mem[machine + at.HINTS] + min(max(number, 0), mem[at.HINT_COUNT] - 1)
    ahead = mem[hint]
    if ahead == 0 or mem[ahead + at.MACHINE] != machine:
        ahead = mem[machine + at.OUTERMOST - way]
        if ahead == 0:
            return 0, 0
    behind = mem[ahead + at.NEIGHBOUR - way]
    while behind and tail(mem, behind, way) > moment:
        behind, ahead = mem[behind + at.NEIGHBOUR - way], behind
    while ahead and tail(mem, ahead, way) <= moment:
        behind, ahead = ahead, mem[ahead + at.NEIGHBOUR + way]
    mem[hint] = ahead if ahead else behind
    mem[at.WORK] += 1
    return behind, ahead
