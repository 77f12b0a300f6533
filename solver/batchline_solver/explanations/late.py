"""A reason for each late order in a plan."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.fluid import FluidSupply, Stretch
from batchline_solver.bounds.remaining import Remaining, remaining_of
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.obstacles import Obstacles
from batchline_solver.model import LAST_TICK, Batch, Plan, Problem
from batchline_solver.model.variants import completions
from batchline_solver.support.wording import Wording

# A stage that was busy for less than this share of an order's wait left it room.
_BUSY = 0.5
_FULL = 100


class _Wait(NamedTuple):
    """From when a step could have started to when its last batch did."""

    pressure: float  # `busy` plus the share of room taken: a half-empty batch might be joined
    busy: float  # the share of its machines' open time that went to other orders
    since: int
    batch: Batch


def late_reasons(problem: Problem, plan: Plan, wording: Wording) -> dict[int, Finding]:
    """By index, for the late orders only. The plan may break rules or lack steps."""
    ends = completions(plan)
    late = sorted(index for index, end in ends.items() if end > problem.orders[index].due)
    if not late:
        return {}
    plant = Availability(problem)
    works = remaining_of(plant)
    reasons = _Reasons(plant, plan, wording)
    return {index: reasons.of(works[index], ends[index]) for index in late}


class _Reasons:
    def __init__(self, plant: Availability, plan: Plan, wording: Wording) -> None:
        self._plant, self._problem, self._wording = (plant, plant.problem, wording)
        self._obstacles = Obstacles(plant, wording)
        self._runs: dict[int, list[Stretch]] = defaultdict(list)  # setups included
        self._of_step: dict[tuple[int, int], list[tuple[Batch, Stretch]]] = defaultdict(list)
        recipes = [machine.initial_recipe for machine in plant.problem.machines]
        for batch in sorted(plan):
            run = self._run(batch, recipes[batch.machine])
            recipes[batch.machine] = self._problem.recipe_of(batch)
            self._runs[batch.machine].append(run)
            for lot in batch.lots:
                self._of_step[lot.order, lot.step].append((batch, run))
        self._usage = cache(self._measure_usage)

    def of(self, work: Remaining, end: int) -> Finding:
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

    def _stage_busy(self, work: Remaining, wait: _Wait, opening: str) -> Finding:
        machine, tick = self._problem.machines[wait.batch.machine], self._wording.tick
        stage = self._problem.stages[machine.stage].id
        message = (
            f"{opening} It could reach stage {stage} at {tick(wait.since)}, but its last batch "
            f"there starts at {tick(wait.batch.start)}. In between, other orders take "
            f"{wait.busy:.0%} of the working time of the machines it may use."
        )
        ids = (work.order.id,)
        return Finding(Code.STAGE_BUSY, message, ids, work.order.item.id, stage, machine.id)

    def _wait(self, work: Remaining, step: int) -> _Wait | None:
        """None unless other orders had the step's machines while this one could have."""
        own, since = self._of_step[work.index, step], work.earliest[step][0]
        last = max((batch for batch, _ in own), key=lambda batch: batch.start, default=None)
        if last is None or last.start <= since:
            return None
        machines = work.route.operations[step].machines
        busy, filled, opened = (
            supply.until(last.start) - supply.until(since) for supply in self._usage(machines)
        )
        for batch, run in own:
            if batch.machine in machines:
                busy -= max(0, min(run.end, last.start) - max(run.start, since))
        if busy <= 0:
            return None
        opened = max(opened, busy)  # machines that run unattended work outside open time
        return _Wait((busy + min(busy, filled / _FULL)) / opened, busy / opened, since, last)

    def _run(self, batch: Batch, recipe_before: int | None) -> Stretch:
        """The batch and its setup, with its fill as the rate."""
        problem = self._problem
        setup = problem.setups[batch.machine].between(recipe_before, problem.recipe_of(batch))
        fill = problem.load_of(batch.lots) * _FULL // problem.machines[batch.machine].capacity
        return Stretch(batch.start - setup.duration, batch.end, fill)

    def _measure_usage(self, machines: frozenset[int]) -> list[FluidSupply]:
        """Busy time, busy time by fill, and open time."""
        filled = [run for machine in machines for run in self._runs[machine]]
        busy = [Stretch(run.start, run.end, 1) for run in filled]
        calendars = (self._problem.machines[machine].calendar for machine in machines)
        opened = [Stretch(s.opens, s.last_start, 1) for each in calendars for s in each.slots]
        # A last, empty stretch keeps a supply from trickling on within the range of ticks.
        end = Stretch(LAST_TICK, LAST_TICK, 0)
        return [FluidSupply([*stretches, end]) for stretches in (busy, filled, opened)]
