"""A reason for each late order in a plan."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from batchline_solver.bounds.fluid import Stretch, Supply
from batchline_solver.bounds.shop import Shop
from batchline_solver.bounds.work import Work, work_of
from batchline_solver.calendar import LAST_TICK
from batchline_solver.diagnosis.findings import Code, Finding, Wording
from batchline_solver.diagnosis.obstacles import Obstacles
from batchline_solver.plan import Batch, Plan
from batchline_solver.problem import Problem
from batchline_solver.variants import completions

# A stage that was busy for less than this share of an order's wait left it room.
_BUSY = 0.5


class _Wait(NamedTuple):
    """From when a step could have started to when its last batch did."""

    busy: float  # the share of its machines' open time that went to other orders
    since: int
    batch: Batch


def late_reasons(problem: Problem, plan: Plan, wording: Wording) -> dict[int, Finding]:
    """By index, for the late orders only. The plan may break rules or lack steps."""
    ends = completions(plan)
    late = sorted(index for index, end in ends.items() if end > problem.orders[index].due)
    if not late:
        return {}
    shop = Shop(problem)
    works = work_of(shop)
    reasons = _Reasons(shop, plan, wording)
    return {index: reasons.of(works[index], ends[index]) for index in late}


class _Reasons:
    def __init__(self, shop: Shop, plan: Plan, wording: Wording) -> None:
        self._problem, self._wording = shop.problem, wording
        self._obstacles = Obstacles(shop, wording)
        self._on_machine: dict[int, list[Batch]] = defaultdict(list)
        self._of_step: dict[tuple[int, int], list[Batch]] = defaultdict(list)
        for batch in plan:
            self._on_machine[batch.machine].append(batch)
            for lot in batch.lots:
                self._of_step[lot.order, lot.step].append(batch)
        self._usage = cache(self._busy_and_open)

    def of(self, work: Work, end: int) -> Finding:
        """Blames the order's own route or the other orders, whichever explains more."""
        order, duration = work.order, self._wording.duration
        late, unavoidable = end - order.due, max(0, work.completion - order.due)
        waits = (self._wait(work, step) for step in range(len(work.free)))
        wait = max(filter(None, waits), default=None)
        opening = f"Order {order.id} is {duration(late)} late."
        if 2 * unavoidable >= late or (unavoidable and wait is None):
            cause = self._obstacles.cause(work)
            return replace(cause, message=f"{opening} {cause.message}")
        priced = not self._problem.tardiness_first or not order.priority
        if wait is None or (priced and wait.busy < _BUSY):
            message = f"{opening} Other work leaves its machines mostly free: the plan accepts the "
            message += "delay. A higher priority or weight on lateness may bring it forward."
            finding = Finding(Code.OBJECTIVE_TRADE_OFF, message, (order.id,), order.item.id)
        else:
            finding = self._stage_busy(work, wait, opening)
        if not unavoidable:
            return finding
        alone = f"Even alone it would be at least {duration(unavoidable)} late."
        return replace(finding, message=f"{finding.message} {alone}")

    def _stage_busy(self, work: Work, wait: _Wait, opening: str) -> Finding:
        machine, tick = self._problem.machines[wait.batch.machine], self._wording.tick
        stage = self._problem.stages[machine.stage].id
        message = (
            f"{opening} It could reach stage {stage} at {tick(wait.since)}, but its last batch "
            f"there starts at {tick(wait.batch.start)}. In between, other orders take "
            f"{min(1, wait.busy):.0%} of the open time of the machines it may use."
        )
        ids = (work.order.id,)
        return Finding(Code.STAGE_BUSY, message, ids, work.order.item.id, stage, machine.id)

    def _wait(self, work: Work, step: int) -> _Wait | None:
        """None unless other orders had the step's machines while this one could have."""
        own, since = self._of_step[work.index, step], work.earliest[step][0]
        last = max(own, key=lambda batch: batch.start, default=None)
        if last is None or last.start <= since:
            return None
        machines = work.route.operations[step].machines
        busy, opened = (
            supply.until(last.start) - supply.until(since) for supply in self._usage(machines)
        )
        for batch in own:
            if batch.machine in machines:
                busy -= max(0, min(batch.end, last.start) - max(batch.start, since))
        return _Wait(busy / max(1, opened), since, last) if busy > 0 else None

    def _busy_and_open(self, machines: frozenset[int]) -> tuple[Supply, Supply]:
        # A last, empty stretch keeps the supplies from trickling on within the range of ticks.
        busy, opened = [Stretch(LAST_TICK, LAST_TICK, 0)], [Stretch(LAST_TICK, LAST_TICK, 0)]
        for machine in machines:
            busy += (Stretch(batch.start, batch.end, 1) for batch in self._on_machine[machine])
            slots = self._problem.machines[machine].calendar.slots
            opened += (Stretch(slot.opens, slot.last_start, 1) for slot in slots)
        return Supply(busy), Supply(opened)
