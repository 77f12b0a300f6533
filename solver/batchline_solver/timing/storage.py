"""What keeps parts that wait after a stage within its storage, whatever the batches' times."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, chain, pairwise
from typing import TYPE_CHECKING, NamedTuple

from batchline_solver.model import FIRST_TICK
from batchline_solver.timing.arcs import Arc, Cause
from batchline_solver.timing.handovers import Hold
from batchline_solver.timing.transfers import ORIGIN

if TYPE_CHECKING:
    from batchline_solver.timing.graph import Graph


class Move(NamedTuple):
    """Parts of one order go from one batch to another."""

    source: int  # ORIGIN for parts in progress
    target: int
    room: int


def storage_holds(
    graph: "Graph", stage: int, by_step: list[list[Move]]
) -> tuple[list[Hold], list[Arc]]:
    """The holds on the stage's storage, and the arcs for parts that must block their machine.

    Where there is room, parts hold it from the end of their batch, which leaves the machine free.
    Otherwise those that the plan stores hold it from the next setup, and the others block.
    """
    storage, moves = graph.problem.stores[stage], list(chain.from_iterable(by_step))
    following = {arc.source: arc.target for arc in graph.arcs if arc.cause is Cause.MACHINE}
    least = [_when_put_out(graph, move, following.get(move.source), storage) for move in moves]
    whole = [_from_the_end(graph, move) for move in moves]
    free = _FreeRoom(storage, [hold for hold in least if hold], whole)
    holds, arcs, is_tight = [], [], False
    for move, hold, wide in zip(moves, least, whole, strict=True):
        if move.source == ORIGIN or free.take(
            wide.start, hold.start if hold else wide.end, move.room
        ):
            holds.append(wide)
            continue
        is_tight = True
        if hold:
            holds.append(hold)
        elif (after := following.get(move.source)) is not None and after != move.target:
            setup = graph.setups[after]
            arcs.append(Arc(move.target, after, setup, None, Cause.STORAGE, stage, True))
    if is_tight and len(graph.problem.stages[stage].machines) > 1:
        arcs += (arc for own in by_step for arc in _in_turn(graph, stage, own))
    return holds, arcs


def _from_the_end(graph: "Graph", move: Move) -> Hold:
    """It begins a tick before the parts are done, so that it always has a length."""
    source, target, room = move
    worked = max(0, graph.open_time.lengths[source] - 1)
    start = FIRST_TICK if source == ORIGIN else graph.span(source)[0] + worked
    end = max(start + 1, graph.span(target)[0])
    return Hold(
        start, end, room, source, target, graph.movable[source], -worked, ends_at_start=True
    )


def _when_put_out(graph: "Graph", move: Move, after: int | None, storage: int) -> Hold | None:
    """None if the parts go on before the batch `after` theirs needs the machine, or have to."""
    source, target, room = move
    if source == ORIGIN:
        return _from_the_end(graph, move)
    if after is None or (room > storage and (graph.planned[source] or graph.planned[after])):
        return None
    setup, end = graph.setups[after], graph.span(target)[0]
    start = max(graph.span(source)[1], graph.span(after)[0] - setup)
    hold = Hold(start, end, room, after, target, graph.movable[after], setup, True, True)
    return hold if start < end else None


def _in_turn(graph: "Graph", stage: int, moves: list[Move]) -> Iterator[Arc]:
    """Which parts block depends on the order in which batches end and start, so that is kept."""
    for first, second in pairwise(moves):
        if first.target != second.target:
            yield Arc(first.target, second.target, 0, None, Cause.STORAGE, stage, True)
        if first.source not in (ORIGIN, second.source):
            one, other = graph.batches[first.source], graph.batches[second.source]
            lag = (one.machine > other.machine) - (other.end - other.start)
            yield Arc(first.source, second.source, lag, None, Cause.STORAGE, stage)


class _FreeRoom:
    """What some holds leave of the storage. The `spare` ones may be added."""

    def __init__(self, storage: int, holds: list[Hold], spare: list[Hold]) -> None:
        changes = Counter[int]({tick: 0 for hold in spare for tick in hold[:2]})
        for hold in holds:
            changes[hold.start] -= hold.quantity
            changes[hold.end] += hold.quantity
        self._ticks = sorted(changes)
        self._free = list(accumulate(map(changes.__getitem__, self._ticks), initial=storage))[1:]

    def take(self, start: int, end: int, room: int) -> bool:
        """Takes the room if it is free all that time."""
        span = slice(bisect_left(self._ticks, start), bisect_left(self._ticks, end))
        if min(self._free[span], default=room) < room:
            return False
        self._free[span] = [free - room for free in self._free[span]]
        return True
