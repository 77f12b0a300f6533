"""The forward pass: how early each batch can start. The plan's own times may break the graph."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush

from batchline_solver.model import Window
from batchline_solver.timing.arcs import Arc, Cause
from batchline_solver.timing.graph import Graph
from batchline_solver.timing.transfers import ORIGIN

# Arcs that contradict each other make batches push each other on for ever. A batch that has been
# moved this often is taken to have no start.
_MOST_MOVES = 40


def earliest_starts(graph: Graph, windows: Sequence[Window]) -> list[int | None]:
    """By position, the earliest starts at which all the batches together satisfy the graph.

    Each movable batch must start within its window. One that cannot is left out, with None for its
    start, and so is a batch whose every order then lacks parts. It holds up no other: its machine
    and its resources pass directly to the batches after it.
    """
    first = _ForwardPass(graph, windows, graph.unsupplied)
    if not first.has_stale_delays:
        return first.starts()
    return _ForwardPass(graph, windows, first.left_out).starts()


class _ForwardPass:
    def __init__(self, graph: Graph, windows: Sequence[Window], left_out: Iterable[int]) -> None:
        self.left_out = {node for node in left_out if graph.movable[node]}
        self.has_stale_delays = False  # a batch was left out after it may have delayed others
        self._graph, self._windows = graph, windows
        self._starts = {node: graph.starts[node] for node in self._immovable()}
        # By batch that is left out: the last arc to it on its machine, and of each resource.
        self._bypasses: dict[int, dict[tuple[Cause, int], Arc]] = {}
        self._next_immovable = self._find_next_immovable()
        self._moves: Counter[int] = Counter()
        self._run()

    def starts(self) -> list[int | None]:
        """By position. None for a batch that is left out."""
        return [self._starts.get(node) for node in range(len(self._graph.batches))]

    def _run(self) -> None:
        """In order of time, so that only a greatest lag or a broken arc brings a batch up again."""
        graph = self._graph
        turns = {node: turn for turn, node in enumerate(graph.nodes) if graph.movable[node]}
        queue, queued = list(turns.values()), set(turns)
        while queue:
            node = graph.nodes[heappop(queue)]
            queued.remove(node)
            if self._update(node):
                neighbours = [arc.target for arc in graph.arcs_from[node]]
                neighbours += [arc.source for arc in graph.arcs_to[node] if arc.most is not None]
                for other in neighbours:
                    if other in turns and other not in queued:
                        queued.add(other)
                        heappush(queue, turns[other])

    def _update(self, node: int) -> bool:
        """Gives the batch the start that its neighbours now ask for. True if that is news."""
        arcs = list(self._arcs_to(node))
        if node not in self.left_out:
            start = self._earliest(node, arcs)
            if start is not None and start == self._starts.get(node):
                return False
            self._moves[node] += 1
            if start is not None and self._moves[node] <= _MOST_MOVES:
                self._starts[node] = start
                return True
            self.has_stale_delays |= self._starts.pop(node, None) is not None
            self.left_out.add(node)
            arcs = [arc for arc in arcs if arc.source != node]  # a cycle can bypass back to it
        bypasses = {(arc.cause, arc.subject): arc for arc in sorted(arcs, key=self._event)}
        is_news = bypasses != self._bypasses.get(node)
        self._bypasses[node] = bypasses
        return is_news

    def _arcs_to(self, node: int) -> Iterator[Arc]:
        """Those from batches that have a start. One from a batch that is left out bypasses it."""
        for arc in self._graph.arcs_to[node]:
            if arc.source in self._bypasses and arc.cause not in (Cause.PARTS, Cause.INPUT):
                if (before := self._bypasses[arc.source].get((arc.cause, arc.subject))) is None:
                    continue
                arc = arc._replace(source=before.source, from_start=before.from_start)
            if arc.source in self._starts:
                yield arc

    def _earliest(self, node: int, arcs: list[Arc]) -> int | None:
        graph, starts = self._graph, self._starts
        if self.left_out and self._lacks_all_its_parts(node):
            return None
        before = next((arc.source for arc in arcs if arc.cause is Cause.MACHINE), ORIGIN)
        setup, to_end_by = graph.setup_between(before, node), graph.open_time.start_to_end_by
        first, last = starts.get(node, self._windows[node].start), self._windows[node].end
        for arc in arcs:
            event = self._event(arc)
            first = max(first, event + (setup if arc.cause is Cause.MACHINE else arc.least))
            if arc.most is not None and not graph.movable[arc.source]:
                last = min(last, event + arc.most)
        for arc in graph.arcs_from[node]:
            if arc.most is not None and arc.target in starts:
                event = starts[arc.target] - arc.most
                first = max(first, event if arc.from_start else to_end_by(node, event - 1) + 1)
            if not graph.movable[arc.target]:
                event = starts[arc.target] - arc.least
                last = min(last, event if arc.from_start else to_end_by(node, event))
        if (after := self._next_immovable.get(node)) is not None:
            last = min(last, to_end_by(node, starts[after]))
        start = graph.open_time.earliest_start(node, setup, first) if first <= last else None
        return start if start is not None and start <= last else None

    def _lacks_all_its_parts(self, node: int) -> bool:
        arcs, lots = self._graph.arcs_to[node], self._graph.batches[node].lots
        lacking = {a.subject for a in arcs if a.cause is Cause.PARTS and a.source in self.left_out}
        return all(lot.order in lacking for lot in lots)

    def _event(self, arc: Arc) -> int:
        """The tick from which the arc's lags count."""
        start = self._starts[arc.source]
        return start if arc.from_start else self._graph.end_of(arc.source, start)

    def _immovable(self) -> list[int]:
        return [ORIGIN, *(node for node in self._graph.nodes if not self._graph.movable[node])]

    def _find_next_immovable(self) -> dict[int, int]:
        """By node, the next batch on its machine that cannot move, whatever lies between."""
        graph, found, by_machine = self._graph, {}, dict[int, int]()
        for node in reversed(graph.nodes):
            machine = graph.batches[node].machine
            if not graph.movable[node]:
                by_machine[machine] = node
            elif machine in by_machine:
                found[node] = by_machine[machine]
        return found
