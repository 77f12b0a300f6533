"""How much of a resource is free over time, as a chain of levels."""

from batchline_solver.methods.search.compiled import MemoryFullError, compiled, edit

from .state import Level, ResourceRecord, State


@compiled
def level_at(state: State, resource: ResourceRecord, tick: int) -> Level:
    landmarks, index = resource.landmarks, resource.recent
    if not landmarks[index].tick <= tick < landmarks[index + 1].tick:
        index, remaining = 0, len(landmarks) - 1
        while remaining > 1:
            half = remaining >> 1
            index += half if landmarks[index + half].tick <= tick else 0
            remaining -= half
        resource.recent = index
    level = landmarks[index]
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
    if not level.is_landmark and level.free == before.free and level.planned == before.planned:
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
    """Books a use. If it ends before it starts it counts negative, so that edges move freely."""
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
    way: int,
) -> int:
    """On the way: where the last shortage within the span ends, or else the span's head."""
    clear = span[0]
    if span[0] >= span[1]:
        return clear
    start, end = span if way > 0 else (-span[1], -span[0])
    level = level_at(state, resource, start)
    while level.tick < end:
        if level.free < quantity and (level.planned > 0 or not is_fact):
            if way < 0:
                return -level.tick
            clear = level.next.tick
        level = level.next
        state.work += 1
    return clear
