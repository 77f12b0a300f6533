"""What moved between the old plan and the new, and why."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from batchline.v1 import replan_pb2 as pb
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_solver import timing
from batchline_solver.model import Plan, Problem
from batchline_solver.replanning.loads import Load, lots_of
from batchline_solver.replanning.situation import Situation
from batchline_solver.shop.matching import Likeness, successors
from batchline_solver.support.wording import Wording, name_orders

_Cause = tuple["pb.MoveReason.ValueType", str]


class Moves:
    """Matches the waiting loads of the old plan with those of the new, and explains each change."""

    def __init__(
        self,
        situation: Situation,
        problem: Problem,
        plan: Plan,
        answer: SolveResponse,
        wording: Wording,
    ) -> None:
        """`answer` holds the new plan as it is sent."""
        self._problem, self._plan = problem, plan
        self._situation, self._answer, self._wording = situation, answer, wording
        self._machines = {machine.id: machine for machine in problem.machines}
        self._orders = {order.id for order in problem.orders}
        running = {(b.machine, b.start) for b in situation.instance.fixed_batches}
        self._by_machine: dict[str, list[Load]] = defaultdict(list)
        self._new = []
        for index, batch in enumerate(answer.schedule.batches):
            load = Load(batch.machine, batch.start, batch.end, lots_of(batch), index)
            load.setup = batch.setup
            self._by_machine[load.machine].append(load)
            if (load.machine, load.start) not in running:
                self._new.append(load)
        self.successors = _matched(situation.waiting, self._new)  # by old load

    def write(self, revision: pb.Revision) -> None:
        """Adds the loads and the orders that moved, and counts those that did not."""
        waiting = [load for load in self._situation.waiting if load.index is not None]
        pairs: list[tuple[Load | None, Load | None]] = [
            (old, new)
            for old in waiting
            if (new := self.successors.get(old)) is None
            or new.key != old.key
            or old in self._situation.missed
        ]
        revision.waiting_batches = len(waiting)
        revision.unchanged_batches = len(waiting) - len(pairs)
        matched = set(self.successors.values())
        pairs += [(None, new) for new in self._new if new not in matched]
        for old, new in sorted(pairs, key=lambda pair: min(x.start for x in pair if x)):
            reason, message = self._cause(old, new, revision.reshuffled)
            revision.moves.add(
                old_batch=old.index if old else None,
                new_batch=new.index if new else None,
                reason=reason,
                message=message,
            )
        planned = {name for load in (*waiting, *self._new) for name in load.orders}
        planned |= {lot.order for b in self._answer.instance.fixed_batches for lot in b.lots}
        ends = self._situation.completions
        moved = [o for o in self._answer.orders if o.order in planned]
        for report in sorted(moved, key=lambda o: ends.get(o.order, o.completion) - o.completion):
            if (was := ends.get(report.order)) != report.completion:
                revision.order_moves.add(
                    order=report.order, old_completion=was, completion=report.completion
                )

    def _cause(self, old: Load | None, new: Load | None, reshuffled: bool) -> _Cause:
        if old and (cause := self._forced(old)):
            return cause
        was, now = (load.lots if load else {} for load in (old, new))
        changed = self._situation.changed
        others = [lot[0] for lot in was | now if was.get(lot) != now.get(lot)]
        if names := sorted({o for o in others if o in changed or o not in self._orders}):
            return pb.MOVE_REASON_ORDER_CHANGED, f"The work on {name_orders(names)} has changed."
        if reshuffled:
            return pb.MOVE_REASON_RESHUFFLED, "The plan was reshuffled."
        if old and (cause := self._displaced(old, new)):
            return cause
        names = sorted(set(others)) or [name for name, _ in was]
        return pb.MOVE_REASON_KNOCK_ON, f"Other loads of {name_orders(names)} moved."

    def _forced(self, old: Load) -> _Cause | None:
        if why := self._situation.missed.get(old):
            return pb.MOVE_REASON_NOT_RUN, why
        machine = self._machines.get(old.machine)
        if machine is None:
            return pb.MOVE_REASON_MACHINE_UNAVAILABLE, f"The plant no longer has {old.machine}."
        length = machine.calendar.length_between(old.start, old.end)
        if machine.calendar.earliest_start(old.start, old.setup, length) != old.start:
            return pb.MOVE_REASON_MACHINE_UNAVAILABLE, f"{old.machine} is down or closed then."
        return None

    def _displaced(self, old: Load, new: Load | None) -> _Cause | None:
        """What keeps the load from its old place: its parts, its machine or a resource."""
        if new and (new.machine, new.start) == (old.machine, old.start):
            return None
        problem, tick = self._problem, self._wording.tick
        arc = new and self._graph.holding_up(self._nodes[new.machine, new.start], old.start)
        if arc and arc.cause is timing.Cause.PARTS:
            name, ready = problem.orders[arc.subject].id, tick(self._graph.ready_at(arc))
            return pb.MOVE_REASON_PARTS_LATE, f"Parts of order {name} are not ready before {ready}."
        if arc and arc.cause is timing.Cause.INPUT:
            name, ready = problem.orders[arc.subject].id, tick(self._graph.ready_at(arc))
            return pb.MOVE_REASON_PARTS_LATE, f"Its input {name} is not ready before {ready}."
        loads = self._by_machine[old.machine]
        first = bisect_right(loads, old.start - old.setup, key=lambda load: load.end)
        for other in loads[first : first + 2]:
            if other.start - other.setup < old.end and other is not new:
                text = f"{old.machine} runs {name_orders(other.orders)} until {tick(other.end)}."
                return pb.MOVE_REASON_MACHINE_TAKEN, text
        if arc and arc.cause is timing.Cause.RESOURCE:
            return pb.MOVE_REASON_KNOCK_ON, f"It waits for {problem.resources[arc.subject].id}."
        if arc and arc.cause is timing.Cause.STORAGE:
            stage = problem.stages[arc.subject].id
            return pb.MOVE_REASON_KNOCK_ON, f"It waits for room in the storage after {stage}."
        return None

    @cached_property
    def _graph(self) -> timing.Graph:
        return timing.Graph(self._problem, self._plan)

    @cached_property
    def _nodes(self) -> dict[tuple[str, int], int]:
        """By machine and start."""
        machines = self._problem.machines
        return {(machines[b.machine].id, b.start): node for node, b in enumerate(self._plan)}


def _matched(old: Sequence[Load], new: Sequence[Load]) -> dict[Load, Load]:
    was, now = ([Likeness(x.machine, x.start, x.lots) for x in loads] for loads in (old, new))
    return {old[before]: new[after] for before, after in successors(was, now).items()}
