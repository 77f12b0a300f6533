"""How long each batch may overrun before an order is late, or later, or a wait limit breaks.

The batches after it keep their places in every sequence, and start later only where they must.
Unlike in `latest_starts`, no batch is delayed to keep a greatest lag: it may have run already. So
one pass from the end of the plan is enough. The result is never too large. It can be too small
where a wait limit ties two batches that the same overrun would both delay, and where a supply
falls, but not to nothing: the work on the units that leave must then end in time.
"""

from batchline_solver.model import LAST_TICK, Plan, Problem
from batchline_solver.support.collector import collector_paused
from batchline_solver.timing.graph import COVERED, Graph


@collector_paused()
def slacks(problem: Problem, plan: Plan) -> list[int | None]:
    """By position in a legal plan. None for a batch that is done, or if a rule is not COVERED."""
    found: list[int | None] = [None] * len(plan)
    if problem.features not in COVERED:
        return found
    graph = Graph(problem, plan)
    end_limits, latest = graph.end_limits(graph.ship_times(), LAST_TICK), _LatestStarts(graph)
    for node in reversed(graph.givers_first):
        start_by, end_by = latest.limits(node, end_limits[node])
        end = graph.ends[node]
        slack = end_by - end if end_by > end and node not in graph.rigid else 0
        if slack and node in graph.open_time.pausing:
            slack = graph.open_time.pausing[node].length_between(end, end_by)
        if end > problem.now:
            found[node] = slack if slack < LAST_TICK else LAST_TICK
        if slack and graph.movable[node]:
            start = graph.open_time.start_to_end_by(node, end_by)
            latest.settle(node, start if start < start_by else start_by)
    return found


class _LatestStarts:
    """How far an overrun may delay each batch. Until it is settled, a batch has its own start."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._starts = list(graph.starts)
        # By target, a source and a later start. A batch can be delayed further by the very batch
        # that its parts wait from, since their wait then begins later too.
        self._if_delayed_by: dict[int, tuple[int, int]] = {}
        # By target and source, the tick at which a greatest lag runs out.
        self._expiries: dict[int, dict[int, int]] = {}
        for arc in graph.arcs:
            if arc.most is not None:
                by_source = self._expiries.setdefault(arc.target, {})
                expiry = graph.ready_at(arc) - arc.least + arc.most
                by_source[arc.source] = min(expiry, by_source.get(arc.source, expiry))

    def limits(self, node: int, end_by: int) -> tuple[int, int]:
        """The latest start and the latest end that the batches after it allow a batch."""
        start_by = LAST_TICK
        for _, target, least, _, _, _, from_start in self._graph.arcs_from[node]:
            limit = self._starts[target] - least
            if from_start:
                start_by = min(start_by, limit)
                continue
            if target in self._if_delayed_by and self._if_delayed_by[target][0] == node:
                limit = self._if_delayed_by[target][1] - least
            if limit < end_by:
                end_by = limit
        return start_by, end_by

    def settle(self, node: int, start_by: int) -> None:
        """Finds the batch's latest start, up to this tick, in open time and within its waits."""
        open_time, setup = self._graph.open_time, self._graph.setups[node]
        own = self._graph.starts[node]
        if node not in self._expiries:
            self._starts[node] = open_time.latest_start(node, setup, start_by, own)
            return
        (first, source), *others = sorted((t, s) for s, t in self._expiries[node].items())
        self._starts[node] = open_time.latest_start(node, setup, min(start_by, first), own)
        # Its parts wait no longer than before, unless it slips into another open stretch.
        if others:
            start_by = min(start_by, others[0][0])
        start = open_time.latest_without_break(node, setup, start_by)
        if start > self._starts[node]:
            self._if_delayed_by[node] = source, start
