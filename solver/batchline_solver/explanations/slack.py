"""How long each batch may overrun before an order is late, or later, or a wait limit breaks.

The batches after it keep their places in every sequence, and start later only where they must.
One pass from the end of the plan gives each batch its latest end. The result is never too large.
It can be too small where a wait limit ties two batches that the same overrun would both delay, and
where a supply falls, but not to nothing: the work on the units that leave must then end in time.
"""

from collections import defaultdict, deque
from itertools import pairwise
from operator import itemgetter

from batchline_solver.checker import Audit, Visit
from batchline_solver.explanations.handovers import handovers, split_off_breaks
from batchline_solver.explanations.slipping import Slipping
from batchline_solver.model import LAST_TICK, Calendar, Order, Problem
from batchline_solver.model.pairing import first_in_first_out

_END = itemgetter(1)
_NO_BATCH = -1


def slacks(problem: Problem, audit: Audit) -> list[int | None]:
    """By the batch's position. None if it is done, or if the plan breaks a rule."""
    if audit.violations:
        return [None] * len(audit.plan)
    return _Precedences(problem, audit).slacks()


class _Precedences:
    def __init__(self, problem: Problem, audit: Audit) -> None:
        self._problem, self._plan, self._setups = problem, audit.plan, audit.setups
        # By position: each batch that follows it, and the least time from its end to that start.
        self._followers: list[list[tuple[int, int]]] = [[] for _ in audit.plan]
        # The same from its start, for those that follow only its setup.
        self._setup_followers: dict[int, list[tuple[int, int]]] = {}
        self._end_by = [LAST_TICK] * len(audit.plan)
        self._start_by: dict[int, int] = {}
        # By position, then by the batch that parts come from: when their wait limit ends.
        self._expiries: dict[int, dict[int, int]] = defaultdict(dict)
        for use in audit.machines:
            for before, after in pairwise(use.positions):
                self._followers[before].append((after, audit.setups[after]))
        for order, span, visits in zip(problem.orders, audit.orders, audit.visits, strict=True):
            if span is not None:
                self._link_steps(order, visits, order.due + span.lateness)
        self._crews: dict[int, Calendar] = {}
        self._link_resources(audit)

    def slacks(self) -> list[int | None]:
        plan, now, fixed = self._plan, self._problem.now, set(self._problem.fixed)
        slipping = Slipping(self._problem, self._crews)
        found: list[int | None] = [None] * len(plan)
        latest = [batch.start for batch in plan]
        # A batch may be delayed further by the very batch that its parts are waiting from.
        favoured: dict[int, tuple[int, int]] = {}
        # A batch that takes over a setup's crew may start at the same tick as the setup's own.
        keys = [2 * start - (at in self._setup_followers) for at, start in enumerate(latest)]
        for position in sorted(range(len(plan)), key=keys.__getitem__, reverse=True):
            _, start, end, _ = batch = plan[position]
            end_by = self._end_by[position]
            for follower, lag in self._followers[position]:
                limit = latest[follower] - lag
                if follower in favoured and favoured[follower][0] == position:
                    limit = favoured[follower][1] - lag
                if limit < end_by:
                    end_by = limit
            slack = end_by - end if end_by > end else 0
            if end > now:
                found[position] = slack if slack < LAST_TICK else LAST_TICK
            if not slack or (fixed and batch in fixed):
                continue
            start_by, setup = start + slack, self._setups[position]
            if position in self._start_by:
                start_by = min(start_by, self._start_by[position])
            if position in self._setup_followers:
                for follower, lag in self._setup_followers[position]:
                    start_by = min(start_by, latest[follower] - lag)
            if expiries := self._expiries.get(position):
                (first, source), *others = sorted(zip(expiries.values(), expiries, strict=True))
                # Its parts wait no longer than before, unless it slips into another open stretch.
                unbroken = min(start_by, others[0][0]) if others else start_by
                unbroken = slipping.latest_without_break(batch, setup, unbroken)
                start_by = min(start_by, first)
            latest[position] = slipping.latest_start(batch, setup, start_by)
            if expiries and unbroken > latest[position]:
                favoured[position] = source, unbroken
        return found

    def _link_steps(self, order: Order, by_step: list[list[Visit]], ships: int) -> None:
        for _, _, _, _, position in by_step[-1]:
            if ships < self._end_by[position]:
                self._end_by[position] = ships
        for index, (leaving, entering) in enumerate(pairwise(by_step), 1):
            step = order.item.route[index]
            if len(leaving) == len(entering) == 1 and not order.progress:
                pairs = [[leaving[0], entering[0]]]
            else:
                entries = (entry for entry in order.progress if entry.step == index)
                waiting = [(0, since, False, parts, _NO_BATCH) for _, since, parts in entries]
                sides = waiting + sorted(leaving, key=_END), sorted(entering)
                queues = [deque([(visit, visit[3]) for visit in side]) for side in sides]
                pairs = [pair for _, pair in first_in_first_out(queues)]
            for (_, left, was_fixed, _, source), (_, _, is_fixed, _, position) in pairs:
                if source != _NO_BATCH:
                    lag = 0 if was_fixed and is_fixed else step.min_wait
                    self._followers[source].append((position, lag))
                if step.max_wait is not None:
                    expiries = self._expiries[position]
                    if left + step.max_wait < expiries.setdefault(source, LAST_TICK):
                        expiries[source] = left + step.max_wait

    def _link_resources(self, audit: Audit) -> None:
        plan = self._plan
        held = {tool.resource for item in self._problem.items for tool in item.tools}
        for index, resource in enumerate(self._problem.resources):
            if index not in held and not all(resource.levels):
                resource, self._crews[index] = split_off_breaks(resource)
            for giver, taker, tick in handovers(resource, audit.uses[index]):
                before = giver.ended_by
                is_setup = giver.end < plan[before].end
                if taker is None:
                    if is_setup:
                        self._start_by[before] = min(tick, self._start_by.get(before, tick))
                    else:
                        self._end_by[before] = min(tick, self._end_by[before])
                elif taker.position != before:
                    edge = taker.position, plan[taker.position].start - tick
                    if is_setup:
                        self._setup_followers.setdefault(before, []).append(edge)
                    else:
                        self._followers[before].append(edge)
