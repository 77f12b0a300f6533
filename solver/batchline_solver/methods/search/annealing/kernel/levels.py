"""How much of a resource is free over time, as a chain of levels."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import MemoryFullError, edit

from .state import Level, ResourceRecord, State


@compiled
def level_at(state: State, resource: ResourceRecord, tick: int) -> Level:
    """The level that holds at a tick."""
    stretch = (tick - resource.origin) >> resource.shift
    if 0 <= stretch < len(resource.index):
        level = resource.index[stretch]
    else:
        permanent_levels = resource.permanent_levels
        index, remaining = 0, len(permanent_levels) - 1
        while remaining > 1:
            half = remaining >> 1
            index += half if permanent_levels[index + half].tick <= tick else 0
            remaining -= half
        level = permanent_levels[index]
    while level.next.tick <= tick:
        level = level.next
    state.work += 1
    return level


@compiled
def _cut(state: State, level: Level, tick: int) -> Level:
    """The level that begins at a tick within this one."""
    if level.tick == tick:
        return level
    new = state.spare_level
    if new:
        edit(state, state).spare_level = new.next
    elif state.levels_used < len(state.levels):
        new = state.levels[state.levels_used]
        edit(state, state).levels_used += 1
    else:
        raise MemoryFullError("no spare level")
    changed = edit(state, new)
    changed.tick, changed.free, changed.planned = tick, level.free, level.planned
    changed.previous, changed.next = level, level.next
    edit(state, level.next).previous = new
    edit(state, level).next = new
    return new


@compiled
def _drop_if_same(state: State, level: Level) -> None:
    before = level.previous
    if not level.is_permanent and level.free == before.free and level.planned == before.planned:
        edit(state, before).next = level.next
        edit(state, level.next).previous = before
        edit(state, level).next = state.spare_level
        edit(state, state).spare_level = level


@compiled
def _overuse(level: Level) -> int:
    return max(0, min(level.planned, -level.free))


@compiled
def take(
    state: State, resource: ResourceRecord, start: int, end: int, quantity: int, is_fact: bool
) -> None:
    """Books a use of a resource. One that ends before it starts counts as negative."""
    if start == end:
        return
    if start > end:
        start, end, quantity = end, start, -quantity
    first = level = _cut(state, level_at(state, resource, start), start)
    while level.tick < end:
        if level.next.tick > end:
            _cut(state, level, end)
        before = _overuse(level)
        edit(state, level).free -= quantity
        if not is_fact:
            edit(state, level).planned += quantity
        state.terms.overuse += (_overuse(level) - before) * (level.next.tick - level.tick)
        level = level.next
        state.work += 1
    _drop_if_same(state, level)
    _drop_if_same(state, first)


@compiled
def clear_from(
    state: State,
    resource: ResourceRecord,
    span: tuple[int, int],
    quantity: int,
    is_fact: bool,
    direction: int,
) -> int:
    """The first head at which the span could begin, as far as the shortages within it tell.

    The span is a head and a tail. Without a shortage, that is its own head.
    """
    clear = span[0]
    if span[0] >= span[1]:
        return clear
    start, end = span if direction > 0 else (-span[1], -span[0])
    level = level_at(state, resource, start)
    while level.tick < end:
        if level.free < quantity and (level.planned > 0 or not is_fact):
            if direction < 0:
                return -level.tick
            clear = level.next.tick
        level = level.next
        state.work += 1
    return clear
